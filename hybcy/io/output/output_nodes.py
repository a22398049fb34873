"""Numbers the nodes for a writer. In a curved mesh, neighbouring second-order cells share their mid-nodes."""

import numpy as np

from hybcy._types import INDEX_LIMIT, Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.parsing.node_orders import GMSH, NodeOrder
from hybcy.io.parsing.numbering import distinct_rows, join
from hybcy.io.raw import RawMesh, shapes_in
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_FACES


class OutputNodes:
    """`points` lists the vertices and then, if the mesh is curved, a mid-node for each edge, quad and hex."""

    def __init__(self, raw: RawMesh) -> None:
        self._raw, self.points = raw, raw.points
        #: By the number of corners: the edges, quads or hexes, and the number of each one's mid-node.
        self._numbers: dict[int, tuple[Ints, Ints]] = {}
        if raw.mid_nodes is not None:
            self._add_mid_nodes(raw, raw.mid_nodes)

    def _add_mid_nodes(self, raw: RawMesh, given: MidNodes) -> None:
        if others := [shape for shape, cells in raw.cells.items() if len(cells) and shape not in ("hex", "tet")]:
            raise MeshError(f"a curved mesh is written as hexes and tets, but this one has {others[0]}s")
        parts = [*raw.cells.items()]
        for group in raw.groups.values():
            parts += [("quad", group.quads), ("triangle", group.triangles), ("edge", group.edges)]
        edges, quads = _sides(parts, 2), _sides(parts, 4)
        hexes = raw.cells.get("hex", join([], 8))
        at_edges = _positions(given, given.edges, raw.points, edges)
        at_quads = _positions(given, given.quads, raw.points, quads)

        # A junction's diagonal runs through the centre of its quad, so the two have one node.
        diagonals = find_rows(quads[:, [0, 2, 1, 3]].reshape(-1, 2), edges).reshape(-1, 2).max(axis=1)
        is_cut = diagonals >= 0
        # The quad places that node, unless only the diagonal gives its position, or the quad is not a hex's face.
        unplaced = np.flatnonzero(is_cut & (find_rows(quads, given.quads.vertices) < 0))
        has_no_hex = find_rows(quads[unplaced], hexes[:, HEX_FACES].reshape(-1, 4)) < 0
        follows = unplaced[has_no_hex | (find_rows(edges[diagonals[unplaced]], given.edges.vertices) >= 0)]
        at_quads[follows] = at_edges[diagonals[follows]]
        at_edges[diagonals[is_cut]] = at_quads[is_cut]
        sides = MidNodes(Middles(edges, at_edges), Middles(quads, at_quads), given.hexes)

        blocks = raw.points, at_edges, at_quads[~is_cut], _positions(sides, given.hexes, raw.points, hexes)
        first_edge, first_quad, first_hex, count = np.cumsum([len(block) for block in blocks])
        if count > INDEX_LIMIT:
            raise MeshError(f"with its mid-nodes it has {count:,} nodes, more than the limit of {INDEX_LIMIT:,}")
        self.points = np.concatenate(blocks)
        self._numbers = {
            2: (edges, np.arange(first_edge, first_quad)),
            4: (quads, np.where(is_cut, first_edge + diagonals, first_quad + np.cumsum(~is_cut) - 1)),
            8: (hexes, np.arange(first_hex, count)),
        }

    def connectivity(self, shape: str, corners: Ints, order: NodeOrder) -> Ints:
        """All nodes of some of the mesh's cells, faces or edges, in a format's order."""
        if not self._numbers:
            return corners
        table = [between for between in order.get(shape, ()) if len(between) in self._numbers]
        others = np.empty((len(corners), len(table)), np.int64)
        for width, (known, numbers) in self._numbers.items():
            if columns := [k for k, between in enumerate(table) if len(between) == width]:
                rows = corners[:, [table[k] for k in columns]].reshape(-1, width)
                others[:, columns] = numbers[find_rows(rows, known)].reshape(-1, len(columns))
        return np.hstack([corners, others])

    def cell_blocks(self, order: NodeOrder) -> dict[str, Ints]:
        """The connectivity of all cells, by shape."""
        return {shape: self.connectivity(shape, self._raw.cells[shape], order) for shape in shapes_in(self._raw)}

    def used_by(self, blocks: dict[str, Ints]) -> Ints:
        """All vertices, and the mid-nodes that these cells list. A 20-node hex leaves out some."""
        return np.union1d(np.arange(len(self._raw.points)), np.concatenate(list(blocks.values()), axis=None))


def _sides(parts: list[tuple[str, Ints]], width: int) -> Ints:
    """The distinct edges or quads of some blocks. Gmsh's node order serves as a list of each shape's sides."""
    found = []
    for shape, corners in parts:
        if len(corners) and (local := [between for between in GMSH[shape] if len(between) == width]):
            found.append(corners[:, local].reshape(-1, width))
    return distinct_rows(join(found, width))


def _positions(mid_nodes: MidNodes, given: Middles, points: Floats, rows: Ints) -> Floats:
    """The mid-nodes of some rows. Given positions are copied, since adding an offset to a mean would round them."""
    found, positions = find_rows(rows, given.vertices), np.empty((len(rows), 3))
    positions[found >= 0] = given.positions[found[found >= 0]]
    if (found < 0).any():
        positions[found < 0] = mid_nodes.positions(points, rows[found < 0])
    return positions
