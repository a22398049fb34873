"""Preconditioned conjugate gradients: the bare iteration, and a whole solve on one machine."""

import logging
import math
from collections.abc import Callable, Iterator

import numpy as np

from hybcy._types import Floats
from hybcy.solvers.iterative_refinement import MOST_ITERATIONS, SCALED_SLACK, IterativeRefinement
from hybcy.solvers.preconditioner import Preconditioner
from hybcy.solvers.sparse import _vectors
from hybcy.solvers.sparse.masked import MaskedMatrix, SingularError
from hybcy.solvers.sparse.matrix import combine, dot, norm, threads_for

_log = logging.getLogger("hybcy.solver")

#: A solve checks whether to change to the direct method at each multiple of this many iterations.
_REVIEW_INTERVAL = 25


def conjugate_gradients(
    system: MaskedMatrix, precondition: Callable[[Floats], Floats], x: Floats, residual: Floats
) -> Iterator[float]:
    """Improve `x` and its `residual` in place, a step at a time, for as long as the caller asks.

    Each step yields the decrease in the error's energy. The steps end only if the preconditioner proves indefinite.
    """
    direction, image = np.zeros(system.size), np.empty(system.size)
    fixed, previous = system.fixed.view(np.uint8), 1.0
    while True:
        correction = precondition(residual)
        energy = dot(residual, correction)
        if not energy > 0:
            return
        combine(1.0, correction, energy / previous, direction)
        curvature = dot(direction, system.matrix.multiply(direction, image))
        if not curvature > 0:
            raise SingularError
        _vectors.advance(energy / curvature, direction, image, fixed, x, residual, threads_for(system.size))
        previous = energy
        yield energy**2 / curvature


class ConjugateGradientSolve(IterativeRefinement):
    """One solve by conjugate gradients, which changes from multigrid to a factorisation if that proves cheaper."""

    def __init__(self, system: MaskedMatrix, preconditioner: Preconditioner, load: Floats) -> None:
        self._system, self._preconditioner, self._load = system, preconditioner, load
        self._load_norm, self._scaled_load_norm = norm(load), self._scaled_norm(load)
        #: The solution, and its residual b − A x.
        self.x, self._r = np.zeros(system.size), load.copy()

    def _iterate(self, target: float) -> bool:
        for _ in conjugate_gradients(self._system, self._preconditioner.apply, self.x, self._r):
            self.count += 1
            relative = norm(self._r) / self._load_norm
            progress = {"iteration": self.count, "residual": relative}
            _log.debug("Iteration %d: residual %.2e", self.count, relative, extra=progress)
            if relative <= target and self._scaled_norm(self._r) <= SCALED_SLACK * target * self._scaled_load_norm:
                return True
            if self.count >= MOST_ITERATIONS:
                raise self._failure(relative)
            if self.count % _REVIEW_INTERVAL == 0:
                self._require_definite()
                if self._preconditioner.factorise_if_cheaper(max(self.count, self._iterations_left(relative, target))):
                    return False
        self._preconditioner.factorise_instead()
        return False

    def _iterations_left(self, relative: float, target: float) -> float:
        """Extrapolate the rate of convergence so far, up to twice the iterations done, since it tends to improve."""
        if not target < relative < 1:
            return self.count
        return self.count * min(math.log(target / relative) / math.log(relative), 2)

    def _measure_residual(self) -> float:
        self._r = self._system.residual(self._load, self.x)
        self.residual = norm(self._r) / self._load_norm
        return self.residual

    def _rayleigh_quotient(self) -> float:
        return self._system.rayleigh_quotient(self.x)

    def _relative_diagonal_forces(self) -> float:
        return norm(self._system.diagonal * self.x) / self._load_norm

    def _scaled_norm(self, forces: Floats) -> float:
        system = self._system
        return norm(np.divide(forces, system.diagonal, out=np.zeros(system.size), where=~system.fixed))
