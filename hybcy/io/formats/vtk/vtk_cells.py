"""What both VTK readers share: the cell types, and the cell data that marks groups and ghost cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Ints, Mask
from hybcy.errors import MeshError, warn
from hybcy.io.parsing.mesh_builder import MeshBuilder
from hybcy.io.parsing.node_orders import VTK, NodeOrder, lagrange_orders
from hybcy.io.parsing.numbering import by_value, rows_at
from hybcy.io.parsing.tag_arrays import add_tag_array, is_tag_array
from hybcy.io.raw import SHAPES

#: Each type lists its corners first, whatever its order.
_TYPES = {
    "vertex": [1],
    "edge": [3, 21, 35, 68, 75],
    "triangle": [5, 22, 34, 69, 76],
    "quad": [9, 8, 23, 28, 30, 70, 77],
    "tet": [10, 24, 71, 78],
    "hex": [12, 11, 25, 29, 33, 72, 79],
    "wedge": [13, 26, 31, 32, 73, 80],
    "pyramid": [14, 27, 37, 74, 81],
}
_SHAPE_OF = {kind: shape for shape, kinds in _TYPES.items() for kind in kinds}
#: Pixels and voxels are in tensor order. Linear wedges are mirrored, as meshio mirrors those it writes.
_CORNER_ORDER = {8: [0, 1, 3, 2], 11: [0, 1, 3, 2, 4, 5, 7, 6], 13: [0, 2, 1, 3, 5, 4]}
_LINEAR = {1, 3, 5, 8, 9, 10, 11, 12, 13, 14}
_QUADRATIC_SIZES = {24: 10, 25: 20, 26: 15, 27: 13, 29: 27, 31: 12, 32: 18, 33: 24, 37: 19}
_LAGRANGE = range(71, 75)
_EMPTY, _POLYGON, HEXAHEDRON = 0, 7, 12
_WITHOUT_VOLUME = {_EMPTY, 2, 4, 6, _POLYGON, 36}
#: For each array that marks ghosts, the bits of a cell that is no part of the mesh: a duplicate, one that finer cells
#: replace, or a blanked one. Older files count layers of duplicates instead.
GHOST_BITS = {"vtkGhostType": 1 | 8 | 32, "vtkGhostLevels": 255}


def pop_ghost_marks(arrays: dict[str, NDArray[Any]], count: int) -> Mask:
    """Which cells are ghosts. Removes the arrays that mark them from `arrays`."""
    is_ghost = np.zeros(count, bool)
    for name in GHOST_BITS.keys() & arrays.keys():
        is_ghost |= arrays.pop(name).astype(np.int64) & GHOST_BITS[name] != 0
    return is_ghost


def warn_of_lone_piece(source: str, is_ghost: Mask) -> None:
    if is_ghost.any():
        warn(
            f"{source}: {is_ghost.sum():,} cells are marked as ghosts or as blanked, and are left out; "
            "the file may hold only one piece of a mesh"
        )


def is_mesh_data(name: str) -> bool:
    """Whether cell data of this name defines groups or ghosts."""
    return is_tag_array(name) or name in GHOST_BITS


def add_cells(
    builder: MeshBuilder,
    types: Ints,
    starts: Ints,
    stops: Ints,
    nodes: Ints,
    tags: dict[str, NDArray[Any]],
    is_ghost: Mask,
    corners_only: bool = False,
) -> None:
    """Adds cells whose nodes lie between a start and a stop. `tags` has a value for each cell."""
    if not len(types) == len(starts) == len(stops):
        raise MeshError(f"it has {len(types):,} cell types for {len(stops):,} cells")
    if (wrong := (starts < 0) | (stops < starts) | (stops > len(nodes))).any():
        raise MeshError(f"the offsets of cell {np.flatnonzero(wrong)[0]} do not fit the connectivity")
    sizes = stops - starts
    types = np.select([(types == _POLYGON) & (sizes == 3), (types == _POLYGON) & (sizes == 4)], [5, 9], types)
    types[is_ghost] = _EMPTY
    for kind, rows in by_value(types):
        if kind in _WITHOUT_VOLUME:
            continue
        if kind not in _SHAPE_OF:
            raise MeshError(f"cell {rows[0]} is of VTK type {kind}, which is not supported; such cells: {len(rows):,}")
        shape = _SHAPE_OF[kind]
        corners = SHAPES[shape].corners
        if (wrong := sizes[rows] != corners if kind in _LINEAR else sizes[rows] < corners).any():
            raise MeshError(f"cell {rows[wrong][0]} is a {shape}, but has {sizes[rows[wrong][0]]} nodes")
        handles = np.empty(len(rows), np.int32)
        has_more = SHAPES[shape].dimension == 3 and not corners_only and kind not in _LINEAR
        if has_more and kind in _QUADRATIC_SIZES and (wrong := sizes[rows] != _QUADRATIC_SIZES[kind]).any():
            raise MeshError(
                f"cell {rows[wrong][0]} is of VTK type {kind}, which has {_QUADRATIC_SIZES[kind]} nodes, "
                f"but it has {sizes[rows[wrong][0]]}"
            )
        # Lagrange cells of one type may differ in their order.
        for size, run in by_value(sizes[rows]) if has_more else [(corners, slice(None))]:
            block = rows_at(nodes, starts[rows[run]], size)[:, _CORNER_ORDER.get(kind, slice(None))]
            handles[run] = builder.add_elements(shape, block, rows[run], "cell", _orders(kind, size))
        for name, values in tags.items():
            add_tag_array(builder, name, shape, handles, values[rows])


def _orders(kind: int, size: int) -> list[NodeOrder]:
    """The possible node orders. A Bézier cell has none, as its further points are control points and not nodes."""
    if kind in _LAGRANGE:
        return lagrange_orders(_SHAPE_OF[kind], size)
    return [VTK] if kind in _QUADRATIC_SIZES else []
