"""Exports Gmsh's current mesh as a `Mesh`, with the mid-nodes that curve the surface and the shapes that it follows."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from hybcy._types import Floats, Ints
from hybcy.cad.worker.gmsh_model import Entity, coordinates, elements, set_options
from hybcy.cad.worker.part_loading import Part
from hybcy.geometry.spline_shapes import SplineShape
from hybcy.indices import places_in
from hybcy.io import read_raw
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.mesh import Mesh
from hybcy.mesh.true_surface import Shape, TrueSurface

_OUTPUT = {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 1, "ScalingFactor": 1}
_SECOND_ORDER = {"SecondOrderLinear": 0, "SecondOrderIncomplete": 0, "HighOrderOptimize": 0, "MeshOnlyVisible": 0}
_TRIANGLE_6, _QUAD_9 = 9, 10
#: The splines follow the part within this share of the shorter edges on them.
_TOLERANCE = 1e-6


def export_mesh(part: Part, folder: Path, notes: Mapping[str, int] | None = None) -> Mesh:
    """The `notes` join the repairs in its report. This destroys the mesh in Gmsh's model."""
    set_options(_OUTPUT)
    gmsh.write(str(folder / "mesh.msh"))
    raw = replace(read_raw(folder / "mesh.msh"), source="")
    repairs = {**part.repairs, **(notes or {})}
    if part.is_faceted:
        return Mesh.from_raw(raw, earlier_repairs=repairs)
    # The file has the nodes in the model's order. Positions would not tell them apart where solids are not bonded.
    tags = gmsh.model.mesh.getNodes(returnParametricCoord=False)[0]
    numbers = places_in(tags, int(tags.max()) + 1)
    assert np.array_equal(coordinates()[tags], raw.points)
    surface = _true_surface(raw.points, numbers)
    return Mesh.from_raw(replace(raw, mid_nodes=_mid_nodes(numbers)), earlier_repairs=repairs, surface=surface)


def _true_surface(points: Floats, numbers: Ints) -> TrueSurface:
    shapes, facets = list[Shape](), []
    for entity in gmsh.model.getEntities(1) + gmsh.model.getEntities(2):
        blocks = [numbers[nodes] for _, nodes in elements(*entity).values()]
        if blocks and gmsh.model.getType(*entity) not in ("Line", "Plane"):
            own = np.vstack([each[:, np.arange(4).clip(max=each.shape[1] - 1)] for each in blocks])
            if (length := np.median(np.linalg.norm(points[own[:, 0]] - points[own[:, 1]], axis=1))) > 0:
                shapes.append(_spline(entity, _TOLERANCE * length))
                facets.append(own)
    return TrueSurface.of(shapes, facets)


def _spline(entity: Entity, tolerance: float) -> SplineShape:
    low, high = gmsh.model.getParametrizationBounds(*entity)

    def evaluate(shares: Floats) -> Floats:
        return gmsh.model.getValue(*entity, (low + shares * (high - low)).ravel()).reshape(-1, 3)

    return SplineShape.through(evaluate, entity[0], tolerance)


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
