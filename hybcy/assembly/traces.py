"""A space on some of its outer faces, each of which is biquadratic in its own two coordinates."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import Samples, by_face
from hybcy.geometry.biquadratic import STATIONS, weights_at
from hybcy.geometry.surface import Surface
from hybcy.mesh.selection.places import Place
from hybcy.reference.element import slopes_at, touching
from hybcy.reference.quadrature import CORNERS, FACES, Rule, Shape
from hybcy.spaces.layout import Layout


class Traces(Surface):
    """The shape functions on a surface.

    Attributes:
        dofs: ``[face, 9]``, padded with −1: the unknowns whose functions do not vanish on the face.
    """

    def __init__(self, layout: Layout, place: Place) -> None:
        self.place, n = place, len(place.faces)
        self.dofs = np.full((n, 9), -1)
        self._values = np.zeros((n, 9, 9))
        nodes = np.empty((n, 9, 3))
        for block, face, rows in by_face(layout, place):
            grid = Samples(block, _rules(block.element.shape, face)[0])
            touched, table = touching(block.element, grid.rule)
            self.dofs[rows, : len(touched)] = block.dofs[:, touched]
            self._values[rows, :, : len(touched)] = table.T
            nodes[rows] = grid.positions.transpose(1, 2, 0)
        super().__init__(nodes, place.faces[:, 2] != place.faces[:, 3])

    def values(self, faces: Ints, places: Floats) -> Floats:
        """``[face, point, 9]``, at ``[face, point, 2]`` coordinates."""
        return weights_at(places) @ self._values[faces]


def face_middles(layout: Layout, place: Place) -> Iterator[tuple[Ints, Samples]]:
    """The middle of each face, as a point of its cell. Each run comes with its rows of ``place.faces``."""
    for block, face, rows in by_face(layout, place):
        yield rows, Samples(block, _rules(block.element.shape, face)[1])


def middle_gradients(layout: Layout, place: Place, n_dofs: int) -> csr_array:
    """``[3 * face + axis, dof]``: from the unknowns to the gradient at the middle of each face."""
    matrix = csr_array((3 * len(place.faces), n_dofs))
    for rows, middles in face_middles(layout, place):
        slopes = slopes_at(middles.block.element, middles.rule)[0] @ (middles.cofactors[:, 0] / middles.dets[..., None])
        down, across = np.broadcast_arrays(3 * rows[:, None, None] + np.arange(3), middles.block.dofs[..., None])
        matrix = matrix + csr_array((slopes.ravel(), (down.ravel(), across.ravel())), matrix.shape)
    return matrix


@cache
def _rules(shape: Shape, face: int) -> tuple[Rule, Rule]:
    corners = CORNERS[shape][FACES[shape][face]]
    stations = corners[0] + STATIONS @ (corners[[1, -1]] - corners[0])
    return Rule(stations, np.zeros(9)), Rule(corners.mean(axis=0, keepdims=True), np.zeros(1))
