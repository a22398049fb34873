"""The direct method: a supernodal Cholesky factor."""

import numpy as np
from numpy.typing import NDArray

from hybcy._runtime import load_kernels, threads
from hybcy._types import Floats, Ints
from hybcy.indices import scalar_unknowns
from hybcy.solvers.direct.elimination import Elimination
from hybcy.solvers.sparse.masked import MaskedMatrix, SingularError

#: Fewer multiplications than this are left to one thread.
_LEAST_THREADED = 3e6
#: The most multiplications in a subtree that one thread takes, so that Ctrl-C is noticed soon.
_LARGEST_SUBTREE = 4e9


class Cholesky:
    """The Cholesky factor of the free part of a matrix. `apply` solves with it."""

    def __init__(self, system: MaskedMatrix, plan: Elimination) -> None:
        block = system.matrix.block
        self._system, self._order = system, scalar_unknowns(plan.nodes, block)
        row_starts, rows = plan.rows()
        updates = _list_updates(plan, row_starts, rows)
        # The layout depends on the vector width, so the factor stays with the build that made it.
        self._factor = load_kernels("hybcy.solvers.direct._panels").Factor(
            block * plan.starts, block * row_starts, scalar_unknowns(rows, block), *updates
        )
        work = plan.work
        n_threads = threads() if work.sum() >= _LEAST_THREADED else 1
        self._factor.load(system, plan.nodes, plan.places, plan.owners, n_threads)
        self._factorise(plan.parents, work, n_threads)

    def apply(self, rhs: Floats) -> Floats:
        ordered = np.where(self._system.fixed, 0.0, rhs)[self._order]
        self._factor.substitute(ordered)
        x = np.zeros(len(rhs))
        x[self._order] = ordered
        return x

    def lowest_mode(self) -> Floats:
        """Approximate the lowest eigenvector by one step of inverse iteration. That finds a null vector, if any."""
        return self.apply(self._system.noise())

    def _factorise(self, parents: Ints, work: Floats, n_threads: int) -> None:
        """Give each thread whole subtrees of the elimination tree, then share each of the large panels above them."""
        firsts = _first_descendants(parents)
        before = np.r_[0.0, np.cumsum(work)]
        subtree_work = before[1:] - before[firsts]
        is_shared = subtree_work > min(_LARGEST_SUBTREE, before[-1] / (4 * n_threads) if n_threads > 1 else np.inf)
        roots = np.flatnonzero(~is_shared & np.append(is_shared, True)[parents])
        roots = roots[np.argsort(-subtree_work[roots])]
        rounds = np.cumsum(subtree_work[roots]) // (4 * n_threads * _LARGEST_SUBTREE)
        for some in np.split(roots, np.flatnonzero(np.diff(rounds)) + 1):
            if not self._factor.factorise_runs(firsts[some], some + 1, n_threads):
                raise SingularError
        shared = np.flatnonzero(is_shared)
        if not self._factor.factorise_shared(shared, np.where(work[shared] >= _LEAST_THREADED / 8, n_threads, 1)):
            raise SingularError


def _list_updates(plan: Elimination, row_starts: NDArray[np.intp], rows: Ints) -> tuple[Ints, Ints, Ints]:
    """Where each panel's updates start; and for each update, its source and the first of its rows that take part."""
    targets = plan.owners[rows]
    panels = np.arange(len(plan.heights), dtype=np.int32)
    sources = np.repeat(panels, plan.heights)
    firsts = np.flatnonzero((targets != sources) & (targets != np.roll(targets, 1)))
    firsts = firsts[np.argsort(targets[firsts], kind="stable")]
    starts = np.searchsorted(targets[firsts], np.arange(len(panels) + 1))
    offsets = plan.matrix.block * (firsts - row_starts[sources[firsts]])
    return starts.astype(np.int32), sources[firsts], offsets.astype(np.int32)


def _first_descendants(parents: Ints) -> NDArray[np.intp]:
    """The first panel of each subtree. In postorder that is the first panel under the root's first child."""
    firsts = np.arange(len(parents))
    children = np.flatnonzero(parents >= 0)
    np.minimum.at(firsts, parents[children], children)
    while not np.array_equal(further := firsts[firsts], firsts):
        firsts = further
    return firsts
