"""Copies a rank's rows into a PETSc matrix."""

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Ints
from hybcy.distributed.local_rows import LocalRows, row_range
from hybcy.distributed.mpi_setup import Comm, Mat, petsc
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns

#: Rows are converted in chunks of this many nodes, so that there is never a temporary copy of the whole matrix.
_NODES_AT_A_TIME = 4096
WIDER_INDICES = (
    "Rebuild PETSc and petsc4py with --with-64-bit-indices in PETSC_CONFIGURE_OPTIONS "
    "(pip install --force-reinstall --no-cache-dir petsc petsc4py)."
)


def rows_to_petsc(comm: Comm, rows: LocalRows) -> Mat:
    """Copy the rows to PETSc, keeping only the diagonal in Dirichlet rows and columns."""
    width, fixed = rows.matrix.block, rows.fixed
    require_petsc_indices(rows.owned.entries, "matrix entries on one rank", " Or use more ranks.")
    size, numbers = width * rows.owned.rows, scalar_numbers(rows.numbers, width)
    matrix = _new_matrix(comm, size, size, width)
    # PETSc reserves room for a row's entries in the rank's own columns and in those of other ranks separately.
    ghosts = np.diff(rows.ghost_couplings().indptr)
    lengths = tuple(indices(width * each.repeat(width)) for each in (np.diff(rows.owned.indptr) - ghosts, ghosts))
    matrix.setPreallocationNNZ(lengths if size else (0, 0))
    for first in range(rows.own.start, rows.own.stop, _NODES_AT_A_TIME):
        run = row_range(rows.matrix, first, min(first + _NODES_AT_A_TIME, rows.own.stop)).to_scipy().tocsr(copy=True)
        unknowns = width * first + np.arange(run.shape[0])
        row_of = unknowns.repeat(np.diff(run.indptr))
        run.data[(fixed[row_of] | fixed[run.indices]) & (row_of != run.indices)] = 0.0
        matrix.setValuesIJV(indices(run.indptr), numbers[run.indices], run.data, rowmap=numbers[unknowns])
    matrix.assemble()
    return matrix


def _new_matrix(comm: Comm, n_rows: int, n_columns: int, width: int) -> Mat:
    """An empty matrix, of which this rank has so many rows and columns."""
    matrix = petsc().Mat().create(comm)
    matrix.setSizes([(n_rows, None), (n_columns, None)], width)
    matrix.setType("aij")
    matrix.setFromOptions()
    return matrix


def csr_to_petsc(comm: Comm, rows: csr_array, n_columns: int, width: int) -> Mat:
    """A PETSc matrix from each rank's rows. `n_columns` is the rank's share of the columns."""
    matrix = _new_matrix(comm, rows.shape[0], n_columns, width)
    matrix.setPreallocationCSR((indices(rows.indptr), indices(rows.indices), rows.data))
    return matrix


def scalar_numbers(dofs: Ints, width: int) -> Ints:
    return indices(scalar_unknowns(dofs.astype(np.int64), width))


def indices(numbers: Ints) -> Ints:
    return numbers.astype(petsc().IntType, copy=False)


def require_petsc_indices(count: int, what: str, advice: str = "") -> None:
    limit = np.iinfo(petsc().IntType)
    if count > limit.max:
        raise ProblemError(f"{count:,} {what} outgrow PETSc's {limit.bits}-bit indices. {WIDER_INDICES}{advice}")
