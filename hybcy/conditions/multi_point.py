"""Multi-point constraints (MPCs): linear equations among the unknowns, such as those of ties and rigid bodies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.linalg import lsqr

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.formulations import FreeStrain
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.conditions.condition import DiscreteCondition
from hybcy.conditions.directions import pseudo_inverses
from hybcy.errors import ProblemError, format_point
from hybcy.indices import scalar_unknowns
from hybcy.io.parsing.numbering import by_value
from hybcy.solvers.constraint_elimination import DEPENDENT, Contradiction, eliminate_equations, normalise_rows
from hybcy.solvers.linear_system import Constraints


class Equations(NamedTuple):
    """``rows @ u = targets``, over the scalar unknowns."""

    rows: csr_array
    targets: Floats
    #: For each row, the dependent unknown that it should eliminate if it can.
    pivots: Ints


class Determined(NamedTuple):
    """What the supports, the loads and the earlier MPCs have settled when an MPC gives its equations."""

    supports: Constraints
    #: Marks the ``[dof, component]`` unknowns that supports or earlier MPCs determine.
    is_taken: Mask
    #: Marks those of the MPCs alone. It has all unknowns of a rigid place or a tie, whichever of them are pivots.
    is_bound: Mask
    free_strain: FreeStrain | None

    def directions(self, dofs: Ints) -> Floats:
        """For each of some nodes, the orthogonal projection onto the directions in which it is not free."""
        width = self.is_taken.shape[1]
        held = (self.supports.fixed | self.is_bound)[dofs, :, None] * np.eye(width)
        if self.supports.excluded is not None:
            own = scalar_unknowns(dofs, width)
            oblique = self.supports.excluded[own][:, own].tocoo()
            held[oblique.row // width, oblique.row % width, oblique.col % width] += oblique.data
        return pseudo_inverses(held, 1e-6)[1]


class MultiPointConstraint(DiscreteCondition, ABC):
    #: The unknowns that it binds.
    dofs: Ints
    #: A remark for the summary, such as how much of a tie's surfaces overlap.
    note: str = ""
    #: Whether it makes its place rigid.
    leaves_no_strain = False
    #: Whether it resists some rigid motion, and so has a reaction.
    is_anchored = False

    @abstractmethod
    def equations(self, determined: Determined) -> Equations: ...

    def touched_nodes(self) -> Ints:
        """The unknowns that it binds, and the vertices that they follow."""
        return self.dofs

    def geometric_stiffness(self, forces: NodalLoads, points: Floats) -> csr_array | None:
        """The part of Kσ that arises when the constraint rotates while it exerts these forces on the body."""
        return None


@dataclass(frozen=True, eq=False, kw_only=True)
class CombinedConstraints(Constraints):
    """u = T q + g for supports and MPCs together. It remembers both, so that their forces can be told apart."""

    #: The Dirichlet conditions alone.
    supports: Constraints
    #: The equations of the MPCs, each with a largest entry of 1.
    rows: csr_array
    #: For each equation, the number in its MPC's label.
    numbers: Ints
    #: For each equation, as in `Equations`.
    pivots: Ints


def dirichlet_part(constraints: Constraints) -> Constraints:
    return constraints.supports if isinstance(constraints, CombinedConstraints) else constraints


def mpc_equations(constraints: Constraints) -> csr_array:
    return constraints.rows if isinstance(constraints, CombinedConstraints) else csr_array((0, constraints.fixed.size))


def apply_mpcs(
    supports: Constraints, mpcs: Sequence[MultiPointConstraint], points: Floats, free_strain: FreeStrain | None
) -> Constraints:
    """Eliminate a dependent unknown for each equation."""
    is_taken, is_bound, parts = supports.fixed.copy(), np.zeros_like(supports.fixed), []
    if supports.excluded is not None:
        is_taken.ravel()[supports.excluded.indices] = True
    # A tie adapts its equations to the unknowns that are taken already, so ties come last.
    mpcs = sorted(mpcs, key=lambda each: each.label.kind == "tie")
    for each in mpcs:
        parts.append(each.equations(Determined(supports, is_taken, is_bound, free_strain)))
        is_taken.ravel()[parts[-1].pivots] = is_bound.ravel()[parts[-1].pivots] = True
        is_bound[each.dofs] |= each.leaves_no_strain or each.label.kind == "tie"
    if not len(owners := np.arange(len(mpcs)).repeat([len(each.pivots) for each in parts])):
        return supports
    rows = csr_array(vstack([each.rows for each in parts]))
    targets = np.concatenate([each.targets for each in parts])
    pivots = np.concatenate([each.pivots for each in parts])
    try:
        found = eliminate_equations(supports, rows, targets, pivots)
    except Contradiction as error:
        _, kind, where = mpcs[owners[error.row]].label
        near = format_point(points[pivots[error.row] // supports.fixed.shape[1]])
        raise ProblemError(
            f"The constraints contradict each other: no motion meets both the prescribed values and '{kind}'"
            f"{where and f' at {where}'}, near {near}"
        ) from None
    numbers = np.array([each.label.number for each in mpcs])[owners]
    return CombinedConstraints(
        found.fixed,
        found.values,
        found.excluded,
        supports=supports,
        rows=normalise_rows(rows),
        numbers=numbers,
        pivots=pivots,
    )


def split_constraint_forces(constraints: Constraints, imbalance: Floats) -> tuple[Floats, dict[int, NodalLoads]]:
    """Divide K u − f into the reactions of the supports, and the forces of each MPC by its number.

    At unsupported unknowns only MPCs act, which determines their Lagrange multipliers unless equations are redundant.
    """
    if not isinstance(constraints, CombinedConstraints):
        return imbalance, {}
    allowed = constraints.supports.projection()
    acting, unbalanced = allowed @ constraints.rows.T, allowed @ imbalance.ravel()
    forces = _least_squares(acting, unbalanced)
    if (allowed - constraints.projection()).trace() < len(forces) - 0.5:
        forces = _least_forces(constraints, forces)
        # Equations that are only nearly redundant lose a part of their force there. The balance needs it back.
        forces += _least_squares(acting, unbalanced - acting @ forces, DEPENDENT / 10)
    of_mpcs = {
        number: NodalLoads.nonzero((forces[rows] @ constraints.rows[rows]).reshape(imbalance.shape))
        for number, rows in by_value(constraints.numbers)
    }
    return imbalance - (constraints.rows.T @ forces).reshape(imbalance.shape), of_mpcs


def _least_forces(constraints: CombinedConstraints, multipliers: Floats) -> Floats:
    """Where supports and MPCs can take the same force, choose the multipliers with the least nodal forces.

    The least multipliers would depend on how the equations are written, and so on the axes and the numbering.
    """
    rows, supports = constraints.rows, constraints.supports
    nothing = Constraints(np.zeros_like(supports.fixed), np.zeros_like(supports.values))
    motions = eliminate_equations(nothing, rows, np.zeros(len(multipliers)), constraints.pivots).projection()
    held, forces = nothing.projection() - supports.projection(), multipliers @ rows
    # A force that lies in the held directions, and does no work on the motions that the MPCs allow, is redundant.
    working = held @ motions
    redundant = held @ forces - working @ _least_squares(working, held @ forces, DEPENDENT)
    return np.subtract(multipliers, _least_squares(csr_array(rows.T), redundant))


def _least_squares(matrix: csr_array, right: Floats, damping: float = 0.0) -> Floats:
    # A small system that is badly conditioned needs far more steps than SciPy's limit of two for each unknown.
    steps = 2 * matrix.shape[1] + 10_000
    solution: Floats = lsqr(matrix, right, damping, atol=1e-13, btol=1e-13, conlim=1e12, iter_lim=steps)[0]
    return solution
