"""The order in which each format lists the nodes of a second-order cell, after its corners."""

from collections.abc import Mapping

#: For each node, the corners that it lies between. A quad's go round it.
Between = tuple[tuple[int, ...], ...]
#: A format's table for each shape. A cell with fewer nodes, such as a hex with 20, takes the start of it.
NodeOrder = Mapping[str, Between]


def _order(**tables: str) -> NodeOrder:
    """Each word of a table is a node, and its digits are corners: ``"01 12"`` starts with the edge 0-1."""
    return {shape: tuple(tuple(map(int, word)) for word in table.split()) for shape, table in tables.items()}


GMSH = _order(
    edge="01",
    triangle="01 12 20",
    quad="01 12 23 30  0123",
    tet="01 12 20 03 23 13",
    hex="01 03 04 12 15 23 26 37 45 47 56 67  0123 0154 0374 1265 2376 4567  01234567",
    wedge="01 02 03 12 14 25 34 35 45  0143 0253 1254",
    pyramid="01 03 04 12 14 23 24 34  0123",
)
#: Also meshio's and XDMF's.
VTK = _order(
    tet="01 12 20 03 13 23  012 013 123 023",
    hex="01 12 23 30 45 56 67 74 04 15 26 37  0374 1265 0154 3267 0123 4567  01234567",
    wedge="01 12 20 34 45 53 03 14 25  0143 1254 2035",
    pyramid="01 12 23 30 04 14 24 34  0123  014 124 234 304  01234",
)
#: Where Lagrange cells differ: the tet of 15 nodes, the hex before VTK 9, and the wedge of 21 nodes.
VTK_LAGRANGE = _order(
    tet="01 12 20 03 13 23  012 013 123 023  0123",
    hex="01 12 23 30 45 56 67 74 04 15 37 26  0374 1265 0154 3267 0123 4567  01234567",
    wedge="01 12 20 34 45 53 03 14 25  012 345  0143 1254 2035  012345",
)
ABAQUS = _order(
    tet="01 12 20 03 13 23",
    hex="01 12 23 30 45 56 67 74 04 15 26 37  01234567  0123 4567 0154 1265 2376 3047",
    wedge="01 12 20 34 45 53 03 14 25",
    pyramid="01 12 23 30 04 14 24 34",
)
NASTRAN = _order(
    tet="01 12 20 03 13 23",
    hex="01 12 23 30 04 15 26 37 45 56 67 74",
    wedge="01 12 20 03 14 25 34 45 53",
    pyramid="01 12 23 30 04 14 24 34",
)
MEDIT = _order(
    tet="01 12 20 03 13 23",
    hex="01 12 23 30 45 56 67 74 04 15 26 37  0123 4567 0154 1265 2376 3047  01234567",
    wedge="01 12 20 34 45 53 03 14 25  0143 1254 2035",
    pyramid="01 12 23 30 04 14 24 34  0123",
)
EXODUS = _order(
    hex="01 12 23 30 04 15 26 37 45 56 67 74  01234567  0123 4567 0374 1265 0154 3267",
    wedge="01 12 20 03 14 25 34 45 53  0143 1254 2035",
)
#: In terms of MED's own corners, whose orientation is the opposite of VTK's.
MED = _order(
    tet="01 12 20 03 13 23",
    hex="01 12 23 30 45 56 67 74 04 15 26 37  0123 0154 1265 2376 3047 4567  01234567",
    wedge="01 12 20 34 45 53 03 14 25  0143 1254 2035",
    pyramid="01 12 23 30 04 14 24 34",
)
KRATOS = _order(
    hex="01 12 23 30 04 15 26 37 45 56 67 74  0123 0154 1265 2376 3047 4567  01234567",
)


def lagrange_orders(shape: str, size: int) -> list[NodeOrder]:
    """The node orders that a VTK Lagrange cell may be in; none unless it is of order two in every direction."""
    sizes = {"tet": (10, 15), "hex": (27,), "wedge": (18, 21), "pyramid": (13, 14, 19)}
    return [VTK, VTK_LAGRANGE] if size in sizes.get(shape, ()) else []
