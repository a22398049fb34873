"""Reads *ELEMENT blocks: the shape that each type of element has, and the numbering of its faces."""

import re

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.formats.abaqus.keywords import Keyword, Table
from hybcy.io.formats.abaqus.names import plain
from hybcy.io.parsing.cursor import record_starts
from hybcy.io.parsing.numbering import rows_at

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
    (re.compile(r"(?:[A-Z]*C3D|Q3D|F3D(?=[68])|SC|CSS)(\d\d?)"), _SOLIDS),
    (re.compile(r"(?:CPS|CPEG?|D?CG?AX|[AD]C2D|D?S|STRI|(?:SF)?M3D|R3D)(\d)"), _SHELLS),
    (re.compile(r"(?:T[23]D|DC1D|RB?[23]D)(\d)"), {2: "edge", 3: "edge"}),
]
#: A line with this many fields is full, so its element goes on in the next.
_FULL_LINE = 16
_BEAM = re.compile(r"(?:B|PIPE)[23]([123])")
_WITHOUT_SHAPE = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN[23]D|DCOUP|D?GAP|JOINT|D$")


def read_elements(keyword: Keyword) -> tuple[str | None, Ints, Ints]:
    """The shape, ids and nodes of an *ELEMENT block. Springs, masses and their like have no shape."""
    kind = plain(keyword.option("TYPE"))
    if _WITHOUT_SHAPE.match(kind):
        ids = keyword.ids(keyword.table().rows(1))
        return None, ids[:, 0], ids[:, :0]
    if not (found := shape_of(kind)):
        raise keyword.error(f"elements of the type {kind} are not supported")
    (shape, count), table = found, keyword.table()
    values, width = table.values, count + 1
    # An element may run over several lines, but the next one starts on a line of its own.
    if len(values) % width or (table.line_starts // width != (table.line_ends - 1) // width).any():
        values = _without_surplus(keyword, table, kind, width)
    rows = keyword.ids(values).reshape(-1, width)
    # A three-node line lists its middle node second.
    return shape, rows[:, 0], rows[:, [1, -1]] if shape == "edge" else rows[:, 1:]


def _without_surplus(keyword: Keyword, table: Table, kind: str, width: int) -> Floats:
    """The elements' rows without any numbers after their last node, which CalculiX ignores too."""
    starts, ends = table.line_starts, table.line_ends
    # For each line, the continuation lines that an element starting there would need.
    more = np.searchsorted(ends, starts + width) - np.arange(len(ends))
    firsts, stopped = record_starts(more)
    sizes = ends[firsts + more[firsts]] - starts[firsts]
    # A short line would swallow the next element, and a surplus of whole elements would lose them.
    is_short = (more[firsts] > 0) & (ends[firsts] - starts[firsts] < _FULL_LINE)
    wrong = firsts[(sizes > width) & (is_short | (sizes % width == 0))]
    if len(wrong) or stopped < len(ends):
        line = int(wrong[0]) if len(wrong) else stopped
        number = table.values[starts[line]]
        raise keyword.error(f"element {number:.15g} does not have the {width - 1} nodes of {kind}", line)
    if len(long := np.intersect1d(firsts[sizes > width], np.r_[table.overfull(width), firsts[more[firsts] > 0]])):
        keyword.warn(
            f"element {table.values[starts[long[0]]]:.15g} lists more than the {width - 1} nodes of {kind}; "
            f"the rest are left out (such elements: {len(long):,})",
            int(long[0]),
        )
    return rows_at(table.values, starts[firsts], width)


def shape_of(kind: str) -> tuple[str, int] | None:
    """The shape and the number of nodes of a type of element."""
    if beam := _BEAM.match(kind):
        return "edge", 3 if beam[1] == "2" else 2
    for pattern, shapes in _FAMILIES:
        if (match := pattern.match(kind)) and int(match[1]) in shapes:
            return shapes[int(match[1])], int(match[1])
    return None
