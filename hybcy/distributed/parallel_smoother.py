"""Gauss-Seidel within each rank, and Jacobi between them."""

from dataclasses import replace

import numpy as np

from hybcy._types import Floats
from hybcy.distributed.halo import Halo
from hybcy.distributed.local_rows import LocalRows
from hybcy.solvers.multigrid.smoother import GaussSeidel
from hybcy.solvers.sparse.masked import MaskedMatrix


class HybridGaussSeidel:
    """Each rank sweeps with its ghost nodes fixed, and then corrects the residual for their new values.

    Half the absolute sum of a row's couplings to ghosts is added to its diagonal, as in ℓ1 Gauss-Seidel. That keeps the
    cycle positive definite.
    """

    def __init__(self, rows: LocalRows, system: MaskedMatrix, halo: Halo) -> None:
        self._own, self._halo, self._rhs = rows.unknowns, halo, np.zeros(system.size)
        self._ghost_couplings = rows.ghost_couplings()
        sizes = replace(self._ghost_couplings, values=np.abs(self._ghost_couplings.values))
        self._shift = sizes.multiply(np.full(system.size, 0.5))
        matrix, block = rows.owned, rows.matrix.block
        blocks = matrix.values.reshape(-1, block * block)
        nodes = np.arange(rows.own.start, rows.own.stop, dtype=np.int32)
        on_diagonal = np.flatnonzero(matrix.indices == nodes.repeat(np.diff(matrix.indptr)))
        # The sweeps copy what they need, so the matrix is changed only for a moment.
        before = blocks[on_diagonal]
        blocks[on_diagonal, :: block + 1] += self._shift.reshape(-1, block)[np.diff(matrix.indptr) > 0]
        try:
            stiffened = MaskedMatrix(rows.matrix, system.fixed)
            self._sweeps = GaussSeidel(stiffened, stiffened.inverse_blocks())
        finally:
            blocks[on_diagonal] = before

    def start(self, rhs: Floats) -> tuple[Floats, Floats]:
        self._rhs[self._own] = rhs
        self._x, residual = self._sweeps.start(self._rhs)
        return self._x[self._own], self._subtract_ghost_forces(residual[self._own])

    def finish(self, rhs: Floats, x: Floats) -> Floats:
        """`x` must be the array that `start` gave."""
        self._rhs[self._own] = self._subtract_ghost_forces(rhs)
        return self._sweeps.finish(self._rhs, self._x)[self._own]

    def _subtract_ghost_forces(self, forces: Floats) -> Floats:
        x = self._x[self._own]
        return self._ghost_couplings.multiply(self._halo.gather(x), factor=-1.0, base=forces + self._shift * x)
