"""Exports Gmsh's current mesh as a `Mesh`, with the mid-nodes that curve the surface."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from hybcy._types import Ints
from hybcy.cad.worker.gmsh_model import coordinates, elements, set_options
from hybcy.cad.worker.part_loading import Part
from hybcy.indices import places_in
from hybcy.io import read_raw
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.mesh import Mesh

_OUTPUT = {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 1, "ScalingFactor": 1}
_SECOND_ORDER = {"SecondOrderLinear": 0, "SecondOrderIncomplete": 0, "HighOrderOptimize": 0, "MeshOnlyVisible": 0}
_TRIANGLE_6, _QUAD_9 = 9, 10


def export_mesh(part: Part, folder: Path, notes: Mapping[str, int] | None = None) -> Mesh:
    """The `notes` join the repairs in its report. This destroys the mesh in Gmsh's model."""
    set_options(_OUTPUT)
    gmsh.write(str(folder / "mesh.msh"))
    raw = read_raw(folder / "mesh.msh")
    # The file has the nodes in the model's order. Positions would not tell them apart where solids are not bonded.
    tags = gmsh.model.mesh.getNodes(returnParametricCoord=False)[0]
    numbers = places_in(tags, int(tags.max()) + 1)
    assert np.array_equal(coordinates()[tags], raw.points)
    raw = replace(raw, source="", mid_nodes=None if part.is_faceted else _mid_nodes(numbers))
    return Mesh.from_raw(raw, earlier_repairs={**part.repairs, **(notes or {})})


def _mid_nodes(numbers: Ints) -> MidNodes:
    # Only the faces are raised to second order. That is quicker, and Gmsh can crash on hexes beside tets.
    gmsh.model.mesh.clear(gmsh.model.getEntities(3))
    set_options(_SECOND_ORDER)
    gmsh.model.mesh.setOrder(2)
    points, blocks = coordinates(), elements(2, -1)
    triangles, quads = (
        blocks[kind][1] if kind in blocks else np.empty((0, width), int)
        for kind, width in ((_TRIANGLE_6, 6), (_QUAD_9, 9))
    )
    edges = np.vstack(
        [faces[:, [k, (k + 1) % n, n + k]] for faces, n in ((triangles, 3), (quads, 4)) for k in range(n)]
    )
    return MidNodes(
        edges=Middles(numbers[edges[:, :2]], points[edges[:, 2]]),
        quads=Middles(numbers[quads[:, :4]], points[quads[:, 8]]),
    )
