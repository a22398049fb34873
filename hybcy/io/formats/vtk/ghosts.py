"""Grids that were cut into pieces: the cells that are only copies, and the points that pieces share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import warn

#: For each array that marks ghosts, the bits of a cell that is no part of the mesh: a duplicate, one that finer cells
#: replace, or a blanked one. Older files count layers of duplicates instead.
GHOST_BITS = {"vtkGhostType": 1 | 8 | 32, "vtkGhostLevels": 255}


def ghost_cells(arrays: dict[str, NDArray[Any]], count: int) -> Mask:
    """Takes the marks of ghosts out of a piece's cell data."""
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


def shared_points(points: Floats, pieces: Ints) -> Ints:
    """Rows of a point and its twin in an earlier piece. Where one piece has two points at a place, none is joined."""
    order = np.lexsort(points.T)  # stable, so each place lists its points piece by piece
    is_first = np.r_[True, (points[order[1:]] != points[order[:-1]]).any(axis=1)]
    places = np.cumsum(is_first) - 1
    cracks = places[1:][~is_first[1:] & (pieces[order[1:]] == pieces[order[:-1]])]
    is_copy = ~is_first & ~np.isin(places, cracks)
    return np.column_stack([order[is_copy], order[is_first][places[is_copy]]])
