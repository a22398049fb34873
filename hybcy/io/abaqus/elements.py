"""What the names of element types mean, and how their faces are numbered."""

import re

import numpy as np

from hybcy._types import Ints
from hybcy.io.abaqus.keywords import Keyword

#: The corners of the faces S1, S2, ...
FACES = {
    "hex": [[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]],
    "tet": [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]],
    "wedge": [[0, 1, 2], [3, 5, 4], [0, 3, 4, 1], [1, 4, 5, 2], [2, 5, 3, 0]],
    "pyramid": [[0, 1, 2, 3], [0, 4, 1], [1, 4, 2], [2, 4, 3], [3, 4, 0]],
}

# A type is a family, then mostly its node count, then letters for a formulation that does not matter here.
_SOLIDS = {4: "tet", 10: "tet", 5: "pyramid", 13: "pyramid", 6: "wedge", 15: "wedge", 8: "hex", 20: "hex", 27: "hex"}
_SHELLS = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_FAMILIES = [
    (re.compile(r"(?:[A-Z]*C3D|Q3D|SC|CSS)(\d\d?)"), _SOLIDS),
    (re.compile(r"(?:CPS|CPEG?|D?CG?AX|[AD]C2D|D?S|STRI|(?:SF)?M3D|R3D)(\d)"), _SHELLS),
    (re.compile(r"(?:T[23]D|DC1D|RB?[23]D)(\d)"), {2: "edge", 3: "edge"}),
]
_BEAM = re.compile(r"(?:B|PIPE)[23]([123])")
_WITHOUT_SHAPE = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|DCOUP|D?GAP|JOINT|D$")


def read_elements(keyword: Keyword) -> tuple[str | None, Ints, Ints]:
    """The shape, ids and nodes of an *ELEMENT block. Springs, masses and their like have no shape."""
    kind = keyword.option("TYPE").upper().replace(" ", "")
    if _WITHOUT_SHAPE.match(kind):
        ids = keyword.ids(keyword.table().rows(1))
        return None, ids[:, 0], ids[:, :0]
    shape, count = _shape_of(kind, keyword)
    table, width = keyword.table(), count + 1

    # An element may run over several lines, but the next one starts on a line of its own.
    line_starts = np.r_[0, table.line_ends][:-1]
    overrun = np.flatnonzero(line_starts // width != (table.line_ends - 1) // width)
    if len(overrun) or len(table.values) % width:
        start = line_starts[overrun[0] if len(overrun) else -1] // width * width
        line = int(np.searchsorted(line_starts, start))
        raise keyword.error(f"element {table.values[start]:.15g} does not have the {count} nodes of {kind}", line)
    rows = keyword.ids(table.values).reshape(-1, width)
    # A three-node line lists its middle node second.
    return shape, rows[:, 0], rows[:, [1, -1]] if shape == "edge" else rows[:, 1:]


def _shape_of(kind: str, keyword: Keyword) -> tuple[str, int]:
    if beam := _BEAM.match(kind):
        return "edge", 3 if beam[1] == "2" else 2
    for pattern, shapes in _FAMILIES:
        if (match := pattern.match(kind)) and int(match[1]) in shapes:
            return shapes[int(match[1])], int(match[1])
    raise keyword.error(f"elements of the type {kind} are not supported")
