"""Reads the nodes, solid elements and components of an archive, as a mesh with groups."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybcy._types import Ints
from hybcy.errors import warn
from hybcy.io.formats.ansys.cdb_commands import Command, commands
from hybcy.io.parsing.cursor import record_starts
from hybcy.io.parsing.file_content import as_text
from hybcy.io.parsing.file_ids import Numbering
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import ABAQUS
from hybcy.io.parsing.numbering import by_value, join, padded_rows
from hybcy.io.raw import SHAPES, RawMesh

#: The node count of each solid element, by its number in ANSYS's element library.
_SOLIDS = {
    **dict.fromkeys([72, 285], 4),
    **dict.fromkeys([5, 30, 45, 46, 62, 64, 65, 69, 70, 73, 96, 97, 164, 185, 190, 215, 225, 278], 8),
    **dict.fromkeys([87, 92, 98, 123, 127, 148, 168, 187, 217, 221, 227, 232, 237, 240, 291], 10),
    **dict.fromkeys([90, 95, 117, 122, 128, 147, 186, 191, 216, 220, 226, 231, 236, 239, 279], 20),
}
#: MESH200 has the shape that its first key option names. These are the node counts of the solid ones.
_MESH200, _MESH200_SOLIDS = 200, {8: 4, 9: 10, 10: 8, 11: 20}
#: The shapes that a hex becomes by repeating corners: the pairs that are equal, and the nodes that remain.
_DEGENERATE = {
    "tet": ([(2, 3), (4, 5), (4, 6), (4, 7)], [0, 1, 2, 4, 8, 9, 11, 16, 17, 18]),
    "pyramid": ([(4, 5), (4, 6), (4, 7)], [0, 1, 2, 3, 4, 8, 9, 10, 11, 16, 17, 18, 19]),
    "wedge": ([(2, 3), (6, 7)], [0, 1, 2, 4, 5, 6, 8, 9, 11, 12, 13, 15, 16, 17, 18]),
    "hex": ([], list(range(20))),
}
_SOLID_HEAD, _PLAIN_HEAD = 11, 5


class _ElementType(NamedTuple):
    #: The number in ANSYS's element library.
    kind: int = 0
    first_option: int = 0

    @property
    def n_nodes(self) -> int:
        """0 if it is no solid."""
        return _MESH200_SOLIDS.get(self.first_option, 0) if self.kind == _MESH200 else _SOLIDS.get(self.kind, 0)


class _Elements(NamedTuple):
    """Elements of one type. An omitted node is 0."""

    type: _ElementType
    ids: Ints
    materials: Ints
    nodes: Ints


def read_ansys(data: bytes, source: str) -> RawMesh:
    found = list(commands(as_text(data)))
    _check_unblocked(found, source)
    builder = MeshBuilder.from_node_blocks(source, [_read_nodes(each) for each in found if each.name == "NBLOCK"])
    ids, handles, skipped = list[Ints](), list[Ints](), Counter[int]()
    for block in _drop_overlays(list(_read_elements(found))):
        if not block.type.n_nodes:
            skipped[block.type.kind] += len(block.ids)
            continue
        for shape, rows, columns in _shapes(block.nodes):
            own = block.nodes[rows][:, columns]
            own = own if own[:, SHAPES[shape].corners :].any() else own[:, : SHAPES[shape].corners]
            blank = (own == 0) & (np.arange(own.shape[1]) >= SHAPES[shape].corners)
            ids.append(block.ids[rows])
            handles.append(builder.add_elements(shape, own, ids[-1], orders=[ABAQUS], blank=blank))
            builder.add_numbered_groups(shape, handles[-1], block.materials[rows])
    for kind, count in skipped.items():
        warn(f"{source}: elements of the type {kind or 'that has no ET'} are no solids, and are left out ({count:,})")
    known = {"NODE": builder.nodes, "ELEM": Numbering(join(ids).astype(np.int64), "element")}
    for command in (each for each in found if each.name == "CMBLOCK"):
        name, entity = command.fields[0], command.fields[1].upper()[:4]
        if entity == "NODE":
            builder.add_vertex_group(name, _members(command, known[entity]))
        elif entity == "ELEM" and len(members := _members(command, known[entity])):
            builder.add_group(name, join(handles)[members])
    return builder.build()


def _check_unblocked(found: list[Command], source: str) -> None:
    single = [each for each in found if each.name in ("E", "EN") and "-1" not in each.fields]
    if single and not any(each.name == "EBLOCK" for each in found):
        raise single[0].error("elements are read from an EBLOCK only; write the archive with CDWRITE's option BLOCKED")
    if single:
        warn(f"{source}: {single[0].cursor.place()}: elements outside an EBLOCK are left out ({len(single):,})")


def _read_nodes(command: Command) -> tuple[Ints, np.ndarray]:
    """The ids and positions in an NBLOCK. More integers may follow the id, and trailing zeros are omitted."""
    first = max(command.n_integers, 1)
    rows = np.pad(np.nan_to_num(command.rows, posinf=np.inf, neginf=-np.inf), ((0, 0), (0, first + 3)))
    return command.as_integers(command.rows[:, 0]), rows[:, first : first + 3]


def _number(field: str) -> int:
    """The number in a field such as 185 or SOLID185; 0 if the field is a parameter."""
    return int(match[1]) if (match := re.fullmatch(r"[A-Za-z]*(\d{1,9})", field)) else 0


def _read_types(found: list[Command]) -> dict[int, _ElementType]:
    types = dict[int, _ElementType]()
    for command in found:
        number, second, third = map(_number, command.fields[:3])
        if command.name == "ETBLOCK":
            rows = command.as_integers(np.nan_to_num(command.rows, posinf=np.inf, neginf=-np.inf))
            types |= {row[0]: _ElementType(*row[1:]) for row in rows.tolist()}
        elif command.name == "ET" and command.fields[0].isdigit():
            types[number] = _ElementType(second, third)
        elif command.name == "KEYO" and command.fields[0].isdigit() and number in types and second == 1:
            types[number] = types[number]._replace(first_option=third)
    return types


def _drop_overlays(blocks: list[_Elements]) -> Iterator[_Elements]:
    """Mark MESH200 elements as no solids where they only lie over the nodes of true solids."""
    taken = join([block.nodes.ravel() for block in blocks if block.type.kind in _SOLIDS])
    for block in blocks:
        if block.type.kind == _MESH200 and block.type.n_nodes:
            is_overlay = (np.isin(block.nodes, taken) | (block.nodes == 0)).all(axis=1)
            for kind, rows in (block.type, ~is_overlay), (_ElementType(_MESH200), is_overlay):
                if rows.any():
                    yield _Elements(kind, block.ids[rows], block.materials[rows], block.nodes[rows])
        else:
            yield block


def _read_elements(found: list[Command]) -> Iterator[_Elements]:
    kinds, current = _read_types(found), {"TYPE": 1, "MAT": 1}
    for command in found:
        if command.name in current:
            current[command.name] = _number(command.fields[0]) if command.fields[0].isdigit() else 0
        elif command.name == "EBLOCK" and len(command.rows):
            if command.fields[1].upper() == "SOLID":
                yield from _solid_records(command, kinds)
            else:
                yield _plain_records(command, kinds, current)


def _solid_records(command: Command, kinds: dict[int, _ElementType]) -> Iterator[_Elements]:
    """Read a SOLID EBLOCK. A record has its material in field 1, type in 2, node count in 9 and id in 11."""
    stream = command.stream()
    counts = np.append(stream, np.zeros(8, np.int64))[8:]
    starts, stopped = record_starts(np.where(counts > 0, counts + _SOLID_HEAD - 1, -1))
    line_starts = np.cumsum(np.r_[0, (~np.isnan(command.rows)).sum(axis=1)])
    if stopped < len(stream) or not np.isin(starts, line_starts).all():
        raise command.error("an element of this EBLOCK does not have the nodes that it declares")
    for number, rows in by_value(stream[starts + 1]):
        if number not in kinds:
            raise command.error(f"no ET command says what the elements of the type {number} are")
        own = starts[rows] + _SOLID_HEAD
        width = kinds[number].n_nodes
        nodes = np.nan_to_num(padded_rows(stream.astype(float), own, own + counts[starts[rows]], max(width, 1)))
        yield _Elements(kinds[number], stream[own - 1], stream[starts[rows]], nodes.astype(np.int64))


def _plain_records(command: Command, kinds: dict[int, _ElementType], current: dict[str, int]) -> _Elements:
    """A COMPACT record is an id and nodes. Others have their type in field 2, material in 4, and nodes from 6."""
    stream = command.stream()
    is_compact = command.fields[1].upper() == "COMPACT"
    kind = kinds.get(current["TYPE"] if is_compact else int(stream[:2][-1]), _ElementType())
    if not kind.n_nodes:
        return _Elements(kind, command.rows[:, 0], stream, stream)  # type: ignore[arg-type]
    head = 1 if is_compact else _PLAIN_HEAD
    if len(stream) % (head + kind.n_nodes):
        raise command.error(f"the elements of this EBLOCK do not all have the {kind.n_nodes} nodes of their type")
    rows = stream.reshape(-1, head + kind.n_nodes)
    return _Elements(kind, rows[:, 0], np.full(len(rows), current["MAT"]) if is_compact else rows[:, 3], rows[:, head:])


def _shapes(nodes: Ints) -> Iterator[tuple[str, Ints, list[int]]]:
    """Sort elements by shape, degenerate hexes included. Yields each shape, its rows, and its columns of nodes."""
    left, width = np.arange(len(nodes)), nodes.shape[1]
    for shape, (pairs, columns) in ({"tet": ([], list(range(10)))} if width in (4, 10) else _DEGENERATE).items():
        fits = np.ones(len(left), bool)
        for first, second in pairs:
            fits &= nodes[left, first] == nodes[left, second]
        if fits.any():
            yield shape, left[fits], [column for column in columns if column < width]
        left = left[~fits]


def _members(command: Command, known: Numbering) -> Ints:
    """The positions of a CMBLOCK's members. A negative entry ends a range that the entry before it starts."""
    stream = command.stream()
    if len(stream) != _number(command.fields[2]) or (stream[:1] < 0).any():
        raise command.error(f"this CMBLOCK does not have the {command.fields[2][:20]} entries that it declares")
    firsts = np.where(stream < 0, np.roll(stream, 1), stream)
    order = np.argsort(known.ids)
    starts = np.searchsorted(known.ids[order], firsts)
    stops = np.searchsorted(known.ids[order], np.abs(stream), "right")
    opened = np.bincount(starts, minlength=len(order) + 1)
    closed = np.bincount(np.maximum(starts, stops), minlength=len(order) + 1)
    is_in_a_range = np.cumsum(opened - closed)[:-1] > 0
    return np.sort(order[is_in_a_range])
