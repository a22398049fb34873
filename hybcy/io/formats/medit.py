"""Reads Medit's formats: ``.mesh`` (text) and ``.meshb`` (binary)."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybcy._types import Ints
from hybcy.errors import MeshError, warn
from hybcy.io.parsing.cursor import BinaryCursor, Cursor
from hybcy.io.parsing.file_content import as_text, quote
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import GMSH, MEDIT, VTK
from hybcy.io.raw import RawMesh


class _Elements(NamedTuple):
    code: int  # stands for the keyword in binary files
    shape: str
    nodes: int


_ELEMENTS = {
    "edges": _Elements(5, "edge", 2),
    "triangles": _Elements(6, "triangle", 3),
    "quadrilaterals": _Elements(7, "quad", 4),
    "tetrahedra": _Elements(8, "tet", 4),
    "prisms": _Elements(9, "wedge", 6),
    "hexahedra": _Elements(10, "hex", 8),
    "pyramids": _Elements(49, "pyramid", 5),
    "edgesp2": _Elements(25, "edge", 3),
    "trianglesp2": _Elements(24, "triangle", 6),
    "quadrilateralsq2": _Elements(27, "quad", 9),
    "tetrahedrap2": _Elements(30, "tet", 10),
    "prismsp2": _Elements(86, "wedge", 18),
    "hexahedraq2": _Elements(33, "hex", 27),
    "pyramidsp2": _Elements(87, "pyramid", 14),
}
#: The sections that say in which order those cells list their nodes, and their codes.
_ORDERINGS = {
    "tetrahedrap2ordering": 133,
    "pyramidsp2ordering": 135,
    "prismsp2ordering": 137,
    "hexahedraq2ordering": 139,
}
_SYNONYMS = {"quads": "quadrilaterals", "pentahedra": "prisms", "tetrahedrons": "tetrahedra"}
_KEYWORDS = {3: "dimension", 4: "vertices", 54: "end"} | {kind.code: name for name, kind in _ELEMENTS.items()}
_KEYWORDS |= {code: name for name, code in _ORDERINGS.items()}
_OTHER_SOLID_CODES = {46, *range(96, 104)}  # polyhedra, and cells of order three and four
_SQUARE = [[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0]]
_TRIANGLE = [[2, 0, 0], [0, 2, 0], [0, 0, 2]]
#: The corners' coordinates in an Ordering section. Those of tets and triangles are barycentric.
_CORNER_INDICES = {
    "tet": 2 * np.eye(4, dtype=int),
    "hex": np.array([[i, j, k] for k in (0, 2) for i, j, _ in _SQUARE]),
    "wedge": np.array([[*corner, k] for k in (0, 2) for corner in _TRIANGLE]),
    "pyramid": np.array([*_SQUARE, [0, 0, 2]]),
}

# Sections that hold no cells. Any other section that is skipped gives a warning.
_HARMLESS = re.compile(
    r"meshversion|corner|ridge|required|normal|tangent|i?sol|dsol|subdomain|vert\w+on|edge|tri|quad|"
    r"geometry|identifier|boundingbox|angle|parallel|iteration|time|\w+ordering"
)
_NEXT_KEYWORD = re.compile(rb"(?<!\S)[A-Za-z]|\Z")


def read_medit(data: bytes, source: str) -> RawMesh:
    cursor = Cursor(re.sub(rb"#[^\n]*", b"", as_text(data)))
    return _read_sections(cursor, _text_keywords(cursor, source), source)


def read_medit_binary(data: bytes, source: str) -> RawMesh:
    cursor = BinaryCursor(data, byte_order="<" if data.startswith(b"\1") else ">")
    one, version = cursor.ints(2).tolist()
    if one != 1 or not 1 <= version <= 4:
        raise MeshError("it does not start as a binary Medit file does")
    keywords = _binary_keywords(cursor, "i8" if version >= 3 else "i4")
    return _read_sections(cursor, keywords, source, "i8" if version == 4 else "i4", "f4" if version == 1 else "f8")


def _text_keywords(cursor: Cursor, source: str) -> Iterator[str]:
    while word := cursor.word():
        keyword = word.decode("latin-1").lower()
        keyword = _SYNONYMS.get(keyword, keyword)
        if keyword == "end":
            return
        if keyword in _KEYWORDS.values():
            yield keyword
            continue
        if not word[:1].isalpha():
            raise cursor.error(f"expected a keyword, found {quote(word)}; is the count before it too small?")
        if not _HARMLESS.match(keyword):
            if keyword.startswith(("tet", "hex", "pri", "pyr", "pen", "poly")):
                raise cursor.error(f"cells of the kind {quote(word)} are not supported")
            warn(f"{source}: {cursor.place()}: the unknown section {quote(word)} is left out")
        cursor.position = next(_NEXT_KEYWORD.finditer(cursor.data, cursor.position)).start()
    warn(f"{source}: the keyword End is missing, so the file may be cut short")


def _binary_keywords(cursor: BinaryCursor, offset_type: str) -> Iterator[str]:
    while (keyword := _KEYWORDS.get(code := cursor.integer())) != "end":
        following = cursor.integer(offset_type)
        if code in _OTHER_SOLID_CODES:
            raise cursor.error(f"polyhedra and cells of order above two are not supported (keyword {code})")
        if keyword:
            yield keyword
        if following == 0:
            return
        if not cursor.position <= following <= len(cursor.data):
            raise cursor.error("the file is damaged or cut short: the next section is not where it should be")
        cursor.position = following


def _read_sections(
    cursor: Cursor, keywords: Iterator[str], source: str, integer: str = "i4", real: str = "f8"
) -> RawMesh:
    dimension, vertices, tables = 3, None, []
    columns: dict[str, Ints] = {}
    for keyword in keywords:
        if keyword == "dimension":
            if (dimension := cursor.integer()) not in (2, 3):
                raise cursor.error(f"the dimension is {dimension}, and must be 3")
        elif keyword == "vertices":
            if vertices is not None:
                raise cursor.error("the vertices are listed twice")
            vertices = cursor.records(cursor.integer(integer), (real, dimension), (integer, 1))
        elif keyword in _ORDERINGS:
            columns |= _read_ordering(cursor, keyword.removesuffix("ordering"), integer, source)
        else:
            width = _ELEMENTS[keyword].nodes + 1
            tables.append((keyword, cursor.ints(cursor.integer(integer) * width, integer).reshape(-1, width)))
    if vertices is None:
        raise MeshError("it has no Vertices section")

    builder = MeshBuilder(source, vertices[0], 1)
    for keyword, table in tables:
        shape = _ELEMENTS[keyword].shape
        # The format prescribes no order, so without a section that gives one, any of the usual ones may be meant.
        nodes = table[:, columns.get(keyword, slice(-1))]
        orders = [MEDIT] if keyword in columns else [MEDIT, VTK, GMSH]
        handles = builder.add_elements(shape, nodes, np.arange(1, len(table) + 1), shape, orders)
        builder.add_numbered_groups(shape, handles, table[:, -1])
    references = vertices[1][:, 0]
    marked = np.flatnonzero(references > 0)  # writers use both 0 and -1 for none
    builder.add_numbered_groups("vertex", builder.add_by_position("vertex", marked[:, None]), references[marked])
    return builder.build()


def _read_ordering(cursor: Cursor, keyword: str, integer: str, source: str) -> dict[str, Ints]:
    """The columns that put a cell's nodes in the order `MEDIT`. The section gives their reference coordinates."""
    shape, place = _ELEMENTS[keyword].shape, cursor.place()
    corners = _CORNER_INDICES[shape]
    listed = cursor.ints(cursor.integer(integer) * corners.shape[1], integer).reshape(-1, corners.shape[1])
    wanted = np.vstack([corners, *(corners[list(between)].mean(axis=0) for between in MEDIT[shape])])
    if len(listed) == len(wanted) and (matches := (wanted[:, None] == listed).all(axis=2)).any(axis=1).all():
        return {keyword: matches.argmax(axis=1)}
    warn(f"{source}: {place}: this Ordering section does not list each node of a {shape} once, and is left out")
    return {}
