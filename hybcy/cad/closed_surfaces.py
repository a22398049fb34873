"""Closed surfaces of triangles, of any orientation: their shells, their volumes, and the points inside them."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.kernels._rows import find_rows
from hybcy.topology.components import components

#: Long rays in arbitrary directions, so that they graze no edge or diagonal of a real part.
_RAYS = 1e9 * np.array([[0.5377171, 0.7182818, 0.4414213], [-0.6931471, 0.3010299, -0.5772156], [0.14, -0.86, 0.27]])


def edges_of(triangles: Ints) -> tuple[Ints, Ints]:
    """The distinct edges, and the three of each triangle."""
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    edges, numbers = np.unique(sides, axis=0, return_inverse=True)
    return edges, numbers.reshape(-1, 3)


def unpaired(*blocks: Ints) -> Ints:
    """The edges or faces that occur an odd number of times, in any order of their vertices."""
    rows = np.vstack(blocks)
    return rows[np.bincount(find_rows(rows, rows), minlength=len(rows)) % 2 == 1]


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


def are_inside(points: Floats, surfaces: TriangleTree) -> Mask:
    """Whether each point lies within an odd number of closed surfaces. Rays vote, as one may slip through a crack."""
    first, second = (surfaces.crossings(points, np.broadcast_to(ray, points.shape)) % 2 == 1 for ray in _RAYS[:2])
    if (is_disputed := first != second).any():
        first[is_disputed] = surfaces.crossings(points[is_disputed], np.tile(_RAYS[2], (is_disputed.sum(), 1))) % 2
    return first
