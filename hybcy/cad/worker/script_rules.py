"""What a script or the user has prescribed for the mesh, and the swept hexes must respect."""

from collections.abc import Mapping

import gmsh
import numpy as np

from hybcy._types import Floats
from hybcy.cad.worker.gmsh_model import TET, Entity, bounded_by, coordinates, mesh_options
from hybcy.cad.worker.mesh_generation import generate_tets, mesh_curves, mesh_faces
from hybcy.cad.worker.sweeping.sizing import SizeField
from hybcy.reference.cells import TET_EDGES

#: Below this share of the general size, a script's field counts as a refinement.
_FINER = 0.8
#: The mean edge of Gmsh's tets, over the size that they were made for.
_TET_EDGE = 1.25
#: An arc gets its share of the nodes of a full circle, so that number must be large.
_MANY_NODES = 1000


def local_sizes(finer: Mapping[Entity, float], size: float) -> SizeField:
    """The sizes of groups, of a script's points and of its fields, in units of the general size.

    Gmsh cannot be asked for the size at a point, so it makes a mesh, and its nodes become the field's sources.
    """
    points = gmsh.model.getEntities(0)
    sizes = {point: own for point, own in zip(points, gmsh.model.mesh.getSizes(points), strict=True) if own > 0}
    sizes = {entity: own for entity, own in (sizes | dict(finer)).items() if own < size}
    has_field = len(gmsh.model.mesh.field.list()) > 0
    if not (sizes or has_field):
        return SizeField()
    if has_field or any(dimension == 3 for dimension, _ in sizes):
        generate_tets()
    else:
        mesh_curves()
        mesh_faces()
    found = [_field_of_tets(size)] if has_field else []
    for entity, own in sizes.items():
        nodes = gmsh.model.mesh.getNodes(*entity, returnParametricCoord=False)[1].reshape(-1, 3)
        found.append((nodes, np.full(len(nodes), own)))
    return SizeField(*(np.concatenate(each) / size for each in zip(*found, strict=True)))


def _field_of_tets(size: float) -> tuple[Floats, Floats]:
    points, tets = coordinates(), gmsh.model.mesh.getElementsByType(TET)[1].astype(np.int64).reshape(-1, 4)
    lengths = np.linalg.norm(np.diff(points[tets[:, TET_EDGES]], axis=2)[:, :, 0], axis=2).mean(axis=1) / _TET_EDGE
    counts = np.bincount(tets.ravel(), minlength=len(points))
    sizes = np.bincount(tets.ravel(), lengths.repeat(4), len(points)) / counts.clip(1)
    is_finer = (counts > 0) & (sizes < _FINER * size)
    return points[is_finer], sizes[is_finer]


def reserved_faces() -> set[int]:
    """The faces in which a script embeds points or curves, and those at its transfinite curves."""
    faces = {tag for _, tag in gmsh.model.getEntities(2) if gmsh.model.mesh.getEmbedded(2, tag)}
    # Only a transfinite curve ignores the least number of nodes.
    curves = [each for each in gmsh.model.getEntities(1) if _has_length(each)]
    before = _count_nodes(curves, 2)
    after = _count_nodes(curves, max(_MANY_NODES, *before) + 3)
    fixed = [curve for curve, few, many in zip(curves, before, after, strict=True) if few == many]
    return faces.union(*map(bounded_by, fixed))


def _has_length(curve: Entity) -> bool:
    """The pole of a sphere has none."""
    (low,), (high,) = gmsh.model.getParametrizationBounds(*curve)
    points = gmsh.model.getValue(*curve, np.linspace(low, high, 4)).reshape(-1, 3)
    return bool(np.ptp(points, axis=0).max() > 1e-9 * np.abs(points).max())


def _count_nodes(curves: list[Entity], least: int) -> list[int]:
    with mesh_options(dict.fromkeys(["MinimumLineNodes", "MinimumCircleNodes", "MinimumCurveNodes"], least)):
        mesh_curves()
    return [len(gmsh.model.mesh.getNodes(*curve)[0]) for curve in curves]


def reason_for_tets(solid: int, structured: list[int]) -> str | None:
    """Why a script rules out swept hexes in a solid's body, if it does."""
    faces = [abs(face) for _, face in gmsh.model.getBoundary([(3, solid)])]
    if solid in structured:
        return "it touches a solid whose cells the script lays out"
    if gmsh.model.mesh.getEmbedded(3, solid):
        return "the script embeds points, curves or faces in its body"
    if list(gmsh.model.mesh.getPeriodic(2, faces)) != faces:
        return "the script makes its mesh periodic"
    return None
