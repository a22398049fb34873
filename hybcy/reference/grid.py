"""Regular grids of hexes."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Ints
from hybcy.reference.quadrature import CORNERS

#: Six tets round a hex's diagonal 0-6. Opposite faces get parallel diagonals, so split neighbours fit.
SIX_TETS = np.array([[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]])


def grid(xs: ArrayLike, ys: ArrayLike, zs: ArrayLike, *, first: Literal["x", "z"] = "z") -> tuple[Floats, Ints]:
    """The points and hexes between these planes. Their numbers vary fastest along the axis `first`, then along y."""
    axes = [2, 1, 0] if first == "x" else [0, 1, 2]
    planes = [np.asarray(each, float) for each in (xs, ys, zs)]
    coordinates = np.meshgrid(*(planes[axis] for axis in axes), indexing="ij", copy=False)
    numbers = np.arange(coordinates[0].size, dtype=np.int32).reshape(coordinates[0].shape)
    offsets = numbers[tuple(CORNERS["hex"].astype(int).T[axes])]
    points = np.stack([coordinates[axis] for axis in axes], axis=-1)
    return points.reshape(-1, 3), numbers[:-1, :-1, :-1].reshape(-1, 1) + offsets
