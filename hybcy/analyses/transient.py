"""Transient heat conduction: C u' + K u = f."""

import time as clock
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.initial_state import interpolate_initial
from hybcy.analyses.load_signals import scan_loads
from hybcy.analyses.operator import StiffnessOperator
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.matrices import mass_terms
from hybcy.conditions.condition import AppliedLoad, Label, sum_loads
from hybcy.conditions.condition_set import ConditionSet
from hybcy.conditions.dirichlet import Fix
from hybcy.conditions.multi_point import split_constraint_forces
from hybcy.conditions.robin import Convection
from hybcy.conditions.ties import warn_of_narrow_joints
from hybcy.errors import ProblemError, held_warnings
from hybcy.fields import Field
from hybcy.materials.properties import CAPACITY, Constant, Property
from hybcy.mesh.selection.places import whole_body
from hybcy.physics.heat_conduction import HeatConduction
from hybcy.results.series import Series
from hybcy.results.state import LoadCase, SolvedState
from hybcy.results.temperature import Temperature
from hybcy.solvers import SolveStats
from hybcy.solvers.linear_system import Outcome
from hybcy.solvers.load_history import LoadHistory
from hybcy.solvers.threaded import Assembled, Prepared
from hybcy.solvers.time_stepping import Moment, State, Stepper
from hybcy.time_dependence import at_time, depends_on_time, is_timed

#: Differences of temperature below this share of its value may be round-off.
_ROUND_OFF = 1e-8


def solve_transient(
    problem: DiscreteProblem, initial: Constant | Field, times: ArrayLike, tolerance: float
) -> Series[Temperature]:
    if (capacity := cast(HeatConduction, problem.physics).capacity) is None:
        raise ProblemError("evolve needs the 'capacity', which is missing among the constants of the conduction")
    return _Transient(problem.operator, problem.conditions, capacity).run(initial, times, tolerance)


class _Transient:
    """At each time, only the conditions that depend on the time are applied again."""

    def __init__(self, operator: StiffnessOperator, conditions: ConditionSet, capacity: Constant) -> None:
        self._start, self._operator, self._conditions = clock.perf_counter(), operator, conditions
        self._shape, self._assembled = (operator.space.n_dofs, 1), Assembled(operator)
        self._material = Property(CAPACITY, capacity, operator.space.mesh)
        self._capacity = operator.assemble_scalar(lambda layout: mass_terms(layout, self._material))
        self._constraints = conditions.constraints(self._shape)
        changing = list(filter(depends_on_time, conditions.records))
        self._supports_change = any(isinstance(each, Fix) for each in changing)
        self._films_change = any(isinstance(each, Convection) and is_timed(each.coefficient) for each in changing)
        self._is_steady = not changing and not depends_on_time(operator.volume_source)
        self._latest: tuple[ConditionSet, Floats, Moment] | None = None

    def run(self, initial: Constant | Field, given: ArrayLike, tolerance: float) -> Series[Temperature]:
        space = self._operator.space
        times = _check_times(given)
        assembled = self._assembled
        first = interpolate_initial(initial, space, self._material, self._capacity, assembled, self._conditions.mpcs)
        warn_of_narrow_joints(self._conditions.mpcs)
        stepper = Stepper(
            self._capacity, self._moment_at, lambda matrix: Prepared(assembled, self._constraints, matrix)
        )
        seconds = {"assembly": clock.perf_counter() - self._start}
        ready = clock.perf_counter()
        results = []
        if times[0] == 0:
            self._moment_at(0.0)
            results.append(self._result(State(0.0, first, np.zeros(len(first))), first))
        if times[-1] > 0:
            later = times[times > 0]
            states = stepper.run(first, later, tolerance, self._scan_loads(later, tolerance))
            results += (self._result(state, first) for state in states)
        stats = SolveStats(
            stepper.method, stepper.iterations, tolerance, seconds | {"steps": clock.perf_counter() - ready}
        )
        state = partial(SolvedState, space, HeatConduction, self._operator.formulation)
        solutions = [Temperature(state(case, Outcome(*arrays, stats))) for case, arrays in results]
        return Series(solutions, times, stepper.steps, stats)

    def _scan_loads(self, times: Floats, tolerance: float) -> list[LoadHistory]:
        space, source = self._operator.space, self._operator.volume_source
        histories = list(scan_loads(source, lambda each: each.over(space.layout), times, tolerance))
        for record in self._conditions.records:
            histories += scan_loads(record, lambda each: each.on(space), times, tolerance)
        return histories

    def _moment_at(self, time: float) -> Moment:
        if self._latest is None or not self._is_steady:
            assembled, operator = self._assembled, self._operator
            with held_warnings():  # they were given when the loads were
                conditions = self._conditions.at(time)
            source, matrix = assembled.outside(assembled.loads), assembled.matrix
            if depends_on_time(operator.volume_source):
                source = at_time(operator.volume_source, time).over(operator.space.layout)
            if self._films_change:
                matrix = replace(operator, films=tuple(conditions.films)).whole().matrix
            values = (conditions.constraints(self._shape) if self._supports_change else self._constraints).values
            loads = source + sum_loads(conditions.loads_at(np.zeros(self._shape)), self._shape)
            moment = Moment(cast(csr_array, matrix), assembled.inside(loads).ravel(), assembled.inside(values).ravel())
            self._latest = conditions, source, moment
        return self._latest[2]

    def _result(self, state: State, first: Floats) -> tuple[LoadCase, tuple[Floats, Floats, Floats]]:
        """The load case and the outcome's arrays. The state must be the one that was reached last."""
        assert self._latest is not None
        (conditions, source, moment), outside = self._latest, self._assembled.outside
        storage = self._capacity @ state.rate
        unknowns = outside(state.unknowns)
        stored = AppliedLoad(
            whole_body(self._operator.space.mesh),
            NodalLoads.nonzero(-outside(storage)),
            label=Label(-2, "heat from storage"),
        )
        imbalance = outside(moment.stiffness @ state.unknowns + storage - moment.loads)
        loads = [*conditions.loads_at(unknowns), stored]
        reactions, mpc_forces = split_constraint_forces(self._constraints, imbalance)
        # At rest, all flows are noise. The mean flow since the start then gives the scale, or else round-off does.
        levels = _ROUND_OFF * np.abs(state.unknowns)
        moved = np.abs(self._capacity @ (state.unknowns - first)).sum() + self._capacity.diagonal() @ levels
        least = moment.stiffness.diagonal() @ levels + (moved / state.time if state.time else 0)
        name = self._operator.volume_source.name
        case = LoadCase(conditions.supports, loads, name, conditions.mpcs, None, mpc_forces, float(least))
        return case, (unknowns, reactions, source)


def _check_times(given: ArrayLike) -> Floats:
    try:
        times = np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        times = np.empty(0)
    if times.ndim != 1 or not len(times) or not np.isfinite(times).all():
        raise ProblemError(f"The times must be a list of one or more finite numbers, not {given!r}")
    if times[0] < 0:
        raise ProblemError(f"The times count from the initial state at 0, so none can be {times[0]:g}")
    if len(late := np.flatnonzero(np.diff(times) <= 0)):
        raise ProblemError(f"The times must be in rising order, but {times[late[0] + 1]:g} follows {times[late[0]]:g}")
    return times
