"""Measures the part in Gmsh's current model, before it is meshed."""

from collections.abc import Mapping

import gmsh
import numpy as np

from hybcy.cad.messages import PartMeasures
from hybcy.cad.size_estimates import default_size, tet_count
from hybcy.cad.worker.gmsh_model import Entity, bounded_by, coordinates, named_entities, set_options, surface_of
from hybcy.cad.worker.mesh_generation import rough_volumes
from hybcy.cad.worker.part_loading import Part

#: A part of the built-in kernel is measured on a rough mesh, with this many edges along its diagonal.
_ROUGH = 20


def measure_part(part: Part, size: float | None, finer: Mapping[Entity, float]) -> PartMeasures:
    solids = gmsh.model.getEntities(3)
    faces = [face for face in gmsh.model.getEntities(2) if bounded_by(face)]
    if part.is_faceted:
        measures = _facet_areas(faces)
    elif not part.volumes:
        measures = _rough_measures(faces, solids)
    else:
        measures = {each: abs(gmsh.model.occ.getMass(*each)) for each in faces + [s for s in solids if s in finer]}
    volume = sum(part.volumes.values() or (measures[solid] for solid in solids))
    if not volume > 0:
        raise ValueError("it encloses no volume")
    area = sum(measures[face] for face in faces)
    n_edges = len(gmsh.model.getEntities(1))
    size = size or default_size(volume, area)
    n_tets = tet_count(volume, area, n_edges, size)
    for entity, own in finer.items():
        if own < size and entity[0] >= 2:
            measure = measures.get(entity, volume / len(solids) if entity[0] == 3 else 0)
            inside, surface = (measure, 0) if entity[0] == 3 else (0, measure)
            n_tets += tet_count(inside, surface, 0, own) - tet_count(inside, surface, 0, size)
    areas = {
        name: sum(measures[each] for each in its_faces)
        for name, members in named_entities().items()
        if (its_faces := [each for each in members if each[0] == 2 and each in measures])
    }
    return PartMeasures(volume, areas, bool(part.volumes), size, n_tets)


def _facet_areas(faces: list[Entity]) -> dict[Entity, float]:
    points, areas = coordinates(), {}
    for face in faces:
        a, b, c = points[surface_of([face[1]]).T]
        areas[face] = float(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2)
    return areas


def _rough_measures(faces: list[Entity], solids: list[Entity]) -> dict[Entity, float]:
    """Areas and volumes from a rough mesh, since Gmsh's built-in kernel cannot measure them."""
    low, high = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3))
    rough = {"MeshSizeMax": float(np.linalg.norm(high - low)) / _ROUGH, "MeshSizeMin": 0, "MeshSizeFactor": 1}
    rough |= {"MeshSizeFromPoints": 0, "MinimumCirclePoints": 12, "ElementOrder": 1, "SubdivisionAlgorithm": 0}
    before = {name: gmsh.option.getNumber(f"Mesh.{name}") for name in rough}
    set_options(rough)
    try:
        volumes = rough_volumes()
    except Exception:  # too rough for a thin wall, say; guess the volume from the bounding box
        volumes = dict.fromkeys(solids, float(np.prod(high - low)) / _ROUGH / len(solids))
    measures = _facet_areas(faces) | volumes
    set_options(before)
    gmsh.model.mesh.clear()
    return measures
