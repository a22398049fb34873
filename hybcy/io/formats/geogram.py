"""Reads the binary format of the geogram library: chunks that hold named arrays."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.parsing.cursor import BinaryCursor
from hybcy.io.parsing.file_content import decode_name
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.numbering import by_value, rows_at
from hybcy.io.raw import SHAPES, RawMesh

_CELL_SHAPES = {0: "tet", 1: "hex", 2: "wedge", 3: "pyramid"}
_CONNECTOR = 4  # marks a quad that two triangles cover; it has no volume
_FACET_SHAPES = {3: "triangle", 4: "quad"}
_HEX_FROM_TENSOR_ORDER = [0, 1, 3, 2, 4, 5, 7, 6]


class _Arrays:
    """The arrays of a file, by the set of items that they describe and their name."""

    def __init__(self, data: bytes) -> None:
        self.counts: dict[str, int] = {}
        self._found: dict[tuple[str, str], tuple[BinaryCursor, int, int]] = {}
        cursor = BinaryCursor(data)
        while cursor.remaining and (kind := cursor.take(4)) != b"EOFL":
            size = cursor.integer("i8")
            cursor.require_room(size, 1)
            chunk = BinaryCursor(data, cursor.position)
            cursor.position += size
            if kind == b"ATTS":
                items = _name(chunk)
                self.counts[items] = chunk.integer("u4")
            elif kind == b"ATTR":
                items, name, _ = _name(chunk), _name(chunk), _name(chunk)
                item_size, width = chunk.ints(2, "u4").tolist()
                if self.counts.get(items, 0) * item_size * width != cursor.position - chunk.position:
                    raise chunk.error(f"the array {name!r} does not have one entry for each of the {items}")
                self._found[items, name] = chunk, item_size, width

    def has(self, items: str, name: str) -> bool:
        return (items, name) in self._found

    def _locate(self, items: str, name: str, item_sizes: tuple[int, ...]) -> tuple[BinaryCursor, int, int]:
        if not self.has(items, name):
            raise MeshError(f"the array {name!r} of the {items} is missing; is the file cut short?")
        chunk, item_size, width = self._found[items, name]
        if item_size not in item_sizes or width == 0:
            raise chunk.error(f"the array {name!r} has {width} entries of {item_size} bytes for each item")
        return BinaryCursor(chunk.data, chunk.position), item_size, width

    def ints(self, items: str, name: str) -> Ints:
        chunk, item_size, width = self._locate(items, name, (1, 4, 8))
        return chunk.ints(self.counts.get(items, 0) * width, f"i{item_size}")[::width]

    def points(self) -> Floats:
        name = "point_fp32" if self.has("vertices", "point_fp32") else "point"
        chunk, item_size, width = self._locate("vertices", name, (4, 8))
        return chunk.floats(self.counts.get("vertices", 0) * width, f"f{item_size}").reshape(-1, width)[:, :3]


def _name(chunk: BinaryCursor) -> str:
    return decode_name(chunk.take(chunk.integer("u4"))).rpartition("::")[2]


def read_geogram(data: bytes, source: str) -> RawMesh:
    arrays = _Arrays(data)
    builder = MeshBuilder(source, arrays.points(), 0)
    if count := arrays.counts.get("cells"):
        corners, starts = _corners(arrays, "cell", 4)
        kinds = arrays.ints("cells", "cell_type") if arrays.has("cells", "cell_ptr") else np.zeros(count, int)
        for kind, rows in by_value(kinds):
            if kind not in _CELL_SHAPES and kind != _CONNECTOR:
                raise MeshError(f"cell {rows[0]} is of the unknown type {kind}")
            if kind != _CONNECTOR:
                _add(builder, arrays, "cell", _CELL_SHAPES[kind], rows, corners, starts)
    if arrays.counts.get("facets"):
        corners, starts = _corners(arrays, "facet", 3)
        for size, rows in by_value(np.diff(starts)):
            if size in _FACET_SHAPES:
                _add(builder, arrays, "facet", _FACET_SHAPES[size], rows, corners, starts)
    return builder.build()


def _corners(arrays: _Arrays, item: str, simplex: int) -> tuple[Ints, Ints]:
    """The corners of all cells or facets, and the offset of each. A mesh of simplices stores no offsets."""
    corners = arrays.ints(f"{item}_corners", "corner_vertex")
    count = arrays.counts[f"{item}s"]
    if arrays.has(f"{item}s", f"{item}_ptr"):
        return corners, np.r_[arrays.ints(f"{item}s", f"{item}_ptr"), len(corners)]
    if len(corners) != simplex * count:
        raise MeshError(f"{count:,} {item}s of {simplex} corners each cannot have {len(corners):,} corners")
    return corners, simplex * np.arange(count + 1)


def _add(builder: MeshBuilder, arrays: _Arrays, item: str, shape: str, rows: Ints, corners: Ints, starts: Ints) -> None:
    width = SHAPES[shape].corners
    if (outside := (starts[rows] < 0) | (starts[rows] > len(corners) - width)).any():
        raise MeshError(f"the corners of {item} {rows[outside][0]} lie outside the list of corners")
    nodes = rows_at(corners, starts[rows], width)
    handles = builder.add_elements(shape, nodes[:, _HEX_FROM_TENSOR_ORDER] if shape == "hex" else nodes, rows, item)
    if arrays.has(f"{item}s", "region"):
        builder.add_numbered_groups(shape, handles, arrays.ints(f"{item}s", "region")[rows])
