"""Writes ``.vtu`` files, for meshes and for results. docs/formats.md gives the layout."""

import base64
import os
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hybcy._runtime import threads
from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.atomic import whole_file
from hybcy.io.formats.vtk.vtu_reader import COPIES, CURVED_LAYOUT, LAYOUT, LISTED_PARTS, STRAIGHT_LAYOUT
from hybcy.io.groups import Group
from hybcy.io.parsing.tag_arrays import MASK_PREFIX

_HEADER = """<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1" byte_order="{}Endian" header_type="UInt64" \
compressor="vtkZLibDataCompressor">
<UnstructuredGrid>
<Piece NumberOfPoints="{}" NumberOfCells="{}">
"""
_CELL_TYPES = {"tetra": 10, "hexahedron": 12, "wedge": 13, "pyramid": 14, "tetra10": 24, "hexahedron27": 29}
_WEDGE_ORDER = [0, 2, 1, 3, 5, 4]
_NUMBERS = {"f": "Float", "i": "Int", "u": "UInt"}
#: Bytes that are compressed together, on one thread.
_BLOCK = 2**18


def write_vtu(
    path: str | os.PathLike[str],
    points: Floats,
    cells: Sequence[tuple[str, Ints]],
    *,
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
    field_data: Mapping[str, Floats] | None = None,
    groups: Mapping[str, Group] | None = None,
    originals: Ints | None = None,
    curved: bool = False,
) -> None:
    """Write a grid whole or not at all. Groups add no cells to it.

    Args:
        cells: Blocks of a meshio cell type and its connectivity. `Group.cells` counts through them in order.
        point_data, cell_data: One number, vector or tensor for each point, and for each cell.
        originals: For each point, the one that it is a copy of, or itself. Reading joins them again.
        curved: Whether the mid-nodes of quadratic cells give the mesh its shape, so that reading keeps them.
    """
    cells = [(kind, np.asarray(nodes, np.int64)) for kind, nodes in cells if len(nodes)]
    n_cells = sum(len(nodes) for _, nodes in cells)
    on_points = {name: _flat(values) for name, values in (point_data or {}).items()}
    on_cells = {name: _flat(values) for name, values in (cell_data or {}).items()}
    lists = {LAYOUT: np.array([CURVED_LAYOUT if curved else STRAIGHT_LAYOUT, len(points), n_cells])}
    if originals is not None and len(copies := np.flatnonzero(originals != np.arange(len(points)))):
        lists[COPIES] = np.column_stack([copies, originals[copies]])
    for name, group in (groups or {}).items():
        parts = {f"hybcy:{part}:{name}": rows for part in LISTED_PARTS if len(rows := getattr(group, part))}
        lists |= parts
        if parts:
            on_points[MASK_PREFIX + name] = _mask(len(points), *parts.values())
        if len(group.cells) or not parts:
            on_cells[MASK_PREFIX + name] = _mask(n_cells, group.cells)
    sections = {
        "Points": {"Points": np.asarray(points, np.float64)},
        "Cells": _cell_arrays(cells),
        "PointData": on_points,
        "CellData": on_cells,
    }
    with whole_file(path) as draft, draft.open("wb") as file, ThreadPoolExecutor(threads()) as pool:
        file.write(_HEADER.format(sys.byteorder.title(), len(points), n_cells).encode())
        for tag, arrays in sections.items():
            file.writelines(_section(tag, arrays, pool))
        file.write(b"</Piece>\n")
        lists = {name: np.asarray(rows, np.int64) for name, rows in lists.items()}
        file.writelines(_section("FieldData", lists | dict(field_data or {}), pool))
        file.write(b"</UnstructuredGrid>\n</VTKFile>\n")


def _cell_arrays(cells: Sequence[tuple[str, Ints]]) -> dict[str, NDArray[Any]]:
    counts = [len(nodes) for _, nodes in cells]
    ordered = [nodes[:, _WEDGE_ORDER] if kind == "wedge" else nodes for kind, nodes in cells]
    return {
        "connectivity": np.concatenate([nodes.ravel() for nodes in ordered]),
        "offsets": np.repeat([nodes.shape[1] for nodes in ordered], counts).cumsum(dtype=np.int64),
        "types": np.repeat(np.array([_CELL_TYPES[kind] for kind, _ in cells], np.int64), counts),
    }


def _flat(values: ArrayLike) -> NDArray[Any]:
    array = np.asarray(values)
    array = array.astype(np.uint8) if array.dtype == bool else array
    return array.reshape(len(array), -1) if array.ndim > 2 else array


def _mask(size: int, *members: Ints) -> Ints:
    mask = np.zeros(size, np.uint8)
    for indices in members:
        mask[indices] = 1
    return mask


def _attribute(name: str) -> str:
    """A name as ASCII that is safe between quotes."""
    if any((c < " " and c not in "\t\n\r") or "\ud800" <= c <= "\udfff" or c in "\ufffe\uffff" for c in name):
        raise MeshError(f"the name {name!r} has a character that XML cannot hold")
    escaped = escape(name, {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})
    return escaped.encode("ascii", "xmlcharrefreplace").decode()


def _section(tag: str, arrays: Mapping[str, NDArray[Any]], pool: Executor) -> Iterator[bytes]:
    if not arrays:
        return
    yield f"<{tag}>\n".encode()
    for name, values in arrays.items():
        attributes = f'type="{_NUMBERS[values.dtype.kind]}{8 * values.itemsize}" Name="{_attribute(name)}"'
        if tag == "FieldData":
            attributes += f' NumberOfTuples="{len(values)}"'
        if tag == "FieldData" or values.ndim > 1:
            attributes += f' NumberOfComponents="{values.size // len(values)}"'
        yield f'<DataArray {attributes} format="binary">\n'.encode()
        yield from _encode_array(values, pool)
        yield b"\n</DataArray>\n"
    yield f"</{tag}>\n".encode()


def _encode_array(values: NDArray[Any], pool: Executor) -> Iterator[bytes]:
    """An array in base64: a header with the sizes of its compressed blocks, and then the blocks."""
    raw = np.ascontiguousarray(values, values.dtype.newbyteorder("=")).ravel().view(np.uint8)
    blocks = [raw[start : start + _BLOCK] for start in range(0, len(raw), _BLOCK)]
    # A search for repeats gains little on real numbers, and takes most of the time.
    compress = partial(_compress_block, strategy=zlib.Z_RLE if values.dtype.kind == "f" else zlib.Z_DEFAULT_STRATEGY)
    packed = list(pool.map(compress, blocks) if len(blocks) > 1 else map(compress, blocks))
    yield base64.b64encode(np.array([len(blocks), len(blocks[0]), len(blocks[-1]), *map(len, packed)], np.uint64).data)
    yield base64.b64encode(b"".join(packed))


def _compress_block(block: NDArray[np.uint8], strategy: int) -> bytes:
    compressor = zlib.compressobj(zlib.Z_BEST_SPEED, strategy=strategy)
    return compressor.compress(block.data) + compressor.flush()
