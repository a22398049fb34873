"""The public classes `Poisson` and `Elasticity`. They check arguments, record conditions and call the analyses."""

from hybcy.problems.elasticity import Elasticity
from hybcy.problems.poisson import Poisson

__all__ = ["Elasticity", "Poisson"]
