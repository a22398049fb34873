"""The choice between multigrid and a factorisation."""

import functools
import logging
from typing import cast

import numpy as np

from hybcy._types import Floats
from hybcy.solvers.direct import ordering
from hybcy.solvers.direct.cholesky import Cholesky
from hybcy.solvers.direct.elimination import Elimination
from hybcy.solvers.multigrid import coarsening
from hybcy.solvers.multigrid.coarse_space import CoarseSpace
from hybcy.solvers.multigrid.cycle import Level
from hybcy.solvers.multigrid.smoother import GaussSeidel
from hybcy.solvers.sparse.masked import MaskedMatrix, SingularError
from hybcy.solvers.sparse.matrix import triple_product

_log = logging.getLogger("hybcy.solver")

# Costs are in multiplications of a factorisation. These three are per entry of the finest matrix: one iteration (by
# block size), a well-conditioned solve by multigrid, and the most that the coarsest level's factor may cost.
_ITERATION_COST = {1: 80, 3: 25}
_EASY_SOLVE_COST = 600
_COARSEST_COST = 100
# Nested dissection, per block of the matrix.
_DISSECTION_COST = 8000
# Storing a factor and substituting twice, per entry of the factor.
_FACTOR_COST = 150
#: The coarsest factor is read in every cycle, so it must be small beside the finest matrix.
_COARSEST_SHARE = 0.15
#: With more blocks than this, even a symbolic factorisation costs too much to try in case it is cheap.
_MOST_BLOCKS = 300_000
#: The most entries of a factor that takes over from multigrid: 2 GiB.
_LARGEST_FACTOR = 2**28


class Preconditioner:
    """Multigrid or a Cholesky factor, whichever costs less. A node has one block's unknowns, or else `node_size`."""

    def __init__(
        self,
        system: MaskedMatrix,
        near_null: Floats,
        coarse: CoarseSpace | None,
        node_size: int | None = None,
        n_loads: int = 1,
    ) -> None:
        self._system, self._entries = system, system.matrix.entries
        if plan := _cheap_plan(system, _EASY_SOLVE_COST * self._entries):
            self._set_inverse(Cholesky(system, plan))
        elif n_loads > 1 and _cost(self._dissection_plan) < n_loads * _EASY_SOLVE_COST * self._entries:
            self._set_inverse(Cholesky(system, cast(Elimination, self._dissection_plan)))
        else:
            self._set_inverse(self._build_hierarchy(system, near_null, node_size or system.matrix.block, coarse))

    @property
    def method(self) -> str:
        return "direct" if isinstance(self._inverse, Cholesky) else "multigrid"

    def apply(self, residual: Floats) -> Floats:
        """Apply the approximate inverse. The next call may overwrite the result."""
        return self._inverse.apply(residual)

    def lowest_mode(self) -> Floats:
        return self._inverse.lowest_mode()

    def factorise_if_cheaper(self, iterations: float) -> bool:
        """Change to the direct method if it costs less than so many iterations."""
        matrix = self._system.matrix
        budget = iterations * _ITERATION_COST[matrix.block] * self._entries
        if self.method == "direct" or budget < 2 * _EASY_SOLVE_COST * self._entries:
            return False
        plan = self._banded_plan
        if _cost(plan) > budget > 2 * _DISSECTION_COST * len(matrix.indices):
            plan = self._dissection_plan
        if plan is None or _cost(plan) > budget:
            return False
        _log.info("Factorising the matrix, which costs less than %d iterations of multigrid", iterations)
        self._set_inverse(Cholesky(self._system, plan))
        return True

    def factorise_instead(self) -> None:
        """Change to the direct method because the cycle proved indefinite, as it can if A is nearly singular."""
        if self.method == "direct" or self._dissection_plan is None:
            raise SingularError
        self._set_inverse(Cholesky(self._system, self._dissection_plan))

    @functools.cached_property
    def _banded_plan(self) -> Elimination | None:
        return _unless_too_large(_cheap_plan(self._system, np.inf))

    @functools.cached_property
    def _dissection_plan(self) -> Elimination | None:
        if self._entries > _LARGEST_FACTOR / 2:
            return None
        # A factor within the limit of size costs at most as much as a dense factor of that size.
        most = _LARGEST_FACTOR**1.5 / 2
        return _unless_too_large(Elimination.plan(self._system.matrix, ordering.dissected(self._system), most))

    def _set_inverse(self, inverse: Level | Cholesky) -> None:
        # Conjugate gradients would not notice a rigid-body mode that the load happens not to excite.
        self._system.require_definite(inverse.lowest_mode())
        self._inverse = inverse

    def _build_hierarchy(
        self, system: MaskedMatrix, near_null: Floats, node_size: int, coarse: CoarseSpace | None = None
    ) -> Level:
        inverses = system.inverse_blocks()
        if coarse is None:
            tentative, near_null = coarsening.tentative_prolongation(system, near_null, node_size)
            prolongation = coarsening.smooth_prolongation(system, inverses, tentative)
            node_size = near_null.shape[1]
        else:
            prolongation, near_null = coarsening.space_prolongation(system, near_null, coarse)
        restriction = prolongation.transposed()
        below = MaskedMatrix(triple_product(restriction, system.matrix, prolongation, np.float64))
        _log.debug("Coarsened %d unknowns to %d", system.size, below.size)
        inverse = self._factorise_coarsest(below) or self._build_hierarchy(below, near_null, node_size)
        return Level(system.matrix, GaussSeidel(system, inverses), prolongation, restriction, inverse)

    def _factorise_coarsest(self, system: MaskedMatrix) -> Cholesky | None:
        """Factorise a coarse level if that is cheap or nothing is left to coarsen; else return None."""
        if system.fixed.all() or system.matrix.longest_row <= 2:
            plan, room = Elimination.plan(system.matrix, ordering.banded(system)), np.inf
        else:
            plan = _cheap_plan(system, _COARSEST_COST * self._entries)
            room = _COARSEST_SHARE * self._entries
        return Cholesky(system, plan) if plan and plan.entries <= room else None


def _cheap_plan(system: MaskedMatrix, most_multiplications: float) -> Elimination | None:
    if len(system.matrix.indices) > _MOST_BLOCKS:
        return None
    return Elimination.plan(system.matrix, ordering.banded(system), most_multiplications)


def _unless_too_large(plan: Elimination | None) -> Elimination | None:
    return plan if plan and plan.entries <= _LARGEST_FACTOR else None


def _cost(plan: Elimination | None) -> float:
    return float(plan.work.sum()) + _FACTOR_COST * plan.entries if plan else np.inf
