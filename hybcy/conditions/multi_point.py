"""Multi-point constraints (MPCs): linear equations among the unknowns, such as those of ties and rigid bodies."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.linalg import lsqr

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.conditions.condition import DiscreteCondition
from hybcy.errors import ProblemError, format_point
from hybcy.io.parsing.numbering import by_value
from hybcy.solvers.constraint_elimination import Contradiction, eliminate_equations, normalise_rows
from hybcy.solvers.linear_system import Constraints


class Equations(NamedTuple):
    """``rows @ u = targets``, over the scalar unknowns."""

    rows: csr_array
    targets: Floats
    #: For each row, the dependent unknown that it should eliminate if it can.
    pivots: Ints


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
    def equations(self, is_taken: Mask) -> Equations:
        """`is_taken` marks the ``[dof, component]`` unknowns that supports or earlier MPCs determine already."""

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


def dirichlet_part(constraints: Constraints) -> Constraints:
    return constraints.supports if isinstance(constraints, CombinedConstraints) else constraints


def mpc_equations(constraints: Constraints) -> csr_array:
    return constraints.rows if isinstance(constraints, CombinedConstraints) else csr_array((0, constraints.fixed.size))


def apply_mpcs(supports: Constraints, mpcs: Sequence[MultiPointConstraint], points: Floats) -> Constraints:
    """Eliminate a dependent unknown for each equation."""
    is_taken, parts = supports.fixed.copy(), []
    if supports.excluded is not None:
        is_taken.ravel()[supports.excluded.indices] = True
    # A tie adapts its equations to the unknowns that are taken already, so ties come last.
    mpcs = sorted(mpcs, key=lambda each: each.label.kind == "tie")
    for each in mpcs:
        parts.append(each.equations(is_taken))
        is_taken.ravel()[parts[-1].pivots] = True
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
        found.fixed, found.values, found.excluded, supports=supports, rows=normalise_rows(rows), numbers=numbers
    )


def split_constraint_forces(constraints: Constraints, imbalance: Floats) -> tuple[Floats, dict[int, NodalLoads]]:
    """Divide K u − f into the reactions of the supports, and the forces of each MPC by its number.

    At unsupported unknowns only MPCs act, which determines their Lagrange multipliers.
    """
    if not isinstance(constraints, CombinedConstraints):
        return imbalance, {}
    allowed = constraints.supports.projection()
    forces = lsqr(allowed @ constraints.rows.T, allowed @ imbalance.ravel(), atol=1e-13, btol=1e-13, conlim=1e12)[0]
    of_mpcs = {
        number: NodalLoads.nonzero((forces[rows] @ constraints.rows[rows]).reshape(imbalance.shape))
        for number, rows in by_value(constraints.numbers)
    }
    return imbalance - (constraints.rows.T @ forces).reshape(imbalance.shape), of_mpcs
