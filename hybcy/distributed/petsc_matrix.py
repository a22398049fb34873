"""A rank's rows, on their way from the kernels into PETSc."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.distributed.extra import Comm, Mat, petsc
from hybcy.distributed.rows import Rows, between
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns

#: Rows are converted so many unknowns at a time, so that the matrix is never copied whole.
_RUN = 4096
WIDER_INDICES = (
    "Rebuild PETSc and petsc4py with --with-64-bit-indices in PETSC_CONFIGURE_OPTIONS "
    "(pip install --force-reinstall --no-cache-dir petsc petsc4py)."
)


def in_petsc(comm: Comm, rows: Rows) -> Mat:
    """A copy that keeps only the diagonal in fixed rows and columns."""
    width, fixed = rows.matrix.block, rows.fixed
    require_indices(rows.owned.entries, "matrix entries on one rank", " Or use more ranks.")
    size, numbers = width * rows.owned.rows, scalar_numbers(rows.numbers, width)
    matrix = empty_matrix(comm, (size, size), width, *_row_lengths(rows))
    for first in range(rows.own.start, rows.own.stop, _RUN):
        run = between(rows.matrix, first, min(first + _RUN, rows.own.stop)).to_scipy().tocsr(copy=True)
        unknowns = width * first + np.arange(run.shape[0])
        row_of = unknowns.repeat(np.diff(run.indptr))
        run.data[(fixed[row_of] | fixed[run.indices]) & (row_of != run.indices)] = 0.0
        matrix.setValuesIJV(indices(run.indptr), numbers[run.indices], run.data, rowmap=numbers[unknowns])
    matrix.assemble()
    return matrix


def _row_lengths(rows: Rows) -> tuple[Ints, Ints]:
    """The entries of each scalar row in the rank's own columns, and in those of other ranks."""
    width, own, columns, starts = rows.matrix.block, rows.own, rows.owned.indices, rows.owned.indptr
    ghosts = np.diff(np.searchsorted(np.flatnonzero((columns < own.start) | (columns >= own.stop)), starts))
    return width * (np.diff(starts) - ghosts).repeat(width), width * ghosts.repeat(width)


def empty_matrix(comm: Comm, shape: tuple[int, int], width: int, inside: Ints, outside: Ints) -> Mat:
    """A matrix of this local `shape`, with room for so many entries in own and in other ranks' columns."""
    matrix = petsc().Mat().create(comm)
    matrix.setSizes([(size, None) for size in shape], width)
    matrix.setType("aij")
    matrix.setFromOptions()
    matrix.setPreallocationNNZ((indices(inside), indices(outside)) if len(inside) else (0, 0))
    return matrix


def from_rows(comm: Comm, starts: Ints, columns: Ints, values: Floats, n_columns: int, width: int) -> Mat:
    """A matrix from each rank's CSR arrays. `n_columns` is the rank's share of the columns."""
    matrix = petsc().Mat().create(comm)
    matrix.setSizes([(len(starts) - 1, None), (n_columns, None)], width)
    matrix.setType("aij")
    matrix.setFromOptions()
    matrix.setPreallocationCSR((indices(starts), indices(columns), values))
    return matrix


def scalar_numbers(dofs: Ints, width: int) -> Ints:
    return indices(scalar_unknowns(dofs.astype(np.int64), width))


def indices(numbers: Ints) -> Ints:
    return numbers.astype(petsc().IntType, copy=False)


def require_indices(count: int, what: str, advice: str = "") -> None:
    limit = np.iinfo(petsc().IntType)
    if count > limit.max:
        raise ProblemError(f"{count:,} {what} outgrow PETSc's {limit.bits}-bit indices. {WIDER_INDICES}{advice}")
