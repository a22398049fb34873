"""Meshes the faces and the solids of Gmsh's current model with Gmsh's own algorithms."""

from collections.abc import Collection, Mapping

import gmsh
import numpy as np

from hybcy.cad.worker.gmsh_model import HEX, QUAD, WEDGE, Entity, elements, set_options

_TETS = {"Algorithm3D": 1}
#: Tets with no inner vertices, which cost next to nothing.
_BARE = {"Algorithm3D": 3}
_ALWAYS = {
    "ElementOrder": 1,
    "MeshOnlyVisible": 1,
    "Recombine3DAll": 0,
    "Renumber": 0,  # the swept hexes refer to nodes by their tags
    "LcIntegrationPrecision": 1e-5,  # at 1e-9, Gmsh can spend minutes on the noise in a straight line's curvature
}


def generate_structured() -> list[int]:
    """Generate the structured hexes and wedges that a script defines. Returns the solids that they fill."""
    set_options({"SubdivisionAlgorithm": 0})
    try:
        mesh_curves()
        mesh_faces()
        if QUAD not in gmsh.model.mesh.getElementTypes(2):
            return []
        _fill(all_solids(), _BARE)
    except Exception:  # the script's own settings may fail where ours do not
        return []
    return [solid for solid in all_solids() if elements(3, solid).keys() & {HEX, WEDGE}]


def generate_tets(keep_surface: bool = False) -> None:
    """Solids that a script has structured stay so."""
    if not keep_surface:
        mesh_curves()
        mesh_faces()
    fill_with_tets(all_solids())


def fill_with_tets(solids: list[int]) -> None:
    _fill(solids, _TETS)
    for solid in solids:
        if not elements(3, solid):
            raise ValueError(f"solid {solid} got no cells")


def rough_volumes() -> dict[Entity, float]:
    mesh_curves()
    mesh_faces()
    _fill(all_solids(), _BARE)
    cells = {solid: np.concatenate(gmsh.model.mesh.getElements(*solid)[1]) for solid in gmsh.model.getEntities(3)}
    return {solid: np.abs(gmsh.model.mesh.getElementQualities(own, "volume")).sum() for solid, own in cells.items()}


def all_solids() -> list[int]:
    return [tag for _, tag in gmsh.model.getEntities(3)]


def mesh_curves() -> None:
    gmsh.model.setVisibility(gmsh.model.getEntities(), True)
    set_options(_ALWAYS | {"MeshOnlyEmpty": 0})  # or an STL file's triangles would stay, whatever the size
    gmsh.model.mesh.generate(1)


def mesh_faces() -> None:
    gmsh.model.mesh.generate(2)


def mesh_other_faces(faces: Collection[int]) -> None:
    """Mesh all but some faces of a cleared model, and keep the nodes that its curves have been given."""
    gmsh.model.setVisibility([(2, face) for face in faces], False)
    set_options({"MeshOnlyEmpty": 1})
    mesh_faces()


def _fill(solids: list[int], options: Mapping[str, float]) -> None:
    set_options(_ALWAYS | {"MeshOnlyEmpty": 1, **options})
    gmsh.model.setVisibility(gmsh.model.getEntities(3), False)
    gmsh.model.setVisibility([(3, solid) for solid in solids], True)
    gmsh.model.mesh.generate(3)
