"""Checks of a caller's arrays, made before any kernel sees them."""

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import INDEX_LIMIT, Floats, Ints
from hybcy.errors import MeshError, format_point
from hybcy.io.groups import Group
from hybcy.io.raw import CORNERS, RawMesh

#: Validity is judged from sixth powers of lengths, which must neither overflow nor vanish.
LARGEST_COORDINATE, SMALLEST_EXTENT = 1e30, 1e-30
#: The most indices that one cell needs: a hex's half faces, a tet's edges, or the edges of the tets it is split into.
_INDICES_PER_CELL = {"hex": 24, "tet": 6, "wedge": 48, "pyramid": 12}
PLURAL = {"hex": "hexes", "tet": "tets", "wedge": "wedges", "pyramid": "pyramids"}


def check_raw_mesh(raw: RawMesh) -> RawMesh:
    """A copy with every shape present, 32-bit indices that are all in range, and finite points."""
    points = _table("points", raw.points, "iuf", "real numbers")
    cells = {
        shape: _table(PLURAL[shape], raw.cells.get(shape, ()), "iu", "integer vertex numbers") for shape in CORNERS
    }
    if points.ndim == 2 and points.shape[1] == 2:
        raise MeshError("The points have two coordinates, so this is a 2D mesh. hybcy needs a volume mesh in 3D")
    if not any(block.size for block in cells.values()):
        raise MeshError(
            "There are no hexes, tets, wedges or pyramids. If this is a surface or 2D mesh, mesh its volume first"
        )
    _require_width("points", points, 3)
    for shape, block in cells.items():
        cells[shape] = block if block.size else np.empty((0, CORNERS[shape]), np.int32)
        _require_width(PLURAL[shape], cells[shape], CORNERS[shape])
    require_room(len(points), {shape: len(block) for shape, block in cells.items()})

    for shape, block in cells.items():
        if (row := _first_out_of_range(block, len(points))) is not None:
            name = raw.cell_ids[shape][row] if shape in raw.cell_ids else row
            raise MeshError(
                f"The vertices of {shape} {name} are {block[row].tolist()}, "
                f"but vertex numbers run from 0 to {len(points) - 1}"
            )
    cells = {shape: np.array(block, np.int32, order="C") for shape, block in cells.items()}
    points = np.array(points, np.float64, order="C")
    _require_finite(points, cells)
    n_cells = sum(map(len, cells.values()))
    groups = {name: _check_group(name, group, len(points), n_cells) for name, group in raw.groups.items()}
    return RawMesh(points, cells, raw.cell_ids, groups, raw.source, raw.mid_nodes)


def require_room(n_vertices: int, counts: dict[str, int]) -> None:
    """Refuse a mesh whose vertices, faces or edges cannot be counted in 32 bits."""
    indices = sum(_INDICES_PER_CELL[shape] * count for shape, count in counts.items())
    if max(indices, n_vertices + 2) > INDEX_LIMIT:
        raise MeshError(
            f"A mesh of {n_vertices:,} vertices and {sum(counts.values()):,} cells is too large: "
            f"its vertices, faces and edges must be counted by indices of at most {INDEX_LIMIT:,}"
        )


def _table(name: str, values: ArrayLike, kinds: str, expected: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise MeshError(f"The {name} must be an array of {expected}, with rows of equal length") from error
    if array.size and array.dtype.kind not in kinds:
        raise MeshError(f"The {name} must be an array of {expected}, not of {array.dtype}")
    return array


def _require_width(name: str, array: np.ndarray, width: int) -> None:
    if array.ndim != 2 or array.shape[1] != width:
        raise MeshError(f"The {name} must have the shape (n, {width}), not {array.shape}")


def _first_out_of_range(rows: Ints, count: int) -> int | None:
    if rows.size == 0 or (rows.min() >= 0 and rows.max() < count):
        return None
    return int(np.argwhere((rows < 0) | (rows >= count))[0, 0])


def _require_finite(points: Floats, cells: dict[str, Ints]) -> None:
    if points.min() >= -LARGEST_COORDINATE and points.max() <= LARGEST_COORDINATE:
        if points.max() - points.min() < SMALLEST_EXTENT:
            raise MeshError(f"The mesh has no extent: all its points lie at {format_point(points[0])}")
        return
    used = np.unique(np.concatenate([block.ravel() for block in cells.values()]))
    wild = used[~(np.abs(points[used]) <= LARGEST_COORDINATE).all(axis=1)]
    if len(wild):
        raise MeshError(
            f"Vertex {wild[0]} lies at {format_point(points[wild[0]])}. Coordinates must be finite and at most "
            f"{LARGEST_COORDINATE:g} in size; vertices at fault: {len(wild):,}"
        )


def _check_group(name: str, group: Group, n_vertices: int, n_cells: int) -> Group:
    parts = group.parts()
    for kind, members in parts.items():
        count, things = (n_cells, "cells") if kind == "cells" else (n_vertices, "vertices")
        if (row := _first_out_of_range(members, count)) is not None:
            raise MeshError(
                f"Group {name!r} has {members[row].tolist()} among its {kind}, but the mesh has {count:,} {things}"
            )
    return Group(**{kind: np.array(members, np.int32) for kind, members in parts.items()})
