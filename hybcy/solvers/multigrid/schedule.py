"""The schedule of a Gauss-Seidel sweep: the clusters of nodes that it solves for together, and their order.

The nodes are divided, by their numbers, among the leaves of a binary tree. A cluster that is coupled to an earlier leaf
moves up to the branch that holds both. So two branches of one height are never coupled, and threads may sweep them in
parallel. The tree depends on the matrix alone, so the number of threads does not change the result.
"""

import math
from dataclasses import dataclass

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.solvers.multigrid import _clusters
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix

#: By block size: a stronger coupling than this puts two nodes in one cluster. The strongest possible is √size.
_LEAST_STRENGTH = {1: 0.4, 3: 0.42}
#: The inverse of a larger cluster would take longer to read than its rows of the matrix.
_LARGEST_CLUSTER = 24
#: On a regular grid, a leaf is about this many layers of nodes thick. One of the layers moves up the tree.
_LAYERS = 4


@dataclass(frozen=True, eq=False)
class Schedule:
    """Nodes grouped into clusters, clusters into branches, and branches into stages that run one after another."""

    #: The nodes with a free unknown, in the order of a forward sweep.
    nodes: Ints
    #: Where each cluster starts in `nodes`, and where the last one ends.
    clusters: Ints
    #: Where each branch starts in `clusters`.
    branches: Ints
    #: Where each stage, the branches of one height, starts in `branches`.
    stages: Ints
    #: By node: its leaf, and its height above that.
    leaves: Ints
    heights: Ints


def schedule_sweeps(system: MaskedMatrix, inverses: Floats) -> Schedule:
    """Cluster the nodes and order the clusters. `inverses` holds the inverses of the diagonal blocks."""
    matrix, traces = system.matrix, inverses.trace(axis1=1, axis2=2)
    leaders = _find_clusters(matrix, inverses, traces)
    is_active = np.flatnonzero(traces > 0).astype(np.int32)
    n_leaves = 2 ** max(0, round(math.log2(len(is_active) ** (1 / 3) / _LAYERS)))
    work = np.cumsum(np.diff(matrix.indptr) * (traces > 0))
    leaves = np.where(traces > 0, (work[leaders] - 1) * n_leaves // work[-1], n_leaves).astype(np.int32)
    lowest = _clusters.lowest_around(matrix.indptr, matrix.indices, leaves, matrix.threads)
    followers = np.flatnonzero(leaders != np.arange(matrix.rows))
    np.minimum.at(lowest, leaders[followers], lowest[followers])
    heights = np.frexp(leaves ^ lowest[leaders])[1]
    nodes = is_active[np.argsort(heights[is_active].astype(np.int64) * matrix.rows + leaders[is_active], kind="stable")]
    clusters = _run_starts(leaders[nodes])
    firsts = nodes[clusters[:-1]]
    branches = _run_starts(heights[firsts] * n_leaves + (leaves[firsts] >> heights[firsts]))
    return Schedule(nodes, clusters, branches, _run_starts(heights[firsts[branches[:-1]]]), leaves, heights)


def _find_clusters(matrix: BlockMatrix, inverses: Floats, traces: Floats) -> Ints:
    """The lowest node of each node's cluster. The most strongly coupled nodes are joined first."""
    percent = _clusters.rate_links(
        matrix.indptr, matrix.indices, matrix.values, matrix.block,
        inverses.ravel(), traces, _LEAST_STRENGTH[matrix.block], matrix.threads,
    )  # fmt: skip
    links = np.flatnonzero(percent > 0)
    rows = (np.searchsorted(matrix.indptr, links, "right") - 1).astype(np.int32)
    order = np.argsort(~percent[links], kind="stable")
    return _clusters.join(rows[order], matrix.indices[links[order]], matrix.rows, _LARGEST_CLUSTER)


def _run_starts(labels: Ints) -> Ints:
    return np.flatnonzero(np.r_[True, labels[1:] != labels[:-1], True]).astype(np.int32)
