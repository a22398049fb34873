"""A stress jumps where a support or a load acts inside the body. Nothing may be averaged across there."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hybcy.materials.interfaces import Partition
from hybcy.mesh import Mesh
from hybcy.problems.ledger import Named
from hybcy.reference.cells import HEX_FACES, TET_FACES
from hybcy.topology.components import components


def seams_of(mesh: Mesh, holding: Sequence[Named[Any]], loads: Sequence[Named[Any]]) -> list[Partition]:
    """The pieces that inner faces cut the cells into, and the cells that are held whole. Empty if there is neither."""
    is_cut, is_held = np.zeros((2, len(mesh.points)), bool)
    for place in (each.applied.place for each in (*holding, *loads)):
        is_cut[place.faces[~place.is_outer]] = True
    for held in (each.applied for each in holding):
        if held.leaves_no_strain and held.place.is_solid:
            is_held[held.dofs[held.dofs < len(is_held)]] = True
    tables = (mesh.hexes, HEX_FACES, mesh.topology.hex_neighbours), (mesh.tets, TET_FACES, mesh.topology.tet_neighbours)
    found = []
    if is_held.any():
        found.append(Partition(np.concatenate([is_held[cells].all(axis=1) for cells, _, _ in tables]).astype(int)))
    if is_cut.any():
        others = np.concatenate(
            [np.where(is_cut[cells[:, faces]].all(axis=2), -1, across) for cells, faces, across in tables], axis=None
        )
        cells = np.arange(len(mesh.hexes) + len(mesh.tets)).repeat(np.repeat([6, 4], [len(mesh.hexes), len(mesh.tets)]))
        found.append(Partition(components(cells[-1] + 1, cells[others >= 0], others[others >= 0])))
    return found
