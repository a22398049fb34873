"""Prolongations: from a given coarse space, or by smoothed aggregation."""

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.solvers import _couplings
from hybcy.solvers.coarse_space import CoarseSpace
from hybcy.solvers.smoother import Chebyshev
from hybcy.solvers.sparse import BlockMatrix, power_of_two, triple_product
from hybcy.solvers.system import System

THETA = 0.02
OMEGA = 4/3


def from_coarse_space(system: System, near_null: Floats, coarse: CoarseSpace) -> tuple[BlockMatrix, Floats]:
    """The prolongation between the free unknowns of the two spaces, and the coarse near-null vectors."""
    scalar, block = BlockMatrix.from_scipy(coarse.prolongation), system.matrix.block
    free = ~system.fixed.reshape(-1, block)
    kept = np.repeat(free, np.diff(scalar.indptr), axis=0) & free[coarse.unknowns][scalar.indices]
    blocks = np.zeros((len(kept), block * block), np.float32)
    blocks[:, :: block + 1] = scalar.values[:, None] * kept
    modes = near_null.shape[1]
    return (
        BlockMatrix(scalar.indptr, scalar.indices, blocks.ravel(), block, scalar.columns),
        near_null.reshape(-1, block, modes)[coarse.unknowns].reshape(-1, modes),
    )


def by_aggregation(
    system: System, smoother: Chebyshev, near_null: Floats, node_size: int
) -> tuple[BlockMatrix, Floats]:
    """P = (I − ω D⁻¹A) T, where T fits the near-null vectors on each aggregate; and their coefficients."""
    # PyAMG takes longer to import than a small system takes to solve.
    from pyamg.aggregation import fit_candidates

    block = system.matrix.block
    aggregates = _aggregates(system, smoother.matrix, node_size)
    fit, coarse_near_null = fit_candidates(aggregates, near_null * ~system.fixed[:, None])
    fit = fit.astype(np.float32)
    tentative = BlockMatrix.from_scipy(fit.tocsr() if block == 1 else fit.tobsr((block, block)))
    inverse = smoother.inverse.reshape(-1, block * block)
    moving = inverse.any(axis=1)
    unit = smoother.matrix.unit
    jacobi = BlockMatrix(
        np.insert(np.cumsum(moving, dtype=np.int32), 0, 0),
        np.flatnonzero(moving).astype(np.int32),
        (inverse[moving] * unit).astype(np.float32).ravel(),
        block,
        len(moving),
        unit=-OMEGA / (smoother.radius * unit),
    )
    return triple_product(jacobi, system.matrix, tentative, np.float32, shift=1.0), coarse_near_null


def _aggregates(system: System, matrix: BlockMatrix, node_size: int) -> csr_array:
    from pyamg.amg_core import standard_aggregation

    stride = node_size // matrix.block
    stiffness = np.where(system.fixed, 0.0, system.diagonal).reshape(-1, matrix.block).sum(axis=1)
    weights = np.divide(1.0, np.sqrt(stiffness), out=np.zeros(len(stiffness)), where=stiffness > 0)
    out = np.full(len(matrix.indices), -1, np.int32)
    _couplings.strong_neighbours(matrix.indptr, matrix.indices, matrix.values, matrix.block, stride, weights, THETA, out, matrix.threads)
    keep = out >= 0
    indptr = np.insert(np.cumsum(keep, dtype=np.int32), 0, 0)[matrix.indptr[::stride]]
    n = len(indptr) - 1
    owner, roots = np.empty(n, np.int32), np.empty(n, np.int32)
    count = standard_aggregation(n, indptr, out[keep], owner, roots)
    live = ~system.fixed.reshape(n, -1).all(axis=1)
    alone = live & (owner < 0)
    owner[alone] = count + np.arange(alone.sum())
    return csr_array((np.ones(live.sum()), owner[live], np.insert(np.cumsum(live, dtype=np.int32), 0, 0)), (n, count + alone.sum()))
