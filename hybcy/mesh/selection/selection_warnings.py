"""Warns where the faces that a condition selects are not the surface that it describes."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import format_point, warn
from hybcy.formulas import Formula
from hybcy.geometry.facets import area_vectors
from hybcy.geometry.quadrics import SmoothSurfaces
from hybcy.mesh.face_rows import distinct, faces_among, outer_faces, rows_in
from hybcy.mesh.mesh_data import MeshData
from hybcy.mesh.selection.places import Place, Predicate, Where, describe, parts_of, resolve_place, vertices_satisfying

#: The share of its area that a place may lose without a warning.
_MOST_LOST = 0.05
#: A band round a line that covers more than this share of the faces beside it is too wide to be a tolerance.
_NO_TOLERANCE = 0.3
#: Sample points along each axis of a face. None is so near a side that a tolerance such as ``x < 0.001`` reaches it.
_SAMPLES = (np.arange(5) + 0.5) / 5


def warn_of_selection(mesh: MeshData, where: Where, place: Place) -> None:
    for part in parts_of(where):
        if callable(predicate := resolve_place(mesh, part)):
            is_selected = vertices_satisfying(mesh, predicate)
            if not _warn_of_round_off(mesh, predicate, is_selected):
                _warn_of_cut_faces(mesh, predicate, is_selected, place)


def _warn_of_round_off(mesh: MeshData, predicate: Predicate, is_selected: Mask) -> bool:
    """Warn of an exact comparison, which fails right beside its vertices and misses others by round-off."""
    if isinstance(predicate, Formula):
        return False
    points, size = mesh.points, np.abs(mesh.points).max()
    selected = points[is_selected][:: is_selected.sum() // 100 + 1]
    nudges = 1e-11 * size * np.array([[1], [-1]]) * [0.83, 0.47, 0.29]
    beside = _evaluate(mesh, predicate, is_selected, selected[:, None] + nudges)
    if beside is None or beside.any(axis=1).mean() > 0.1:
        return False
    others, random = points[~is_selected], np.random.default_rng(0)
    trials = [others.round(12 - int(np.log10(size))), *(others * (1 + 4e-16 * random.normal(size=(8, 1, 3))))]
    trials += [others + step * np.spacing(others) for step in (*np.eye(3), *-np.eye(3))]
    found = _evaluate(mesh, predicate, is_selected, np.array(trials))
    if found is None or not (count := int(found.any(axis=0).sum())):
        return False
    warn(
        f"The predicate selects {is_selected.sum():,} vertices, and misses {count:,} or more by round-off alone. "
        'Give it as a condition in quotes, such as "hypot(y, z) == 10", which forgives round-off'
    )
    return True


def _warn_of_cut_faces(mesh: MeshData, predicate: Predicate, is_selected: Mask, place: Place) -> None:
    faces = outer_faces(mesh)[0] if place.is_outer.all() else faces_among(mesh, _with_neighbours(mesh, is_selected))[0]
    faces = faces[is_selected[faces].any(axis=1)]
    faces = faces[distinct(faces)]
    is_used = rows_in(faces, place.faces)
    kept = faces[is_used & is_selected[faces].all(axis=1)]
    cut = faces[~is_used]
    if not len(cut) or (place.is_solid and not len(kept)):
        return
    positions, areas = _sample_faces(mesh.points, cut)
    # The facets of a curved surface do not lie on it, so the samples are also projected onto the fitted surface.
    on_surface = positions.copy()
    curved = SmoothSurfaces(mesh.points, kept, np.ones(len(kept), bool)).curved if len(kept) else []
    for _, quadric in curved:
        if quadric is not None and len(rows := np.flatnonzero(quadric.holds(mesh.points[cut]).all(axis=1))):
            facing = np.vecdot(quadric.normals(positions[rows].mean(axis=1)), area_vectors(mesh.points, cut[rows]))
            rows = rows[np.abs(facing) > 0.5 * areas[rows].sum(axis=1)]
            on_surface[rows] = quadric.nearest(positions[rows])
    if (found := _evaluate(mesh, predicate, is_selected, np.array([positions, on_surface]))) is None:
        return
    is_lost = found[0] | found[1]
    used = _sample_faces(mesh.points, kept)[1].sum()
    lost = areas[is_lost].sum()
    # A place with no face may be a line or a point, given with a tolerance.
    if lost > (_MOST_LOST * (used + lost) if used else _NO_TOLERANCE * areas[is_lost.any(axis=1)].sum()):
        counted = f"they have an area of {used:.4g}, and about {lost / (used + lost):.0%} of the place is lost"
        warn(
            f"The edge of {describe(predicate)} cuts through faces, and only whole faces count: "
            f"{counted if used else 'it holds none, so it acts on a line or on points'}. Split the surface along that "
            "edge before meshing, move the edge onto a line of the mesh, or use smaller cells"
        )
    elif len(kept) and mesh.ancestry is None:  # a refined surface is a little off the true one
        _warn_of_strays(mesh, predicate, is_selected, kept, [rows for rows, _ in curved])


def _warn_of_strays(mesh: MeshData, predicate: Predicate, is_selected: Mask, faces: Ints, curved: list[Ints]) -> None:
    """A flat face can have all its vertices in a place and lie elsewhere, as one that cuts a corner does."""
    middles = _sample_faces(mesh.points, faces)[0][:, len(_SAMPLES) ** 2 // 2]
    if (at_middles := _evaluate(mesh, predicate, is_selected, middles)) is None:
        return
    is_stray = ~at_middles
    for rows in curved:
        is_stray[rows] = False
    if is_stray.any() and not is_stray.all():
        warn(
            f"Some faces are selected whose vertices meet {describe(predicate)}, though their middles do not: "
            f"{is_stray.sum():,}, the first at {format_point(mesh.points[faces[is_stray][0]].mean(axis=0))}. "
            "If they are not meant, give each surface by itself in a list, or name the faces in the mesh"
        )


def _with_neighbours(mesh: MeshData, is_selected: Mask) -> Mask:
    """The vertices of the cells that have a selected vertex."""
    is_near = np.zeros_like(is_selected)
    for cells in mesh.hexes, mesh.tets:
        is_near[cells[is_selected[cells].any(axis=1)]] = True
    return is_near


def _sample_faces(points: Floats, faces: Ints) -> tuple[Floats, Floats]:
    """``[face, sample]`` positions on the straight faces, and the area that each sample stands for."""
    u, v = (each.reshape(-1, 1) for each in np.meshgrid(_SAMPLES, _SAMPLES))
    a, b, c, d = points[faces.T][:, :, None]
    # Predicates compare exactly, so a coordinate that the corners share must stay exact. Offsets from a corner keep
    # it so, which the shape functions of `FacePatches` would not.
    along, across, twist = b - a, d - a, (c - d) - (b - a)
    areas = np.linalg.norm(np.cross(along + v * twist, across + u * twist), axis=2) / len(u)
    return a + u * along + v * across + u * v * twist, areas


def _evaluate(mesh: MeshData, predicate: Predicate, is_selected: Mask, points: Floats) -> Mask | None:
    """The predicate at other points; None if it only has a meaning at the vertices, as a stored mask has."""
    # The vertices are passed too, since a predicate may compare with `x.max()`.
    known = mesh.points[:0] if isinstance(predicate, Formula) else mesh.points
    try:
        answer = np.asarray(predicate(*np.vstack([known, points.reshape(-1, 3)]).T.copy()))
        at_vertices = answer[: len(known)]
        elsewhere = answer[len(known) :].reshape(points.shape[:-1])
    except Exception:
        return None
    return elsewhere if np.array_equal(at_vertices, is_selected[: len(known)]) else None
