"""Closed surfaces of triangles, of any orientation: their shells, their volumes, and the points inside them."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.topology.components import components

#: An arbitrary direction, so that a ray along it grazes no edge or diagonal of a real part.
_ASKEW = np.array([0.5377171, 0.7182818, 0.4414213])
_PAIRS_AT_ONCE = 2**20


def edges_of(triangles: Ints) -> tuple[Ints, Ints]:
    """The distinct edges, and the three of each triangle."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, numbers = np.unique(sides, axis=0, return_inverse=True)
    return edges, numbers.reshape(-1, 3)


def _neighbours(triangles: Ints) -> tuple[Ints, Ints]:
    """Pairs of sides, numbered three to a triangle, that are the same edge."""
    edges = edges_of(triangles)[1].ravel()
    order = np.argsort(edges, kind="stable")
    is_pair = edges[order[1:]] == edges[order[:-1]]
    return order[:-1][is_pair], order[1:][is_pair]


def shells_of(triangles: Ints) -> Ints:
    """For each triangle, the number of its connected piece."""
    first, second = _neighbours(triangles)
    return components(len(triangles), first // 3, second // 3)


def enclosed_volume(points: Floats, shell: Ints) -> float:
    # Orient the shell: link each triangle's front to the matching side of its neighbours, which gives two components.
    count, (first, second) = len(shell), _neighbours(shell)
    is_flipped = shell.ravel()[first] == shell.ravel()[second]
    fronts = first // 3
    beyond = second // 3 + count * is_flipped
    sides = components(2 * count, np.r_[fronts, fronts + count], np.r_[beyond, (beyond + count) % (2 * count)])
    signs = np.where(sides[:count] == sides[0], 1, -1)
    return float(abs(signs @ np.linalg.det(points[shell] - points[shell[0, 0]])) / 6)


def crossings(starts: Floats, steps: Floats, corners: Floats, margin: float = 0.0) -> Ints:
    """How many triangles each segment passes through, or misses by less than the share `margin`."""
    counts = np.zeros(len(starts), np.intp)
    if not len(corners):
        return counts
    starts, corners = starts - corners[0, 0], corners - corners[0, 0]
    a = corners[:, 0]
    b = corners[:, 1] - corners[:, 0]
    c = corners[:, 2] - corners[:, 0]
    normals = np.cross(b, c)
    heights, b_moments, c_moments = np.vecdot(a, normals), np.cross(a, b), np.cross(a, c)
    chunk = max(1, _PAIRS_AT_ONCE // len(corners))
    for first in range(0, len(starts), chunk):
        # Cramer's rule for p + t d = a + u b + v c, arranged as products of matrices.
        p, d = starts[first : first + chunk], steps[first : first + chunk]
        slopes, moments = d @ normals.T, np.cross(d, p)
        is_parallel = np.abs(slopes) <= 1e-12 * np.outer(np.linalg.norm(d, axis=1), np.linalg.norm(normals, axis=1))
        slopes[is_parallel] = np.nan
        t = (heights - p @ normals.T) / slopes
        u = (moments @ c.T - d @ c_moments.T) / slopes
        v = (d @ b_moments.T - moments @ b.T) / slopes
        least = np.minimum.reduce([t, 1 - t, u, v, 1 - u - v])
        counts[first : first + chunk] = np.count_nonzero(least >= -margin, axis=1)
    return counts


def are_inside(points: Floats, corners: Floats) -> Mask:
    """Whether each point lies within an odd number of the closed surfaces."""
    far = 2 * np.linalg.norm(np.ptp(np.vstack([points, corners.reshape(-1, 3)]), axis=0))
    return crossings(points, np.broadcast_to(far * _ASKEW, points.shape), corners) % 2 == 1
