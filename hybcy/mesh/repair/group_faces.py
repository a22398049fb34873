"""Keeps the faces and edges of groups equal to ones that the cells really have, as repair changes the cells."""

from dataclasses import replace

import numpy as np

from hybcy._types import Ints
from hybcy.elements.junction import BEND
from hybcy.errors import format_point, warn
from hybcy.io.groups import Group
from hybcy.io.parsing.numbering import is_first_of_its_kind
from hybcy.kernels._rows import face_corners, find_rows
from hybcy.mesh.repair.diagonal_conflicts import faces_with_marked, triangle_pairs
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.reference.cells import HEX_FACES, QUAD_TRIANGLES, TET_FACE_EDGES, TET_FACES, frozen

_ABSENT, _HALF_A_QUAD, _INNER, _OUTER = range(4)


def fit_named_faces(work: WorkingMesh) -> Ints:
    """Turn named quads into the triangles that cells have there, and pairs of triangles into quads.

    Returns the hexes that have a quad of which a group names only half.
    """
    if not any(len(group.quads) or len(group.triangles) for group in work.groups.values()):
        return np.empty(0, np.intp)
    boundary, groups = work.topology.boundary, work.groups.values()
    quads = np.concatenate([group.quads for group in groups])
    triangles = np.concatenate([group.triangles for group in groups])
    quads = quads[find_rows(quads, boundary.quads) < 0]
    triangles = triangles[find_rows(triangles, boundary.triangles) < 0]
    if len(quads) + len(triangles) == 0:
        return np.empty(0, np.intp)
    named = work.mask(*(group.quads for group in groups), *(group.triangles for group in groups))
    faces = _Faces(work, named)
    is_unmatched = work.mask(quads[find_rows(quads, faces.quads) < 0], triangles[faces.rank(triangles) < _INNER])
    halves = [triangles[:0]]
    for name, group in work.groups.items():
        if is_unmatched[group.quads].all(axis=1).any() or is_unmatched[group.triangles].all(axis=1).any():
            work.groups[name], unpaired = faces.fit(name, group)
            halves.append(unpaired)
    if sum(map(len, halves)) == 0:
        return np.empty(0, np.intp)
    halved = faces.quads[find_rows(np.concatenate(halves), faces.halves) // 4]
    return np.unique(find_rows(halved, work.hexes[:, HEX_FACES].reshape(-1, 4)) // 6)


class _Faces:
    """The faces of the cells near the named vertices."""

    def __init__(self, work: WorkingMesh, named: np.ndarray) -> None:
        self._points, self._outer = work.points, work.topology.boundary.triangles
        self._triangles = faces_with_marked(work.tets, TET_FACES, named)
        self.quads = faces_with_marked(work.hexes, HEX_FACES, named)
        self.halves = self.quads[:, QUAD_TRIANGLES].reshape(-1, 3)

    def rank(self, triangles: Ints) -> Ints:
        tables = {_HALF_A_QUAD: self.halves, _INNER: self._triangles, _OUTER: self._outer}
        return np.max([rank * (find_rows(triangles, table) >= 0) for rank, table in tables.items()], axis=0)

    def _halve(self, quads: Ints) -> tuple[Ints, Ints]:
        """Each quad's two triangles along the diagonal that the cells have, and the lower of their ranks."""
        pairs = quads[:, QUAD_TRIANGLES[[[0, 2], [1, 3]],]]
        ranks = self.rank(pairs.reshape(-1, 3)).reshape(-1, 2, 2).min(axis=2)
        return pairs[np.arange(len(quads)), ranks.argmax(axis=1)], ranks.max(axis=1)

    def fit(self, name: str, group: Group) -> tuple[Group, Ints]:
        """The group with real faces, and those of its triangles that are still only half of a quad."""
        is_real = find_rows(group.quads, self.quads) >= 0
        is_absent = self.rank(group.triangles) == _ABSENT
        absent = group.triangles[is_absent]
        crossed, pairs = triangle_pairs(absent)
        halves, ranks = self._halve(np.concatenate([crossed, group.quads[~is_real]]))
        lost_quads = group.quads[~is_real][ranks[len(crossed) :] == _ABSENT]
        lost_triangles = np.delete(absent, pairs[ranks[: len(crossed)] > _ABSENT].ravel(), axis=0)
        _warn_of_lost_members(name, "faces", self._points, lost_quads, lost_triangles)

        triangles = np.concatenate([group.triangles[~is_absent], halves[ranks > _ABSENT].reshape(-1, 3)])
        triangles = triangles[is_first_of_its_kind(triangles)]
        is_half = self.rank(triangles) == _HALF_A_QUAD
        covered = self.quads[np.unique(find_rows(triangles[is_half], self.halves) // 4)]
        is_named = (find_rows(covered[:, QUAD_TRIANGLES].reshape(-1, 3), triangles) >= 0).reshape(-1, 2, 2)
        whole = covered[(is_named[:, 0] & is_named[:, 1]).any(axis=1)]
        is_merged = find_rows(triangles, whole[:, QUAD_TRIANGLES].reshape(-1, 3)) >= 0
        quads = np.concatenate([group.quads[is_real], whole[find_rows(whole, group.quads) < 0]])
        fitted = replace(group, quads=frozen(quads), triangles=frozen(triangles[~is_merged]))
        return fitted, triangles[is_half & ~is_merged]


def drop_loose_edges(work: WorkingMesh) -> None:
    """Remove the named edges with an end that no cell has."""
    if any(len(group.edges) for group in work.groups.values()):
        used = work.mask(work.hexes, work.tets)
        for name, group in work.groups.items():
            is_selected = used[group.edges].all(axis=1)
            _warn_of_lost_members(name, "edges", work.points, group.edges[~is_selected])
            work.groups[name] = replace(group, edges=group.edges[is_selected])


def _warn_of_lost_members(name: str, kind: str, points: np.ndarray, *blocks: Ints) -> None:
    if count := sum(map(len, blocks)):
        first = next(block[0] for block in blocks if len(block))
        warn(
            f"Group {name!r} names {kind} that belong to no cell, and loses them: {count:,}, "
            f"the first at {format_point(points[first].mean(axis=0))}"
        )


def hexes_that_dent_interfaces(work: WorkingMesh) -> Ints:
    """The hexes with a warped junction whose diagonal would bend a named or material face between two tets."""
    topology, n_hexes = work.topology, len(work.hexes)
    junctions, twins = topology.junctions, topology.triangle_twin
    if not work.groups or not junctions:
        return np.empty(0, np.intp)
    faces = np.flatnonzero(twins > np.arange(len(twins)))
    regions = work.regions[n_hexes:]
    named = np.concatenate([group.triangles for group in work.groups.values()])
    is_kept = (regions[faces // 4] != regions[twins[faces] // 4]) | (find_rows(topology.triangles(faces), named) >= 0)
    rows = junctions.edge_quad[face_corners(junctions.tet_edges, TET_FACE_EDGES, faces[is_kept])]
    rows = np.unique(rows[rows >= 0])
    corners = work.points[junctions.quads[rows]]
    is_bent = np.linalg.norm(BEND @ corners, axis=1) > 1e-9 * np.linalg.norm(corners[:, 2] - corners[:, 0], axis=1)
    return np.unique(topology.junction_faces[rows[is_bent]] // 6)
