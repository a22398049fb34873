"""Where a refined mesh's vertices came from.

New vertices lie on the cells' surface, a little off the true one. So a condition such as ``hypot(x, y) == 5`` would
miss them, and a support would be lost. Instead, a face inherits what held for the face that it was cut from.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.formulas import Formula
from hybcy.geometry.biquadratic import FacePatches, places_over
from hybcy.geometry.facets import unit
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import MidNodes
from hybcy.kernels._rows import find_rows

#: The sets of a quad's corners whose middles lie inside it.
_WITHIN_A_QUAD = [0, 2], [1, 3], [0, 1, 2], [1, 2, 3], [2, 3, 0], [3, 0, 1], [0, 1, 2, 3]
_FLAT = 1e-7


@dataclass(frozen=True, eq=False)
class Ancestry:
    #: The vertices of the first mesh, which are the first ones still.
    n_roots: int
    #: For each vertex, up to four of those that it lies between, with repeats. −1 for some inner vertices.
    roots: Ints
    #: The groups of the earlier meshes, with their names. None stands for the boundary.
    groups: Mapping[Group, str | None]
    #: The first mesh's outer quads that are not flat, and each as a biquadratic patch.
    quads: Ints
    patches: Floats

    @classmethod
    def first(cls, points: Floats, quads: Ints, mid_nodes: MidNodes | None) -> Self:
        patches = FacePatches.of(points, quads, mid_nodes).nodes
        heights = np.ptp(np.vecdot(patches - patches[:, :1], _normals(patches)[:, None]), axis=1)
        is_bent = heights > _FLAT * np.ptp(patches, axis=1).max(axis=1)
        roots = np.arange(len(points), dtype=np.int32)[:, None].repeat(4, axis=1)
        return cls(len(points), roots, {}, quads[is_bent], patches[is_bent])

    def with_vertices(self, between: tuple[Ints, ...]) -> "Ancestry":
        """From tables of the vertices round each new one."""
        return replace(self, roots=np.vstack([self.roots, *map(self._between, between)]))

    def with_orphans(self, n_vertices: int) -> "Ancestry":
        return replace(self, roots=np.pad(self.roots, [(0, n_vertices - len(self.roots)), (0, 0)], constant_values=-1))

    def only(self, is_kept: Mask) -> "Ancestry":
        numbers = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1).astype(np.int32)
        n_roots = int(is_kept[: self.n_roots].sum())
        return replace(self, n_roots=n_roots, roots=numbers[self.roots[is_kept]], quads=numbers[self.quads])

    def onto_quads(self, between: Ints, positions: Floats) -> tuple[Ints, Floats]:
        """The rows of vertices whose middles lie within one of the `quads`, and their `positions` taken onto it.

        Two quadratic triangles only come near the quad that they replace. Finer ones must not keep that error.
        """
        known = np.vstack([_union(self.quads[:, corners]) for corners in _WITHIN_A_QUAD])
        found = find_rows(self._between(between), known)
        rows = np.flatnonzero(found >= 0)
        patches = self.patches[found[rows] % max(len(self.quads), 1)]
        points = positions[rows, None]
        uv = places_over(patches, np.full((len(rows), 1, 2), 0.5), points, _normals(patches))
        is_inside = np.all(np.abs(uv[:, 0] - 0.5) < 0.6, axis=1)
        return rows[is_inside], FacePatches(patches).positions(uv)[is_inside, 0]

    def _between(self, vertices: Ints) -> Ints:
        return _union(self.roots[vertices].reshape(len(vertices), 4 * vertices.shape[1]))

    def inherited(self, points: Floats, faces: Ints, is_held: Mask, condition: Formula | None) -> tuple[Mask, Mask]:
        """The outer `faces` and the vertices whose ancestors meet a condition, or a predicate that `is_held`."""
        is_heir = np.all(np.append(is_held, False)[self.roots], axis=1)
        of_faces = np.all(is_heir[faces], axis=1)
        if condition is not None:
            of_faces[of_faces] = condition.holds_between(points[self.roots[faces[of_faces]].reshape(-1, 16)])
        on_faces, on_surface = np.zeros((2, len(points)), bool)
        on_faces[faces[of_faces]], on_surface[faces] = True, True
        # What is left is a line, if it follows an edge of the first mesh that does not merely join two faces.
        on_lines = is_heir & on_surface & (self.roots[:, 1] == self.roots[:, 3]) & ~on_faces[self.roots].all(axis=1)
        if condition is not None:
            on_lines[on_lines] = condition.holds_between(points[self.roots[on_lines, :2]])
        return of_faces, on_faces | on_lines


def _normals(patches: Floats) -> Floats:
    return unit(np.cross(patches[:, 8] - patches[:, 0], patches[:, 2] - patches[:, 6]))


def _union(rows: Ints) -> Ints:
    """Each row's distinct numbers in rising order, with the last repeated; −1 if it has that, or more than four."""
    rows = np.sort(rows, axis=1)
    places = np.cumsum(np.diff(rows, axis=1, prepend=rows[:, :1]) > 0, axis=1)
    union = rows[:, -1:].repeat(5, axis=1)
    union[np.arange(len(rows))[:, None], places.clip(max=4)] = rows
    return np.where(((places[:, -1] > 3) | (rows[:, 0] < 0))[:, None], -1, union[:, :4])
