"""Fills with tets what the hexes leave of a solid."""

import gmsh
import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.closed_surfaces import are_inside, unpaired
from hybcy.cad.worker.filling.placement import Placement
from hybcy.cad.worker.gmsh_model import HEX, QUAD, TET, TRIANGLE, add_nodes, coordinates, elements, scratch_model
from hybcy.cad.worker.sweeping.sizing import SizeField
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.geometry.facets import unit
from hybcy.indices import pairs_with_equal
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_FACES, QUAD_TRIANGLES, TET_FACES
from hybcy.topology.components import components

#: Edges are shortened by this share before the search for crossings, so that their own triangles do not count.
_TRIMMED = 1e-4
#: Gmsh refuses triangles that meet at a smaller angle.
_FOLDED = np.radians(0.1)


class Unfillable(Exception):
    """The space between the hexes and the surface cannot be filled, because of something near the `points`."""

    def __init__(self, cause: str, points: Floats) -> None:
        super().__init__(cause)
        self.points = points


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
        inner, tets = _tetrahedralize(points[tags] / size, rows.reshape(-1, 3), local)
        tags = np.append(tags, add_nodes((3, solid), size * inner))
        gmsh.model.mesh.addElementsByType(solid, TET, [], tags[tets].ravel())


def _tetrahedralize(points: Floats, triangles: Ints, local: SizeField) -> tuple[Floats, Ints]:
    """New points, and tets that fill the closed surfaces and keep each of their triangles."""
    edges = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)
    if len(gaps := unpaired(edges)):
        raise Unfillable("the surface beside the hexes has a gap", points[gaps].mean(axis=1))
    tree, ends = TriangleTree(points[triangles]), points[edges[find_rows(edges, edges) == np.arange(len(edges))]]
    steps = ends[:, 1] - ends[:, 0]
    if (is_crossing := tree.crossings(ends[:, 0] + _TRIMMED * steps, (1 - 2 * _TRIMMED) * steps, -_TRIMMED) > 0).any():
        raise Unfillable("the surface beside the hexes cuts itself", ends[is_crossing].mean(axis=1))
    angles, middles = _wedges(points, triangles, edges)
    if angles.min() < _FOLDED:
        raise Unfillable("the surface beside the hexes is folded", middles[angles < _FOLDED])
    with scratch_model({"Algorithm3D": 1, "MeshSizeMax": 1, "Optimize": 1, "OptimizeNetgen": 0}, local.at_point):
        face = gmsh.model.addDiscreteEntity(2)
        add_nodes((2, face), points)
        gmsh.model.mesh.addElementsByType(face, TRIANGLE, [], triangles.ravel() + 1)
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([face])])
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(3)
        found, tets = coordinates()[1:], gmsh.model.mesh.getElementsByType(TET)[1].astype(np.int64).reshape(-1, 4) - 1
    if not len(tets):  # Gmsh does not say where, and the sharpest wedge is the likeliest place
        raise Unfillable("Gmsh cannot fit tets to the hexes", middles[angles < 1.5 * angles.min()])
    tets = tets[_are_within(found, tets, triangles, tree)]
    if len(misfits := unpaired(tets[:, TET_FACES].reshape(-1, 3), triangles)):
        raise Unfillable("Gmsh cannot fit tets to the hexes", found[misfits].mean(axis=1))
    used = np.union1d(np.arange(len(points)), tets)
    return found[used[len(points) :]], np.searchsorted(used, tets)


def _wedges(points: Floats, triangles: Ints, edges: Ints) -> tuple[Floats, Floats]:
    """The angles between triangles that share one of their `edges`, and the middles of those edges."""
    steps = unit(points[edges[:, 1]] - points[edges[:, 0]])
    wings = points[np.roll(triangles, -1, axis=1).ravel()] - points[edges[:, 0]]
    wings = unit(wings - np.vecdot(wings, steps)[:, None] * steps)
    first, second = pairs_with_equal(*[find_rows(edges, edges)] * 2)
    first, second = first[first < second], second[first < second]
    return np.arccos(np.vecdot(wings[first], wings[second]).clip(-1, 1)), points[edges[first]].mean(axis=1)


def _are_within(points: Floats, tets: Ints, triangles: Ints, tree: TriangleTree) -> Mask:
    """Gmsh also fills the voids, and blocks of hexes that tets surround. A space is judged by its largest tet."""
    faces = tets[:, TET_FACES].reshape(-1, 3)
    rows = np.flatnonzero(find_rows(faces, triangles) < 0)
    spaces = components(len(tets), rows // 4, find_rows(faces, faces)[rows] // 4)
    corners = points[tets]
    by_volume = np.argsort(-np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])))
    largest = by_volume[np.unique(spaces[by_volume], return_index=True)[1]]
    return are_inside(corners[largest].mean(axis=1), tree)[spaces]
