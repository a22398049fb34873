"""Fills with tets what the hexes leave of a solid."""

import gmsh
import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.closed_surfaces import unpaired
from hybcy.cad.worker.filling.cavities import Cavities, Unfillable
from hybcy.cad.worker.filling.placement import Placement
from hybcy.cad.worker.gmsh_model import HEX, QUAD, TET, TRIANGLE, add_nodes, coordinates, elements, scratch_model
from hybcy.cad.worker.sweeping.sizing import SizeField
from hybcy.io.parsing.numbering import by_value
from hybcy.reference.cells import HEX_FACES, QUAD_TRIANGLES, TET_FACES

_OPTIONS = {"Algorithm3D": 1, "MeshSizeMax": 1, "Optimize": 1, "OptimizeNetgen": 0}
_FEW = 300


def fill_solid(placement: Placement, solid: int, local: SizeField) -> None:
    body, size, points = placement.body, placement.size, coordinates()
    hexes = placement.tags[placement.hexes.corners[placement.hexes.solids == solid]]
    surface = [elements(2, face) for face in body.face_tags[body.solids[solid]]]
    quads = unpaired(hexes[:, HEX_FACES].reshape(-1, 4), *(each[QUAD][1] for each in surface if QUAD in each))
    # With each diagonal at its quad's lowest vertex, a prism between three quads can always be cut into tets.
    quads = np.take_along_axis(quads, (quads.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    halves = quads[:, QUAD_TRIANGLES[::2]].reshape(-1, 3)
    triangles = np.vstack([halves, *(each[TRIANGLE][1] for each in surface if TRIANGLE in each)])
    gmsh.model.mesh.addElementsByType(solid, HEX, [], hexes.ravel())
    if len(triangles):
        tags, rows = np.unique(triangles, return_inverse=True)
        inner, tets = _tetrahedralize(points[tags] / size, rows.reshape(-1, 3), np.arange(len(triangles)) < len(halves), local)
        tags = np.append(tags, add_nodes((3, solid), size * inner))
        gmsh.model.mesh.addElementsByType(solid, TET, [], tags[tets].ravel())


def _tetrahedralize(points: Floats, triangles: Ints, is_on_hex: Mask, local: SizeField) -> tuple[Floats, Ints]:
    """New points, and tets that fill the closed surfaces and keep each of their triangles."""
    cavities = Cavities(points, triangles)
    # Gmsh knows a space by the set of its faces. With two for each shell, no block of hexes can pass for a space.
    faces = dict(by_value(2 * cavities.shells + is_on_hex + 1))
    with scratch_model(_OPTIONS, local.at_point):
        for face in faces:
            gmsh.model.addDiscreteEntity(2, face)
        add_nodes((2, min(faces)), points)
        for face, rows in faces.items():
            gmsh.model.mesh.addElementsByType(face, TRIANGLE, [], triangles[rows].ravel() + 1)
        for shells in cavities.spaces:
            own = [[face for face in (2 * shell + 1, 2 * shell + 2) if face in faces] for shell in shells]
            gmsh.model.geo.addVolume(list(map(gmsh.model.geo.addSurfaceLoop, own)))
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        found, tets = coordinates()[1:], gmsh.model.mesh.getElementsByType(TET)[1].astype(np.int64).reshape(-1, 4) - 1
    if len(misfits := unpaired(tets[:, TET_FACES].reshape(-1, 3), triangles)):
        # If a whole space has no tets, Gmsh does not say where it failed. The sharpest wedge is the likeliest place.
        places = found[misfits].mean(axis=1) if len(misfits) < _FEW else cavities.sharpest
        raise Unfillable("Gmsh cannot fit tets to the hexes", places)
    used = np.union1d(np.arange(len(points)), tets)
    return found[used[len(points) :]], np.searchsorted(used, tets)
