"""A space on some of its outer faces, each of which is biquadratic in its own two coordinates."""

from functools import cache

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import Samples, by_face
from hybcy.geometry.biquadratic import STATIONS, places_over, weights_at
from hybcy.mesh.selection.places import Place
from hybcy.reference.element import slopes_at, touching
from hybcy.reference.quadrature import CORNERS, FACES, Rule, Shape
from hybcy.spaces.layout import Layout

#: A curved face is cut so many times each way, to be taken as flat triangles.
_CUTS = 3


class Traces:
    """A triangle has the coordinates u, v ≥ 0 with u + v ≤ 1, and a quad the unit square.

    Attributes:
        dofs: ``[face, 9]``, padded with −1: the unknowns whose functions do not vanish on the face.
        cell_dofs, cell_gradients: All that the face's cell sees, and their gradients at the face's middle.
    """

    def __init__(self, layout: Layout, place: Place) -> None:
        n = len(place.faces)
        width = max(block.dofs.shape[1] for block in layout.blocks)
        self.dofs = np.full((n, 9), -1)
        self._values = np.zeros((n, 9, 9))
        self._points = np.empty((n, 9, 3))
        self.cell_dofs = np.zeros((n, width), int)
        self.cell_gradients = np.zeros((n, width, 3))
        self.is_quad = place.faces[:, 2] != place.faces[:, 3]
        for block, face, rows in by_face(layout, place):
            grid, middle = (Samples(block, rule) for rule in _rules(block.element.shape, face))
            touched, table = touching(block.element, grid.rule)
            count = block.dofs.shape[1]
            self.dofs[rows, : len(touched)] = block.dofs[:, touched]
            self._values[rows, :, : len(touched)] = table.T
            self._points[rows] = grid.positions.transpose(1, 2, 0)
            self.cell_dofs[rows, :count] = block.dofs
            inverses = middle.cofactors[:, 0] / middle.dets[..., None]
            self.cell_gradients[rows, :count] = slopes_at(block.element, middle.rule)[0] @ inverses
        self.sizes = np.linalg.norm(self._points[:, [2, 6]] - self._points[:, :1], axis=2).max(axis=1)

    def triangles(self) -> tuple[Ints, Floats, Floats]:
        """Flat triangles that cover the faces: the face of each, and its corners in u, v and in space."""
        corners = self._points[:, [0, 2, 6, 8]]
        twist = self._points[:, 4] - self._points[:, [0, 8]].mean(axis=1)
        bulges = self._points[:, [1, 3, 5, 7, 4]] - corners[:, [[0, 1], [0, 2], [1, 3], [2, 3], [1, 2]]].mean(axis=2)
        normals = np.cross(corners[:, 3] - corners[:, 0], corners[:, 2] - corners[:, 1])
        warps = np.abs(np.vecdot(twist, normals)) / np.linalg.norm(normals, axis=1)
        bulges[self.is_quad, 4] = 0
        is_curved = np.maximum(np.abs(bulges).max(axis=(1, 2)), warps) > 1e-6 * self.sizes
        found = []
        for cuts, is_quad in (1, False), (1, True), (_CUTS, False), (_CUTS, True):
            faces = np.flatnonzero((is_curved == (cuts > 1)) & (self.is_quad == is_quad))
            own = _cut_up(cuts, is_quad)
            found.append((faces.repeat(len(own)), np.tile(own, (len(faces), 1, 1))))
        faces, places = map(np.concatenate, zip(*found, strict=True))
        return faces, places, self.positions(faces, places)

    def values(self, faces: Ints, places: Floats) -> Floats:
        """``[face, point, 9]``, at ``[face, point, 2]`` coordinates."""
        return weights_at(places) @ self._values[faces]

    def positions(self, faces: Ints, places: Floats) -> Floats:
        return weights_at(places) @ self._points[faces]

    def places_over(self, faces: Ints, places: Floats, points: Floats, normals: Floats) -> Floats:
        return places_over(self._points[faces], places, points, normals)


@cache
def _rules(shape: Shape, face: int) -> tuple[Rule, Rule]:
    corners = CORNERS[shape][FACES[shape][face]]
    stations = corners[0] + STATIONS @ (corners[[1, -1]] - corners[0])
    return Rule(stations, np.zeros(9)), Rule(corners.mean(axis=0, keepdims=True), np.zeros(1))


def _cut_up(cuts: int, is_quad: bool) -> Floats:
    halves = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 0], [1, 1], [0, 1]]])
    triangles = (np.indices((cuts, cuts)).reshape(2, -1).T[:, None, None] + halves).reshape(-1, 3, 2)
    return triangles[is_quad | (triangles.sum(axis=2).max(axis=1) <= cuts)] / cuts
