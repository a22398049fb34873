"""Fill-reducing orderings for the Cholesky factor. Each lists only the nodes that have a free unknown."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from hybcy._types import Ints
from hybcy.solvers.sparse.masked import MaskedMatrix


def banded(system: MaskedMatrix) -> Ints:
    """Reverse Cuthill-McKee. It takes no time, and suits a small or slender body."""
    nodes = reverse_cuthill_mckee(_graph(system), symmetric_mode=True)
    return (nodes[system.is_active[nodes]] if system.is_active.any() else nodes).astype(np.int32)


def dissected(system: MaskedMatrix) -> Ints:
    """Nested dissection, by METIS."""
    # PyMetis takes longer to import than a small system takes to solve.
    import pymetis

    nodes = np.flatnonzero(system.is_active).astype(np.int32)
    graph = _graph(system)[nodes][:, nodes]
    # METIS does not check that the graph is symmetric and has no self-loops.
    graph = graph + graph.T
    graph.setdiag(0)
    graph.eliminate_zeros()
    if not graph.nnz:
        return nodes
    index = pymetis.zero_copy_dtype()
    order, _ = pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index)))
    return nodes[np.asarray(order)]


def _graph(system: MaskedMatrix) -> csr_array:
    matrix = system.matrix
    return csr_array((np.ones(len(matrix.indices), np.int8), matrix.indices, matrix.indptr), (matrix.rows, matrix.rows))
