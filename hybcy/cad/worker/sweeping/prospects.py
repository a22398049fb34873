"""Predicts how much each sweep would fill, so that only the promising ones are meshed."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from hybcy._types import Floats, Mask
from hybcy.cad.worker.sweeping.body import Body
from hybcy.cad.worker.sweeping.fitting import Hexes

#: About so many points are spread through the body, and at most so many through its box.
_INSIDE, _IN_THE_BOX = 2500, 60_000
#: The mean depth to which tets reach from a face that a sweep does not fit, or from the hexes of another sweep.
_DEPTH = 0.85
#: The steps of a sequence that spreads points evenly through a cube.
_STEPS = 1.2207440846 ** -np.arange(1.0, 4.0)


class Prospects:
    """Points within a body that hexes may still fill, each with the faces that lie near it."""

    def __init__(self, body: Body) -> None:
        corners = body.triangles.reshape(-1, 3)
        axes = np.linalg.eigh(np.cov(body.face_samples.points.T))[1].T
        low, sides = (corners @ axes.T).min(axis=0), np.ptp(corners @ axes.T, axis=0)
        count = int(min(_IN_THE_BOX, _INSIDE * sides.prod() / body.volume))
        points = (low + np.outer(np.arange(count) + 0.5, _STEPS) % 1 * sides) @ axes
        self.points: Floats = points[body.solid_at(points) > 0]
        self._volume = body.volume / max(len(self.points), 1)
        samples = body.face_samples
        pairs = KDTree(self.points).sparse_distance_matrix(KDTree(samples.points), _DEPTH, output_type="ndarray")
        shape = len(self.points), len(body.face_tags)
        self._near_faces = csr_array((np.ones(len(pairs)), (pairs["i"], samples.owners[pairs["j"]])), shape)

    def volume_for(self, is_fitting: Mask) -> float:
        """That of the points which have none but these faces near them."""
        return self._volume * np.count_nonzero(self._near_faces @ ~is_fitting == 0)

    def exclude(self, hexes: Hexes) -> None:
        is_free = ~hexes.contain(self.points) & (hexes.skin_tree.nearest(self.points, reach=_DEPTH)[0] < 0)
        self.points, self._near_faces = self.points[is_free], self._near_faces[is_free]
