"""Prolongations: from a given coarse space, or by smoothed aggregation."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Mask
from hybcy.solvers.multigrid import _aggregation
from hybcy.solvers.multigrid.coarse_space import CoarseSpace
from hybcy.solvers.sparse import _vectors
from hybcy.solvers.sparse.masked import MaskedMatrix, SingularError
from hybcy.solvers.sparse.matrix import BlockMatrix, combine, dot, power_of_two, row_starts, threads_for, triple_product

#: ω times the largest eigenvalue of D⁻¹A.
_DAMPING = 4 / 3
_LANCZOS_STEPS = 6


def space_prolongation(system: MaskedMatrix, near_null: Floats, coarse: CoarseSpace) -> tuple[BlockMatrix, Floats]:
    """The prolongation between the free unknowns of the two spaces, and the coarse near-null vectors."""
    block, modes = system.matrix.block, near_null.shape[1]
    free = ~system.fixed.reshape(-1, block)
    coarse_near_null = near_null.reshape(-1, block, modes).take(coarse.unknowns, 0).reshape(-1, modes)
    return block_prolongation(coarse.prolongation, free, free[coarse.unknowns]), coarse_near_null


def block_prolongation(weights: csr_array, free_rows: Mask, free_columns: Mask) -> BlockMatrix:
    """Repeat a scalar prolongation for each component, between the free ``[node, component]`` unknowns."""
    scalar, block = BlockMatrix.from_scipy(weights), free_rows.shape[1]
    is_free = np.repeat(free_rows, np.diff(scalar.indptr), axis=0) & free_columns.take(scalar.indices, 0)
    blocks = np.zeros((len(is_free), block * block), np.float32)
    blocks[:, :: block + 1] = scalar.values[:, None] * is_free
    return BlockMatrix(scalar.indptr, scalar.indices, blocks.ravel(), block, scalar.columns)


def tentative_prolongation(system: MaskedMatrix, near_null: Floats, node_size: int) -> tuple[BlockMatrix, Floats]:
    """The tentative prolongation T, which fits the near-null vectors on each aggregate; and their coarse versions.

    In elasticity a coarse node has six unknowns. They are kept as two rows of 3×3 blocks, so that the same
    kernels serve on every level.
    """
    # PyAMG takes longer to import than a small system takes to solve.
    from pyamg.aggregation import fit_candidates

    block = system.matrix.block
    fit, coarse_near_null = fit_candidates(_aggregates(system, node_size), near_null * ~system.fixed[:, None])
    tentative = BlockMatrix.from_scipy(fit.tobsr((block, block)))
    return replace(tentative, values=tentative.values.astype(np.float32)), coarse_near_null


def smooth_prolongation(system: MaskedMatrix, inverses: Floats, tentative: BlockMatrix) -> BlockMatrix:
    """One damped block Jacobi step on the tentative prolongation: P = (I − ω D⁻¹A) T. `inverses` holds D⁻¹."""
    is_active, unit = system.is_active, power_of_two(system.diagonal.max())
    nodes, blocks = np.flatnonzero(is_active).astype(np.int32), (inverses[is_active] * unit).astype(np.float32)
    factor = -_DAMPING / (_largest_ritz_value(system, inverses.ravel()) * unit)
    jacobi = BlockMatrix(row_starts(is_active), nodes, blocks.ravel(), system.matrix.block, len(is_active), factor)
    return triple_product(jacobi, system.matrix, tentative, np.float32, shift=1.0)


def _aggregates(system: MaskedMatrix, node_size: int) -> csr_array:
    """The aggregation matrix: each node with a free unknown has a 1 in the column of its aggregate."""
    matrix = system.matrix
    translations = np.where(system.fixed, 0.0, system.diagonal).reshape(-1, node_size)[:, : matrix.block]
    is_active = translations.sum(axis=1) > 0
    traces = system.diagonal.reshape(-1, node_size)[:, : matrix.block].sum(axis=1)
    weights = 1 / np.sqrt(np.where(is_active, traces, np.inf))
    owners = _aggregation.aggregate(matrix.indptr, matrix.indices, matrix.values, matrix.block, weights)
    members = owners[is_active]
    return csr_array((np.ones(len(members)), members, row_starts(is_active)), (len(is_active), members.max() + 1))


def _largest_ritz_value(system: MaskedMatrix, inverses: Floats) -> float:
    """Estimate the largest eigenvalue of D⁻¹A by Lanczos's method. Each `motion` is D⁻¹ times its `force`."""
    matrix, force = system.matrix, system.noise()
    motion, previous = np.empty_like(force), np.zeros_like(force)
    diagonal: list[float] = []
    off_diagonal: list[float] = []
    previous_length = 1.0
    for _ in range(_LANCZOS_STEPS):
        _vectors.multiply_diagonal(inverses, matrix.block, force, motion, threads_for(len(inverses)))
        length = math.sqrt(max(dot(force, motion), 0.0))
        if diagonal and length < 1e-6 * diagonal[0]:
            break
        previous *= -length / previous_length
        matrix.multiply(motion, previous, 1 / length, base=previous)
        diagonal.append(dot(motion, previous) / length)
        off_diagonal.append(length)
        combine(-diagonal[-1] / length, force, 1.0, previous)
        force, previous, previous_length = previous, force, length
    if not np.isfinite(diagonal).all():
        raise SingularError
    return float(np.linalg.eigvalsh(np.diag(diagonal) + np.diag(off_diagonal[1:], -1))[-1])
