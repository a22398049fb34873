"""Removes flat tets from the outer surface, such as a cut along a mesh's faces leaves behind."""

import numpy as np

from hybcy.geometry.validity import FLAT, Validity
from hybcy.mesh.repair.working_mesh import WorkingMesh


def peel_flat_tets(work: WorkingMesh) -> bool:
    """Remove the flat tets that lie on the surface, layer by layer. Returns whether there were any."""
    count = len(work.origins)
    while len(cells := work.validity.unusable[work.validity.unusable >= len(work.hexes)]):
        rows = cells - len(work.hexes)
        n_outer = np.bincount(work.topology.outer_triangles // 4, minlength=len(work.tets))[rows]
        # Removing a tet with one outer face and four corners on the surface would pinch the body at the fourth.
        boundary = work.topology.boundary
        has_inner_corner = ~work.mask(boundary.quads, boundary.triangles)[work.tets[rows]].all(axis=1)
        is_flat = np.abs(Validity(work.points, tets=work.tets[rows]).scaled) < 10 * FLAT
        cells = cells[is_flat & (n_outer + has_inner_corner >= 2)]
        if len(cells) in (0, len(work.origins)):
            break
        work.record_defect("flat tets on the surface", cells)
        work.repairs["cells without volume removed"] += len(cells)
        work.replace_cells(cells, work.tets[:0], cells[:0])
    return len(work.origins) < count
