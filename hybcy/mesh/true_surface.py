"""The curves and faces that a mesh's surface stands for, on which refinement puts its new nodes."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.io.parsing.numbering import by_value
from hybcy.kernels._rows import find_rows

#: The subsets of a facet's corners that a node on it can lie between. A triangle and an edge repeat their last corner.
_SUBSETS = [0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3], [0, 1, 2], [1, 2, 3], [2, 3, 0], [3, 0, 1], [0, 1, 2, 3]


class Shape(Protocol):
    def project(self, points: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class TrueSurface:
    shapes: list[Shape]
    #: ``(n, 4)`` edges, triangles and quads of the unrefined mesh, and the shape of each. Edges come first.
    facets: Ints
    owners: Ints

    @classmethod
    def of(cls, shapes: list[Shape], facets: list[Ints]) -> Self:
        owners = np.arange(len(shapes)).repeat(list(map(len, facets)))
        return cls(shapes, np.vstack([np.empty((0, 4), np.int32), *facets]), owners)

    def renumbered(self, numbers: Ints) -> Self:
        """`numbers` has −1 for the vertices that are gone."""
        is_kept = (numbers[self.facets] >= 0).all(axis=1)
        return replace(self, facets=numbers[self.facets[is_kept]], owners=self.owners[is_kept])

    def project(self, roots: Ints, positions: Floats) -> tuple[Ints, Floats]:
        """Of nodes that lie between `vertex_sets` of the unrefined mesh, those on a shape, and their places there."""
        known = np.stack([vertex_sets(self.facets[:, subset]) for subset in _SUBSETS], axis=1).reshape(-1, 4)
        found = find_rows(roots, known)
        rows = np.flatnonzero(found >= 0)
        projected = positions[rows]
        for owner, own in by_value(self.owners[found[rows] // len(_SUBSETS)]):
            projected[own] = self.shapes[owner].project(projected[own])
        return rows, projected


def vertex_sets(rows: Ints) -> Ints:
    """Each row's distinct numbers, sorted and padded to four; all −1 if it has a −1 or more than four."""
    rows = np.sort(rows, axis=1)
    places = np.cumsum(np.diff(rows, axis=1, prepend=rows[:, :1]) > 0, axis=1)
    union = rows[:, -1:].repeat(5, axis=1)
    union[np.arange(len(rows))[:, None], places.clip(max=4)] = rows
    return np.where(((places[:, -1] > 3) | (rows[:, 0] < 0))[:, None], -1, union[:, :4])
