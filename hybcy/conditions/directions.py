"""The span of the few directions in which each unknown is held, for all unknowns at once."""

import numpy as np

from hybcy._types import Floats, Ints, Mask

#: Directions that differ by less than about the root of this, a third of a degree, are one.
DISTINCT = 1e-5


def sum_of_squares(vectors: Floats, rows: Ints, n_rows: int) -> Floats:
    """For each row, Σ v vᵀ over its vectors."""
    width = vectors.shape[1]
    sums = [np.bincount(rows, first * second, n_rows) for first in vectors.T for second in vectors.T]
    return np.stack(sums, axis=1).reshape(n_rows, width, width).astype(float)


def pseudo_inverses(matrices: Floats, least: float) -> tuple[Floats, Floats]:
    """The pseudo-inverses of symmetric matrices, without eigenvalues up to `least`; and projections on their ranges."""
    unit = np.eye(matrices.shape[1])
    values = matrices.diagonal(axis1=1, axis2=2).copy()
    vectors = np.tile(unit, (len(matrices), 1, 1))
    is_full = (matrices * (1 - unit)).any(axis=(1, 2))
    values[is_full], vectors[is_full] = np.linalg.eigh(matrices[is_full])
    counts = values > least
    inverses = np.divide(1, values, out=np.zeros_like(values), where=counts)
    return vectors * inverses[:, None] @ vectors.mT, vectors * counts[:, None] @ vectors.mT


def lie_among(keys: Ints, directions: Floats, other_keys: Ints, others: Floats) -> Mask:
    """Whether each direction lies in the span of the others that have its key."""
    known, rows = np.unique(keys, return_inverse=True)
    is_known = np.isin(other_keys, known)
    squares = sum_of_squares(others[is_known], np.searchsorted(known, other_keys[is_known]), len(known))
    within = (pseudo_inverses(squares, DISTINCT)[1][rows] @ directions[..., None])[..., 0]
    return np.vecdot(within, within) > 1 - 10 * DISTINCT
