"""Reads the element cards of bulk data as cells, and their property ids as groups."""

import re
from pathlib import Path

import numpy as np

from hybcy._types import Floats
from hybcy.io.formats.nastran.card_tables import Cards
from hybcy.io.formats.nastran.grid_points import read_grids
from hybcy.io.parsing.file_ids import require_unique
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import GMSH, NASTRAN, NodeOrder
from hybcy.io.parsing.spelling import meant
from hybcy.io.raw import CORNERS, SHAPES, RawMesh

_SHAPE_OF = (
    {"CHEXA": "hex", "CTETRA": "tet", "CPENTA": "wedge", "CPYRAM": "pyramid", "CPYRA": "pyramid"}
    | dict.fromkeys(["CQUAD4", "CQUAD8", "CQUADR"], "quad")
    | dict.fromkeys(["CTRIA3", "CTRIA6", "CTRIAR"], "triangle")
    | dict.fromkeys(["CROD", "CBAR", "CBEAM"], "edge")
)
_SOLIDS = [name for name, shape in _SHAPE_OF.items() if shape in CORNERS]
#: Cards that are refused, as they may hold cells: other solids, replication, superelements, and misaligned names.
_UNSUPPORTED = re.compile(r"C(?:IF?)?(?:HEX|TET|PEN|PYR|WEDGE)|GRID\W|BEGIN|[^A-Z]|$")


def read_nastran(data: bytes, path: Path) -> RawMesh:
    cards = Cards(data, path)
    for name, indices in cards.named.items():
        if name not in _SHAPE_OF and _UNSUPPORTED.match(name):
            raise cards.error(indices[0], f"the card {name!r} is not supported")
        if name not in _SHAPE_OF and (solid := meant(name, _SOLIDS)):
            cards.warn(indices[0], f"the card {name} is not read, and is left out ({len(indices):,}); is it {solid}?")
    node_ids, points = read_grids(cards)
    builder = MeshBuilder(path.name, points, node_ids)
    cell_ids = []
    for name in filter(cards.named.__contains__, _SHAPE_OF):
        indices, shape = cards.named[name], _SHAPE_OF[name]
        corners, (fields, orders) = SHAPES[shape].corners, _fields(cards, name)
        ids = cards.ids(indices, fields[:, 0])
        nodes = cards.ids(indices, fields[:, 2:])
        if shape in CORNERS:  # groups hold each face and edge once anyway
            kept = cards.select_unique(indices, ids, fields[:, 1:], "element")
            indices, fields, ids, nodes = indices[kept], fields[kept], ids[kept], nodes[kept]
        blank = (nodes <= 0) & (np.arange(nodes.shape[1]) >= corners) if nodes.shape[1] > corners else None
        handles = builder.add_elements(shape, nodes, ids, name, orders, blank)
        builder.add_numbered_groups(shape, handles, cards.ids(indices, np.nan_to_num(fields[:, 1])))
        if shape in CORNERS:
            cell_ids.append(ids)
    require_unique(cell_ids, "element")
    return builder.build()


def _fields(cards: Cards, name: str) -> tuple[Floats, list[NodeOrder]]:
    """The id, property and nodes of the cards of one name (0 for a blank mid-node), and their possible node orders."""
    indices, shape = cards.named[name], _SHAPE_OF[name]
    corners, lengths, order = SHAPES[shape].corners, cards.lengths(indices), NASTRAN
    # Gmsh writes nodes on faces too, for which these cards have no place, and then keeps its own order.
    if shape in CORNERS and lengths.min() >= 2 + corners + len(GMSH[shape]) > 2 + corners + len(NASTRAN[shape]):
        last = cards.column(indices, 1 + corners + len(GMSH[shape]))
        order = GMSH if (np.isfinite(last) & (last > 0)).all() else NASTRAN
    fields = cards.fields(indices, 2 + corners + np.clip(lengths.max() - 2 - corners, 0, len(order.get(shape, ()))))
    cards.require(indices, ~np.isnan(fields[:, 2 : 2 + corners]), f"this {name} lacks some of its {corners} corners")
    orders = [order, GMSH] if shape == "pyramid" else [order]  # Gmsh never reorders a pyramid
    if not (fields[:, 2 + corners :] > 0).any():
        return fields[:, : 2 + corners], orders
    np.nan_to_num(fields[:, 2 + corners :], copy=False)
    return fields, orders
