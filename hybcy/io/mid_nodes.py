"""The mid-nodes of second-order cells, each identified by the vertices that it lies between."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES, HEX_FACES


class Middles(NamedTuple):
    """Rows of vertices, and the position of the node in the middle of each. The first of equal rows counts."""

    vertices: Ints
    positions: Floats

    def only(self, rows: Mask | Ints) -> "Middles":
        return Middles(self.vertices[rows], self.positions[rows])

    def then(self, vertices: Ints, positions: Floats) -> "Middles":
        return Middles(np.vstack([self.vertices, vertices]), np.vstack([self.positions, positions]))


def _none(width: int) -> Middles:
    return Middles(np.empty((0, width), np.int32), np.empty((0, 3)))


@dataclass(frozen=True, eq=False)
class MidNodes:
    """The mid-nodes that a mesh gives explicitly. A quad's vertices go round it, and a hex's are in VTK order.

    Any other edge is straight, and any other quad or hex is interpolated from its sides, as in a 20-node hex.
    """

    edges: Middles = field(default_factory=lambda: _none(2))
    quads: Middles = field(default_factory=lambda: _none(4))
    hexes: Middles = field(default_factory=lambda: _none(8))

    def positions(self, points: Floats, rows: Ints) -> Floats:
        """The mid-nodes of ``(..., 2 | 4 | 8)`` edges, quads or hexes, whose vertices lie at `points`."""
        return points[rows].mean(axis=-2) + self.bulges(points, rows)

    def bulges(self, points: Floats, rows: Ints) -> Floats:
        """The offset of each such mid-node from the mean of its vertices."""
        flat, width = rows.reshape(-1, rows.shape[-1]), rows.shape[-1]
        given = {2: self.edges, 4: self.quads, 8: self.hexes}[width]
        found, bulges = find_rows(flat, given.vertices), np.zeros((len(flat), 3))
        bulges[found >= 0] = given.positions[found[found >= 0]] - points[flat[found >= 0]].mean(axis=1)
        others = flat[found < 0]
        if width == 4:
            bulges[found < 0] = self.bulges(points, others[:, HEX_EDGES[:4]]).sum(axis=1) / 2
        elif width == 8:
            of_faces, of_edges = (self.bulges(points, others[:, local]).sum(axis=1) for local in (HEX_FACES, HEX_EDGES))
            bulges[found < 0] = of_faces / 2 - of_edges / 4
        return bulges.reshape(*rows.shape[:-1], 3)
