"""hybcy's own multigrid, with the rows of each level spread over the ranks. Every function is collective.

Aggregates stay within a rank. The first level that is too small to distribute is solved in full by every rank.
"""

from dataclasses import replace

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.distributed.collective_errors import together
from hybcy.distributed.halo import DistributedMatrix, DistributedTranspose, Halo
from hybcy.distributed.local_rows import LocalRows, embed_rows, fetch_rows, prune_columns, row_range, sum_rows, vstack
from hybcy.distributed.mpi_setup import Comm
from hybcy.distributed.parallel_smoother import HybridGaussSeidel
from hybcy.solvers.multigrid import coarsening
from hybcy.solvers.multigrid.cycle import Inverse, Level
from hybcy.solvers.preconditioner import Preconditioner
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix, row_starts, triple_product

#: A level is distributed while every rank has at least this many free unknowns, and this share of the mean.
_LEAST_UNKNOWNS, _LEAST_SHARE = 600, 0.1
#: Coarsening has stalled if a level keeps this share of the nodes of the one above.
_MOST_COARSE_SHARE = 0.8


def is_worth_distributing(comm: Comm, rows: LocalRows) -> bool:
    counts = comm.allgather(np.count_nonzero(~rows.fixed[rows.unknowns]))
    return bool(min(counts) >= max(_LEAST_UNKNOWNS, _LEAST_SHARE * np.mean(counts)))


def build_hierarchy(
    comm: Comm, rows: LocalRows, near_null: Floats, node_size: int, prolongation: BlockMatrix | None = None
) -> Level:
    """Build the levels. `near_null` covers the rank's own unknowns, or its coarse ones if a `prolongation` is given."""
    block, starts = rows.matrix.block, _rank_starts(comm, rows.owned.rows)
    is_masked = np.ones(len(rows.fixed), bool)
    is_masked[rows.unknowns] = rows.fixed[rows.unknowns]
    system = MaskedMatrix(rows.matrix, is_masked)
    halo = Halo(comm, rows.numbers, rows.owned.rows, block)
    with together(comm):
        smoother = HybridGaussSeidel(rows, system, halo)
    if prolongation is None:
        prolongation, near_null = _aggregation_prolongation(comm, rows, system, near_null, node_size)
        node_size = near_null.shape[1]
    coarse_starts = _rank_starts(comm, len(near_null) // block)
    restriction = embed_rows(prolongation, np.arange(rows.own.start, rows.own.stop), rows.matrix.rows).transposed()
    share = triple_product(restriction, rows.matrix, fetch_rows(comm, prolongation, starts, rows.numbers), np.float64)
    coarse = sum_rows(comm, share, coarse_starts)
    del restriction, share
    first = int(coarse_starts[comm.rank])
    coarse_rows = LocalRows.of(coarse, first, node_size // block)
    # Coarsening can stall, since a node whose neighbours are all on other ranks never joins an aggregate.
    is_distributed = is_worth_distributing(comm, coarse_rows) and coarse_starts[-1] < _MOST_COARSE_SHARE * starts[-1]
    below: Inverse = (
        build_hierarchy(comm, coarse_rows, near_null, node_size)
        if is_distributed
        else _ReplicatedLevel(comm, coarse, first, near_null, node_size)
    )
    numbers, prolongation = prune_columns(prolongation, coarse_starts[:0])
    coarse_halo = Halo(comm, numbers, len(near_null) // block, block)
    return Level(
        DistributedMatrix(comm, rows.owned, halo),
        smoother,
        DistributedMatrix(comm, prolongation, coarse_halo),
        DistributedTranspose(prolongation, coarse_halo),
        below,
    )


def _aggregation_prolongation(
    comm: Comm, rows: LocalRows, system: MaskedMatrix, near_null: Floats, node_size: int
) -> tuple[BlockMatrix, Floats]:
    with_ghosts = np.zeros((system.size, near_null.shape[1]))
    with_ghosts[rows.unknowns] = near_null
    tentative, near_null = coarsening.tentative_prolongation(system, with_ghosts, node_size)
    coarse = _rank_starts(comm, tentative.columns)
    tentative = row_range(tentative, rows.own.start, rows.own.stop)
    tentative = replace(tentative, indices=tentative.indices + coarse[comm.rank], columns=int(coarse[-1]))
    tentative = fetch_rows(comm, tentative, _rank_starts(comm, rows.owned.rows), rows.numbers)
    with together(comm):
        prolongation = coarsening.smooth_prolongation(system, system.inverse_blocks(), tentative)
    return row_range(prolongation, rows.own.start, rows.own.stop), near_null


def _rank_starts(comm: Comm, count: int) -> Ints:
    return row_starts(np.array(comm.allgather(count)))


class _ReplicatedLevel:
    """The inverse of a small level, of which each rank has a copy."""

    def __init__(self, comm: Comm, owned: BlockMatrix, first: int, near_null: Floats, node_size: int) -> None:
        matrix = vstack(comm.allgather(owned))
        self._inverse = Preconditioner(MaskedMatrix(matrix), np.vstack(comm.allgather(near_null)), None, node_size)
        self._halo = Halo(comm, np.arange(matrix.rows), owned.rows, owned.block)
        self._own = slice(owned.block * first, owned.block * (first + owned.rows))

    def apply(self, rhs: Floats) -> Floats:
        return self._inverse.apply(self._halo.gather(rhs))[self._own]

    def lowest_mode(self) -> Floats:
        return self._inverse.lowest_mode()[self._own]
