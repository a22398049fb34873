"""Makes the recovered stresses and fluxes on free surfaces honour the traction there, which is zero.

The derivative across a surface is the least accurate one in a cell. The traction replaces it, and the strains along the
surface stay as they are.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import Samples, over_faces
from hybcy.conditions.condition import DiscreteCondition
from hybcy.fields.nodal_mesh import NodalMesh
from hybcy.geometry.facets import unit
from hybcy.materials.laws.law import Law
from hybcy.mesh import Mesh
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.feature_edges import FeatureEdges
from hybcy.mesh.selection.places import Outer, Place, select
from hybcy.reference.element import Element, values_at
from hybcy.reference.lagrange import P1, Q1, node_rule
from hybcy.reference.quadrature import Rule
from hybcy.spaces.layout import Layout

#: The inner angle in degrees above which an edge is re-entrant, whether the mesh is curved or faceted.
_RE_ENTRANT = 215
#: The length of the mean of the normals at a node, above which the surface is smooth there.
_SMOOTH = 0.995


def free_faces(mesh: Mesh, acting: Sequence[DiscreteCondition], bound: Ints) -> Place:
    """The outer faces on which none of the conditions acts, and that have none of the `bound` unknowns.

    Faces at a re-entrant edge are left out, since the stress there is infinite and no traction is zero.
    """
    features = FeatureEdges.of(mesh)
    bound = np.append(bound, features.edges[features.angles > _RE_ENTRANT])
    surface = select(mesh, Outer.SURFACE)
    is_taken = rows_in(surface.faces, np.vstack([surface.faces[:0], *(each.place.faces for each in acting)]))
    is_named = np.zeros(len(mesh.points), bool)
    for place in (each.place for each in acting):
        is_named[place.held] = True
    is_taken |= is_named[surface.faces].all(axis=1) | np.isin(surface.faces, bound).any(axis=1)
    return surface.with_faces(~is_taken)


def honour_free_faces(response: Floats, mesh: NodalMesh, layout: Layout, free: Place, law: Law) -> None:
    """Correct the ``[node, ...]`` stresses or fluxes at the nodes of the free faces, by a mean over those faces."""
    sums, areas = np.zeros((len(response), 3 + response[0].size)), np.zeros(len(response))
    for _, samples in over_faces(layout, free):
        output = mesh.of_cells(samples.cells)
        on_face, fit = _fit_on_face(output.element, samples.rule)
        normals = np.moveaxis(samples.area_vectors / samples.measures, 0, 2)
        values = _correction(samples, law, mesh.interpolate(response, samples)).reshape(*normals.shape[:2], -1)
        nodes = output.nodes[:, on_face]
        weights = np.broadcast_to(samples.measures.sum(axis=1)[:, None], nodes.shape)
        np.add.at(sums, nodes, weights[..., None] * (fit @ np.concatenate([normals, values], axis=2)))
        np.add.at(areas, nodes, weights)
    normals, means = np.hsplit(sums[areas > 0] / areas[areas > 0, None], [3])
    means += response[areas > 0].reshape(means.shape)
    # A fit on a curved face leaves some traction at the nodes. At a sharp edge there is no one normal to remove it for.
    normals = unit(normals) * (np.linalg.norm(normals, axis=1, keepdims=True) > _SMOOTH)
    along = np.eye(3) - normals[:, :, None] * normals[:, None]
    is_stress = response.ndim == 3
    response[areas > 0] = along @ means.reshape(-1, 3, 3) @ along if is_stress else np.vecdot(along, means[:, None])


def _correction(samples: Samples, law: Law, given: Floats) -> Floats:
    """The response to a gradient a ⊗ n, with the a that cancels what flows through the face."""
    constants, normals = law.constants(samples), samples.area_vectors / samples.measures
    across = np.moveaxis(normals, 0, 2)[:, :, None]
    units = np.array([law.response(constants, axis[:, None] * across) for axis in np.eye(law.components)])
    matrix = np.stack([np.moveaxis(law.inflow(each, normals), 0, 2) for each in units], axis=3)
    amounts = np.linalg.solve(matrix, np.moveaxis(law.inflow(given, normals), 0, 2)[..., None])[..., 0]
    return -np.einsum("cpk,kcp...->cp...", amounts, units)


@cache
def _fit_on_face(element: Element, rule: Rule) -> tuple[Ints, Floats]:
    """The element's nodes on the rule's face, and the ``[node, point]`` matrix of a linear or bilinear fit."""
    linear = Q1 if element.shape == "hex" else P1
    hats = values_at(linear, rule)
    corners = np.flatnonzero(np.abs(hats).max(axis=1) > 1e-9)
    nodes = np.flatnonzero([set(node) <= set(corners) for node in element.nodes])
    weighted = hats[corners] * rule.weights
    at_nodes = values_at(linear, node_rule(element))[corners][:, nodes]
    return nodes, at_nodes.T @ np.linalg.solve(weighted @ hats[corners].T, weighted)
