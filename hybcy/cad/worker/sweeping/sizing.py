"""The sizes that cells should have, and the division of a line by them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats

#: The size grows by this share of the distance from a place that needs a small one.
GROWTH = 0.8
_SOURCES_ASKED = 12


@dataclass(frozen=True, eq=False)
class SizeField:
    """The least of the sizes that grow away from some points, in any dimension. Infinite where there are none."""

    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    sizes: Floats = field(default_factory=lambda: np.empty(0))

    def at(self, points: Floats) -> Floats:
        if not len(self.sizes):
            return np.full(len(points), np.inf)
        rows = self._tree.query(np.pad(points, [(0, 0), (0, 1)]), range(1, min(_SOURCES_ASKED, len(self.sizes)) + 1))[1]
        return (self.sizes[rows] + GROWTH * np.linalg.norm(self.points[rows] - points[:, None], axis=2)).min(axis=1)

    @property
    def at_point(self) -> Callable[[float, float, float], float] | None:
        """The field as Gmsh asks for it, if there is one."""
        return (lambda *xyz: self.at(np.array([xyz]))[0]) if len(self.sizes) else None

    @cached_property
    def _tree(self) -> KDTree:
        """Each source is lifted by its size, so that the nearest ones are those that matter."""
        return KDTree(np.column_stack([self.points, self.sizes / GROWTH]))


@dataclass(frozen=True)
class Sizing:
    """What the user and the part ask of the cells, beside the general size of 1."""

    #: The greatest length of a cell along its sweep.
    stretch: float
    edges_per_circle: int
    local: SizeField
    #: The mean thickness of the body's walls.
    thickness: float = np.inf

    def on_arcs(self, radii: Floats) -> Floats:
        """The longest edges that follow an arc, and cut no deeper than a quarter into a wall."""
        return np.minimum(2 * np.pi * radii / self.edges_per_circle, np.sqrt(2 * radii * self.thickness))


def long_sizes(along: Floats, length: float, stretch: float) -> Floats:
    """The sizes along a run with nothing in it: 1 at its ends, and growing to the `stretch`."""
    return np.minimum(stretch, 1 + GROWTH * np.minimum(along, length - along))


def cells_so_far(lengths: Floats, sizes: Floats) -> Floats:
    """For steps along a line, with the size at each: how many cells fit before each end of a step."""
    return np.append(0, np.cumsum(lengths / sizes))


def divide(values: Floats, cells: Floats, count: int) -> Floats:
    """Interpolate ``[point, axis]`` values at the ends of `count` equal shares of the `cells_so_far`."""
    return np.column_stack([np.interp(np.linspace(0, cells[-1], count + 1), cells, each) for each in values.T])
