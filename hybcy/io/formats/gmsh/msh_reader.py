"""Reads Gmsh's MSH format, versions 2 and 4, as text or binary."""

import re
from collections.abc import Iterator

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError, warn
from hybcy.io.formats.gmsh import msh2_reader
from hybcy.io.formats.gmsh.msh_elements import NODE_COUNT, SHAPE_OF, TRIHEDRON, Block
from hybcy.io.parsing.cursor import BinaryCursor, Cursor
from hybcy.io.parsing.file_content import as_text, decode_name, quote
from hybcy.io.parsing.file_ids import require_unique
from hybcy.io.parsing.mesh_builder import GroupNames, MeshBuilder, numbered_name
from hybcy.io.parsing.node_orders import GMSH
from hybcy.io.raw import CORNERS, SHAPES, RawMesh

BINARY_HEADER = re.compile(rb"\$MeshFormat\s+\S+[ \t]+1\s")
_PHYSICAL_NAME = re.compile(rb'([0-3])\s+(-?\d{1,18})\s+(?:"(.*)"|([^"]*))')


def read_gmsh(data: bytes | memoryview, source: str) -> RawMesh:
    return _Reader(data if BINARY_HEADER.search(data[:4096]) else as_text(bytes(data)), source).read()


class _Reader:
    def __init__(self, data: bytes | memoryview, source: str) -> None:
        self.source = source
        self.cursor = Cursor(data)
        self.version = 0.0
        self.size_t = "i8"
        self.names: GroupNames = {}
        self.physicals: dict[tuple[int, int], list[int]] = {}  # of each (dimension, entity)
        self.ghosts: set[int] = set()
        self.nodes: list[tuple[Ints, Floats]] = []
        self.blocks: list[Block] = []

    def read(self) -> RawMesh:
        while heading := self.cursor.line():
            if not heading.startswith(b"$"):
                continue  # Gmsh ignores text between sections
            end = b"$End" + heading[1:]
            self._read_section(heading[1:])
            before = self.cursor.position
            if self.cursor.line() != end:
                self.cursor.position = before
                raise self.cursor.unexpected(quote(end))
        if not self.nodes:
            raise self.cursor.error("the file ends with no nodes: it is cut short, or was saved before meshing")
        return self._build()

    def _read_section(self, name: bytes) -> None:
        match name:
            case b"MeshFormat":
                self._read_format()
            case b"PhysicalNames":
                self._read_names()
            case b"Entities":
                self._read_entities()
            case b"PartitionedEntities":
                self._read_partitions()
            case b"Nodes" if self.version >= 4:
                self.nodes += self._nodes_4()
            case b"Nodes":
                self.nodes += msh2_reader.read_nodes(self.cursor, self._count())
            case b"ParametricNodes":
                self.nodes += msh2_reader.read_parametric_nodes(self.cursor, self._count())
            case b"Elements" if self.version >= 4:
                self.blocks += self._elements_4()
            case b"Elements":
                self.blocks += msh2_reader.read_elements(self.cursor, self._count())
            case _:
                self.cursor.skip_to(b"$End" + name)

    def _read_format(self) -> None:
        self.version, binary, word_size = self._text_line(3)
        if not (2 <= self.version < 3 or self.version in (4, 4.1)):
            raise MeshError(f"MSH version {self.version:g} is not read; save it from Gmsh as 4.1 or 2.2")
        if binary:
            one = bytes(self.cursor.data[self.cursor.position : self.cursor.position + 4])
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
        text.skip_to(b"\n")
        self.cursor.position = min(text.position + 1, len(text.data))
        return values.tolist()

    def _count(self) -> int:
        return int(self._text_line(1)[0])

    def _read_names(self) -> None:
        for _ in range(self._count()):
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
        filled: set[int] = set()
        for dimension, count in enumerate(self.cursor.ints(4, self.size_t).tolist()):
            for _ in range(count):
                tag, parent_dimension = self.cursor.integer(), dimension
                if partitioned:
                    parent_dimension, _ = self.cursor.ints(2)
                    partitions = self._tags()
                    filled.update(partitions if dimension == 3 else ())
                self._skip_bounds(6 if dimension or self.version == 4 else 3)
                physicals = self._tags()
                # An interface between partitions inherits its parent's tags, which belong to another dimension.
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
                ids = self.cursor.ints(count, self.size_t)
                points = self.cursor.floats(count * width)
            yield ids.ravel(), points.reshape(-1, width)[:, :3]

    def _elements_4(self) -> Iterator[Block]:
        for dimension, entity, kind, count in self._block_headers():
            if kind not in NODE_COUNT:
                raise self.cursor.error(f"elements of Gmsh type {kind} are not supported")
            width = 1 + NODE_COUNT[kind]
            rows = self.cursor.ints(count * width, "i4" if self.version == 4 else self.size_t).reshape(-1, width)
            if kind != TRIHEDRON and not (dimension == 3 and entity in self.ghosts):
                tags = self.physicals.get((dimension, entity), [])
                yield Block(SHAPE_OF[kind], rows[:, 0].copy(), rows[:, 1:], [(tag, slice(None)) for tag in tags])

    def _build(self) -> RawMesh:
        builder = MeshBuilder.from_node_blocks(self.source, self.nodes)
        for name in self.names.values():
            builder.add_group(name)
        for block in self.blocks:
            handles = builder.add_elements(block.shape, block.nodes, block.ids, orders=[GMSH])
            for tag, rows in block.physicals:
                key = SHAPES[block.shape].dimension, tag
                builder.add_group(self.names.get(key) or numbered_name(*key), handles[rows])
        cell_ids = [block.ids for block in self.blocks if block.shape in CORNERS]
        if not cell_ids and any(block.physicals for block in self.blocks):
            raise MeshError(
                "this is a surface or 2D mesh, with no volume cells; if the model is solid, mesh it in 3D "
                "and add a Physical Volume, since Gmsh saves only the elements of physical groups"
            )
        require_unique(cell_ids, "element")
        return builder.build(sort_by_id=True)
