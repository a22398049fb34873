"""A matrix with homogeneous Dirichlet conditions, which are applied by masking rows and columns."""

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.errors import SolverError
from hybcy.solvers.sparse import _diagonal
from hybcy.solvers.sparse.matrix import BlockMatrix, dot

#: The matrix counts as singular if xᵀAx / xᵀdiag(A)x is below this for some x, since that is round-off.
LEAST_RAYLEIGH_QUOTIENT = 1e-14


class SingularError(SolverError):
    def __init__(self, message: str = "The matrix is singular to working precision, or not positive definite") -> None:
        super().__init__(message)


class MaskedMatrix:
    """The free rows and columns of a symmetric matrix. The Dirichlet ones stay in storage, and are masked."""

    def __init__(self, matrix: BlockMatrix, fixed: Mask | None = None) -> None:
        """Without `fixed`, mask the empty rows: a coarse matrix has one for each zero prolongation column."""
        self.matrix = matrix
        self.diagonal_blocks = matrix.diagonal_blocks()
        self.diagonal: Floats = self.diagonal_blocks.diagonal(axis1=1, axis2=2).ravel()
        self.fixed: Mask = self.diagonal == 0 if fixed is None else fixed
        self.size = len(self.fixed)
        #: For each node, whether any of its unknowns is free.
        self.is_active: Mask = ~np.logical_and.reduce([self.fixed[k :: matrix.block] for k in range(matrix.block)])

    def inverse_blocks(self) -> Floats:
        """The inverse of each block on the diagonal. It is zero at fixed unknowns."""
        blocks = self.diagonal_blocks.copy()
        fixed = self.fixed.view(np.uint8)
        if not _diagonal.invert_blocks(blocks.ravel(), self.matrix.block, fixed, self.matrix.threads):
            raise SingularError
        return blocks

    def residual(self, rhs: Floats, x: Floats) -> Floats:
        residual = self.matrix.multiply(x, factor=-1.0, base=rhs) if x.any() else rhs.copy()
        residual[self.fixed] = 0.0
        return residual

    def noise(self) -> Floats:
        """A random load that excites every mode, scaled by the diagonal. It is the same at every call."""
        noise = np.random.default_rng(0).uniform(-1.0, 1.0, self.size)
        return noise * np.sqrt(np.where(self.fixed, 0.0, self.diagonal))

    def rayleigh_quotient(self, motion: Floats) -> float:
        """xᵀ A x / xᵀ diag(A) x, or 1 if x is zero."""
        if not motion.any():
            return 1.0
        motion = motion / np.abs(motion).max()
        scale = dot(motion, self.diagonal * motion)
        return dot(motion, self.matrix.multiply(motion)) / scale if scale > 0 else 0.0

    def require_definite(self, motion: Floats) -> None:
        """Raise if the Rayleigh quotient of `motion` proves the matrix singular."""
        if not self.rayleigh_quotient(motion) > LEAST_RAYLEIGH_QUOTIENT:
            raise SingularError
