"""The spaces that the hexes leave, from the triangles that bound them. Spaces may touch along edges."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.cad.closed_surfaces import are_inside, unpaired
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.geometry.facets import unit
from hybcy.indices import pairs_with_equal
from hybcy.kernels._rows import find_rows
from hybcy.topology.components import components

#: Edges are shortened by this share before the search for crossings, so that their own triangles do not count.
_TRIMMED = 1e-4
#: Gmsh refuses triangles that meet at a smaller angle.
_FOLDED = np.radians(0.1)


class Unfillable(Exception):
    """The space between the hexes and the surface cannot be filled, because of something near the `points`."""

    def __init__(self, cause: str, points: Floats) -> None:
        super().__init__(cause)
        self.points = points


class Cavities:
    """Checks that some triangles enclose spaces, and sorts them into shells.

    Attributes:
        shells: The shell of each triangle.
        spaces: For each space, its outer shell and then those of its holes.
    """

    def __init__(self, points: Floats, triangles: Ints) -> None:
        edges = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)
        if len(gaps := unpaired(edges)):
            raise Unfillable("the surface beside the hexes has a gap", points[gaps].mean(axis=1))
        corners, numbers = points[triangles], find_rows(edges, edges)
        tree, (starts, ends) = TriangleTree(corners), points[edges[numbers == np.arange(len(edges))].T]
        steps = ends - starts
        if (is_crossing := tree.crossings(starts + _TRIMMED * steps, (1 - 2 * _TRIMMED) * steps, -_TRIMMED) > 0).any():
            raise Unfillable("the surface beside the hexes cuts itself", (starts + ends)[is_crossing] / 2)

        areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        centres, nudges = corners.mean(axis=1), 1e-7 * unit(areas)
        inwards = np.where(are_inside(centres + nudges, tree), 1, -1)[:, None]
        facing, angles = _facing_sides(points, triangles, edges, numbers, inwards * unit(areas))
        middles, wedges = points[edges].mean(axis=1), np.minimum(angles, 2 * np.pi - angles)
        if wedges.min() < _FOLDED:
            raise Unfillable("the surface beside the hexes is folded", middles[wedges < _FOLDED])
        self._middles, self._wedges = middles.reshape(-1, 3, 3), wedges.reshape(-1, 3)

        self.shells = components(len(triangles), np.arange(len(edges)) // 3, facing // 3)
        volumes = np.bincount(self.shells, np.vecdot(centres - centres[0], -inwards * areas))
        outer = [shell for shell in np.argsort(volumes) if volumes[shell] > 0]
        self.spaces = [[shell] for shell in outer]
        holes = np.flatnonzero(volumes <= 0)
        probes = (centres + inwards * nudges)[np.unique(self.shells, return_index=True)[1]]
        for space in self.spaces:  # the smallest first, so that a hole goes to the innermost shell round it
            if len(holes):
                is_own = are_inside(probes[holes], TriangleTree(corners[self.shells == space[0]]))
                space += list(holes[is_own])
                holes = holes[~is_own]

    def sharpest(self, rows: Ints) -> Floats:
        """The places at which some of the triangles meet at the smallest angles."""
        return self._middles[rows][self._wedges[rows] < 1.5 * self._wedges[rows].min()]


def _facing_sides(points: Floats, triangles: Ints, edges: Ints, numbers: Ints, normals: Floats) -> tuple[Ints, Floats]:
    """For each side of a triangle, the next side round the same edge in the way of its normal, and the angle to it."""
    steps = unit(points[edges[:, 1]] - points[edges[:, 0]])
    wings = points[np.roll(triangles, -1, axis=1).ravel()] - points[edges[:, 0]]
    wings -= np.vecdot(wings, steps)[:, None] * steps
    own, other = pairs_with_equal(numbers, numbers)
    own, other = own[own != other], other[own != other]
    angles = np.arctan2(np.vecdot(wings[other], normals[own // 3]), np.vecdot(wings[other], unit(wings[own])))
    order = np.lexsort((angles % (2 * np.pi), own))
    nearest = order[np.unique(own[order], return_index=True)[1]]
    return other[nearest], angles[nearest] % (2 * np.pi)
