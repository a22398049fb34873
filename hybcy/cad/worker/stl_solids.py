"""Makes faces and solids of an STL file's triangles."""

from itertools import permutations
from pathlib import Path

import gmsh
import numpy as np

from hybcy._types import Floats, Ints
from hybcy.cad.closed_surfaces import are_inside, edges_of, enclosed_volume, shells_of
from hybcy.cad.worker.gmsh_model import coordinates, surface_of
from hybcy.errors import format_point
from hybcy.geometry._triangle_tree import TriangleTree

#: Triangles belong to different faces where they meet at more than this angle.
_FEATURE_ANGLE = np.radians(40)


def open_stl(path: Path) -> dict[int, float]:
    """Build the solids, and return their volumes. A shell inside a solid is a void, and one in a void is a solid."""
    try:
        _make_faces(path, cut_up=False)
    except Exception:  # a face such as a whole sphere cannot be parametrised in one piece
        _make_faces(path, cut_up=True)
    faces = np.array([tag for _, tag in gmsh.model.getEntities(2)])
    points, surfaces = coordinates(), [surface_of([face]) for face in faces]
    triangles = np.vstack(surfaces)
    owners = np.repeat(faces, [len(surface) for surface in surfaces])
    labels = shells_of(triangles)
    shells = [triangles[labels == label] for label in range(labels.max() + 1)]
    loops = [gmsh.model.geo.addSurfaceLoop(np.unique(owners[labels == label])) for label in range(len(shells))]
    around = _nesting(points, shells)
    enclosed, volumes = [enclosed_volume(points, shell) for shell in shells], {}
    for shell, depth in enumerate(map(len, around)):
        if depth % 2 == 0:
            voids = [void for void, others in enumerate(around) if shell in others and len(others) == depth + 1]
            solid = gmsh.model.geo.addVolume([loops[each] for each in (shell, *voids)])
            volumes[solid] = enclosed[shell] - sum(enclosed[void] for void in voids)
    gmsh.model.geo.synchronize()
    return volumes


def _make_faces(path: Path, cut_up: bool) -> None:
    gmsh.open(str(path))
    triangles = gmsh.model.mesh.getElementsByType(2)[1].reshape(-1, 3)
    if not len(triangles):
        raise ValueError("it holds no triangle")
    if n_open := np.count_nonzero(np.bincount(edges_of(triangles)[1].ravel()) % 2):
        raise ValueError(f"its surface is not closed: {n_open:,} edges have a triangle on one side only")
    gmsh.model.mesh.classifySurfaces(_FEATURE_ANGLE, True, cut_up, _FEATURE_ANGLE)
    gmsh.model.mesh.createGeometry()


def _nesting(points: Floats, shells: list[Ints]) -> list[set[int]]:
    """For each shell, those that enclose it."""
    around: list[set[int]] = [set() for _ in shells]
    boxes = [(points[shell].min(axis=(0, 1)), points[shell].max(axis=(0, 1))) for shell in shells]
    for inner, outer in permutations(range(len(shells)), 2):
        low = np.maximum(boxes[inner][0], boxes[outer][0])
        high = np.minimum(boxes[inner][1], boxes[outer][1])
        if (low >= high).any():
            continue
        tree = TriangleTree(points[shells[outer]])
        ends = points[edges_of(shells[inner])[0]]
        ends = ends[((ends.max(axis=1) >= low) & (ends.min(axis=1) <= high)).all(axis=1)]
        if not len(ends):
            continue
        if (cuts := tree.crossings(ends[:, 0], ends[:, 1] - ends[:, 0], margin=1e-9)).any():
            place = format_point(ends[cuts.argmax()].mean(axis=0))
            raise ValueError(f"two of its shells cut or touch each other, near {place}; unite them before the export")
        if are_inside(ends[:1, 0], tree)[0]:
            around[inner].add(outer)
    return around
