"""Reads Gmsh's MSH format, versions 2 and 4, as text or binary."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io import _scan
from hybcy.io.builder import SHAPES, MeshBuilder, numbered_name
from hybcy.io.content import as_text, decode_name, quote
from hybcy.io.cursor import BinaryCursor, Cursor
from hybcy.io.numbering import Numbering, by_value, first_copies, join, rows_at
from hybcy.mesh.raw import CORNERS, RawMesh

#: For each shape, its element types up to order five and their node counts. The linear type comes first.
ELEMENT_TYPES = {
    "vertex": {15: 1},
    "edge": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tet": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "hex": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32, 100: 44, 101: 56},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 111: 24, 112: 33, 113: 42},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 125: 21, 126: 29, 127: 37},
}
_TRIHEDRON = 140  # marks a quad that two triangles cover; it has no volume
_SHAPE_OF = {kind: shape for shape, kinds in ELEMENT_TYPES.items() for kind in kinds}
_NODE_COUNT = {kind: n for kinds in ELEMENT_TYPES.values() for kind, n in kinds.items()} | {_TRIHEDRON: 4}

_BINARY_HEADER = re.compile(rb"\$MeshFormat\s+\S+[ \t]+1\s")
_PHYSICAL_NAME = re.compile(rb'([0-3])\s+(-?\d{1,18})\s+(?:"(.*)"|([^"]*))')


class _Block(NamedTuple):
    shape: str
    ids: Ints
    nodes: Ints
    #: Physical tags, each with the rows that it holds.
    physicals: list[tuple[int, Ints | slice]]


def read_gmsh(data: bytes, source: str) -> RawMesh:
    return _Reader(data if _BINARY_HEADER.search(data[:4096]) else as_text(data), source).read()


class _Reader:
    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        self.cursor = Cursor(data)
        self.version = 0.0
        self.size_t = "i8"
        self.names: dict[tuple[int, int], str] = {}
        self.physicals: dict[tuple[int, int], list[int]] = {}  # of each (dimension, entity)
        self.ghosts: set[int] = set()
        self.nodes: list[tuple[Ints, Floats]] = []
        self.blocks: list[_Block] = []

    def read(self) -> RawMesh:
        while heading := self.cursor.line():
            if not heading.startswith(b"$"):
                continue  # Gmsh passes over whatever stands between sections
            end = b"$End" + heading[1:]
            if not self._read_section(heading[1:]):
                found = self.cursor.data.find(end, self.cursor.position)
                self.cursor.position = found if found >= 0 else len(self.cursor.data)
            before = self.cursor.position
            if self.cursor.line() != end:
                self.cursor.position = before
                raise self.cursor.unexpected(quote(end))
        if not self.nodes:
            raise self.cursor.error(
                "the file ends with no nodes: it is cut short, or was saved before meshing"
            )
        return self._build()

    def _read_section(self, name: bytes) -> bool:
        match name:
            case b"MeshFormat":
                self._read_format()
            case b"PhysicalNames":
                self._read_names()
            case b"Entities":
                self._read_entities()
            case b"PartitionedEntities":
                self._read_partitions()
            case b"Nodes":
                self.nodes += self._nodes_4() if self.version >= 4 else self._nodes_2()
            case b"ParametricNodes":
                self.nodes += self._parametric_nodes_2()
            case b"Elements":
                self.blocks += self._elements_4() if self.version >= 4 else self._elements_2()
            case _:
                return False
        return True

    def _read_format(self) -> None:
        self.version, binary, word_size = self._text_line(3)
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            raise MeshError(f"MSH version {self.version:g} is not read; save it from Gmsh as 4.1 or 2.2")
        if binary:
            one = self.cursor.data[self.cursor.position : self.cursor.position + 4]
            if one not in (b"\1\0\0\0", b"\0\0\0\1") or word_size not in (4, 8):
                raise self.cursor.error("the header of this binary file is damaged")
            self.size_t = "i8" if word_size == 8 else "u4"
            self.cursor = BinaryCursor(self.cursor.data, self.cursor.position + 4, "<" if one[0] else ">")

    def _text_line(self, count: int) -> list[float]:
        """A line of numbers that is text in binary files too."""
        text = Cursor(self.cursor.data, self.cursor.position)
        values = text.floats(count)
        if not np.isfinite(values).all():
            raise text.error("a number is out of range")
        self.cursor.position = text.data.find(b"\n", text.position) + 1 or len(text.data)
        return values.tolist()

    def _read_names(self) -> None:
        for _ in range(int(self._text_line(1)[0])):
            before = self.cursor.position
            if not (match := _PHYSICAL_NAME.fullmatch(self.cursor.line())):
                self.cursor.position = before
                raise self.cursor.unexpected("a physical group's dimension, number and name")
            if name := match[3] or match[4]:
                self.names[int(match[1]), abs(int(match[2]))] = decode_name(name)

    def _size(self) -> int:
        return self.cursor.integer(self.size_t)

    def _tags(self) -> list[int]:
        """A counted list of tags. A minus sign gives only an orientation."""
        return np.abs(self.cursor.ints(self._size())).tolist()

    def _read_entities(self, *, partitioned: bool = False) -> set[int]:
        """Notes each entity's physical groups. Returns the partitions that have volumes."""
        filled = set()
        for dimension, count in enumerate(self.cursor.ints(4, self.size_t).tolist()):
            for _ in range(count):
                tag, parent_dimension = self.cursor.integer(), dimension
                if partitioned:
                    parent_dimension, _ = self.cursor.ints(2)
                    partitions = self._tags()
                    filled.update(partitions if dimension == 3 else ())
                self._skip_bounds(6 if dimension or self.version == 4 else 3)
                physicals = self._tags()
                # A cut between partitions repeats the tags of what it cuts, which count in another dimension.
                self.physicals[dimension, tag] = physicals if parent_dimension == dimension else []
                if dimension:
                    self._tags()
        return filled

    def _skip_bounds(self, count: int) -> None:
        if isinstance(self.cursor, BinaryCursor):
            self.cursor.floats(count)
        else:
            for _ in range(count):
                self.cursor.word()  # an empty entity's bounds may be inf or nan

    def _read_partitions(self) -> None:
        count = self._size()
        self.ghosts = set(self.cursor.ints(2 * self._size())[::2].tolist())
        if (filled := len(self._read_entities(partitioned=True))) < count:
            warn(f"{self.source}: the file holds the cells of only {filled} of its mesh's {count} partitions")

    def _block_headers(self) -> Iterator[tuple[int, int, int, int]]:
        """Each block's dimension, entity, kind and length. Version 4.0 has the entity first."""
        for _ in range(self.cursor.ints(2 if self.version == 4 else 4, self.size_t)[0]):
            first, second, kind = self.cursor.ints(3).tolist()
            dimension, entity = (second, first) if self.version == 4 else (first, second)
            yield dimension, entity, kind, self._size()

    def _nodes_4(self) -> Iterator[tuple[Ints, Floats]]:
        for dimension, _, parametric, count in self._block_headers():
            if not 0 <= dimension <= 3:
                raise self.cursor.error(f"a block of nodes has the dimension {dimension}")
            width = 3 + (dimension if parametric else 0)
            if self.version == 4:
                ids, points = self.cursor.records(count, ("i4", 1), ("f8", width))
            else:
                ids, points = self.cursor.ints(count, self.size_t), self.cursor.floats(count * width)
            yield ids.ravel(), points.reshape(-1, width)[:, :3]

    def _elements_4(self) -> Iterator[_Block]:
        for dimension, entity, kind, count in self._block_headers():
            if kind not in _NODE_COUNT:
                raise self.cursor.error(f"elements of Gmsh type {kind} are not supported")
            width = 1 + _NODE_COUNT[kind]
            rows = self.cursor.ints(count * width, "i4" if self.version == 4 else self.size_t).reshape(
                -1, width
            )
            if kind != _TRIHEDRON and not (dimension == 3 and entity in self.ghosts):
                tags = self.physicals.get((dimension, entity), [])
                yield _Block(_SHAPE_OF[kind], rows[:, 0], rows[:, 1:], [(tag, slice(None)) for tag in tags])

    def _nodes_2(self) -> Iterator[tuple[Ints, Floats]]:
        ids, points = self.cursor.records(int(self._text_line(1)[0]), ("i4", 1), ("f8", 3))
        yield ids[:, 0], points

    def _parametric_nodes_2(self) -> Iterator[tuple[Ints, Floats]]:
        left = int(self._text_line(1)[0])
        while left > 0:
            ids, points = _parametric_run(self.cursor, left)
            left -= len(ids)
            yield ids, points

    def _elements_2(self) -> Iterator[_Block]:
        cursor, count = self.cursor, int(self._text_line(1)[0])
        cursor.require_room(count, 8)
        start, binary = cursor.position, isinstance(cursor, BinaryCursor)
        if binary:
            stream = cursor.ints(cursor.remaining // 4)
        else:
            stream = np.empty(
                cursor.remaining // 2 + 1, np.int64
            )  # only the part that is filled takes memory
            stream = stream[: _scan.words(cursor.data, start, stream)[0]]
        records = np.zeros((count, 4), np.int64)
        node_counts = np.array([_NODE_COUNT.get(kind, 0) for kind in range(_TRIHEDRON + 1)], np.int64)
        found, used = _scan.gmsh2_records(stream, node_counts, binary, records)
        cursor.position = start + 4 * used if binary else _scan.words(cursor.data, start, stream[:used])[1]
        if found < count:
            if (kind := records[found, 1]) and kind not in _NODE_COUNT:
                cursor.integer()
                raise cursor.error(f"elements of Gmsh type {kind} are not supported")
            raise cursor.error(f"the elements are damaged or cut short after {found:,} of {count:,}")
        for kind, rows in by_value(records[:, 1]):
            if kind != _TRIHEDRON:
                ids, _, tags, starts = records[rows].T
                yield _merge_copies(
                    _SHAPE_OF[kind], ids, rows_at(stream, starts, _NODE_COUNT[kind]), abs(tags)
                )

    def _build(self) -> RawMesh:
        ids, points = zip(*self.nodes, strict=True)
        builder = MeshBuilder(self.source, join(points), join(ids))
        for name in self.names.values():
            builder.add_group(name)
        for block in self.blocks:
            handles = builder.add_elements(block.shape, block.nodes, block.ids)
            for tag, rows in block.physicals:
                key = SHAPES[block.shape].dimension, tag
                builder.add_group(self.names.get(key) or numbered_name(*key), handles[rows])
        cell_ids = join([block.ids for block in self.blocks if block.shape in CORNERS])
        if not len(cell_ids) and any(block.physicals for block in self.blocks):
            raise MeshError(
                "this is a surface or 2D mesh, with no volume cells; if the model is solid, mesh it in 3D "
                "and add a Physical Volume, since Gmsh saves only the elements of physical groups"
            )
        Numbering(cell_ids, "element")  # refuses an id that is used twice
        return builder.build(sort_by_id=True)


def _parametric_run(cursor: Cursor, most: int) -> tuple[Ints, Floats]:
    """Some nodes of version 2 that have as many parameters as the next one: ``id x y z dimension entity u v``."""
    start, columns = cursor.position, [("i4", 1), ("f8", 3), ("i4", 1), ("i4", 1)]
    dimension = cursor.records(1, *columns)[2].item()
    columns.append(("f8", dimension if dimension in (1, 2) else 0))
    count = min(most, 4096)
    while True:
        cursor.position = start
        try:
            ids, points, dimensions, *_ = cursor.records(count, *columns)
            if (dimensions == dimension).all():
                return ids[:, 0], points
        except MeshError:  # rows of another width follow, so the run is shorter
            if count == 1:
                raise
        count //= 2


def _merge_copies(shape: str, ids: Ints, nodes: Ints, tags: Ints) -> _Block:
    """Version 2 repeats an element for each physical group that holds it."""
    rows = np.arange(len(ids))
    if shape in CORNERS and tags.min() != tags.max():
        first = first_copies(nodes)
        # A copy within one group is a fault of the mesh, and stays for the mesh's checks to name.
        keep = tags == tags[first]
        rows = (np.cumsum(keep) - 1)[np.where(keep, rows, first)]
        ids, nodes = ids[keep], nodes[keep]
    return _Block(shape, ids, nodes, [(tag, rows[members]) for tag, members in by_value(tags) if tag])
