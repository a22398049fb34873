"""Boundary value problems: materials, supports, loads and results."""

from hybcy.problems.elasticity import Elasticity
from hybcy.problems.poisson import Poisson

__all__ = ["Elasticity", "Poisson"]
