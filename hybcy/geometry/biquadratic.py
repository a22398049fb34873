"""Faces as biquadratic (nine-node) patches on the unit square, which can be sampled at any coordinates (u, v)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.mid_nodes import MidNodes
from hybcy.reference.cells import HEX_EDGES

#: The reference coordinates of the nine nodes.
STATIONS = np.array([(u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)])
#: Which of them are a quad's corners, in order, the middles of its sides, and its centre.
CORNER_NODES, SIDE_NODES, CENTRE_NODE = [0, 6, 8, 2], [3, 7, 5, 1], 4
_TO_POWERS = np.linalg.inv(np.vander([0, 0.5, 1], increasing=True))
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class FacePatches:
    """Straight or curved faces. Coordinates `uv` are ``[point, 2]`` for all faces alike, or ``[face, point, 2]``."""

    #: ``[face, node, axis]`` positions.
    nodes: Floats

    @classmethod
    def of(cls, points: Floats, faces: Ints, mid_nodes: MidNodes | None) -> Self:
        """From four vertices for each face. A triangle repeats its last, which makes it a collapsed quad."""
        corners, nodes = points[faces], np.empty((len(faces), 9, 3))
        nodes[:, CORNER_NODES], nodes[:, CENTRE_NODE] = corners, corners.mean(axis=1)
        nodes[:, SIDE_NODES] = corners[:, HEX_EDGES[:4]].mean(axis=2)
        return cls(nodes + face_bulges(points, faces, mid_nodes))

    def positions(self, uv: Floats) -> Floats:
        """``[face, point, axis]``."""
        return weights_at(uv) @ self.nodes

    def area_vectors(self, uv: Floats) -> Floats:
        """∂x/∂u × ∂x/∂v, as ``[face, point, axis]``: the normal times the surface Jacobian."""
        return np.cross(weights_at(uv, 0) @ self.nodes, weights_at(uv, 1) @ self.nodes)


def face_bulges(points: Floats, faces: Ints, mid_nodes: MidNodes | None) -> Floats:
    """``[face, node, axis]`` offsets of the nine nodes from where a face with straight sides has them."""
    bulges = np.zeros((len(faces), 9, 3))
    if mid_nodes is not None:
        is_quad, sides = faces[:, 2] != faces[:, 3], mid_nodes.bulges(points, faces[:, HEX_EDGES[:4]])
        sides[~is_quad, 2] = 0
        # This centre makes a collapsed quad the same surface as the six-node triangle.
        bulges[:, SIDE_NODES], bulges[:, CENTRE_NODE] = sides, sides[:, 0] / 4 + (sides[:, 1] + sides[:, 3]) / 2
        bulges[is_quad, CENTRE_NODE] = mid_nodes.bulges(points, faces[is_quad])
    return bulges


def weights_at(uv: Floats, derivative: int | None = None) -> Floats:
    """The nine shape functions at reference coordinates ``(..., 2)``, or their derivatives along u (0) or v (1)."""
    ones = np.ones(uv.shape[:-1])
    u, v = (
        np.stack([0 * ones, ones, 2 * t] if axis == derivative else [ones, t, t * t], axis=-1) @ _TO_POWERS
        for axis, t in enumerate(np.moveaxis(uv, -1, 0))
    )
    return (u[..., None] * v[..., None, :]).reshape(*ones.shape, 9)


def places_over(nodes: Floats, uv: Floats, points: Floats, directions: Floats) -> Floats:
    """The (u, v) at which lines through ``[patch, point, axis]`` points meet the patches with these nodes.

    Each patch has one of the `directions`. Newton's method starts from `uv`.
    """
    nodes = nodes - points[:, :1]
    points = points - points[:, :1]
    uv = uv.copy()
    rows = np.arange(len(nodes))
    sizes = np.abs(nodes).max(axis=(1, 2))
    for _ in range(_NEWTON_STEPS):
        gaps = np.cross(points[rows] - weights_at(uv[rows]) @ nodes[rows], directions[rows, None])
        is_off = np.abs(gaps).max(axis=(1, 2), initial=0) > 1e-13 * sizes[rows]
        rows, gaps = rows[is_off], gaps[is_off]
        along, across = (weights_at(uv[rows], axis) @ nodes[rows] for axis in (0, 1))
        steps = np.stack([-np.vecdot(gaps, across), np.vecdot(gaps, along)], axis=2)
        uv[rows] += steps / np.vecdot(np.cross(along, across), directions[rows, None])[..., None]
    return uv
