"""What multigrid needs from a problem: its near-null vectors, and the first-order space inside a second-order one."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Ints


@dataclass(frozen=True, eq=False)
class CoarseSpace:
    """The first-order space inside a second-order one. With 3×3 blocks, it applies to each axis."""

    #: Scalar matrix that writes a first-order function in the second-order space.
    prolongation: csr_array
    #: For each first-order unknown, the second-order unknown at the same vertex.
    unknowns: Ints

    @classmethod
    def of_first_unknowns(cls, prolongation: csr_array) -> "CoarseSpace | None":
        """The coarse space whose unknowns are the first ones of the fine space; None if the two spaces are equal."""
        n_fine, n_coarse = prolongation.shape
        return None if n_coarse == n_fine else cls(prolongation, np.arange(n_coarse))

    def renumbered(self, order: Ints | None) -> "CoarseSpace":
        """Renumber a space from `of_first_unknowns`. `order` holds the old number of each new fine unknown."""
        if order is None:
            return self
        nodes = np.flatnonzero(order < len(self.unknowns))
        prolongation = self.prolongation[order][:, order[nodes]]
        prolongation.sort_indices()
        return CoarseSpace(prolongation, nodes)


def near_null_vectors(points: Floats, components: int, nodes: Ints | slice = slice(None)) -> Floats:
    """The rigid-body modes, or for a scalar the constant, as columns over the unknowns of some nodes.

    Rotations are about the centroid and scaled to the body's size, so that all six motions are of order one.
    """
    if components == 1:
        return np.ones((len(points[nodes]), 1))
    arms = points - points.mean(axis=0)
    return rigid_motions(arms[nodes] / (np.abs(arms).max() or 1.0)).reshape(-1, 6)


def rigid_motions(arms: Floats) -> Floats:
    """``[point, axis, mode]``: three unit translations, then three unit rotations about the origin."""
    modes = np.zeros((len(arms), 3, 6))
    for axis in range(3):
        second, third = (axis + 1) % 3, (axis + 2) % 3
        modes[:, axis, axis] = 1.0
        modes[:, second, 3 + axis] = -arms[:, third]
        modes[:, third, 3 + axis] = arms[:, second]
    return modes
