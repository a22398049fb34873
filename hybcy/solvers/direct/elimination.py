"""The symbolic factorisation: the supernodes (panels) of a Cholesky factor, their rows, and its cost."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Ints
from hybcy.indices import places_in
from hybcy.solvers.direct import _symbolic
from hybcy.solvers.sparse.matrix import BlockMatrix

#: The most columns in a panel. One of its strips then fits the L1 cache, and every vector width divides this.
WIDEST = 96


@dataclass(frozen=True, eq=False)
class Elimination:
    """A panel, or supernode, is a run of columns that is stored as one dense matrix. Indices count nodes."""

    matrix: BlockMatrix
    #: The nodes, in order of elimination.
    nodes: Ints
    #: The first column of each panel, and the end of the last.
    starts: Ints
    #: For each panel: its number of rows, the diagonal block's included; and its parent in the elimination tree, or −1.
    heights: Ints
    parents: Ints

    @classmethod
    def plan(cls, matrix: BlockMatrix, nodes: Ints, most_multiplications: float = math.inf) -> Self | None:
        """Factorise symbolically in this order. Return None as soon as the cost is known to exceed the limit."""
        tree = _symbolic.elimination_tree(
            matrix.indptr, matrix.indices, nodes, places_in(nodes, matrix.rows), most_multiplications / matrix.block**3
        )
        if tree is None:
            return None
        new = _symbolic.postorder(tree[0])
        old = places_in(new, len(new))
        parents = np.append(new, np.int32(-1))[tree[0][old]]
        counts = tree[1][old]
        starts = _symbolic.panel_starts(parents, counts, matrix.block, WIDEST)
        lasts = starts[1:] - 1
        above = (np.searchsorted(starts, parents[lasts], "right") - 1).astype(np.int32)
        return cls(matrix, nodes[old], starts, np.diff(starts) + counts[lasts], above)

    @property
    def entries(self) -> float:
        return self.matrix.block**2 * float(np.diff(self.starts) @ self.heights.astype(np.int64))

    @property
    def work(self) -> NDArray[np.float64]:
        """The multiplications that it takes to eliminate each panel."""
        heights = self.matrix.block * self.heights.astype(float)
        return (heights**3 - (heights - self.matrix.block * np.diff(self.starts)) ** 3) / 6

    @property
    def places(self) -> Ints:
        """Each node's position in the order of elimination; −1 if all its unknowns are fixed."""
        return places_in(self.nodes, self.matrix.rows)

    @property
    def owners(self) -> Ints:
        """The panel of each column."""
        return np.repeat(np.arange(len(self.heights), dtype=np.int32), np.diff(self.starts))

    def rows(self) -> tuple[NDArray[np.intp], Ints]:
        """Where each panel's rows start, and the rows of all."""
        starts, matrix = np.r_[0, np.cumsum(self.heights, dtype=np.intp)], self.matrix
        pattern = matrix.indptr, matrix.indices, self.nodes, self.places
        return starts, _symbolic.panel_rows(*pattern, self.owners, self.parents, starts)
