"""Sparse matrices of 1×1 or 3×3 blocks, and their threaded products."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bsr_array, csr_array

from hybcy._runtime import load_kernels, threads
from hybcy._types import INDEX_LIMIT, Floats, Ints, Mask
from hybcy.errors import SolverError
from hybcy.solvers.sparse import _diagonal, _vectors

#: A kernel that reads fewer numbers than this runs on one thread.
_LEAST_THREADED = 50_000


def threads_for(numbers: int) -> int:
    # Use one thread or all, since GNU OpenMP ends and restarts its threads whenever their number changes.
    return threads() if numbers >= _LEAST_THREADED else 1


def dot(x: Floats, y: Floats) -> float:
    return _vectors.dot(x, y, threads_for(len(x)))


def norm(x: Floats) -> float:
    return math.sqrt(dot(x, x))


def combine(a: float, x: Floats, b: float, y: Floats) -> None:
    """y = a x + b y."""
    _vectors.combine(a, x, b, y, threads_for(len(x)))


def power_of_two(size: float) -> float:
    """A power of two near `size`: dividing by it removes the units and rounds nothing."""
    return math.ldexp(0.5, math.frexp(size)[1])


def row_starts(lengths: Ints | Mask) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=starts[1:])
    return starts


@dataclass(frozen=True, eq=False)
class BlockMatrix:
    """The matrix ``unit · values`` in compressed rows. Rows, columns and indices count blocks."""

    indptr: Ints
    indices: Ints
    #: Flat, in single or double precision.
    values: NDArray[Any]
    block: int
    columns: int
    #: A scale that keeps single-precision values in range, whatever the physical units. In double precision it is 1.
    unit: float = 1.0

    @classmethod
    def from_scipy(cls, matrix: csr_array | bsr_array) -> Self:
        """A view of the same arrays."""
        block = matrix.blocksize[0] if isinstance(matrix, bsr_array) else 1
        indptr, indices = (np.ascontiguousarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
        return cls(indptr, indices, matrix.data.ravel(), block, matrix.shape[1] // block)

    @property
    def rows(self) -> int:
        return len(self.indptr) - 1

    @property
    def entries(self) -> int:
        return len(self.values)

    @property
    def longest_row(self) -> int:
        return int(np.diff(self.indptr).max())

    @property
    def threads(self) -> int:
        return threads_for(len(self.values))

    def multiply(self, x: Floats, out: Floats | None = None, factor: float = 1.0, base: Floats | None = None) -> Floats:
        """base + factor · A x, written to `out` if that is given."""
        out = np.empty(self.rows * self.block) if out is None else out
        load_kernels("hybcy.solvers.sparse._products").multiply(
            self.indptr, self.indices, self.values, self.block, x, factor * self.unit, base, out, self.threads
        )
        return out

    def diagonal_blocks(self) -> Floats:
        blocks = np.zeros((self.rows, self.block**2))
        _diagonal.diagonal_blocks(self.indptr, self.indices, self.values, blocks, self.threads)
        return blocks.reshape(-1, self.block, self.block)

    def diagonal(self) -> Floats:
        return self.diagonal_blocks().diagonal(axis1=1, axis2=2).ravel()

    def to_scipy(self) -> csr_array | bsr_array:
        """A view of the same arrays."""
        shape = (self.rows * self.block, self.columns * self.block)
        if self.block == 1:
            return csr_array((self.values, self.indices, self.indptr), shape)
        return bsr_array((self.values.reshape(-1, self.block, self.block), self.indices, self.indptr), shape)

    def transposed(self) -> "BlockMatrix":
        matrix = self.to_scipy()
        return self.from_scipy(matrix.T if isinstance(matrix, bsr_array) else matrix.T.tocsr())


def triple_product(
    left: BlockMatrix, matrix: BlockMatrix, right: BlockMatrix, precision: type, shift: float = 0.0
) -> BlockMatrix:
    """(left · matrix + shift · I) · right, summed in double precision and stored in the one given."""
    parts, area = matrix.threads, matrix.block**2
    product = load_kernels("hybcy.solvers.sparse._galerkin").TripleProduct(left, matrix, right, shift, parts)
    # A row's work follows its length in `left`, so the parts share those entries evenly.
    bounds = np.searchsorted(left.indptr, np.linspace(0, len(left.indices), parts + 1)).astype(np.int32)
    bounds[-1] = left.rows
    starts, stops = bounds[:-1].copy(), bounds[1:]
    lengths = np.zeros(left.rows, np.int32)
    # The product's size is not known beforehand: it is formed in rounds, each of which fills new buffers.
    capacity = len(matrix.indices) // (2 * parts) + 2 * product.longest_row + 1
    pieces = []
    while (starts < stops).any():
        indices = np.empty((parts, capacity), np.int32)
        values: NDArray[Any] = np.empty((parts, capacity * area), precision)
        before = starts.copy()
        product.fill(starts, stops, lengths, indices, values)
        for part, (start, stop) in enumerate(zip(before, starts, strict=True)):
            count = lengths[start:stop].sum()
            pieces.append((start, indices[part, :count], values[part, : count * area]))
    if lengths.sum() > INDEX_LIMIT:
        raise SolverError(f"A coarse matrix has {lengths.sum():,} blocks; an index can count {INDEX_LIMIT:,}")
    _, all_indices, all_values = zip(*sorted(pieces, key=lambda piece: piece[0]), strict=True)
    return BlockMatrix(
        row_starts(lengths), np.concatenate(all_indices), np.concatenate(all_values), matrix.block, right.columns
    )
