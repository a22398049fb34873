"""Where a refined mesh's vertices came from.

Without a CAD part, new vertices lie on the cells' surface, a little off the true one. So a condition such as
``hypot(x, y) == 5`` would miss them, and a support would be lost. Instead, a face inherits what held for its parent.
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
from hybcy.mesh.true_surface import TrueSurface, vertex_sets

#: The subsets of a quad's corners whose centroids lie inside it, and not on a side.
_WITHIN_A_QUAD = [0, 2], [1, 3], [0, 1, 2], [1, 2, 3], [2, 3, 0], [3, 0, 1], [0, 1, 2, 3]
_FLAT = 1e-7


@dataclass(frozen=True, eq=False)
class Ancestry:
    #: The number of roots: the vertices of the unrefined mesh, which still come first.
    n_roots: int
    #: For each vertex, the roots that it lies between, padded to four by repeats. −1 for some inner vertices.
    roots: Ints
    #: The groups of the earlier meshes, with their names. None stands for the boundary.
    groups: Mapping[Group, str | None]
    #: The unrefined mesh's boundary quads that are not flat, and the nine nodes of each, as in `FacePatches`.
    quads: Ints
    patches: Floats
    surface: TrueSurface | None

    @classmethod
    def first(cls, points: Floats, quads: Ints, mid_nodes: MidNodes | None, surface: TrueSurface | None) -> Self:
        patches = FacePatches.of(points, quads, mid_nodes).nodes
        heights = np.ptp(np.vecdot(patches - patches[:, :1], _normals(patches)[:, None]), axis=1)
        is_bent = heights > _FLAT * np.ptp(patches, axis=1).max(axis=1)
        roots = np.arange(len(points), dtype=np.int32)[:, None].repeat(4, axis=1)
        return cls(len(points), roots, {}, quads[is_bent], patches[is_bent], surface)

    def with_vertices(self, between: tuple[Ints, ...]) -> "Ancestry":
        """Append new vertices, each given by a row of the vertices that it lies between."""
        return replace(self, roots=np.vstack([self.roots, *map(self._between, between)]))

    def with_rootless_vertices(self, n_vertices: int) -> "Ancestry":
        return replace(self, roots=np.pad(self.roots, [(0, n_vertices - len(self.roots)), (0, 0)], constant_values=-1))

    def only(self, is_kept: Mask) -> "Ancestry":
        numbers = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1).astype(np.int32)
        n_roots = int(is_kept[: self.n_roots].sum())
        roots, surface = numbers[self.roots[is_kept]], self.surface and self.surface.renumbered(numbers)
        return replace(self, n_roots=n_roots, roots=roots, quads=numbers[self.quads], surface=surface)

    def project(self, between: Ints, positions: Floats) -> tuple[Ints, Floats]:
        """Put new nodes on the true surface, or else on the `quads`. Returns their rows and their positions.

        Two quadratic triangles only approximate the quad that they replace. Finer ones must not keep that error.
        """
        if self.surface:
            return self.surface.project(self._between(between), positions)
        known = np.vstack([vertex_sets(self.quads[:, corners]) for corners in _WITHIN_A_QUAD])
        found = find_rows(self._between(between), known)
        rows = np.flatnonzero(found >= 0)
        patches = self.patches[found[rows] % max(len(self.quads), 1)]
        points = positions[rows, None]
        uv = places_over(patches, np.full((len(rows), 1, 2), 0.5), points, _normals(patches))
        is_inside = np.all(np.abs(uv[:, 0] - 0.5) < 0.6, axis=1)
        return rows[is_inside], FacePatches(patches).positions(uv)[is_inside, 0]

    def waviness(self, points: Floats, edges: Ints, mid_nodes: MidNodes) -> Floats:
        """For ``[cell, edge, 2]`` edges, each cell's greatest gap to the true surface, over the edge's length."""
        rows = edges.reshape(-1, 2)
        (starts, ends), bulges = points[rows.T], mid_nodes.bulges(points, rows)
        gaps = np.zeros(len(rows))
        for share in 0.2, 0.5:
            positions = starts + share * (ends - starts) + 4 * share * (1 - share) * bulges
            moved, projected = self.project(rows, positions)
            gaps[moved] = np.maximum(gaps[moved], np.linalg.norm(projected - positions[moved], axis=1))
        return (gaps / np.linalg.norm(ends - starts, axis=1)).reshape(edges.shape[:2]).max(axis=1)

    def _between(self, vertices: Ints) -> Ints:
        return vertex_sets(self.roots[vertices].reshape(len(vertices), 4 * vertices.shape[1]))

    def inherit(self, points: Floats, faces: Ints, is_selected: Mask, condition: Formula | None) -> tuple[Mask, Mask]:
        """Masks of the boundary `faces` and of the vertices that inherit a selection from their roots."""
        inherits = np.all(np.append(is_selected, False)[self.roots], axis=1)
        of_faces = np.all(inherits[faces], axis=1)
        if condition is not None:
            of_faces[of_faces] = condition.holds_between(points[self.roots[faces[of_faces]].reshape(-1, 16)])
        on_faces, on_surface = np.zeros((2, len(points)), bool)
        on_faces[faces[of_faces]], on_surface[faces] = True, True
        # Other vertices count on an edge of the unrefined mesh, unless both its ends lie on the selected faces.
        on_lines = inherits & on_surface & (self.roots[:, 1] == self.roots[:, 3]) & ~on_faces[self.roots].all(axis=1)
        if condition is not None:
            on_lines[on_lines] = condition.holds_between(points[self.roots[on_lines, :2]])
        return of_faces, on_faces | on_lines


def _normals(patches: Floats) -> Floats:
    return unit(np.cross(patches[:, 8] - patches[:, 0], patches[:, 2] - patches[:, 6]))
