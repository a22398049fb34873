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
SCALED_SLACK = 100
#: A backward error up to this is round-off.
_ROUND_OFF = 100 * EPSILON
#: Round-off that misses the tolerance by less than this factor is logged, and not worth a warning.
_NEAR_MISS = 10


class IterativeRefinement(ABC):
    """An iteration that is restarted from the true residual for as long as that helps."""

    count = 0
    #: The true relative residual.
    residual = 1.0

    def run(self, tolerance: float, has_guess: bool = False, reduction: float = 0.0) -> None:
        """Reach the tolerance, or else the least residual that round-off allows.

        With a `reduction`, that share of the first residual will do, and of the load.
        """
        error = self._measure_residual() if has_guess else 1.0
        tolerance = max(tolerance, reduction * min(error, 1.0))
        if error <= tolerance:
            return
        target = max(tolerance, EPSILON)
        while True:
            reached = self._iterate(target)
            # The iteration's own residual drifts from the truth by round-off.
            before, error = error, self._measure_residual()
            if not reached and error > 0:
                continue
            if error <= tolerance:
                return
            if not error < before / 2:
                break
            target = max(tolerance / 2, error / 10)
        self._require_definite()
        if not self.residual <= max(tolerance, _ROUND_OFF * (1 + self._relative_diagonal_forces())):
            raise self._failure(self.residual)

    @abstractmethod
    def _iterate(self, target: float) -> bool:
        """Iterate until the relative residual seems to be `target`. False if it had to stop before."""

    @abstractmethod
    def _measure_residual(self) -> float:
        """Compute the `residual` afresh, and give the figure that must meet the tolerance."""

    @abstractmethod
    def _require_definite(self) -> None:
        """Raise if the answer so far proves the matrix singular."""

    @abstractmethod
    def _relative_diagonal_forces(self) -> float:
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
