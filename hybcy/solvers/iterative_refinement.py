"""When a solve stops, when it starts afresh, and when it gives up. Both back ends keep these rules."""

import logging
from abc import ABC, abstractmethod

import numpy as np

from hybcy.errors import SolverError, warn

_log = logging.getLogger("hybcy.solver")

EPSILON = float(np.finfo(np.float64).eps)
MOST_ITERATIONS = 5000
#: How far the residual, measured against the diagonal, may lag behind the plain one. Very stiff rows can fill the
#: plain norm and hide the error in all the others.
LAG = 100
#: A backward error up to this is round-off.
_ROUND_OFF = 100 * EPSILON
#: Round-off that misses the tolerance by less than this factor is logged, and not worth a warning.
_NEAR_MISS = 10


class Refinement(ABC):
    """An iteration that is restarted from the true residual for as long as that helps."""

    count = 0
    #: The true relative residual.
    residual = 1.0

    def run(self, tolerance: float, is_warm: bool = False, reduction: float = 0.0) -> None:
        """Reach the tolerance, or else the least residual that round-off allows.

        With a `reduction`, that share of the first residual will do, and of the load.
        """
        misfit = self._measure() if is_warm else 1.0
        tolerance = max(tolerance, reduction * min(misfit, 1.0))
        if misfit <= tolerance:
            return
        aim = max(tolerance, EPSILON)
        while True:
            arrived = self._descend(aim)
            # The iteration's own residual drifts from the truth by round-off.
            before, misfit = misfit, self._measure()
            if not arrived and misfit > 0:
                continue
            if misfit <= tolerance:
                return
            if not misfit < before / 2:
                break
            aim = max(tolerance / 2, misfit / 10)
        self._require_stiffness()
        if not self.residual <= max(tolerance, _ROUND_OFF * (1 + self._inner_forces())):
            raise self._failure(self.residual)

    @abstractmethod
    def _descend(self, aim: float) -> bool:
        """Iterate until the relative residual seems to be `aim`. False if it had to stop before."""

    @abstractmethod
    def _measure(self) -> float:
        """Compute the `residual` afresh, and give the figure that must meet the tolerance."""

    @abstractmethod
    def _require_stiffness(self) -> None:
        """Raise if the answer so far proves the matrix singular."""

    @abstractmethod
    def _inner_forces(self) -> float:
        """The norm of the diagonal times the answer, over that of the load."""

    def _failure(self, residual: float, cause: str = "") -> SolverError:
        return SolverError(
            f"The solve did not converge: the relative residual is {residual:.1e} after {self.count} iterations"
            f"{cause and f' ({cause})'}. Look for parts that are barely held, very flat cells, or a nearly "
            "incompressible material."
        )


def report_round_off(residual: float, tolerance: float) -> None:
    message = (
        f"Round-off limits the relative residual to {residual:.1e}, above the tolerance of {tolerance:g}. "
        "The answer is as good as double precision allows; ask for a larger tolerance to accept it."
    )
    if residual > _NEAR_MISS * tolerance:
        warn(message)
    else:
        _log.info(message)
