"""Exports Gmsh's current mesh as a `RawMesh`, with the mid-nodes that curve the surface."""

from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats
from hybcy.cad.worker.gmsh_model import coordinates, elements, set_options
from hybcy.io import read_raw
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.raw import RawMesh

_OUTPUT = {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 1, "ScalingFactor": 1}
_SECOND_ORDER = {"SecondOrderLinear": 0, "SecondOrderIncomplete": 0, "HighOrderOptimize": 0, "MeshOnlyVisible": 0}
_TRIANGLE_6, _QUAD_9 = 9, 10


def cell_centres() -> dict[int, Floats]:
    """The centres of the cells of each solid."""
    points = coordinates()
    return {
        solid: np.vstack([points[corners].mean(axis=1) for _, corners in elements(3, solid).values()])
        for _, solid in gmsh.model.getEntities(3)
    }


def export_mesh(folder: Path, is_curved: bool) -> RawMesh:
    """The mesh as a `RawMesh`. This destroys the mesh in Gmsh's model."""
    set_options(_OUTPUT)
    gmsh.write(str(folder / "mesh.msh"))
    raw = read_raw(folder / "mesh.msh")
    return replace(raw, source="", mid_nodes=_mid_nodes(raw.points) if is_curved else None)


def _mid_nodes(vertices: Floats) -> MidNodes:
    # Only the faces are raised to second order. That is quicker, and Gmsh can crash on hexes beside tets.
    gmsh.model.mesh.clear(gmsh.model.getEntities(3))
    set_options(_SECOND_ORDER)
    gmsh.model.mesh.setOrder(2)
    points, blocks = coordinates(), elements(2, -1)
    triangles, quads = (
        blocks[kind][1] if kind in blocks else np.empty((0, width), int)
        for kind, width in ((_TRIANGLE_6, 6), (_QUAD_9, 9))
    )
    # The file numbers its vertices anew, but keeps their positions to the last bit.
    corners = np.union1d(triangles[:, :3], quads[:, :4])
    numbers = np.zeros(len(points), np.int32)
    numbers[corners] = KDTree(vertices).query(points[corners])[1]
    edges = np.vstack(
        [faces[:, [k, (k + 1) % n, n + k]] for faces, n in ((triangles, 3), (quads, 4)) for k in range(n)]
    )
    return MidNodes(
        edges=Middles(numbers[edges[:, :2]], points[edges[:, 2]]),
        quads=Middles(numbers[quads[:, :4]], points[quads[:, 8]]),
    )
