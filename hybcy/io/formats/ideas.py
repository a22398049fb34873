"""Reads the universal files of I-DEAS, which Salome, NX and Gmsh write too."""

import re
from collections.abc import Iterator

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io.parsing.cursor import Cursor, record_starts
from hybcy.io.parsing.file_content import as_text, decode_name
from hybcy.io.parsing.file_ids import Numbering
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import NASTRAN
from hybcy.io.parsing.numbering import by_value, join, rows_at
from hybcy.io.raw import RawMesh

_DELIMITER = re.compile(rb"^ {0,5}-1[ \t]*$", re.M)
_NODES, _ELEMENTS = {2411, 781, 15}, 2412
#: For each dataset of groups, how many numbers describe one member.
_GROUPS = dict.fromkeys([2435, 2452, 2467, 2477], 4) | dict.fromkeys([2417, 2429, 2430, 2432], 2)
_OLDER = {71: "elements", 780: "elements", 752: "groups"}
_OF_A_NODE, _OF_AN_ELEMENT = 7, 8
_LAST_BEAM, _HEAD = 32, 6
#: The types of faces come in tens, triangles first. Among the membranes, the two linear types have changed places.
_MEMBRANE_CORNERS = {71: 4, 74: 3}
#: Solids by node count. The file lists the bottom, the sides and then the top; these orders put the corners first.
_SOLIDS = {
    4: ("tet", [*range(4)]),
    5: ("pyramid", [*range(5)]),
    6: ("wedge", [*range(6)]),
    8: ("hex", [*range(8)]),
    10: ("tet", [0, 2, 4, 9, 1, 3, 5, 6, 7, 8]),
    13: ("pyramid", [0, 2, 4, 6, 12, 1, 3, 5, 7, 8, 9, 10, 11]),
    15: ("wedge", [0, 2, 4, 9, 11, 13, 1, 3, 5, 6, 7, 8, 10, 12, 14]),
    20: ("hex", [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 8, 9, 10, 11, 13, 15, 17, 19]),
}


def read_ideas(data: bytes, source: str) -> RawMesh:
    text = as_text(data)
    datasets = list(_datasets(text))
    for number, cursor in datasets:
        if number in _OLDER:
            raise cursor.error(f"the {_OLDER[number]} are in the old dataset {number}; save the file anew")
    nodes = [_read_nodes(cursor) for number, cursor in datasets if number in _NODES]
    builder = MeshBuilder.from_node_blocks(source, nodes)
    blocks = [block for number, cursor in datasets if number == _ELEMENTS for block in _add_elements(cursor, builder)]
    ids, handles = (join([block[k] for block in blocks]).astype(np.int64) for k in (0, 1))
    elements = Numbering(ids, "element")
    groups = (each for kind, cursor in datasets if kind in _GROUPS for each in _read_groups(cursor, _GROUPS[kind]))
    for name, kinds, tags in groups:
        members = handles[elements.find(tags[kinds == _OF_AN_ELEMENT], f"the group {name!r}")]
        builder.add_group(name, members[members >= 0])
        builder.add_vertex_group(name, builder.nodes.find(tags[kinds == _OF_A_NODE], f"the group {name!r}"))
    return builder.build()


def _datasets(text: bytes) -> Iterator[tuple[int, Cursor]]:
    """Each dataset's number, and a cursor that is limited to the dataset."""
    marks = list(_DELIMITER.finditer(text))
    if len(marks) % 2:
        raise Cursor(text, marks[-1].start()).error("this dataset has no closing -1; is the file cut short?")
    for opening, closing, following in zip(marks[::2], marks[1::2], [*marks[2::2], None], strict=False):
        if text[closing.end() : following.start() if following else None].strip():
            raise Cursor(text, closing.end() + 1).error("this stands outside any dataset; is the file cut short?")
        cursor = Cursor(memoryview(text)[: closing.start()], opening.end())
        if not (number := re.match(rb"\d{1,6}\b", cursor.line())):
            raise cursor.error("expected the number of a dataset in text; binary ones are not read")
        yield int(number[0]), cursor


def _count_of_words(cursor: Cursor) -> int:
    is_blank = np.frombuffer(cursor.data, np.uint8, offset=cursor.position - 1) <= ord(" ")
    return int(np.count_nonzero(is_blank[:-1] & ~is_blank[1:]))


def _read_nodes(cursor: Cursor) -> tuple[Ints, Floats]:
    heads, points = cursor.records(-(-_count_of_words(cursor) // 7), ("i8", 4), ("f8", 3))
    return heads[:, 0], points


def _add_elements(cursor: Cursor, builder: MeshBuilder) -> Iterator[tuple[Ints, Ints]]:
    """Add a dataset's elements, and yield the ids and handles of each type. A skipped element has the handle -1."""
    first, stream = cursor.position, cursor.ints(_count_of_words(cursor))
    # Find the length that a record would have if it started at each position. A beam has an extra line for its section.
    padded = np.append(stream, np.full(_HEAD, -_HEAD - 3))
    counts = padded[_HEAD - 1 : -1]
    skips = _HEAD + 3 * (padded[1 : 1 - _HEAD] <= _LAST_BEAM)
    starts, stopped = record_starts(np.where(counts > 0, counts + skips - 1, -1))
    if stopped < len(stream):
        cursor.position = first
        cursor.ints(stopped + 1)
        raise cursor.error(f"element {stream[stopped]} does not have the nodes that it declares")
    for kind, of_kind in by_value(stream[starts + 1]):
        for count, rows in by_value(counts[starts[of_kind]]):
            own = starts[of_kind[rows]]
            ids = stream[own]
            shape, order = _shape_of(kind, count, int(ids[0]))
            if shape is None:
                warn(f"{builder.source}: elements of the type {kind} are left out ({len(ids):,})")
                yield ids, np.full(len(ids), -1)
            else:
                nodes = rows_at(stream, own + skips[own], count)[:, order]
                yield ids, builder.add_elements(shape, nodes, ids, orders=[NASTRAN])


def _shape_of(kind: int, count: int, example: int) -> tuple[str | None, list[int]]:
    if kind <= _LAST_BEAM and count > 1:
        return "edge", [0, count - 1]
    corners = _MEMBRANE_CORNERS.get(kind, 3 if kind % 10 <= 3 else 4)
    per_side, in_centre = divmod(count, corners)  # Salome adds a centre node to parabolic faces
    if 41 <= kind <= 96 and in_centre <= (per_side == 2):
        return "triangle" if corners == 3 else "quad", [corner * per_side for corner in range(corners)]
    if 101 <= kind <= 119 or 300 < kind < 400:
        if count not in _SOLIDS:
            raise MeshError(
                f"element {example} is a solid of the type {kind} with {count} nodes, which is not supported"
            )
        return _SOLIDS[count]
    return None, []


def _read_groups(cursor: Cursor, width: int) -> Iterator[tuple[str, Ints, Ints]]:
    """Each group's name, and the kinds and ids of its members."""
    while re.compile(rb"\s*\S").match(cursor.data, cursor.position):
        head = cursor.ints(8)
        line = re.compile(rb"[^\n]*\n?([^\n]*)").match(cursor.data, cursor.position)
        assert line is not None  # it matches the empty string
        cursor.position = line.end()
        members = cursor.ints(int(head[7]) * width).reshape(-1, width)
        yield decode_name(line[1]).strip() or f"group_{head[0]}", members[:, 0], members[:, 1]
