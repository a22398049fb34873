"""K u = f with u = T q + g: all that a back end is told of a problem, and all that it tells in return."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array

from hybcy._types import Floats, Ints, Mask
from hybcy.solvers.multigrid.coarse_space import CoarseSpace
from hybcy.solvers.stats import SolveStats

#: Arrays that must be equal, and arrays that may differ by round-off.
Fingerprint = tuple[list[np.ndarray], list[Floats]]


@dataclass(frozen=True, eq=False)
class Constraints:
    """u = T q + g, where q is zero at the fixed unknowns.

    T is a projection onto the motions that are allowed, and is given by the few rows of E = I − T. So q stays in
    u's own axes, and with a stiffness D against what T removes, the matrix Tᵀ K T + Eᵀ D E is definite, has K's
    blocks, and keeps every near-null vector that the constraints allow. Multigrid needs to know nothing more.
    """

    #: ``[node, component]``.
    fixed: Mask
    #: g, as ``[node, component]``.
    values: Floats
    #: E, over the scalar unknowns; None if it is zero. It has no entry in a fixed row or column.
    excluded: csr_array | None = None

    def projection(self) -> csr_array:
        """T, with zeros at the fixed unknowns."""
        free = csr_array(diags_array((~self.fixed.ravel()).astype(float)))
        return free if self.excluded is None else csr_array(free - self.excluded)

    def allowed(self, motion: Floats) -> Floats:
        """T q."""
        return motion if self.excluded is None else motion - (self.excluded @ motion.ravel()).reshape(motion.shape)

    def allow_the_same_motions_as(self, other: "Constraints") -> bool:
        if self.excluded is None or other.excluded is None:
            return self.excluded is other.excluded and np.array_equal(self.fixed, other.fixed)
        return np.array_equal(self.fixed, other.fixed) and not (self.excluded - other.excluded).count_nonzero()


def project_matrix(matrix: csr_array | bsr_array, excluded: csr_array, width: int) -> csr_array | bsr_array:
    """Tᵀ K T + Eᵀ D E, as K plus a correction that is as small as E."""
    # One stiffness for all axes of a node, so that the result does not depend on how the model is turned.
    stiffness = diags_array(np.abs(matrix.diagonal()).reshape(-1, width).mean(axis=1).repeat(width))
    parts = excluded, csr_array(excluded.T @ stiffness @ excluded)
    blocks, springs = (part if width == 1 else part.tobsr((width, width)) for part in parts)
    coupling = blocks.T @ matrix
    correction = coupling @ blocks + springs - coupling - coupling.T
    correction.sort_indices()
    return matrix + correction


@dataclass(frozen=True, eq=False)
class Piece:
    """K and the loads that come with it, over some cells and in a numbering of their own."""

    #: The operator's number of each node; None if those are the same.
    nodes: Ints | None
    matrix: csr_array | bsr_array
    #: ``[node, component]``.
    loads: Floats


class Operator(Protocol):
    """K and the loads on the volume, as sums over cells that are not taken until a back end asks. Never changes."""

    @property
    def points(self) -> Floats:
        """The position of each node."""

    def coarse_space(self) -> CoarseSpace | None:
        """A smaller space that holds the smooth functions, whose nodes are the first ones."""

    def require_restraint(self, constraints: Constraints) -> None:
        """Raise an error that names a motion which costs no energy, if the constraints allow one."""

    def whole(self) -> Piece:
        """The sum over all cells, numbered for the cache."""

    def piece(self, is_wanted: Mask, keys: Ints) -> Piece:
        """The sum over the cells that make some nodes' rows complete, with its nodes sorted by their keys."""

    def cell_graph(self) -> tuple[csr_array, Ints]:
        """Which cells are neighbours, and the work that each brings."""

    def at_nodes(self, of_cells: Ints) -> Ints:
        """For each node, the label of some cell that has it."""

    def fingerprints(self) -> dict[str, Fingerprint]:
        """Enough to tell it from another operator, by the names that a user knows its parts by."""


@dataclass(frozen=True, eq=False)
class LinearSystem:
    operator: Operator
    #: ``[node, component]``, beside the operator's own.
    loads: Floats
    constraints: Constraints
    #: The offset that has been subtracted from u. It is here only so that MPI ranks can compare their problems.
    rigid_offset: Floats | None = None
    #: A u to start from.
    guess: Floats | None = None
    #: For a rough answer: the share of the first residual that may stay, whatever the tolerance.
    reduction: float = 0.0

    @property
    def first_motion(self) -> Floats | None:
        """The q of the guess."""
        return None if self.guess is None else self.constraints.allowed(self.guess - self.constraints.values)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a solve yields, as ``[node, component]`` arrays."""

    unknowns: Floats
    #: K u − f, which is zero but where a constraint acts.
    imbalance: Floats
    #: The operator's own part of f.
    volume_loads: Floats
    stats: SolveStats
    #: The answer's Rayleigh quotient, from a back end that reports round-off only once its ranks are together.
    quotient: float = 1.0
