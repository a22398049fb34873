"""Which cells have a positive Jacobian throughout."""

from functools import cached_property

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry._jacobians import measure
from hybcy.topology.junctions import Junctions
from hybcy.topology.topology import workers

NO_HEXES, NO_TETS = np.empty((0, 8), np.int32), np.empty((0, 4), np.int32)

#: A cell is flat below this scaled Jacobian: files that keep five or six digits round a zero up to it.
FLAT = 1e-4
_ROUND_OFF = 1e-12

_CORNER_SIGNS = np.array([[u, v, w] for w in (-1, 1) for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1))])


class Validity:
    """The volumes and Jacobian bounds of hexes, then tets. With `junctions`, tets follow the quads that they cover.

    Attributes:
        bounds: Proved lower bounds on det J.
        scaled: The scaled Jacobians: those bounds over the smallest product of the three edges at a corner.
    """

    def __init__(
        self, points: Floats, hexes: Ints = NO_HEXES, tets: Ints = NO_TETS, junctions: Junctions | None = None
    ) -> None:
        self._points, self._hexes, self._tets = points, hexes, tets
        hexes, tets = np.ascontiguousarray(hexes, np.int32), np.ascontiguousarray(tets, np.int32)
        table = measure(points, hexes, tets, junctions, workers(6 * len(hexes) + 4 * len(tets)))
        self.volumes, self.bounds, self.scaled = table.T

    @cached_property
    def invalid(self) -> Ints:
        """The cells that are flat or folded somewhere."""
        return self.thinner_than(FLAT)

    def thinner_than(self, limit: float) -> Ints:
        """The cells whose det J falls below a share both of their edges' product and of their neighbours' det J.

        No stretch changes the second ratio, so it tells the cells of a thin layer from slivers.
        """
        suspects = np.flatnonzero(self.scaled < limit)
        if len(suspects) == 0:
            return suspects
        n_hexes = len(self._hexes)
        largest = np.zeros(len(self._points))
        for cells, mean_det in ((self._hexes, self.volumes[:n_hexes]), (self._tets, 6 * self.volumes[n_hexes:])):
            for corner in cells.T:
                np.maximum.at(largest, corner, mean_det)
        blocks = (self._hexes[suspects[suspects < n_hexes]], self._tets[suspects[suspects >= n_hexes] - n_hexes])
        nearby = np.concatenate([largest[cells].max(axis=1) for cells in blocks])
        return suspects[(self.scaled[suspects] < _ROUND_OFF) | (self.bounds[suspects] < limit * nearby)]

    @cached_property
    def tolerable(self) -> Ints:
        """The invalid hexes that assembly can use, since det J is positive wherever it is evaluated."""
        hexes = self.invalid[self.invalid < len(self._hexes)]
        return hexes[_is_positive_at_gauss_points(self._points[self._hexes[hexes]])]

    @cached_property
    def unusable(self) -> Ints:
        return np.setdiff1d(self.invalid, self.tolerable, assume_unique=True)


def _is_positive_at_gauss_points(corners: Floats) -> Mask:
    """Whether det J is clear of zero at the points of the 2×2×2 and the 3×3×3 rule."""
    rules = (np.polynomial.legendre.leggauss(order)[0] for order in (2, 3))
    sites = np.concatenate([np.stack(np.meshgrid(x, x, x), axis=-1).reshape(-1, 3) for x in rules])
    factors = 1 + sites[:, None] * _CORNER_SIGNS
    gradients = _CORNER_SIGNS * factors.prod(axis=2, keepdims=True) / factors
    dets = np.linalg.det(gradients.transpose(0, 2, 1) @ (corners - corners[:, :1])[:, None])
    sizes = np.prod(np.linalg.norm(_CORNER_SIGNS.T @ (corners - corners[:, :1]), axis=2), axis=1)
    return dets.min(axis=1) > np.maximum(FLAT * dets.max(axis=1), _ROUND_OFF * sizes)
