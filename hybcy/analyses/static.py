"""Linear statics and steady heat conduction: K u = f."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.failure_causes import explain_failure
from hybcy.conditions.condition import Condition, sum_loads
from hybcy.conditions.multi_point import split_constraint_forces
from hybcy.conditions.rigid_motions.offset import add_offset, rigid_offset, subtract_offset
from hybcy.conditions.ties import warn_of_narrow_joints
from hybcy.errors import ProblemError
from hybcy.physics.equation import Physics
from hybcy.physics.heat_conduction import HeatConduction
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.physics.thermal_strain import ThermalLoad
from hybcy.results.displacement import Displacement
from hybcy.results.solution import Solution, state_of
from hybcy.results.state import LoadCase, SolvedState
from hybcy.results.temperature import Temperature
from hybcy.solvers.linear_system import LinearSystem, Outcome
from hybcy.spaces import ContinuousSpace
from hybcy.time_dependence import needs_a_time

#: The solve for an error estimate leaves this share of its guess's residual.
_ROUGH = 1e-6
_SOLUTIONS: dict[type[Physics], type[Solution]] = {HeatConduction: Temperature, LinearElasticity: Displacement}


def solve_static(
    problem: DiscreteProblem, tolerance: float, guess: Floats | None = None, reduction: float = 0.0
) -> Solution:
    """See `LinearSystem` for the last two arguments."""
    static = StaticSystem(problem, guess, reduction)
    with explain_failure(problem.space.mesh):
        outcome = problem.threaded.solve(static.system, tolerance)
    return static.solution(outcome)


class StaticSystem:
    """The linear `system` to hand to a back end, and the way from its outcome to a solution."""

    def __init__(self, problem: DiscreteProblem, guess: Floats | None, reduction: float) -> None:
        conditions = problem.conditions
        records: list[Any] = [problem.operator.volume_source, *conditions.records]
        for record in filter(needs_a_time, records):
            raise ProblemError(
                f"A value of {record.name!r} depends on the time, so there is no steady state. Use evolve"
            )
        system = problem.linear_system()
        self._problem, self._constraints = problem, system.constraints
        if (offset := rigid_offset(problem.space, system.constraints, conditions.films)) is not None:
            loads = sum_loads(conditions.loads_at(offset), problem.shape)
            system = LinearSystem(system.operator, loads, subtract_offset(offset, system.constraints), offset)
            guess = None if guess is None else guess - offset
        self.system = replace(system, guess=guess, reduction=reduction)

    def solution(self, outcome: Outcome) -> Solution:
        problem, conditions, physics = self._problem, self._problem.conditions, self._problem.physics
        reactions, mpc_forces = split_constraint_forces(self._constraints, outcome.imbalance)
        outcome = add_offset(self.system.rigid_offset, self._constraints, replace(outcome, imbalance=reactions))
        loads, source = conditions.loads_at(outcome.unknowns), problem.operator.volume_source.name
        case = LoadCase(conditions.supports, loads, source, conditions.mpcs, problem.mass, mpc_forces)
        strain = next((each.strain for each in loads if isinstance(each, ThermalLoad)), None)
        formulation = replace(problem.operator.formulation, free_strain=strain)
        again = partial(_solve_roughly, physics, conditions.records)
        solution = _SOLUTIONS[type(physics)](
            SolvedState(problem.space, type(physics), formulation, case, outcome, again)
        )
        physics.warn_of_limits(problem.space, outcome.unknowns)
        warn_of_narrow_joints(conditions.mpcs)
        return solution


def _solve_roughly(
    physics: Physics, records: Sequence[Condition], space: ContinuousSpace, guess: Floats
) -> SolvedState:
    return state_of(solve_static(DiscreteProblem(space, physics, records), 1e-10, guess, _ROUGH))
