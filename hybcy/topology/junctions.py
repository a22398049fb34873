"""Junctions, where a hex's quad meets two tets, and the classes of the tets' edges."""

import operator
from dataclasses import dataclass

import numpy as np

from hybcy._types import Ints, Mask


@dataclass(frozen=True, eq=False, repr=False)
class Junctions:
    """The hex quads that two tet triangles cover, and the classes of the tet edges.

    Attributes:
        quads: ``(n, 4)`` vertices ``a, b, c, d``, turning outwards from the hex. ``a-c`` is the diagonal.
        edges: ``(n_edges, 2)`` ends of every tet edge, the lower one first.
        tet_edges: ``(n_tets, 6)`` edge numbers, in the order of a quadratic VTK tet's mid-nodes.
        edge_quad: For each edge, the row of `quads` whose diagonal it is, else -1.
        is_hex_edge: For each edge, whether a hex has it too.

    Examples:
        >>> corners = [[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
        >>> house = hybcy.Mesh([*corners, [0.5, 0.5, 2]], [range(8)], [[4, 5, 6, 8], [4, 6, 7, 8]])
        >>> junctions = house.junctions
        >>> len(junctions)
        1
    """

    quads: Ints
    edges: Ints
    tet_edges: Ints
    edge_quad: Ints
    is_hex_edge: Mask

    def __post_init__(self) -> None:
        for array in vars(self).values():
            array.flags.writeable = False

    def ET(self, vertex: int) -> Ints:
        """The numbers of the tet edges that end at a vertex and are no diagonals.

        Examples:
            >>> sorted(junctions.edges[junctions.ET(4)].tolist())
            [[4, 5], [4, 7], [4, 8]]
        """
        return np.flatnonzero(self._ending_at(vertex) & (self.edge_quad < 0)).astype(np.int32)

    def ETD(self, vertex: int) -> Ints:
        """The numbers of the diagonals of the quads that have this vertex, whether they end there or not.

        Examples:
            >>> junctions.edges[junctions.ETD(5)].tolist()
            [[4, 6]]
        """
        quads = np.flatnonzero((self.quads == operator.index(vertex)).any(axis=1))
        return np.flatnonzero(np.isin(self.edge_quad, quads)).astype(np.int32)

    def ETH(self, vertex: int) -> Ints:
        """The numbers of the tet edges that end at a vertex and are hex edges too.

        Examples:
            >>> sorted(junctions.edges[junctions.ETH(4)].tolist())
            [[4, 5], [4, 7]]
        """
        return np.flatnonzero(self._ending_at(vertex) & self.is_hex_edge).astype(np.int32)

    def _ending_at(self, vertex: int) -> Mask:
        return (self.edges == operator.index(vertex)).any(axis=1)

    def __len__(self) -> int:
        return len(self.quads)

    def __repr__(self) -> str:
        return (
            f"<Junctions: {len(self):,} quads; {len(self.edges):,} tet edges, "
            f"of which {np.count_nonzero(self.is_hex_edge):,} are hex edges>"
        )
