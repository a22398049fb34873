"""Repairs quads whose two sides disagree about the diagonal, which leaves a sliver or a crack between them."""

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.validity import Validity
from hybcy.kernels._rows import face_corners, find_rows
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.reference.cells import TET_FACES
from hybcy.topology.components import components

#: A tet-shaped gap is surely a crack if it folds by less than 60° along both diagonals.
_CRACK_COSINE = 0.5
#: The three ways to see a tet as a quad, each from both diagonals.
_WAYS = [([0, 1, 2, 3], [1, 2, 3, 0]), ([0, 2, 1, 3], [2, 1, 3, 0]), ([0, 1, 3, 2], [1, 3, 2, 0])]


def faces_with_marked(cells: Ints, local: Ints, is_marked: Mask) -> Ints:
    """The faces ``cells[:, local]`` that have at least three marked vertices."""
    marks = is_marked.view(np.uint8)[cells]
    near = np.flatnonzero(marks @ np.ones(cells.shape[1], np.uint8) >= 3)
    counts = marks[near][:, local] @ np.ones(local.shape[1], np.uint8)
    return face_corners(np.ascontiguousarray(cells[near]), local, np.flatnonzero(counts >= 3))


def fold_cosines(points: Floats, quads: Ints) -> Floats:
    """The cosine of the angle between the normals of the two triangles on each quad's diagonal 0-2."""
    a, b, c, d = (points[corner] for corner in quads.T)
    first, second = np.cross(b - a, c - a), np.cross(c - a, d - a)
    sizes = np.sqrt(np.vecdot(first, first)) * np.sqrt(np.vecdot(second, second))
    return np.divide(np.vecdot(first, second), sizes, out=np.full(len(quads), -1.0), where=sizes > 0)


def triangle_pairs(triangles: Ints) -> tuple[Ints, Ints]:
    """For each two triangles that share an edge: their quad, with that edge as diagonal 0-2, and their two rows."""
    turned = triangles.take([0, 1, 2, 1, 2, 0, 2, 0, 1], axis=1).reshape(-1, 3)
    edges = np.ascontiguousarray(turned[:, :2])
    first = find_rows(edges, edges)
    second = np.flatnonzero(first != np.arange(len(edges)))
    first = first[second]
    quads = np.column_stack([turned.take(first, axis=0)[:, [1, 2, 0]], turned[:, 2][second]])
    return quads, np.column_stack([first, second]) // 3


def remove_slivers(work: WorkingMesh, quads: Ints) -> None:
    """Remove the tets whose four corners are those of one of the quads."""
    slivers = np.flatnonzero(find_rows(work.tets, quads) >= 0) + len(work.hexes)
    if len(slivers):
        work.record_defect("sliver tets that lie on a quad", slivers)
        work.repairs["slivers removed"] += len(slivers)
        work.replace_cells(slivers, work.tets[:0], slivers[:0])


def close_cracks(work: WorkingMesh) -> bool:
    """Fill the gaps between tets that meet with crossed diagonals. Returns whether there were any.

    The filling tet may be flat or inverted, and is then repaired like any other.
    """
    gaps, cells = _tet_shaped_gaps(work)
    if len(gaps) == 0:
        return False
    folds = [np.minimum(*(fold_cosines(work.points, gaps[:, way]) for way in ways)) for ways in _WAYS]
    # A thick gap could be an intended void, unless the mesh has sure cracks too.
    if np.max(folds) < _CRACK_COSINE and Validity(work.points, tets=gaps).volumes.min() > 0:
        return False
    work.record_defect("tets that meet with crossed diagonals", cells.ravel())
    work.repairs["cracks closed"] += len(gaps)
    work.disturbed = np.union1d(work.disturbed, gaps)
    work.replace_cells(cells[:0, 0], gaps, work.origins[cells[:, 0]])
    return True


def _tet_shaped_gaps(work: WorkingMesh) -> tuple[Ints, Ints]:
    """The tets that would fill closed sets of four outer triangles, and the four cells round each."""
    topology = work.topology
    quads, _ = triangle_pairs(topology.boundary.triangles)
    first = find_rows(quads, quads)
    gaps = quads[np.unique(first[first != np.arange(len(quads))])]
    if len(gaps) == 0:
        return gaps, gaps
    walls = find_rows(gaps[:, TET_FACES].reshape(-1, 3), topology.boundary.triangles).reshape(-1, 4)
    outer_cells = np.concatenate([topology.outer_triangles // 4 + len(work.hexes), topology.outer_quads // 6])
    # Four triangles that are the whole surface of a body enclose no gap.
    n, links = len(work.origins), topology.contacts()[:2]
    bodies = components(n, *links)
    around = bodies[outer_cells[walls]]
    is_body = (around == around[:, :1]).all(axis=1) & (np.bincount(bodies[outer_cells])[around[:, 0]] == 4)
    is_gap = (walls >= 0).all(axis=1) & ~is_body
    return gaps[is_gap], outer_cells[walls[is_gap]]
