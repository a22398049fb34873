"""Which rank owns each unknown, and which cells it integrates.

METIS partitions the cells, and each unknown goes to the rank of one of the cells that use it. A rank integrates every
cell that uses one of its unknowns. So the cells along a cut are integrated twice, and in return each rank's rows are
complete without communication. A junction tet lists the far vertices of its quads among its unknowns and points, so it
gets them as ghosts whichever rank has the hex.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hybcy._runtime import threads
from hybcy._types import Floats, Ints
from hybcy.kernels._order import morton_keys

#: METIS prints complaints when it runs out of cells, so some ranks stay empty rather than get fewer than this.
_LEAST_CELLS_PER_RANK = 16


@dataclass(frozen=True, eq=False)
class Numbering:
    """The global numbering, in which each rank's unknowns are consecutive."""

    #: The user's number of each unknown.
    order: Ints
    #: Rank r owns ``starts[r]:starts[r + 1]``.
    starts: Ints

    @classmethod
    def of(cls, points: Floats, owner: Ints, n_ranks: int) -> "Numbering":
        # Within a rank, a space-filling curve keeps neighbours close in memory.
        order = np.lexsort((morton_keys(points, threads()), owner)).astype(np.int32)
        return cls(order, np.searchsorted(owner[order], np.arange(n_ranks + 1)))

    def owned(self, rank: int) -> Ints:
        """The user's numbers of a rank's unknowns."""
        return self.order[self.starts[rank] : self.starts[rank + 1]]


def partition_cells(graph: csr_array, weights: Ints, n_ranks: int) -> Ints:
    """The rank of each cell."""
    n_parts = min(n_ranks, len(weights) // _LEAST_CELLS_PER_RANK)
    if n_parts < 2:
        return np.zeros(len(weights), np.int32)
    import pymetis  # slow to import

    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.asarray(pymetis.part_graph(n_parts, adjacency, vweights=weights, recursive=False).vertex_part)
