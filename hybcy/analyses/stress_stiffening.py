"""The geometric stiffness Kσ of a solved problem, with that of its rigid places."""

from typing import cast

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, vstack
from scipy.sparse.linalg import lsqr

from hybcy._types import Floats
from hybcy.analyses.eigenproblem import Eigenproblem, add_along_each_axis, along_each_axis
from hybcy.assembly.geometric_stiffness import geometric_stiffness_terms
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.conditions.multi_point import CombinedConstraints, dirichlet_part, mpc_equations
from hybcy.results.state import SolvedState
from hybcy.solvers.linear_system import Constraints
from hybcy.solvers.threaded import Assembled

#: The weight of the reactions beside that of equilibrium, in a least-squares fit. Equilibrium is off by its square.
_SPRINGS = 1e-4


class GeometricStiffness:
    """Kσ of the cells, and of rigid parts, which have no stress but are levers for the forces that they pass on."""

    def __init__(self, eigenproblem: Eigenproblem, static: SolvedState, assembled: Assembled) -> None:
        self._stiffness = assembled.matrix
        self._cells = eigenproblem.operator.assemble_scalar(
            lambda layout: geometric_stiffness_terms(static.response, static.space.layout, layout)
        )
        levers = _lever_stiffness(eigenproblem.constraints, static)
        self.levers = None if levers is None else assembled.matrix_inside(levers)

    def negated(self, x: Floats) -> Floats:
        """−Kσ x."""
        return -along_each_axis(self._cells)(x) - (0 if self.levers is None else self.levers @ x)

    def shifted(self, shift: float) -> bsr_array:
        """K + s Kσ."""
        matrix = add_along_each_axis(self._stiffness, shift * self._cells)
        if self.levers is not None:
            matrix = bsr_array(matrix + (shift * self.levers).tobsr((3, 3)))
            matrix.sort_indices()
        return matrix


def _lever_stiffness(constraints: Constraints, static: SolvedState) -> csr_array | None:
    loaded = [
        each for each in static.case.mpcs if each.leaves_no_strain and each.label.number in static.case.mpc_forces
    ]
    if not loaded:
        return None
    # A rigid place and the supports on it can push against each other with any forces that balance. Of those, take
    # the ones that leave the least reactions, as equal springs would. They do not depend on the unit or the numbering.
    rows, allowed = mpc_equations(constraints), dirichlet_part(constraints).projection()
    held, reactions = eye_array(allowed.shape[0]) - allowed, static.outcome.imbalance.ravel()
    weighted = csr_array(vstack([allowed, _SPRINGS * held]) @ rows.T)
    targets = np.append(0 * reactions, _SPRINGS * (held @ reactions))
    multipliers = lsqr(weighted, targets, atol=1e-13, btol=1e-13, conlim=1e12)[0]
    parts = []
    for each in loaded:
        own = cast(CombinedConstraints, constraints).numbers == each.label.number
        forces = (multipliers[own] @ rows[own]).reshape(-1, 3)
        static.case.mpc_forces[each.label.number].add_to(forces)
        parts.append(each.geometric_stiffness(NodalLoads.nonzero(forces), static.space.dof_points))
    levers = [each for each in parts if each is not None]
    return csr_array(sum(levers[1:], levers[0])) if levers else None
