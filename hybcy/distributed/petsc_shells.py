"""PETSc's iteration, on a matrix and a preconditioner that are hybcy's."""

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.distributed.extra import Comm, Ksp, Mat, Vec, petsc
from hybcy.distributed.krylov import conjugate_gradients
from hybcy.distributed.rows import Rows
from hybcy.solvers.multigrid.cycle import Level


def around(comm: Comm, rows: Rows, level: Level) -> Ksp:
    """A solver that is set up."""
    diagonal = rows.matrix.diagonal_blocks().diagonal(axis1=1, axis2=2).ravel()[rows.unknowns]
    shell = _Shell(level, diagonal, rows.fixed[rows.unknowns])
    matrix = petsc().Mat().createPython([(len(diagonal), None)] * 2, shell, comm)
    matrix.setUp()
    ksp = conjugate_gradients(comm, matrix)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(shell)
    ksp.setFromOptions()
    ksp.setUp()
    return ksp


class _Shell:
    """petsc4py calls these methods by their names. Vectors are zero at the fixed unknowns."""

    def __init__(self, level: Level, diagonal: Floats, fixed: Mask) -> None:
        self._level, self._diagonal, self._fixed = level, diagonal, np.flatnonzero(fixed)

    def mult(self, matrix: Mat, x: Vec, y: Vec) -> None:
        self._level.matrix.multiply(x.array_r, y.array)[self._fixed] = 0.0

    def getDiagonal(self, matrix: Mat, diagonal: Vec) -> None:
        diagonal.array[:] = self._diagonal

    def apply(self, preconditioner: object, residual: Vec, correction: Vec) -> None:
        correction.array[:] = self._level.apply(residual.array_r)
