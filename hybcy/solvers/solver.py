"""Solves A x = b with some unknowns prescribed."""

import time

import numpy as np
from scipy.sparse import bsr_array, csr_array
from scipy.sparse.linalg import SuperLU, splu

from hybcy._types import Floats, Mask
from hybcy.errors import SolverError
from hybcy.solvers.coarse_space import CoarseSpace
from hybcy.solvers.stats import SolveStats


class Solver:
    """Solves one symmetric matrix for any number of loads and prescribed values."""

    def __init__(
        self, matrix: csr_array | bsr_array, fixed: Mask, near_null: Floats, coarse: CoarseSpace | None = None
    ) -> None:
        self._matrix, self._free = matrix, ~fixed
        self._factor: SuperLU | None = None

    def product(self, x: Floats) -> Floats:
        return self._matrix @ x

    def solve(self, rhs: Floats, prescribed: Floats, tolerance: float) -> tuple[Floats, SolveStats]:
        start, free = time.perf_counter(), self._free
        x = np.where(free, 0.0, prescribed)
        load = (rhs - self.product(x))[free]
        if not load.any():
            return x, SolveStats("direct", 0, 0.0, {"setup": 0.0, "solve": 0.0})
        if self._factor is None:
            reduced = self._matrix.tocsr()[free][:, free].tocsc()
            self._factor = splu(reduced, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        ready = time.perf_counter()
        x[free] = self._factor.solve(load)
        residual = float(np.linalg.norm((rhs - self.product(x))[free]) / np.linalg.norm(load))
        if not residual < max(tolerance, 1e-5):
            raise SolverError(f"The matrix is singular: the residual is {residual:.1e}")
        return x, SolveStats(
            "direct", 1, residual, {"setup": ready - start, "solve": time.perf_counter() - ready}
        )
