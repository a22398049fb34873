"""Stress recovery: nodal stresses and fluxes from those in the cells, never averaged across a discontinuity."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from hybcy._types import Floats
from hybcy.assembly.samples import Samples, in_runs
from hybcy.conditions.condition import AppliedLoad
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.conditions.multi_point import MultiPointConstraint
from hybcy.fields.nodal_mesh import NodalMesh
from hybcy.materials.interfaces import Partition
from hybcy.mesh import Mesh
from hybcy.reference.cells import HEX_FACES, TET_FACES
from hybcy.reference.element import Element, values_at
from hybcy.reference.lagrange import P1, Q1, node_rule
from hybcy.reference.quadrature import Rule, cell_rule
from hybcy.spaces.layout import Layout
from hybcy.topology.components import components


def recover_at_nodes(mesh: NodalMesh, layout: Layout, stress: Callable[[Samples], Floats]) -> Floats:
    """``[node, ...]`` values of a stress or a flux that is given as ``[cell, point, ...]``.

    Each cell extrapolates from its Gauss points, where gradients are most accurate, and the cells at a node are
    averaged by volume.
    """
    sums = np.zeros((len(mesh.points), 0))
    volumes = np.zeros(len(mesh.points))
    for block, output in zip(layout.blocks, mesh.blocks, strict=True):
        rule, extrapolation = _extrapolation(output.element)
        for rows, samples in in_runs(block, rule):
            nodes, values = output.nodes[rows], stress(samples)
            at_nodes = extrapolation @ values.reshape(len(nodes), len(rule.weights), -1)
            if not sums.size:
                sums = np.zeros((len(mesh.points), at_nodes.shape[2]))
            weights = np.broadcast_to(samples.measures.sum(axis=1)[:, None], nodes.shape)
            np.add.at(volumes, nodes.ravel(), weights.ravel())
            for component in range(sums.shape[1]):
                np.add.at(sums[:, component], nodes.ravel(), (weights * at_nodes[..., component]).ravel())
    return (sums / volumes[:, None]).reshape(-1, *values.shape[2:])


@cache
def _extrapolation(element: Element) -> tuple[Rule, Floats]:
    """Gauss points, and the ``[node, point]`` matrix that fits a linear or trilinear function to them."""
    rule, fit = cell_rule(element.shape, 2), Q1 if element.shape == "hex" else P1
    return rule, values_at(fit, node_rule(element)).T @ np.linalg.inv(values_at(fit, rule).T)


def stress_discontinuities(
    mesh: Mesh, holding: Sequence[DirichletBC | MultiPointConstraint], loads: Sequence[AppliedLoad]
) -> list[Partition]:
    """A stress jumps at inner faces that are supported or loaded, and round cells that are clamped or rigid."""
    is_cut, is_held = np.zeros((2, len(mesh.points)), bool)
    for place in (each.place for each in (*holding, *loads)):
        is_cut[place.faces[~place.is_outer]] = True
    for held in holding:
        if held.leaves_no_strain and held.place.is_solid:
            is_held[held.dofs[held.dofs < len(is_held)]] = True
    tables = (mesh.hexes, HEX_FACES, mesh.topology.hex_neighbours), (mesh.tets, TET_FACES, mesh.topology.tet_neighbours)
    found = []
    if is_held.any():
        found.append(Partition(np.concatenate([is_held[cells].all(axis=1) for cells, _, _ in tables]).astype(int)))
    if is_cut.any():
        uncut = [np.where(is_cut[cells[:, faces]].all(axis=2), -1, across) for cells, faces, across in tables]
        others = np.concatenate(uncut, axis=None)
        cells = np.arange(len(mesh.hexes) + len(mesh.tets)).repeat(np.repeat([6, 4], [len(mesh.hexes), len(mesh.tets)]))
        found.append(Partition(components(cells[-1] + 1, cells[others >= 0], others[others >= 0])))
    return found
