"""Faces that may be curved, and the flat triangles on which to search and clip them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.biquadratic import CORNER_NODES, FacePatches, places_over, weights_at
from hybcy.geometry.overlaps import nearest_feet, unit_normals
from hybcy.io.mid_nodes import MidNodes

#: A curved face is cut so many times each way, to be taken as flat triangles.
_CUTS = 3


class Triangles(NamedTuple):
    faces: Ints
    #: ``[triangle, corner, 2]`` coordinates in the face.
    places: Floats
    #: ``[triangle, corner, axis]``.
    corners: Floats


class Projection(NamedTuple):
    """Where some points meet a surface."""

    #: Which of the points.
    rows: Ints
    faces: Ints
    #: ``[point, 1, 2]`` coordinates in the face.
    places: Floats
    positions: Floats
    #: Along the normal.
    distances: Floats


class Surface:
    """Each face is biquadratic: a triangle has the coordinates u, v ≥ 0 with u + v ≤ 1, and a quad the unit square.

    Attributes:
        sizes: The longest side of each face.
    """

    def __init__(self, nodes: Floats, is_quad: Mask) -> None:
        self._nodes, self.is_quad = nodes, is_quad
        corners = np.where(is_quad[:, None, None], nodes[:, CORNER_NODES], nodes[:, [0, 6, 2, 2]])
        self.sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)

    @staticmethod
    def of(points: Floats, faces: Ints, mid_nodes: MidNodes | None) -> "Surface":
        """From four vertices for each face. A triangle repeats its last."""
        nodes, is_quad = FacePatches.of(points, faces, mid_nodes).nodes, faces[:, 2] != faces[:, 3]
        # A collapsed quad has the triangle's nodes, but other coordinates. A quadratic is its two edges plus k u v.
        grid, halves = nodes[~is_quad].reshape(-1, 3, 3, 3), np.arange(3)
        edges = grid[:, :, :1] + grid[:, :1] - grid[:, :1, :1]
        twists = (grid[:, 2, 1] - edges[:, 1, 1])[:, None, None] * np.outer(halves, halves)[..., None]
        nodes[~is_quad] = (edges + twists).reshape(-1, 9, 3)
        return Surface(nodes, is_quad)

    @cached_property
    def triangles(self) -> Triangles:
        corners = self._nodes[:, [0, 2, 6, 8]]
        twist = self._nodes[:, 4] - self._nodes[:, [0, 8]].mean(axis=1)
        bulges = self._nodes[:, [1, 3, 5, 7, 4]] - corners[:, [[0, 1], [0, 2], [1, 3], [2, 3], [1, 2]]].mean(axis=2)
        normals = np.cross(corners[:, 3] - corners[:, 0], corners[:, 2] - corners[:, 1])
        warps = np.abs(np.vecdot(twist, normals)) / np.linalg.norm(normals, axis=1)
        bulges[self.is_quad, 4] = 0
        is_curved = np.maximum(np.linalg.norm(bulges, axis=2).max(axis=1), warps) > 1e-6 * self.sizes
        found = []
        for cuts, is_quad in (1, False), (1, True), (_CUTS, False), (_CUTS, True):
            faces = np.flatnonzero((is_curved == (cuts > 1)) & (self.is_quad == is_quad))
            own = _cut_up(cuts, is_quad)
            found.append((faces.repeat(len(own)), np.tile(own, (len(faces), 1, 1))))
        faces, places = map(np.concatenate, zip(*found, strict=True))
        return Triangles(faces, places, self.positions(faces, places))

    @cached_property
    def areas(self) -> Floats:
        return np.bincount(self.triangles.faces, unit_normals(self.triangles.corners)[1]).astype(float)

    def positions(self, faces: Ints, places: Floats) -> Floats:
        return weights_at(places) @ self._nodes[faces]

    def places_over(self, triangles: Ints, points: Floats, directions: Floats) -> Floats:
        """The coordinates at which lines through ``[row, point, axis]`` points meet the faces of some triangles."""
        faces, places, corners = Triangles._make(each[triangles] for each in self.triangles)
        frames = np.concatenate([corners[:, 1:] - corners[:, :1], directions[:, None]], axis=1)
        in_triangle = ((points - corners[:, :1]) @ np.linalg.inv(frames))[..., :2]
        guesses = places[:, :1] + in_triangle @ (places[:, 1:] - places[:, :1])
        return places_over(self._nodes[faces], guesses, points, directions)

    def project(self, points: Floats, reaches: Floats, margin: float) -> Projection:
        """Project the points that lie within a face's reach, and at most `margin` beside the surface."""
        faces, _, corners = self.triangles
        rows, near, weights, offsets = nearest_feet(points, corners, reaches[faces])
        faces, normals, points = faces[near], unit_normals(corners[near])[0], points[rows]
        places = self.places_over(near, weights[:, None] @ corners[near], normals)
        positions = self.positions(faces, places)[:, 0]
        distances = np.abs(np.vecdot(points - positions, normals))
        # A point over a convex edge lies beside both its triangles, by up to a share of its distance.
        is_inner = (np.abs(places - 0.5) < 0.499).all(axis=(1, 2)) & (
            self.is_quad[faces] | (places.sum((1, 2)) < 0.999)
        )
        is_kept = (distances <= reaches[faces]) & (is_inner | (offsets <= margin))
        return Projection._make(each[is_kept] for each in (rows, faces, places, positions, distances))


def _cut_up(cuts: int, is_quad: bool) -> Floats:
    """A curved quad is cut along both diagonals, so that its triangles do not depend on the order of its corners."""
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]])
    parts = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]] if is_quad and cuts > 1 else [[0, 1, 3], [1, 2, 3]]
    triangles = (np.indices((cuts, cuts)).reshape(2, -1).T[:, None, None] + square[parts]).reshape(-1, 3, 2)
    return triangles[is_quad | (triangles.sum(axis=2).max(axis=1) <= cuts)] / cuts
