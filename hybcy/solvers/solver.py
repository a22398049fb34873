"""Solves A x = b with Dirichlet conditions on some unknowns."""

import time

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._types import Floats, Mask
from hybcy.errors import SolverError
from hybcy.solvers.conjugate_gradients import ConjugateGradientSolve
from hybcy.solvers.iterative_refinement import report_round_off
from hybcy.solvers.multigrid.coarse_space import CoarseSpace
from hybcy.solvers.preconditioner import Preconditioner
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix, norm, power_of_two
from hybcy.solvers.stats import SolveStats


class Solver:
    """Solves one symmetric matrix for any number of loads and prescribed values.

    Args:
        matrix: Scalar or of 3×3 blocks, without boundary conditions. It is neither copied nor changed.
        fixed: For each scalar unknown, whether it is prescribed. The matrix must be positive definite on the rest.
        near_null: The rigid-body modes, or for a scalar the constant, as columns: see `near_null_vectors`.
        coarse: For a second-order space, the first-order space that it contains.
    """

    def __init__(
        self, matrix: csr_array | bsr_array, fixed: Mask, near_null: Floats, coarse: CoarseSpace | None = None
    ) -> None:
        _check_shapes(matrix, fixed, near_null, coarse)
        self._system = MaskedMatrix(BlockMatrix.from_scipy(matrix), np.array(fixed, bool))
        self._near_null, self._coarse = near_null, coarse
        self._preconditioner: Preconditioner | None = None
        #: The iterations that each earlier load took, keyed by a checksum of the load.
        self._iterations_by_load: dict[tuple[float, float, float], int] = {}

    def preconditioner(self, n_loads: int = 1) -> Preconditioner:
        """The preconditioner. It is built on first use, by the method that is cheapest for `n_loads` solves."""
        if self._preconditioner is None:
            self._preconditioner = Preconditioner(self._system, self._near_null, self._coarse, n_loads=n_loads)
        return self._preconditioner

    def inverse(self, rhs: Floats) -> Floats:
        """Apply A⁻¹ on the free unknowns, to about ten digits. Meant for many calls, as by an eigensolver."""
        preconditioner = self.preconditioner()
        if preconditioner.method == "direct":
            return preconditioner.apply(rhs)
        return self.solve(rhs, np.zeros(len(rhs)), 1e-10, reduction=1e-9)[0]

    def solve(
        self, rhs: Floats, prescribed: Floats, tolerance: float, guess: Floats | None = None, reduction: float = 0.0
    ) -> tuple[Floats, SolveStats]:
        """Return the x that equals `prescribed` where fixed and satisfies the other rows, with statistics.

        See `LinearSystem` for the last two arguments.
        """
        if not 0 < tolerance < 1:
            raise ValueError(f"The tolerance must lie between 0 and 1, not {tolerance!r}")
        start, system = time.perf_counter(), self._system
        x = np.where(system.fixed, self._check_vector(prescribed), 0.0)
        load = system.residual(self._check_vector(rhs), x)
        if not all(np.isfinite(vector).all() for vector in (load, x, system.diagonal)):
            raise SolverError("The matrix, the loads or the prescribed values hold NaN or infinity")
        if system.fixed.all():
            return x, SolveStats("direct", 0, 0.0, {"setup": 0.0, "solve": time.perf_counter() - start})
        preconditioner, ready = self.preconditioner(), time.perf_counter()
        iterations, residual = 0, 0.0
        if load.any():
            unit = power_of_two(np.abs(load).max())
            load_key = float(np.sum(load / unit)), norm(load / unit), unit
            if load_key not in self._iterations_by_load:  # a repeated load must give the same answer, bit for bit
                preconditioner.factorise_if_cheaper(sum(self._iterations_by_load.values()))
            iteration = ConjugateGradientSolve(system, preconditioner, load / unit)
            if guess is not None:
                iteration.x = np.where(system.fixed, 0.0, self._check_vector(guess)) / unit
            iteration.run(tolerance, guess is not None, reduction)
            x += unit * iteration.x
            iterations, residual = iteration.count, iteration.residual
            self._iterations_by_load[load_key] = iterations
            report_round_off(residual, iteration.quotient, max(tolerance, reduction))
        seconds = {"setup": ready - start, "solve": time.perf_counter() - ready}
        return x, SolveStats(preconditioner.method, iterations, residual, seconds)

    def _check_vector(self, values: Floats) -> Floats:
        if np.shape(values) != (self._system.size,):
            raise ValueError(f"Expected a vector of shape ({self._system.size},), found {np.shape(values)}")
        return np.ascontiguousarray(values, np.float64)


def _check_shapes(matrix: csr_array | bsr_array, fixed: Mask, near_null: Floats, coarse: CoarseSpace | None) -> None:
    """Refuse arrays of the wrong shape here, since the kernels check no bounds."""
    size, block = matrix.shape[0], 3 if matrix.format == "bsr" else 1
    if matrix.format not in ("csr", "bsr") or matrix.dtype != np.float64:
        raise ValueError(f"Expected a CSR or BSR matrix of float64, found {matrix.format} of {matrix.dtype}")
    shapes = {
        "the matrix": (matrix.shape, (size, size)),
        "its blocks": (getattr(matrix, "blocksize", (1, 1)), (block, block)),
        "fixed": (np.shape(fixed), (size,)),
        "near_null": (np.shape(near_null), (size, 6 if block == 3 else 1)),
    }
    if coarse is not None:
        shapes["the prolongation"] = (coarse.prolongation.shape, (size // block, len(coarse.unknowns)))
    for name, (found, expected) in shapes.items():
        if found != expected:
            raise ValueError(f"Expected the shape {expected} for {name}, found {found}")
