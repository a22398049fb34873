"""Biquadratic patches. Each is given by its points at the nine `STATIONS` of the unit square."""

import numpy as np

from hybcy._types import Floats

STATIONS = np.array([(u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)])
#: For each station, which it is of a quad's corners, the middles of its sides, and its centre.
FROM_NODES = [0, 7, 3, 4, 8, 6, 1, 5, 2]
_TO_POWERS = np.linalg.inv(np.vander([0, 0.5, 1], increasing=True))
_NEWTON_STEPS = 6


def weights_at(places: Floats, derivative: int | None = None) -> Floats:
    """Those of the stations, at ``(..., 2)`` coordinates."""
    ones = np.ones(places.shape[:-1])
    u, v = (
        np.stack([0 * ones, ones, 2 * t] if axis == derivative else [ones, t, t * t], axis=-1) @ _TO_POWERS
        for axis, t in enumerate(np.moveaxis(places, -1, 0))
    )
    return (u[..., None] * v[..., None, :]).reshape(*ones.shape, 9)


def places_over(patches: Floats, places: Floats, points: Floats, directions: Floats) -> Floats:
    """Where lines through ``[patch, point, axis]`` points meet the patches, by Newton's method from these `places`."""
    patches = patches - points[:, :1]
    points = points - points[:, :1]
    places = places.copy()
    rows = np.arange(len(patches))
    sizes = np.abs(patches).max(axis=(1, 2))
    for _ in range(_NEWTON_STEPS):
        gaps = np.cross(points[rows] - weights_at(places[rows]) @ patches[rows], directions[rows, None])
        is_off = np.abs(gaps).max(axis=(1, 2), initial=0) > 1e-13 * sizes[rows]
        rows, gaps = rows[is_off], gaps[is_off]
        along, across = (weights_at(places[rows], axis) @ patches[rows] for axis in (0, 1))
        steps = np.stack([-np.vecdot(gaps, across), np.vecdot(gaps, along)], axis=2)
        places[rows] += steps / np.vecdot(np.cross(along, across), directions[rows, None])[..., None]
    return places
