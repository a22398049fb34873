"""The matrix rows that a rank owns, and their exchange between ranks. Global numbers run rank after rank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise
from operator import add
from typing import Self, TypeVar

import numpy as np

from hybcy._types import Ints, Mask
from hybcy.distributed.mpi_setup import Comm
from hybcy.indices import ranges
from hybcy.solvers.sparse.matrix import BlockMatrix, row_starts

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class LocalRows:
    """A square matrix over a rank's own nodes and their neighbours, the ghosts. Only its own rows are complete."""

    matrix: BlockMatrix
    #: The global number of each node, in rising order.
    numbers: Ints
    own: slice
    #: The Dirichlet mask, over the scalar unknowns.
    fixed: Mask

    @classmethod
    def of(cls, owned: BlockMatrix, first: int, node_size: int = 1) -> Self:
        """Build from the rows that start at `first`, with global columns. A node of several blocks stays together.

        The unknowns of empty rows are fixed.
        """
        numbers, matrix = prune_columns(owned, np.arange(first, first + owned.rows), node_size)
        start = int(np.searchsorted(numbers, first))
        matrix = embed_rows(matrix, np.arange(start, start + owned.rows), len(numbers))
        return cls(matrix, numbers, slice(start, start + owned.rows), matrix.diagonal() == 0)

    @cached_property
    def owned(self) -> BlockMatrix:
        return row_range(self.matrix, self.own.start, self.own.stop)

    @property
    def unknowns(self) -> slice:
        """The scalar unknowns that the rank owns."""
        return slice(self.matrix.block * self.own.start, self.matrix.block * self.own.stop)

    def ghost_couplings(self) -> BlockMatrix:
        """The entries of the owned rows that lie in the columns of ghost nodes."""
        columns = self.owned.indices
        places = np.flatnonzero((columns < self.own.start) | (columns >= self.own.stop))
        return _select_entries(self.owned, places, np.searchsorted(places, self.owned.indptr).astype(np.int32))


def row_range(matrix: BlockMatrix, start: int, stop: int) -> BlockMatrix:
    """A view of a run of rows."""
    low, high = int(matrix.indptr[start]), int(matrix.indptr[stop])
    area = matrix.block**2
    indptr = matrix.indptr[start : stop + 1] - low
    values = matrix.values[area * low : area * high]
    return replace(matrix, indptr=indptr, indices=matrix.indices[low:high], values=values)


def take_rows(matrix: BlockMatrix, rows: Ints) -> BlockMatrix:
    lengths = matrix.indptr[rows + 1] - matrix.indptr[rows]
    return _select_entries(matrix, ranges(matrix.indptr[rows], lengths), row_starts(lengths))


def _select_entries(matrix: BlockMatrix, places: Ints, indptr: Ints) -> BlockMatrix:
    values = matrix.values.reshape(-1, matrix.block**2)[places].ravel()
    return replace(matrix, indptr=indptr, indices=matrix.indices[places], values=values)


def embed_rows(matrix: BlockMatrix, rows: Ints, n_rows: int) -> BlockMatrix:
    """Put the rows at these rising positions of a larger matrix, whose other rows are empty."""
    lengths = np.zeros(n_rows, np.int32)
    lengths[rows] = np.diff(matrix.indptr)
    return replace(matrix, indptr=row_starts(lengths))


def vstack(matrices: Sequence[BlockMatrix]) -> BlockMatrix:
    return replace(
        matrices[0],
        indptr=row_starts(np.concatenate([np.diff(each.indptr) for each in matrices])),
        indices=np.concatenate([each.indices for each in matrices]),
        values=np.concatenate([each.values for each in matrices]),
    )


def prune_columns(matrix: BlockMatrix, also: Ints, node_size: int = 1) -> tuple[Ints, BlockMatrix]:
    """Drop the empty columns, except those in `also`. Return the numbers of the rest, and the matrix."""
    is_used = np.zeros(matrix.columns, bool)
    is_used[matrix.indices] = is_used[also] = True
    is_used = is_used.reshape(-1, node_size).any(axis=1).repeat(node_size)
    numbers = np.flatnonzero(is_used)
    places = np.cumsum(is_used, dtype=np.int32) - 1
    return numbers, replace(matrix, indices=places[matrix.indices], columns=len(numbers))


def fetch_rows(comm: Comm, owned: BlockMatrix, starts: Ints, wanted: Ints) -> BlockMatrix:
    """The rows with these rising numbers, from the ranks that own them. Collective."""
    requests = np.split(wanted, np.searchsorted(wanted, starts[1:-1]))
    replies = [take_rows(owned, rows - starts[comm.rank]) for rows in _exchange(comm, requests)]
    return vstack(_exchange(comm, replies))


def sum_rows(comm: Comm, share: BlockMatrix, starts: Ints) -> BlockMatrix:
    """Sum all ranks' contributions to a matrix, and return this rank's rows of it. Collective."""
    parts = _exchange(comm, [row_range(share, start, stop) for start, stop in pairwise(starts)])
    own = parts.pop(comm.rank)
    others = [part.to_scipy() for part in parts if len(part.indices)]
    return BlockMatrix.from_scipy(reduce(add, [*others, own.to_scipy()]))


def _exchange(comm: Comm, items: list[T]) -> list[T]:
    """Like ``alltoall``, but without pickling the large item that a rank sends to itself."""
    received = comm.alltoall([None if rank == comm.rank else item for rank, item in enumerate(items)])
    return [items[rank] if rank == comm.rank else item for rank, item in enumerate(received)]
