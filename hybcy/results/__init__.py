"""Solutions, and all that is computed from them: stresses, reactions, peaks and error estimates."""

from hybcy.results.displacement import Displacement
from hybcy.results.error_estimates.estimate import Estimate
from hybcy.results.modes import BucklingModes, Mode, Modes
from hybcy.results.peaks import Peak
from hybcy.results.series import Series
from hybcy.results.solution import Solution
from hybcy.results.temperature import Temperature

__all__ = ["BucklingModes", "Displacement", "Estimate", "Mode", "Modes", "Peak", "Series", "Solution", "Temperature"]
