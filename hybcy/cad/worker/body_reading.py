"""Reads the bodies of Gmsh's current model as the triangles and polylines that the sweeps work on."""

from collections.abc import Collection

import gmsh
import numpy as np

from hybcy._types import Floats
from hybcy.cad.closed_surfaces import enclosed_volume, shells_of
from hybcy.cad.worker.gmsh_model import bounded_by, coordinates, lower_entities, mesh_options, surface_of
from hybcy.cad.worker.part_loading import Part
from hybcy.cad.worker.sweeping.body import DEFLECTION, TOLERANCE, Body, Curve
from hybcy.geometry.facets import unit
from hybcy.topology.components import components

_PROBES = 12
#: The cosine of the most that a polyline turns from one segment to the next.
_SMOOTH = np.cos(np.radians(5))
_MOST_HALVINGS = 9
#: For Gmsh's own triangles to follow a face closely.
_CLOSE = {"MinimumCircleNodes": 60, "MinimumCurveNodes": 20, "MeshOnlyVisible": 1, "RecombineAll": 0, "ElementOrder": 1}


def bodies_of_model() -> list[list[int]]:
    """The solids, in groups that share a face, an edge or a point."""
    solids = [tag for _, tag in gmsh.model.getEntities(3)]
    corners = [[tag for _, tag in gmsh.model.getBoundary([(3, each)], False, False, True)] for each in solids]
    rows = np.arange(len(solids)).repeat(list(map(len, corners)))
    points = len(solids) + np.concatenate(corners).astype(int)
    labels = components(points.max(initial=len(solids)) + 1, rows, points)[: len(solids)]
    return [[tag for tag, own in zip(solids, labels, strict=True) if own == label] for label in np.unique(labels)]


def tessellate(part: Part, size: float) -> dict[int, Floats]:
    """The corners of triangles that follow each face closely. This destroys the mesh in Gmsh's model."""
    faces = [tag for _, tag in gmsh.model.getEntities(2) if bounded_by((2, tag))]
    if not part.is_faceted:
        gmsh.model.mesh.clear()
    if part.volumes and not part.is_faceted:
        options = {"StlLinearDeflection": DEFLECTION * size, "StlLinearDeflectionRelative": 0}
        with mesh_options(options | {"StlAngularDeflection": 0.5}):
            gmsh.model.mesh.importStl()
    found = _triangles_of(faces) if len(gmsh.model.mesh.getElementTypes(2)) else {}
    # OpenCASCADE gives up on a rare face, and the built-in kernel has no such tool.
    if missing := [face for face in faces if face not in found]:
        gmsh.model.mesh.clear()
        gmsh.model.setVisibility(gmsh.model.getEntities(2), False)
        gmsh.model.setVisibility([(2, face) for face in missing], True)
        with mesh_options(_CLOSE | {"MeshSizeMax": size / 2, "MeshSizeMin": 0}):
            gmsh.model.mesh.generate(2)
        gmsh.model.setVisibility(gmsh.model.getEntities(2), True)
        found |= _triangles_of(missing)
    return found


def _triangles_of(faces: list[int]) -> dict[int, Floats]:
    points = coordinates()
    return {face: points[own] for face in faces if len(own := surface_of([face]))}


def read_body(
    part: Part, solids: list[int], triangles: dict[int, Floats], size: float, reserved: Collection[int]
) -> Body:
    """A body in units of the `size`. The `reserved` faces get no quads."""
    of_solids = {solid: lower_entities((3, solid)) for solid in solids}
    tags = sorted({face for own in of_solids.values() for face in own})
    rows = {tag: row for row, tag in enumerate(tags)}
    probes, normals = np.swapaxes([_probe(tag, triangles[tag], part.is_faceted) for tag in tags], 0, 1)
    curves = [
        Curve(tag, *polyline, [rows[face] for face in bounded_by((1, tag)) if face in rows])
        for tag in sorted({curve for face in tags for curve in lower_entities((2, face))})
        if (polyline := _polyline(tag, size)) is not None
    ]
    return Body(
        {solid: np.array([rows[face] for face in own]) for solid, own in of_solids.items()},
        np.array(tags),
        probes / size,
        normals,
        np.isin(tags, list(reserved)),
        np.vstack([triangles[tag] for tag in tags]) / size,
        np.arange(len(tags)).repeat([len(triangles[tag]) for tag in tags]),
        curves,
        sum(part.volumes.get(each) or _volume(own, triangles) for each, own in of_solids.items()) / size**3,
    )


def _volume(faces: list[int], triangles: dict[int, Floats]) -> float:
    """The outer shell's volume less that of the voids, for a solid that the kernel cannot measure."""
    points, corners = np.unique(
        np.vstack([triangles[face] for face in faces]).reshape(-1, 3), axis=0, return_inverse=True
    )
    shells = shells_of(corners.reshape(-1, 3))
    volumes = [enclosed_volume(points, corners.reshape(-1, 3)[shells == each]) for each in np.unique(shells)]
    return 2 * max(volumes) - sum(volumes)


def _probe(face: int, corners: Floats, is_faceted: bool) -> tuple[Floats, Floats]:
    """Points spread over a face, and the normals there."""
    vectors = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.cumsum(np.linalg.norm(vectors, axis=1))
    rows = np.searchsorted(areas, areas[-1] * (np.arange(_PROBES) + 0.5) / _PROBES)
    centres = corners[rows].mean(axis=1)
    if is_faceted:
        return centres, unit(vectors[rows])
    points, parameters = gmsh.model.getClosestPoint(2, face, centres.ravel())
    return points.reshape(-1, 3), gmsh.model.getNormal(face, parameters).reshape(-1, 3)


def _polyline(curve: int, size: float) -> tuple[Floats, Floats] | None:
    """Parameters, and points in units of the `size`; None for a curve of no length, as at the pole of a sphere."""
    (low,), (high,) = gmsh.model.getParametrizationBounds(1, curve)
    parameters = np.linspace(low, high, 9)
    for _ in range(_MOST_HALVINGS):
        points = gmsh.model.getValue(1, curve, parameters).reshape(-1, 3) / size
        steps, chord = np.diff(points, axis=0), points[-1] - points[0]
        if np.abs(steps).sum() < TOLERANCE / 100:
            return None
        if np.abs(np.cross(points - points[0], chord)).max() < TOLERANCE / 100 * np.linalg.norm(chord):
            is_even = np.abs(steps - steps[0]).max() < TOLERANCE / 100
            if is_even:
                return parameters[[0, -1]], points[[0, -1]]
        lengths = np.linalg.norm(steps, axis=1)
        cosines = np.vecdot(unit(steps[1:]), unit(steps[:-1]))
        sagittas = np.maximum(lengths[1:], lengths[:-1]) * np.arccos(cosines.clip(-1, 1)) / 8
        is_coarse = (sagittas > TOLERANCE / 10) | (cosines < _SMOOTH) & (lengths[1:] > TOLERANCE)
        if not is_coarse.any():
            break
        is_halved = np.append(is_coarse, False) | np.append(False, is_coarse)
        known, parameters = parameters, np.union1d(parameters, (parameters[1:] + parameters[:-1])[is_halved] / 2)
    else:
        parameters = known
    return parameters, points
