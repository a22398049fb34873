"""The nodes and elements of MSH 2, where each element carries its own type and tags."""

from collections.abc import Iterator

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.formats.gmsh.msh_elements import NODE_COUNT, SHAPE_OF, TRIHEDRON, Block
from hybcy.io.parsing import _scan
from hybcy.io.parsing.cursor import BinaryCursor, Cursor
from hybcy.io.parsing.numbering import by_value, rows_at
from hybcy.io.raw import CORNERS
from hybcy.kernels._rows import find_rows


def read_nodes(cursor: Cursor, count: int) -> Iterator[tuple[Ints, Floats]]:
    ids, points = cursor.records(count, ("i4", 1), ("f8", 3))
    yield ids[:, 0], points


def read_parametric_nodes(cursor: Cursor, count: int) -> Iterator[tuple[Ints, Floats]]:
    while count > 0:
        ids, points = _parametric_run(cursor, count)
        count -= len(ids)
        yield ids, points


def read_elements(cursor: Cursor, count: int) -> Iterator[Block]:
    cursor.require_room(count, 8)
    start, binary = cursor.position, isinstance(cursor, BinaryCursor)
    if binary:
        stream = cursor.ints(cursor.remaining // 4)
    else:
        stream = np.empty(cursor.remaining // 2 + 1, np.int64)  # only the part that is filled takes memory
        stream = stream[: _scan.words(cursor.data, start, stream)[0]]
    records = np.zeros((count, 4), np.int64)
    node_counts = np.array([NODE_COUNT.get(kind, 0) for kind in range(TRIHEDRON + 1)], np.int64)
    found, used = _scan.gmsh2_records(stream, node_counts, binary, records)
    cursor.position = start + 4 * used if binary else _scan.words(cursor.data, start, stream[:used])[1]
    if found < count:
        if (kind := records[found, 1]) and kind not in NODE_COUNT:
            cursor.integer()
            raise cursor.error(f"elements of Gmsh type {kind} are not supported")
        raise cursor.error(f"the elements are damaged or cut short after {found:,} of {count:,}")
    for kind, rows in by_value(records[:, 1]):
        if kind != TRIHEDRON:
            ids, _, tags, starts = records[rows].T
            yield _merge_copies(SHAPE_OF[kind], ids, rows_at(stream, starts, NODE_COUNT[kind]), abs(tags))


def _parametric_run(cursor: Cursor, most: int) -> tuple[Ints, Floats]:
    """Read a run of nodes with equally many parameters, in rows of ``id x y z dimension entity u v``."""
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


def _merge_copies(shape: str, ids: Ints, nodes: Ints, tags: Ints) -> Block:
    """Keep one copy of each cell, which version 2 repeats for each physical group that holds it."""
    rows = np.arange(len(ids))
    if shape in CORNERS and tags.min() != tags.max():
        corners = nodes[:, : CORNERS[shape]]
        first = find_rows(corners, corners)
        # A copy within one group is a fault of the mesh, and stays for the mesh's checks to name.
        keep = (tags == tags[first]) | (nodes != nodes[first]).any(axis=1)
        rows = (np.cumsum(keep) - 1)[np.where(keep, rows, first)]
        ids, nodes = ids[keep], nodes[keep]
    return Block(shape, ids, nodes, [(tag, rows[members]) for tag, members in by_value(tags) if tag])
