"""Isoparametric curved cells. The map is a vector field of Hyb2, whose continuity makes the cells meet exactly."""

from collections.abc import Iterator

import numpy as np

from hybcy._runtime import threads
from hybcy._types import Floats, Ints, Mask
from hybcy.elements.hyb2_nodes import Cells, SecondOrder
from hybcy.geometry.maps import Geometry, Maps
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.kernels._centres import fill_centres
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, TET_EDGES
from hybcy.reference.lagrange import P2, Q2
from hybcy.topology.topology import Topology

#: For the mid-nodes of P2 and of Q2, in their order, tables of the corners that each lies between.
MID_NODE_CORNERS = {P2: [TET_EDGES], Q2: [HEX_EDGES, HEX_FACES, np.arange(8)[None]]}
#: A node counts as unmoved within this share of the largest coordinate from its straight position.
_UNMOVED = 1e-14


def straight_positions(points: Floats, parents: tuple[Ints, ...]) -> Floats:
    """The positions of the vertices, followed by the centroid of each row of each table in `parents`."""
    ends = np.cumsum([len(points), *map(len, parents)])
    positions = np.empty((ends[-1], 3))
    positions[: ends[0]] = points
    for table, start, stop in zip(parents, ends, ends[1:], strict=False):
        fill_centres(points, table, positions[start:stop], threads())
    return positions


class CurvedCells:
    """The nodes of Hyb2 on a mesh, where its mid-nodes put them.

    Attributes:
        straight: Where the vertices alone would put the nodes.
        positions: May be changed, to move the nodes.
    """

    def __init__(self, points: Floats, topology: Topology, mid_nodes: MidNodes | None) -> None:
        self.nodes = SecondOrder(topology)
        self._points = points
        self._n_hexes = len(topology.hexes)
        self.positions = self.straight = straight_positions(points, self.nodes.parents)
        if mid_nodes is not None:
            self.positions, is_near = self.straight.copy(), np.zeros(len(points), bool)
            for given in mid_nodes.edges, mid_nodes.quads, mid_nodes.hexes:
                is_near[given.vertices] = True
            for table, first in zip(self.nodes.parents, self.nodes.firsts, strict=True):
                rows = np.flatnonzero(is_near[table].sum(axis=1) >= 2)
                self.positions[first + rows] += mid_nodes.bulges(points, table[rows])

    def is_moved(self) -> Mask:
        x, y, z = (np.abs(self.positions - self.straight) > _UNMOVED * np.abs(self._points).max()).T
        return x | y | z

    def blocks(self, curved_tets: bool = True) -> Iterator[tuple[Maps, Cells]]:
        """Each block's maps and nodes. Cells without a moved node keep the plain maps and their quick kernels."""
        is_moved = None if self.positions is self.straight else self.is_moved()
        points = self._points if is_moved is None else self.positions
        for cells in self.nodes.blocks:
            plain = self._plain_maps(cells, points, curved_tets)
            if is_moved is None:
                yield plain, cells
                continue
            is_curved = is_moved[cells.nodes].any(axis=1)
            rows, others = np.flatnonzero(is_curved), np.flatnonzero(~is_curved)
            yield plain[others], cells._replace(nodes=cells.nodes[others])
            curved = Maps(plain.cells[rows], cells.element, cells.nodes[rows], points)
            yield curved, cells._replace(nodes=curved.nodes)

    def _plain_maps(self, cells: Cells, points: Floats, curved_tets: bool = True) -> Maps:
        if cells.family is None:
            return Maps.of_hexes(points, self.nodes.parents[2])
        return Maps.of_tets(points, self._n_hexes, cells.family, curved_tets)

    def all_as_curved(self) -> list[Maps]:
        """Maps that follow any change to the `positions`."""
        blocks = [(self._plain_maps(each, self._points), each) for each in self.nodes.blocks]
        return [Maps(plain.cells, each.element, each.nodes, self.positions) for plain, each in blocks if len(plain)]

    def geometry(self) -> Geometry:
        return Geometry([maps for maps, _ in self.blocks() if len(maps)])

    def mid_nodes(self) -> MidNodes | None:
        """The mid-nodes at the present `positions`. A hex with any moved node lists all its face and centre nodes."""
        is_moved = self.is_moved()
        if not is_moved.any():
            return None
        of_hexes = self.nodes.blocks[0].nodes
        is_moved[of_hexes[is_moved[of_hexes].any(axis=1), 20:]] = True
        tables = [
            Middles(table, self.positions[first : first + len(table)]).only(is_moved[first : first + len(table)])
            for table, first in zip(self.nodes.parents, self.nodes.firsts, strict=True)
        ]
        return MidNodes(*tables)
