"""Runs one job: loads the part, meshes it with one strategy, and reports the outcome."""

import re
from collections.abc import Callable
from pathlib import Path

import gmsh
import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats
from hybcy.cad.messages import Attempt, Failure, Job, Message, Progress, Strategy
from hybcy.cad.worker.mesh_export import cell_centres, export_mesh
from hybcy.cad.worker.mesh_generation import generate, generate_structured
from hybcy.cad.worker.part_loading import Part, load
from hybcy.cad.worker.part_measures import measure_part
from hybcy.cad.worker.size_control import cap_size, entity_sizes, impose_size, set_local_sizes
from hybcy.errors import MeshError, held_warnings
from hybcy.mesh import Mesh
from hybcy.mesh.faces import face_areas


def run(job: Job, strategy: Strategy, folder: Path, send: Callable[[Message], None]) -> Attempt | Failure:
    gmsh.initialize(readConfigFiles=False)
    with held_warnings() as warnings:
        try:
            part = load(Path(job.path))
            finer = entity_sizes(job.sizes)
            found = measure_part(part, job.size, finer)
        except Exception as error:  # Gmsh raises no narrower class
            return Failure(str(error) or "Gmsh cannot read it", is_refused=True)
        send(found)
        try:
            set_local_sizes(finer)
            structured = _mesh(part, found.size * strategy.scale, strategy, send)
            centres = cell_centres()
            raw = export_mesh(folder, is_curved=not part.is_faceted)
        except Exception as error:
            faces = frozenset(map(int, re.findall(r"\bsurface (\d+)", str(error))))
            return Failure(str(error) or type(error).__name__, faces=faces)
        send(Progress(is_gmsh_done=True))
        try:
            mesh = Mesh.from_raw(raw, earlier_repairs=part.repairs)
        except MeshError as error:
            return Failure(str(error), solid=_solid_at(error.offenders, centres))
    areas = face_areas(mesh.points, mesh.groups, mesh.mid_nodes)
    is_final = len(structured) == found.n_solids
    return Attempt(mesh, areas, bool(structured), is_final, warnings, strategy.edges_per_circle > 0)


def _mesh(part: Part, size: float, strategy: Strategy, send: Callable[[Message], None]) -> list[int]:
    """Mesh the part. Returns the solids that a script has filled with structured cells."""
    structured = []
    if part.is_script:
        cap_size(size)
        structured = generate_structured()
        if len(structured) == len(gmsh.model.getEntities(3)):
            return structured
    impose_size(size, strategy.edges_per_circle)
    try:
        generate(strategy, structured, send)
    except Exception:
        if strategy.has_hexes or not part.is_faceted:
            raise
        load(part.path)  # the file's own triangles are the last resort
        generate(strategy, structured, send, keep_surface=True)
    return structured


def _solid_at(cells: tuple[Floats, ...], centres: dict[int, Floats]) -> int | None:
    """The solid that has most of those cells, if there are any."""
    if not sum(map(len, cells)):
        return None
    owners = np.repeat(list(centres), [len(own) for own in centres.values()])
    nearest = KDTree(np.vstack(list(centres.values()))).query(np.vstack([each.mean(axis=1) for each in cells]))[1]
    return int(np.bincount(owners[nearest]).argmax())
