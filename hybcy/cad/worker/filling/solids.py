"""Fills with tets what the hexes leave of a solid."""

import gmsh
import numpy as np

from hybcy._types import Floats, Ints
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
    if not len(triangles):
        return
    cavities, is_on_hex = Cavities(points / size, triangles), np.arange(len(triangles)) < len(halves)
    blocks = []
    for shells in cavities.spaces:
        rows = np.flatnonzero(np.isin(cavities.shells, shells))
        tags, own = np.unique(triangles[rows], return_inverse=True)
        # Gmsh knows a space by the set of its faces. With two for each shell, no block of hexes can pass for it.
        faces = np.unique(2 * cavities.shells[rows] + is_on_hex[rows], return_inverse=True)[1] + 1
        found, tets = _tetrahedralize(points[tags] / size, own.reshape(-1, 3), faces, local)
        if len(misfits := unpaired(tets[:, TET_FACES].reshape(-1, 3), own.reshape(-1, 3))):
            # If a large space has no tets, Gmsh does not say where it failed. Its sharpest wedge is the likeliest.
            places = found[misfits].mean(axis=1) if len(misfits) < _FEW else cavities.sharpest(rows)
            raise Unfillable("Gmsh cannot fit tets to the hexes", places)
        inner = np.unique(tets[tets >= len(tags)])
        tags = np.append(tags, np.zeros(len(found) - len(tags), int))
        tags[inner] = add_nodes((3, solid), size * found[inner])
        blocks.append(tags[tets])
    gmsh.model.mesh.addElementsByType(solid, TET, [], np.vstack(blocks).ravel())


def _tetrahedralize(points: Floats, triangles: Ints, faces: Ints, local: SizeField) -> tuple[Floats, Ints]:
    """The points with new ones appended, and tets for one space. `faces` labels its triangles, from 1."""
    with scratch_model(_OPTIONS, local.at_point):
        tags = [gmsh.model.addDiscreteEntity(2) for _ in range(faces.max())]
        add_nodes((2, 1), points)
        for face, rows in by_value(faces):
            gmsh.model.mesh.addElementsByType(face, TRIANGLE, [], triangles[rows].ravel() + 1)
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(tags)])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        return coordinates()[1:], gmsh.model.mesh.getElementsByType(TET)[1].astype(np.int64).reshape(-1, 4) - 1
