"""PETSc's Krylov solver, restarted until the true residual meets the tolerance."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.distributed.local_rows import LocalRows
from hybcy.distributed.mpi_setup import Comm, Ksp, Mat, Vec, petsc
from hybcy.distributed.petsc_matrix import WIDER_INDICES
from hybcy.errors import SolverError
from hybcy.solvers.iterative_refinement import EPSILON, MOST_ITERATIONS, SCALED_SLACK, IterativeRefinement
from hybcy.solvers.multigrid.cycle import Level
from hybcy.solvers.sparse.masked import SingularError

#: From ``petscerror.h``.
_OUT_OF_MEMORY, _INTEGER_OVERFLOW = 55, 84


def conjugate_gradients(comm: Comm, matrix: Mat) -> Ksp:
    """Create PETSc's CG solver. The caller adds the preconditioner and applies the user's options."""
    ksp = petsc().KSP().create(comm)
    ksp.setOperators(matrix)
    ksp.setType("cg")
    ksp.setTolerances(atol=0.0, divtol=1e30, max_it=MOST_ITERATIONS)
    if petsc().Options().getString("ksp_type", "cg") == "cg":
        ksp.setNormType(petsc().KSP.NormType.UNPRECONDITIONED)
    return ksp


class PetscSolve(IterativeRefinement):
    """One solve by PETSc. Every method is collective."""

    def __init__(self, ksp: Ksp, load: Vec) -> None:
        if not math.isfinite(load.norm(petsc().NormType.N1)):
            raise SolverError("The loads or the prescribed values hold NaN or infinity")
        self._ksp, self._matrix = ksp, ksp.getOperators()[0]
        self._diagonal = self._matrix.getDiagonal()
        self._unit = load.norm(petsc().NormType.INFINITY)
        self._load = self._r = load / (self._unit or 1.0)
        self._x, self._error = self._matrix.createVecRight(), 1.0

    def solve(self, tolerance: float, guess: Floats | None, reduction: float) -> Vec:
        if self._unit:
            if guess is not None:
                self._x.array[:] = guess / self._unit
            self.run(tolerance, guess is not None, reduction)
            self._require_definite()  # PETSc does not detect a singular matrix
        else:
            self.residual = 0.0
        return self._x * self._unit

    def _iterate(self, target: float) -> bool:
        self._x += self._correction(self._r, max(target / self._error / 2, EPSILON))
        return True

    def _measure_residual(self) -> float:
        self._r = self._load - self._matrix * self._x
        self.residual = self._r.norm() / self._load.norm()
        scaled = (self._r / self._diagonal).norm() / (self._load / self._diagonal).norm()
        self._error = max(self.residual, scaled / SCALED_SLACK)
        return self._error

    def _rayleigh_quotient(self) -> float:
        scale = self._x.dot(self._diagonal * self._x)
        return self._x.dot(self._matrix * self._x) / scale if scale else 1.0

    def _relative_diagonal_forces(self) -> float:
        return (self._diagonal * self._x).norm() / self._load.norm()

    def _correction(self, residual: Vec, reduction: float) -> Vec:
        correction, reasons = residual.duplicate(), petsc().KSP.ConvergedReason
        self._ksp.setTolerances(rtol=reduction)
        self._ksp.solve(residual, correction)
        self.count += self._ksp.getIterationNumber()
        reason = self._ksp.getConvergedReason()
        if reason == reasons.DIVERGED_INDEFINITE_MAT:
            raise SingularError
        if reason < 0:
            name = next(name for name, code in vars(reasons).items() if code == reason)
            left = self._ksp.getResidualNorm() / residual.norm() * self.residual
            raise self._failure(left, f"PETSc's {name}; its options may not suit the problem")
        return correction


@contextmanager
def petsc_errors() -> Iterator[None]:
    """Turn PETSc's errors into ours, with the remedy where there is one."""
    try:
        yield
    except petsc().Error as error:
        remedy = {_OUT_OF_MEMORY: "Use more machines.", _INTEGER_OVERFLOW: WIDER_INDICES}.get(error.ierr, "")
        # The lines of the message start with the rank, and those of its call stack end with a line number.
        lines = [line.partition("] ")[2].strip() for line in str(error).splitlines() if "() at " not in line]
        cause = ". ".join(line.rstrip(".") for line in lines if line) or f"error {error.ierr}"
        raise SolverError(f"PETSc failed: {cause}. {remedy}".strip()) from error


def multigrid_solver(comm: Comm, rows: LocalRows, level: Level) -> Ksp:
    """Set up PETSc's CG with hybcy's own matrix product and multigrid cycle."""
    diagonal = rows.matrix.diagonal()[rows.unknowns]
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
    """A shell matrix and preconditioner, whose methods petsc4py calls by name. Vectors are zero where fixed."""

    def __init__(self, level: Level, diagonal: Floats, fixed: Mask) -> None:
        self._level, self._diagonal, self._fixed = level, diagonal, np.flatnonzero(fixed)

    def mult(self, matrix: Mat, x: Vec, y: Vec) -> None:
        self._level.matrix.multiply(x.array_r, y.array)[self._fixed] = 0.0

    def getDiagonal(self, matrix: Mat, diagonal: Vec) -> None:
        diagonal.array[:] = self._diagonal

    def apply(self, preconditioner: object, residual: Vec, correction: Vec) -> None:
        correction.array[:] = self._level.apply(residual.array_r)
