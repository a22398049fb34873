"""The types of MED's cells, and the order of their nodes."""

from hybcy.io.parsing.node_orders import MED, NodeOrder

#: The shape and the node count of each type.
TYPES = {
    "PO1": ("vertex", 1),
    **{f"SE{count}": ("edge", count) for count in (2, 3, 4)},
    **{f"TR{count}": ("triangle", count) for count in (3, 6, 7)},
    **{f"QU{count}": ("quad", count) for count in (4, 8, 9)},
    "TE4": ("tet", 4),
    "T10": ("tet", 10),
    "PY5": ("pyramid", 5),
    "P13": ("pyramid", 13),
    "PE6": ("wedge", 6),
    "P15": ("wedge", 15),
    "P18": ("wedge", 18),
    "HE8": ("hex", 8),
    "H20": ("hex", 20),
    "H27": ("hex", 27),
}
#: MED's cells have the opposite orientation. This permutation of the corners converts in either direction.
MIRRORS = {
    "tet": [0, 2, 1, 3],
    "pyramid": [0, 3, 2, 1, 4],
    "wedge": [0, 2, 1, 3, 5, 4],
    "hex": [0, 3, 2, 1, 4, 7, 6, 5],
}
#: MED's order of mid-nodes, in terms of hybcy's corners.
MIRRORED: NodeOrder = {
    shape: tuple(tuple(mirror[corner] for corner in between) for between in MED[shape])
    for shape, mirror in MIRRORS.items()
}
NAME_WIDTH = 80
