"""The test functions of a tie: Wohlmuth's dual functions ψi, one for each node of the follower.

∫ ψi φj vanishes for i ≠ j, so each equation ∫ ψi (follower − leader) = 0 gives one node, and the matrix stays sparse.
A uniform traction passes the tie as long as the functions sum to 1. So a node that can have no equation hands its
function to its neighbours.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.mortar import Overlap
from hybcy.conditions.directions import pseudo_inverses
from hybcy.indices import scalar_unknowns

#: A face is a fringe of the overlap if it has less than this share of a neighbour's cover. It is no round number,
#: so that round-off does not decide for meshes with round sizes.
_FRINGE = 0.293
#: A node's integral below this share of its faces' area is that of a quadratic triangle's corner: none.
_LEAST_SHARE = 0.00503
#: Neighbours can take over a direction if this share of them is free in it.
_FREE_ENOUGH = 0.0203
#: A function is handed on across at most so many faces.
_RINGS = 3


class DualFunctions(NamedTuple):
    #: ``[dof, 9 * face + i]``: each node's function as a sum of the faces' shape functions.
    functions: csr_array
    #: ∫ ψi φi; zero for an unknown without a function.
    scales: Floats
    #: Marks the nodes whose functions sum to 1, and so carry a uniform traction.
    carries: Mask
    #: ``[dof, dof]``: nonzero where two nodes share a covered face.
    neighbours: csr_array


def dual_functions(overlap: Overlap, patches: Ints, masses: Floats, n_dofs: int) -> DualFunctions:
    """The functions are dual on the covered part of each face. `patches` holds the patch of each piece.

    On a fringe that would extrapolate the leader too far, so the nodes beside it take over its shape functions.
    """
    dofs, covers, is_core = overlap.sides[0].dofs, overlap.covers(0), _core_faces(overlap, patches)
    integrals = masses.sum(axis=2)
    areas = integrals.sum(axis=1)
    faces, local = np.nonzero((dofs >= 0) & (areas > 0)[:, None])
    nodes, shares, on_core = dofs[faces, local], integrals[faces, local], is_core[faces]
    least = _LEAST_SHARE * areas[faces] * on_core
    carries = np.bincount(nodes, shares * on_core - least, n_dofs) > 0
    duals = np.tile(np.eye(9), (len(dofs), 1, 1))
    duals[is_core] = _inverse_masses(masses[is_core], covers[is_core])

    def combine(weights: Floats) -> csr_array:
        entries = (weights[:, None] * duals[faces, local]).ravel(), (nodes.repeat(9), scalar_unknowns(faces, 9))
        return csr_array(entries, (n_dofs, dofs.size))

    incidence = csr_array((np.ones(len(nodes)), (nodes, faces)), (n_dofs, len(dofs)))
    neighbours = csr_array(incidence @ incidence.T)
    scales = np.bincount(nodes, np.where(carries[nodes], shares * on_core, least), n_dofs).astype(float)
    # On a wholly covered face, a node that carries nothing has nothing to hand on.
    is_handed = ~carries[nodes] & (covers[faces] < 0.999)
    weights = np.where(on_core, shares, 1)
    gives = np.bincount(nodes, is_handed, n_dofs) > 0
    given, free = (each[:, None, None].astype(float) for each in (gives, carries))
    heirs = hand_over(given, free, csr_array(neighbours @ diags_array(scales)))[0]
    functions = combine(np.where(carries[nodes], weights, least)) + heirs @ combine(weights * is_handed)
    return DualFunctions(csr_array(functions), scales, carries, neighbours)


def _core_faces(overlap: Overlap, patches: Ints) -> Mask:
    """Marks the follower's faces that are no fringe, in at least one of their patches."""
    follower, n_patches = overlap.sides[0], patches.max() + 1
    keys, of_pieces = np.unique(overlap.faces[0] * n_patches + patches, return_inverse=True)
    faces, patches = np.divmod(keys, n_patches)
    covers = np.bincount(of_pieces, overlap.pieces.areas) / follower.areas[faces]
    corners = np.unique(follower.place.faces[faces] * np.int64(n_patches) + patches[:, None], return_inverse=True)[1]
    corners, best = corners.reshape(-1, 4), np.zeros(corners.size)
    np.maximum.at(best, corners, covers[:, None])
    return np.bincount(faces, covers >= _FRINGE * best[corners].max(axis=1), len(follower.areas)) > 0


def _inverse_masses(masses: Floats, covers: Floats) -> Floats:
    """The inverses, without the functions that a narrow overlap cannot resolve. The constant always stays."""
    areas = masses.sum(axis=(1, 2), keepdims=True)
    means = masses.sum(axis=2, keepdims=True) / areas
    variances, modes = np.linalg.eigh(masses / areas - means * means.mT)
    ones = (np.diagonal(masses, axis1=1, axis2=2) > 0)[..., None]
    modes = (modes - means.mT @ modes) * ones
    # Across a strip, a linear function has a variance near cover² / 10. It stays, and passes the bending moment.
    least = np.clip(covers**2 / 300, 1e-9, 1e-4)[:, None]
    inverses = np.divide(1, variances, out=np.zeros_like(variances), where=variances > least)
    return (ones * ones.mT + modes * inverses[:, None] @ modes.mT) / areas


def hand_over(given: Floats, free: Floats, neighbours: csr_array) -> tuple[csr_array, Floats]:
    """Share out the nodes' functions, in some directions, among their nearest neighbours that are free in those.

    Args:
        given, free: ``[node, axis, axis]`` projections onto those directions.
        neighbours: The weight of each node as an heir of each other.

    Returns:
        The matrix that adds the functions to those of their heirs, and the part of `given` that finds no heir.
    """
    count, width = given.shape[:2]
    matrix, left = csr_array((count * width,) * 2), given.copy()
    givers = np.flatnonzero(given.any(axis=(1, 2)))
    ring, links = eye_array(count, format="csr")[givers], neighbours.sign()
    for _ in range(_RINGS):
        pairs = (ring @ neighbours).tocoo()
        shares = pairs.data / np.bincount(pairs.row, pairs.data)[pairs.row]
        parts, sums = shares[:, None, None] * free[pairs.col], np.zeros((len(givers), width, width))
        np.add.at(sums, pairs.row, parts)
        inverses, inherited = pseudo_inverses(sums, _FREE_ENOUGH)
        blocks = parts @ (inverses @ left[givers])[pairs.row]
        matrix = matrix + block_matrix(blocks, pairs.col, givers[pairs.row], count)
        left[givers] -= inherited @ left[givers]
        is_left = np.abs(left[givers]).max(axis=(1, 2)) > 1e-9
        givers, ring = givers[is_left], csr_array(ring @ links + ring)[is_left]
    return matrix, left


def block_matrix(blocks: Floats, rows: Ints, columns: Ints, count: int) -> csr_array:
    """The sum of square blocks, each at its row and column of `count` blocks. Round-off is left out."""
    width, (at, i, j) = blocks.shape[1], np.nonzero(np.abs(blocks) > 1e-13)
    return csr_array((blocks[at, i, j], (width * rows[at] + i, width * columns[at] + j)), (count * width,) * 2)
