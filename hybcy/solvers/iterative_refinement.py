"""The rules for stopping, restarting and giving up a solve, which the threaded and the distributed solver share."""

import logging
from abc import ABC, abstractmethod

import numpy as np

from hybcy.errors import SolverError, warn
from hybcy.solvers.sparse.masked import LEAST_RAYLEIGH_QUOTIENT, SingularError

_log = logging.getLogger("hybcy.solver")

EPSILON = float(np.finfo(np.float64).eps)
MOST_ITERATIONS = 5000
#: The diagonally scaled residual must meet the tolerance too, within this factor. Very stiff rows can dominate the
#: plain norm and hide the error in all the others.
SCALED_SLACK = 100
#: A backward error up to this is round-off.
_ROUND_OFF = 100 * EPSILON
#: Round-off that misses the tolerance by less than this factor is logged, and not worth a warning.
_NEAR_MISS = 10
#: The default tolerance. A user who asks for less wants the residual itself, and is told if round-off prevents it.
_USUAL_TOLERANCE = 1e-10
#: The relative error of an answer above which round-off is worth a warning.
_HARMFUL = 1e-4


class IterativeRefinement(ABC):
    """An iteration that is restarted from the true residual for as long as that helps."""

    count = 0
    #: The true relative residual.
    residual = 1.0
    #: The answer's Rayleigh quotient: see `warn_of_round_off`.
    quotient = 1.0

    def run(self, tolerance: float, has_guess: bool = False, reduction: float = 0.0) -> None:
        """Reach the tolerance, or else the least residual that round-off allows.

        With a `reduction`, stop once the residual is that share of the initial one. Unlike the load, the residual of
        a guess does not grow with a stress-free state that the guess holds already.
        """
        error = self._measure_residual() if has_guess else 1.0
        tolerance = max(tolerance, reduction * error)
        if error > tolerance:
            self._converge(tolerance, error)
        self.quotient = self._rayleigh_quotient()

    def _converge(self, tolerance: float, error: float) -> None:
        target = max(tolerance, EPSILON)
        while True:
            reached = self._iterate(target)
            # The recursively updated residual drifts from the true one by round-off.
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
        """Iterate until the updated relative residual reaches `target`. Return False if a restart is needed first."""

    @abstractmethod
    def _measure_residual(self) -> float:
        """Recompute the true `residual`, and return the measure of error that must meet the tolerance."""

    @abstractmethod
    def _rayleigh_quotient(self) -> float:
        """xᵀ A x / xᵀ diag(A) x for the answer so far, or 1 if that is zero."""

    def _require_definite(self) -> None:
        """Raise if the answer so far proves the matrix singular."""
        if not self._rayleigh_quotient() > LEAST_RAYLEIGH_QUOTIENT:
            raise SingularError

    @abstractmethod
    def _relative_diagonal_forces(self) -> float:
        """‖diag(A) x‖ / ‖b‖, which sets the size of the round-off in the residual."""

    def _failure(self, residual: float, cause: str = "") -> SolverError:
        return SolverError(
            f"The solve did not converge: the relative residual is {residual:.1e} after {self.count} iterations"
            f"{cause and f' ({cause})'}. Look for parts that are barely held, very flat cells, or a nearly "
            "incompressible material."
        )


def report_round_off(residual: float, quotient: float, tolerance: float) -> None:
    """A residual that round-off keeps above the tolerance is common in bending, and says little about the answer."""
    warn_of_round_off(quotient, tolerance)
    if residual > tolerance:
        message = f"Round-off limits the relative residual to {residual:.1e}, above the tolerance of {tolerance:g}"
        if tolerance < min(_USUAL_TOLERANCE, residual / _NEAR_MISS):
            warn(f"{message}. Ask for a larger tolerance to accept it")
        else:
            _log.info(message)


def warn_of_round_off(quotient: float, tolerance: float = 0.0) -> None:
    """Warn if rounding the entries of A harms an answer x with the Rayleigh `quotient` xᵀ A x / xᵀ diag(A) x.

    Rounding changes the energy of x by up to about ε / 2 of xᵀ diag(A) x, however well the system is solved.
    """
    if (error := EPSILON / 2 / max(quotient, EPSILON)) > max(_HARMFUL, tolerance):
        warn(
            f"Round-off limits the accuracy: the answer may be off by {float(f'{100 * error:.1g}'):g}%. Look for a "
            "very slender part, very flat cells, or materials or films whose constants differ by many powers of ten"
        )
