"""Reads grids in VTK's legacy format, of which meshio would skip some cell types."""

import math
import re
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.formats.vtk.vtk_cells import HEXAHEDRON, add_cells, is_mesh_data, pop_ghost_marks, warn_of_lone_piece
from hybcy.io.parsing.cursor import BinaryCursor, Cursor, record_starts
from hybcy.io.parsing.file_content import as_text, decode_name, expansion_limit, quote
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.raw import RawMesh
from hybcy.reference.grid import grid

_TYPES = {b"float": "f4", b"double": "f8", b"char": "i1", b"short": "i2", b"int": "i4", b"long": "i8"}
_TYPES |= {b"unsigned_" + name: "u" + code[1] for name, code in _TYPES.items() if code[0] == "i"}
_TYPES |= {f"vtktype{sign}int{8 * n}".encode(): f"{sign or 'i'}{n}" for sign in ("", "u") for n in (1, 2, 4, 8)}
_TYPES |= {b"vtkidtype": "i4", b"signed_char": "i1"}

_BYTES_PER_GRID_POINT = 3 * 8 + 8 * 4

_COUNT = rb"[ \t]+(\d{1,18})"
_TYPE = rb"[ \t]+([a-z]\w*)"
_CELL_DATA = re.compile(rb"CELL_DATA(.*?)(?:POINT_DATA\s+\d+\s+[a-z]|\Z)", re.S | re.I)
_HEADER = re.compile(rb"\s*[^\n]*\n[^\n]*\n\s*(?:ASCII|BINARY)", re.I)


def read_legacy_vtk(data: bytes, source: str) -> RawMesh:
    binary = re.match(rb"(?:[^\n]*\n){2}\s*BINARY", data, re.I)
    cursor = BinaryCursor(data, byte_order=">") if binary else Cursor(as_text(data))
    if header := _HEADER.match(cursor.data):  # its title may hold any word
        cursor.position = header.end()
    kind = _seek(cursor, b"DATASET", _TYPE)[0].upper()
    if kind == b"POLYDATA":
        raise MeshError("this is a surface mesh: POLYDATA holds no volume cells")
    if kind == b"UNSTRUCTURED_GRID":
        points = _read_points(cursor)
        starts, stops, nodes = _read_cells(cursor)
        types = cursor.ints(int(_seek(cursor, b"CELL_TYPES", _COUNT)[0]))
    else:
        points, hexes = _read_grid(cursor, kind)
        types = np.full(len(hexes), HEXAHEDRON)
        starts = 8 * np.arange(len(hexes))
        nodes = hexes.ravel()
        stops = starts + 8
    builder = MeshBuilder(source, points, 0)
    tags = _read_tags(cursor, len(types))
    is_ghost = pop_ghost_marks(tags, len(types))
    warn_of_lone_piece(source, is_ghost)
    add_cells(builder, types, starts, stops, nodes, tags, is_ghost)
    return builder.build()


def _read_points(cursor: Cursor) -> Floats:
    count, stored = _seek(cursor, b"POINTS", _COUNT + _TYPE)
    return cursor.floats(3 * int(count), _type(cursor, stored)).reshape(-1, 3)


def _read_grid(cursor: Cursor, kind: bytes) -> tuple[Floats, Ints]:
    """The points and hexes of one of the three kinds of structured grid."""
    if kind not in (b"STRUCTURED_POINTS", b"STRUCTURED_GRID", b"RECTILINEAR_GRID"):
        raise cursor.error(f"the dataset {quote(kind)} is not supported")
    if (extent := _setting(cursor, b"EXTENT", 6, int)) is not None:
        lows = extent[::2]
        counts = [int(n) for n in extent[1::2] - extent[::2] + 1]
    elif (dimensions := _setting(cursor, b"DIMENSIONS", 3, int)) is not None:
        lows, counts = np.zeros(3), dimensions.tolist()
    else:
        raise cursor.error("the file is damaged or cut short: no DIMENSIONS section follows")
    # A tiny file can declare a grid of any size, so check it before allocating.
    if (size := _BYTES_PER_GRID_POINT * math.prod(counts)) > (limit := expansion_limit(len(cursor.data))):
        raise cursor.error(f"this grid would take {size:,} bytes, past the limit of {limit:,}")
    if min(counts) < 2:
        raise MeshError(f"this is a surface or 2D mesh: its grid has {' x '.join(map(str, counts))} points")
    steps, hexes = grid(*(low + np.arange(count) for low, count in zip(lows, counts, strict=True)), first="x")
    if kind == b"STRUCTURED_POINTS":
        return _image_points(cursor, steps), hexes
    if kind == b"STRUCTURED_GRID":
        points = _read_points(cursor)
        fits = len(points) == math.prod(counts)
    else:
        axes = []
        for axis in b"X", b"Y", b"Z":
            count, stored = _seek(cursor, axis + b"_COORDINATES", _COUNT + _TYPE)
            axes.append(cursor.floats(int(count), _type(cursor, stored)))
        if fits := list(map(len, axes)) == counts:
            points, _ = grid(*axes, first="x")
    if not fits:
        raise cursor.error(f"the coordinates do not fit a grid of {' x '.join(map(str, counts))} points")
    return points, hexes


def _image_points(cursor: Cursor, steps: Floats) -> Floats:
    spacing, origin = _setting(cursor, b"SPACING|ASPECT_RATIO", 3), _setting(cursor, b"ORIGIN", 3)
    if spacing is None or origin is None:
        raise cursor.error("the file is damaged or cut short: STRUCTURED_POINTS needs its SPACING and its ORIGIN")
    return origin + spacing * steps


def _setting(cursor: Cursor, keywords: bytes, count: int, kind: type = float) -> NDArray[Any] | None:
    """The numbers of a line that describes a grid. Such lines are text in any file, and come in any order."""
    match = re.compile(rb"\s(?:(%b)|CELL_DATA|POINT_DATA)\s" % keywords, re.I).search(cursor.data, cursor.position - 1)
    if not (match and match[1]):
        return None
    text = Cursor(cursor.data, match.end())
    return text.ints(count) if kind is int else text.floats(count)


def _seek(cursor: Cursor, keyword: bytes, arguments: bytes) -> tuple[bytes, ...]:
    """Moves past the next line with this keyword. What lies before it is metadata."""
    match = re.compile(keyword + arguments + _end_of_header(cursor), re.I).search(cursor.data, cursor.position)
    if not match:
        raise cursor.error(f"the file is damaged or cut short: no {keyword.decode()} section follows")
    cursor.position = match.end()
    return match.groups()


def _end_of_header(cursor: Cursor) -> bytes:
    return rb"[ \t\r]*\n" if isinstance(cursor, BinaryCursor) else rb"\s"


def _type(cursor: Cursor, name: bytes) -> str:
    if name.lower() not in _TYPES:
        raise cursor.error(f"the type {quote(name)} is not supported")
    return _TYPES[name.lower()]


def _read_cells(cursor: Cursor) -> tuple[Ints, Ints, Ints]:
    count, size = map(int, _seek(cursor, b"CELLS", _COUNT + _COUNT))
    if re.compile(rb"\s*OFFSETS", re.I).match(cursor.data, cursor.position):  # version 5
        offsets = cursor.ints(count, _type(cursor, *_seek(cursor, b"OFFSETS", _TYPE)))
        return (offsets[:-1], offsets[1:], cursor.ints(size, _type(cursor, *_seek(cursor, b"CONNECTIVITY", _TYPE))))
    stream = cursor.ints(size)
    heads, stopped = record_starts(stream)
    if (len(heads), stopped) != (count, size):
        raise MeshError(f"its CELLS section does not hold {count:,} cells in {size:,} numbers")
    return heads + 1, heads + 1 + stream[heads], stream


def _read_tags(cursor: Cursor, count: int) -> dict[str, NDArray[Any]]:
    """The arrays of cell data that define groups or ghosts, whether they are attributes or part of a FIELD."""
    section = _CELL_DATA.search(cursor.data, cursor.position)
    forms = [
        rb"SCALARS[ \t]+(\S+)%b(?:[ \t]+1)?\s+LOOKUP_TABLE[ \t]+\S+" % _TYPE,
        rb"COLOR_SCALARS[ \t]+(\S+)[ \t]+1()",
        rb"(?:GLOBAL|PEDIGREE)_IDS[ \t]+(\S+)%b" % _TYPE,
        rb"(\S+)[ \t]+1[ \t]+%d%b" % (count, _TYPE),
    ]
    header = re.compile(rb"\n[ \t]*(?:%b)(?=%b)" % (b"|".join(forms), _end_of_header(cursor)), re.I)
    tags = {}
    for match in header.finditer(cursor.data, *section.span(1)) if section else ():
        name, stored = (part for part in match.groups() if part is not None)
        if is_mesh_data(key := unquote(decode_name(name))):
            cursor.position = match.end()
            _seek(cursor, b"", b"")
            tags[key] = cursor.floats(count, _type(cursor, stored)) if stored else _read_colours(cursor, count)
    return tags


def _read_colours(cursor: Cursor, count: int) -> Floats:
    """Read COLOR_SCALARS, as which VTK stores one-byte scalars. In text they are scaled to run from 0 to 1."""
    values = cursor.floats(count, "u1")
    return values if isinstance(cursor, BinaryCursor) else np.rint(255 * values)
