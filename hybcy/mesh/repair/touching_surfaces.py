"""Finds hanging nodes and duplicate vertices: surfaces that touch where a user would expect them to be joined."""

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import format_point
from hybcy.io.groups import padded_faces
from hybcy.mesh.repair._contact import find_contacts
from hybcy.mesh.repair.working_mesh import WorkingMesh
from hybcy.topology.topology import workers

_COST_OF_A_SEARCH = 10
#: A feature is tiny below this share of the face beside it.
_TINY = 2e-3
_DOUBLED = "Parts of the mesh touch without sharing vertices"
_HANGING = "The mesh has hanging nodes, or parts that touch without sharing vertices"


def touching_warnings(work: WorkingMesh, tied: ArrayLike = ()) -> list[str]:
    """The warnings about duplicate vertices and hanging nodes, except for the `tied` vertices."""
    hanging, doubled = (row[(row >= 0) & ~np.isin(row, tied)] for row in _contacts(work).T)
    messages = []
    if len(doubled):
        messages.append(
            f"{_DOUBLED}, so no heat or force passes between them. Merge the duplicate vertices if they are one body, "
            f"or tie them. Faces with one at a corner: {len(doubled):,}, "
            f"the first at {format_point(work.points[doubled[0]])}"
        )
    if len(hanging):
        messages.append(
            f"{_HANGING}: a vertex lies on a face that it is no corner of, and the two sides are not joined there "
            f"unless they are tied. Faces with such a vertex: {len(hanging):,}, "
            f"the first at {format_point(work.points[hanging[0]])}"
        )
    return messages


def is_touching_warning(warning: str) -> bool:
    return warning.startswith((_DOUBLED, _HANGING))


def _contacts(work: WorkingMesh) -> Ints:
    """For each boundary face, a hanging node on it and a duplicate of one of its corners; -1 where there is none."""
    topology, volumes = work.topology, work.validity.volumes
    quads, triangles = topology.boundary.quads, topology.boundary.triangles
    quad_volumes = 2 * volumes[topology.outer_quads // 6]
    triangle_volumes = 6 * volumes[topology.outer_triangles // 4 + len(work.hexes)]
    vertices = np.flatnonzero(work.mask(quads, triangles))
    contacts = np.full((len(topology.boundary), 2), -1, np.int32)
    asked, surface = np.arange(len(contacts)), None
    while len(asked) and len(vertices):
        first = asked[asked < len(quads)]
        second = asked[asked >= len(quads)] - len(quads)
        blocks = [(quads[first], quad_volumes[first]), (triangles[second], triangle_volumes[second])]
        found = find_contacts(work.points, vertices, blocks, workers(_COST_OF_A_SEARCH * len(asked)))
        kinds, rows = np.nonzero(found >= 0)
        if not len(rows):
            break
        surface = surface or _Surface(work.points, quads, triangles)
        faces, near = asked[rows], found[kinds, rows]
        is_joined = surface.joins(faces, near)
        contacts[faces[~is_joined], kinds[~is_joined]] = near[~is_joined]
        # The search gives one vertex a face, so look again: a harmless one must not hide a true contact.
        asked = np.unique(faces[is_joined])
        vertices = np.setdiff1d(vertices, near[is_joined])
    return contacts


class _Surface:
    """The outer faces, and which of them share each edge."""

    def __init__(self, points: Floats, quads: Ints, triangles: Ints) -> None:
        self._points, self._faces = points, padded_faces(quads, triangles)
        ends = np.sort([self._faces, np.roll(self._faces, -1, axis=1)], axis=0).astype(np.int64)
        self._edges = np.where(ends[0] == ends[1], -1, ends[0] * len(points) + ends[1])
        self._order = np.argsort(self._edges, axis=None)
        self._sorted = self._edges.ravel()[self._order]

    def joins(self, faces: Ints, vertices: Ints) -> Mask:
        """Whether the surface leads from each face to its vertex, over edges that pass right by that vertex.

        That is so across a tiny fillet, chamfer or step, but not across a crack, where the way leads round its far end.
        """
        is_joined, n_faces = np.zeros(len(faces), bool), len(self._faces)
        distances = self._distances(faces, vertices)
        reaches = 2 * np.minimum(distances.min(axis=1), _TINY * distances.max(axis=1))
        walks = np.arange(len(faces))
        seen = walks * n_faces + faces
        while len(walks):
            distances = self._distances(faces, vertices[walks])
            rows, columns = np.nonzero((distances <= reaches[walks, None]) & (self._edges[faces] >= 0))
            edges = self._edges[faces[rows], columns]
            first = np.searchsorted(self._sorted, edges)
            # More than two faces meet where parts share just an edge, and that joins nothing.
            is_plain = np.searchsorted(self._sorted, edges, "right") - first == 2
            beyond = self._order[np.c_[first, first + 1][is_plain]] // 4
            steps = np.setdiff1d(walks[rows[is_plain], None] * n_faces + beyond, seen)
            seen = np.concatenate([seen, steps])
            walks, faces = steps // n_faces, steps % n_faces
            is_joined[walks[(self._faces[faces] == vertices[walks, None]).any(axis=1)]] = True
            walks, faces = walks[~is_joined[walks]], faces[~is_joined[walks]]
        return is_joined

    def _distances(self, faces: Ints, vertices: Ints) -> Floats:
        """From each vertex to the four sides of its face."""
        starts = self._points[self._faces[faces]] - self._points[vertices, None]
        sides = np.roll(starts, -1, axis=1) - starts
        along = -np.vecdot(starts, sides) / np.maximum(np.vecdot(sides, sides), np.finfo(float).tiny)
        return np.linalg.norm(starts + along.clip(0, 1)[..., None] * sides, axis=2)
