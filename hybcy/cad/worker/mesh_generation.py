"""Fills the solids of Gmsh's current model with cells."""

from collections.abc import Callable, Mapping

import gmsh
import numpy as np

from hybcy._types import Floats, Ints
from hybcy.cad.closed_surfaces import shells_of
from hybcy.cad.messages import DELAUNAY, Message, Progress, Strategy
from hybcy.cad.worker.gmsh_model import (
    HEX,
    QUAD,
    TRIHEDRON,
    WEDGE,
    Entity,
    coordinates,
    elements,
    put_back_cells,
    set_options,
    surface_around,
    surface_of,
    take_out_cells,
)
from hybcy.cad.worker.voids import empty_voids
from hybcy.geometry.facets import area_vectors, neighbours

_TETS = {"Algorithm3D": 1, "Recombine3DAll": 0}
_HEXES = {"Algorithm3D": 9, "Recombine3DAll": 1}
#: Tets with no inner vertices, which cost next to nothing.
_BARE = {"Algorithm3D": 3, "Recombine3DAll": 0}
#: A facet is poor if an edge is longer than this multiple of the size.
_HUGE = 2.0
#: Two neighbouring facets of one face are poor if the cosine of their angle is below this.
_KINK = np.cos(np.radians(55))
_ALWAYS = {
    "ElementOrder": 1,
    "MeshOnlyVisible": 1,
    "Renumber": 0,  # cells that are taken out of the model refer to their vertices by tag
    "Recombine3DLevel": 0,
    "Recombine3DConformity": 0,
}


def generate_structured() -> list[int]:
    """Generate the structured hexes and wedges that a script defines. Returns the solids that they fill."""
    set_options(_ALWAYS | _BARE | {"SubdivisionAlgorithm": 0})
    solids = _solids()
    try:
        _mesh_faces()
        if QUAD not in gmsh.model.mesh.getElementTypes(2):
            return []
        _fill(solids, _BARE)
    except Exception:  # the script's own settings may fail where ours do not
        return []
    return [solid for solid in solids if elements(3, solid).keys() & {HEX, WEDGE}]


def generate(
    strategy: Strategy, structured: list[int], send: Callable[[Message], None], keep_surface: bool = False
) -> None:
    """Mesh the faces and fill the solids. Those that are `structured` stay so."""
    set_options(_ALWAYS | {"Algorithm": strategy.algorithm} | ({} if structured else {"RecombineAll": 0}))
    set_options(_HEXES if strategy.has_hexes else _TETS)  # the faces are meshed with these in mind
    for face in strategy.delaunay_faces:
        gmsh.model.mesh.setAlgorithm(2, face, DELAUNAY)
    if not keep_surface:
        _mesh_faces()
        if strategy.has_hexes and not structured:
            _mend_faces()
    with_tets = [
        solid for solid in _solids() if not strategy.has_hexes or solid in structured or solid in strategy.tet_solids
    ]
    if with_tets:
        send(Progress())
        _fill(with_tets, _TETS)
    if strategy.has_hexes:
        _fill_one_by_one(with_tets, structured, send)
    for solid in _solids():
        if not elements(3, solid):
            raise ValueError(f"solid {solid} got no cells")


def _fill_one_by_one(done: list[int], structured: list[int], send: Callable[[Message], None]) -> None:
    """Hide the other solids' cells meanwhile: the hex-dominant mesher would seed points in them too, and hang."""
    # Gmsh would extrude a structured solid again, and mesh the faces of an STL file anew if no solid had cells.
    is_discrete = any("Discrete" in gmsh.model.getType(*face) for face in gmsh.model.getEntities(2))
    staying = _solids() if is_discrete else structured
    aside = [take_out_cells(solid) for solid in done if solid not in staying]
    for solid in _solids():
        if solid not in done:
            send(Progress(solid))
            _fill_with_hexes(solid)
            if solid not in staying:
                aside.append(take_out_cells(solid))
    send(Progress())
    put_back_cells(aside)


def rough_volumes() -> dict[Entity, float]:
    set_options(_ALWAYS | _BARE)
    _mesh_faces()
    _fill(_solids(), _BARE)
    cells = {solid: np.concatenate(gmsh.model.mesh.getElements(*solid)[1]) for solid in gmsh.model.getEntities(3)}
    return {solid: np.abs(gmsh.model.mesh.getElementQualities(own, "volume")).sum() for solid, own in cells.items()}


def _is_coarse(points: Floats, triangles: Ints) -> bool:
    corners, padded = points[triangles], triangles[:, [0, 1, 2, 2]]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(initial=0)
    if not longest or longest > _HUGE * gmsh.option.getNumber("Mesh.MeshSizeMax"):
        return bool(longest)
    first, second = area_vectors(points, padded)[neighbours(padded)]
    return bool((np.vecdot(first, second) < _KINK * np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))).any())


def _mend_faces() -> None:
    """Remesh by Delaunay's algorithm where those for quads left huge facets, or facets that cut across a bore."""
    points = coordinates()
    poor = [face for _, face in gmsh.model.getEntities(2) if _is_coarse(points, surface_of([face]))]
    for face in poor:
        gmsh.model.mesh.setAlgorithm(2, face, DELAUNAY)
    if poor:
        _mesh_faces()


def _solids() -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(3)]


def _mesh_faces() -> None:
    gmsh.model.setVisibility(gmsh.model.getEntities(), True)
    set_options({"MeshOnlyEmpty": 0})  # or an STL file's triangles would stay, whatever the size
    for dimension in 1, 2:
        gmsh.model.mesh.generate(dimension)


def _fill_with_hexes(solid: int) -> None:
    surface = surface_around(solid)
    if not shells_of(surface).any():
        _fill([solid], _HEXES)
        return
    walls = coordinates()[surface]
    optimize = gmsh.option.getNumber("Mesh.Optimize")
    _fill([solid], _HEXES | {"Optimize": 0})  # optimising would swap edges through the wall of a void
    set_options({"Optimize": optimize})
    empty_voids(solid, walls)


def _fill(solids: list[int], options: Mapping[str, float]) -> None:
    set_options({"MeshOnlyEmpty": 1, **options})
    gmsh.model.setVisibility(gmsh.model.getEntities(3), False)
    gmsh.model.setVisibility([(3, solid) for solid in solids], True)
    gmsh.model.mesh.generate(3)
    for solid in solids:
        if trihedra := elements(3, solid).get(TRIHEDRON):  # they would break Gmsh's next call
            gmsh.model.mesh.removeElements(3, solid, trihedra[0])
