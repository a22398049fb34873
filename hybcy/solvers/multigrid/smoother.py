"""Symmetric block Gauss-Seidel, over clusters of strongly coupled nodes."""

import numpy as np

from hybcy._runtime import load_kernels
from hybcy._types import Floats
from hybcy.solvers.multigrid.schedule import schedule_sweeps
from hybcy.solvers.sparse.masked import MaskedMatrix, SingularError
from hybcy.solvers.sparse.matrix import combine, power_of_two

#: Sweeps in each direction, by block size. In a scalar problem a sweep is cheap beside the rest of an iteration.
_SWEEPS = {1: 2, 3: 1}


class GaussSeidel:
    """Forward sweeps before the coarse correction and backward ones after it, which keeps the cycle definite."""

    def __init__(self, system: MaskedMatrix, inverses: Floats, sweeps: int | None = None) -> None:
        self._matrix, schedule = system.matrix, schedule_sweeps(system, inverses)
        kernels = load_kernels("hybcy.solvers.multigrid._sweeps")
        self._sweeps = kernels.Sweeps(system, schedule, power_of_two(system.diagonal.max()), self._matrix.threads)
        if not self._sweeps.is_definite:
            raise SingularError
        #: The bytes of the matrix that one sweep reads.
        self.nbytes: int = self._sweeps.nbytes
        self._x, self._residual, self._zeros = np.zeros((3, system.size))
        #: For each sweep after the first: its step, and the residual after it.
        self._extra_sweeps = np.zeros(((sweeps or _SWEEPS[system.matrix.block]) - 1, 2, system.size))

    def start(self, rhs: Floats) -> tuple[Floats, Floats]:
        """Forward sweeps from zero, and their residual. The next call overwrites both."""
        self._sweeps.forward(rhs, self._x, self._residual, self._matrix.threads)
        residual = self._residual
        for step, left in self._extra_sweeps:
            self._sweeps.forward(residual, step, left, self._matrix.threads)
            combine(1.0, step, 1.0, self._x)
            residual = left
        return self._x, residual

    def finish(self, rhs: Floats, x: Floats) -> Floats:
        """Backward sweeps, in place."""
        for _ in range(1 + len(self._extra_sweeps)):
            self._sweeps.backward(rhs, x, self._zeros, self._matrix.threads)
        return x
