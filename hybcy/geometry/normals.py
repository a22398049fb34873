"""The normals of the smooth surface that some faces approximate, for sliding supports."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.biquadratic import CENTRE_NODE, SIDE_NODES, FacePatches
from hybcy.geometry.facets import sides_of
from hybcy.geometry.quadrics import FLAT, SmoothSurfaces
from hybcy.io.mid_nodes import MidNodes
from hybcy.kernels._rows import find_rows

#: The quarters of a face, by its corners, the middles of its sides, and its centre. A triangle's corner 3 is its 2.
_QUAD_QUARTERS = [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]
_TRIANGLE_QUARTERS = [[0, 4, 7, 7], [4, 1, 5, 5], [5, 2, 7, 7], [4, 5, 7, 7]]


def surface_normals(
    points: Floats, n_exact: int, mid_nodes: MidNodes | None, faces: Ints, is_outer: Mask, rows: Ints, nodes: Floats
) -> tuple[Floats, Mask]:
    """The unit normals at `nodes`, each on the face in `rows`; and a mask of those where no surface was fitted.

    The first `n_exact` points are known to lie on the true surface.
    """
    if mid_nodes is None:
        patches, facets = SmoothSurfaces(points, faces, is_outer, n_exact), rows[:, None]
        is_guessed, weights = np.zeros(len(rows), bool), np.ones(facets.shape)
    else:
        fine, quarters = _split_in_quarters(points, mid_nodes, faces)
        patches = SmoothSurfaces(fine, quarters, is_outer.repeat(4), n_exact)
        facets = 4 * rows[:, None] + np.arange(4)
        is_guessed = np.vecdot(patches.normals[facets], patches.normals[facets[:, :1]]).min(axis=1) < np.cos(FLAT)
        distances = np.linalg.norm(fine[quarters[facets]] - nodes[:, None, None], axis=3).min(axis=2)
        weights = distances <= distances.min(axis=1, keepdims=True) + 1e-6 * distances.max(axis=1, keepdims=True)
    normals = (weights[..., None] * patches.normals[facets]).sum(axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    for members, quadric in patches.curved:
        here = np.isin(facets, members).any(axis=1)
        is_guessed[here] = quadric is None
        if quadric is not None:
            true = quadric.normals(nodes[here])
            normals[here] = np.where(true.any(axis=1, keepdims=True), true, normals[here])
    return normals, is_guessed


def _split_in_quarters(points: Floats, mid_nodes: MidNodes, faces: Ints) -> tuple[Floats, Ints]:
    """Four flat facets for each curved face: their points, which start with the mesh's, and their vertices."""
    sides = sides_of(faces)
    middles = len(points) + find_rows(sides, sides).reshape(-1, 4)
    table = np.column_stack([faces, middles, len(points) + len(sides) + np.arange(len(faces))])
    is_triangle = faces[:, 2] == faces[:, 3]
    quarters = np.where(is_triangle[:, None, None], table[:, _TRIANGLE_QUARTERS], table[:, _QUAD_QUARTERS])
    nodes = FacePatches.of(points, faces, mid_nodes).nodes
    return np.vstack([points, nodes[:, SIDE_NODES].reshape(-1, 3), nodes[:, CENTRE_NODE]]), quarters.reshape(-1, 4)
