"""Keeps the round-off that a comparison forgives well below the thickness of the cells."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.formulas import ROUND_OFF, Formula, Gap, gap_tolerance
from hybcy.reference.cells import HEX_EDGES, TET_EDGES

#: A tolerance may always reach this share of a gap's change across a cell.
_LEAST_SHARE = 0.01
#: It may reach this share where the rounding of the coordinates calls for it.
_MOST_SHARE = 0.3
#: The relative error of a coordinate that is stored with six digits.
_STORED_ERROR = 5e-6


def formula_on_mesh(text: str, points: Floats, hexes: Ints, tets: Ints, *, is_condition: bool = False) -> Formula:
    """A formula whose comparisons judge round-off by this mesh."""
    size = float(np.ptp(points, axis=0).max())
    thin = _ThinCells(points, hexes, tets, ROUND_OFF * size / _LEAST_SHARE)
    return Formula(text, size, thin.limit_tolerance, is_condition=is_condition)


class _ThinCells:
    """The cells with an edge shorter than `length`. They are only looked for once a comparison is in doubt."""

    def __init__(self, points: Floats, hexes: Ints, tets: Ints, length: float) -> None:
        self._points, self._blocks, self._length = points, ((hexes, HEX_EDGES), (tets, TET_EDGES)), length

    @cached_property
    def _cells(self) -> tuple[Floats, Ints, Floats]:
        """Their vertices' positions, eight of those vertices for each cell, and each cell's shortest edge."""
        corners, thicknesses = [], []
        for cells, edges in self._blocks:
            squares = np.full(len(cells), np.inf)
            for first, second in edges:
                sides = self._points.take(cells[:, first], 0) - self._points.take(cells[:, second], 0)
                np.minimum(squares, np.einsum("ni,ni->n", sides, sides), out=squares)
            is_thin = squares < self._length**2
            corners.append(np.tile(cells[is_thin], 8 // cells.shape[1]))
            thicknesses.append(np.sqrt(squares[is_thin]))
        vertices, numbers = np.unique(np.vstack(corners), return_inverse=True)
        return self._points[vertices], numbers.reshape(-1, 8), np.concatenate(thicknesses)

    def limit_tolerance(self, gap: Gap, points: Floats) -> Floats:
        """The largest tolerance at each point, which is that of the nearest vertex. Infinite away from thin cells."""
        vertices, cells, thicknesses = self._cells
        if not len(cells):
            return np.full(len(points), np.inf)
        position, step = list(vertices.T), thicknesses.min()
        gaps = np.broadcast_to(gap(position), len(vertices))
        slopes = gap_tolerance(gap, position, [step] * 3, gaps)[cells] / step
        rounding = gap_tolerance(gap, position, list(_STORED_ERROR * np.abs(vertices.T)), gaps)[cells]
        # A gap such as abs(z) - 1 may be the same on both sides of a cell, so its slope counts too.
        changes = np.fmax(np.ptp(gaps[cells], axis=1), slopes.max(axis=1) * thicknesses / np.sqrt(3))
        of_cells = np.clip(rounding.max(axis=1), _LEAST_SHARE * changes, _MOST_SHARE * changes)
        limits, reaches = np.full(len(vertices), np.inf), np.zeros(len(vertices))
        np.fmin.at(limits, cells, of_cells[:, None])
        np.maximum.at(reaches, cells, np.linalg.norm(np.ptp(vertices[cells], axis=1), axis=1, keepdims=True))
        distances, nearest = KDTree(vertices).query(points)
        return np.where(distances <= reaches[nearest], limits[nearest], np.inf)
