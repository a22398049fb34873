"""Runs one job: loads the part, meshes it with one strategy, and reports the outcome."""

from collections.abc import Callable, Mapping
from pathlib import Path

import gmsh
import numpy as np

from hybcy.cad.messages import Attempt, Failure, Job, Message, Strategy
from hybcy.cad.worker.gmsh_model import Entity, set_options
from hybcy.cad.worker.hex_dominant import HexDominantMesher
from hybcy.cad.worker.mesh_export import export_mesh
from hybcy.cad.worker.mesh_generation import all_solids, generate_structured, generate_tets
from hybcy.cad.worker.part_loading import Part, load, name_of_solid
from hybcy.cad.worker.part_measures import measure_part
from hybcy.cad.worker.size_control import cap_size, entity_sizes, impose_size, set_local_sizes
from hybcy.errors import MeshError, held_warnings
from hybcy.mesh import Mesh
from hybcy.mesh.faces import face_areas

#: The greatest length of a swept hex, over a size that the user has given, and over one that was chosen.
_STRETCH, _FREE_STRETCH = 2.0, 4.0
#: Curvature asks for no less than this share of the size.
_FINEST = 0.01


def run(job: Job, strategy: Strategy, folder: Path, send: Callable[[Message], None]) -> Attempt | Failure:
    gmsh.initialize(readConfigFiles=False)
    with held_warnings() as warnings:
        try:
            part = load(Path(job.path), job.bond)
            finer = entity_sizes(job.sizes)
            measures = measure_part(part, job.size, finer)
        except Exception as error:  # Gmsh raises no narrower class
            return Failure(str(error) or "Gmsh cannot read it", is_refused=True)
        send(measures)
        try:
            size = measures.size * strategy.scale
            structured = _prepare(part, size, finer, strategy)
            is_final = len(structured) == len(all_solids())
            if strategy.has_hexes and not is_final:
                stretch = _FREE_STRETCH if job.size is None else _STRETCH
                mesh, unswept = _mesh_with_hexes(part, size, stretch, finer, structured, folder)
            else:
                if not is_final:
                    _mesh_with_tets(part, job.bond)
                mesh, unswept = export_mesh(part, folder), {}
        except Exception as error:
            overlaps = (
                "solids overlap, as in a press fit, and bond=False would mesh each on its own; " * part.has_overlaps
            )
            return Failure(overlaps + (str(error) or type(error).__name__))
    areas = face_areas(mesh.points, mesh.groups, mesh.mid_nodes)
    return Attempt(mesh, areas, bool(structured), is_final, warnings, strategy.edges_per_circle > 0, unswept)


def _prepare(part: Part, size: float, finer: Mapping[Entity, float], strategy: Strategy) -> list[int]:
    """Set the sizes and the algorithm. Returns the solids that a script fills with structured cells."""
    set_local_sizes(finer)
    structured = []
    if part.is_script:
        cap_size(size)
        structured = generate_structured()
    if len(structured) < len(all_solids()):
        impose_size(size, strategy.edges_per_circle)
        if strategy.edges_per_circle and not part.is_script:  # or the tip of a cone would be refined without end
            set_options({"MeshSizeMin": min([_FINEST * size, *finer.values()])})
        set_options({"Algorithm": strategy.algorithm} | ({} if structured else {"RecombineAll": 0}))
    return structured


def _mesh_with_tets(part: Part, bond: bool) -> None:
    try:
        generate_tets()
    except Exception:
        if not part.is_faceted:
            raise
        load(part.path, bond)  # the file's own triangles are the last resort
        generate_tets(keep_surface=True)


def _mesh_with_hexes(
    part: Part, size: float, stretch: float, finer: Mapping[Entity, float], structured: list[int], folder: Path
) -> tuple[Mesh, dict[str, str]]:
    """The mesh, and for each solid that has no hex, why."""
    mesher = HexDominantMesher(part, size, stretch, finer, structured)
    while True:
        mesher.generate()
        unswept = {name_of_solid(solid): cause for solid, cause in mesher.solids_without_hexes.items()}
        try:
            return export_mesh(
                part, folder, {f"{name} has tets alone: {why}": 1 for name, why in unswept.items()}
            ), unswept
        except MeshError as error:
            centres = np.vstack([np.empty((0, 3)), *(each.mean(axis=1) for each in error.offenders)])
            if not mesher.retreat(centres, "its hexes and tets were tangled"):
                raise
