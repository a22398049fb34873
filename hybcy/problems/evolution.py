"""Heat conduction in time."""

import time as clock
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.assembly.matrices import mass_terms
from hybcy.errors import ProblemError, held_warnings
from hybcy.fields import Field
from hybcy.fields.transfer import transfer_field
from hybcy.io.formats.vtk.pvd_writer import write_series
from hybcy.materials.properties import CAPACITY, Constant, Property
from hybcy.problems.conditions import Conditions, summed
from hybcy.problems.constraints import link_forces
from hybcy.problems.discretisation import Discretisation
from hybcy.problems.films import Convection
from hybcy.problems.ledger import Named
from hybcy.problems.loads import on_all
from hybcy.problems.solution import LoadCase, Solution, Solutions
from hybcy.problems.supports import Fix
from hybcy.solvers import SolveStats
from hybcy.solvers.linear_system import Outcome
from hybcy.solvers.threaded import Assembled, Prepared
from hybcy.solvers.time_stepping import Moment, State, Stepper
from hybcy.time_dependence import at_time, depends_on_time, is_timed
from hybcy.values import Value, evaluate

S = TypeVar("S", bound=Solution)


class Series(Solutions[S]):
    """A solution at each of some `times`.

    Attributes:
        times: As they were asked for.
        steps: How many were taken between them, rejected ones included.
        stats: Its `iterations` are those of all steps.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> series = problem.evolve(20, [0.1, 10])
        >>> print(series.times, series[-1].values.max().round(2))
        [ 0.1 10. ] 25.0
    """

    def __init__(self, solutions: Sequence[S], times: Floats, steps: int, stats: SolveStats) -> None:
        super().__init__(solutions, stats)
        self.times, self.steps = times, steps

    def write(self, path: str | PathLike[str]) -> None:
        """Write a ``.pvd`` file, which ParaView plays, and beside it a ``.vtu`` file for each time.

        Examples:
            >>> series.write("heating.pvd")
        """
        write_series(path, self.times.tolist(), [solution.write for solution in self])

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the last solution, with the options of a field's picture. Needs the extra ``plot``.

        Examples:
            >>> figure = series.plot("last.png", width=300)
        """
        return self[-1].plot(path, **{"title": f"Time {self.times[-1]:g}"} | options)

    def __repr__(self) -> str:
        return f"<Series of {len(self):,} solutions up to the time {self.times[-1]:g}, in {self.steps:,} steps>"


class Evolution:
    """One run. It applies afresh only what depends on the time."""

    def __init__(self, operator: Discretisation, conditions: Conditions, capacity: Constant) -> None:
        self._start, self._operator, self._conditions = clock.perf_counter(), operator, conditions
        self._shape, self._assembled = (operator.space.n_dofs, 1), Assembled(operator)
        material = Property(CAPACITY, capacity, operator.space.mesh)
        self._capacity = operator.beside(lambda layout: mass_terms(layout, material))
        self._constraints = conditions.constraints(self._shape)
        changing = list(filter(depends_on_time, conditions.records))
        self._supports_change = any(isinstance(each, Fix) for each in changing)
        self._films_change = any(isinstance(each, Convection) and is_timed(each.coefficient) for each in changing)
        self._is_steady = not changing and not depends_on_time(operator.volume_load)
        self._latest: tuple[Conditions, Floats, Moment] | None = None

    def series(self, kind: type[S], initial: Value | Field, given: ArrayLike, tolerance: float) -> Series[S]:
        space = self._operator.space
        name = "The initial temperature"
        times = _checked(given)
        assembled = self._assembled
        is_field = isinstance(initial, Field)
        first = (
            transfer_field(initial, space, name) if is_field else evaluate(initial, space.dof_points.T, name, (1,)).T  # type: ignore[arg-type]
        )
        first = assembled.inside(np.ascontiguousarray(first)).ravel()
        stepper = Stepper(
            self._capacity, self._moment_at, lambda matrix: Prepared(assembled, self._constraints, matrix)
        )
        seconds = {"assembly": clock.perf_counter() - self._start}
        ready = clock.perf_counter()
        results = []
        if times[0] == 0:
            self._moment_at(0.0)
            results.append(self._result(State(0.0, first, np.zeros(len(first)))))
        if times[-1] > 0:
            results += map(self._result, stepper.run(first, times[times > 0], tolerance))
        stats = SolveStats(
            stepper.method, stepper.iterations, tolerance, seconds | {"steps": clock.perf_counter() - ready}
        )
        formulation = self._operator.formulation
        solutions = [kind(space, formulation, case, Outcome(*arrays, stats), None) for case, arrays in results]
        return Series(solutions, times, stepper.steps, stats)

    def _moment_at(self, time: float) -> Moment:
        if self._latest is None or not self._is_steady:
            assembled, operator = self._assembled, self._operator
            with held_warnings():  # they were given when the loads were
                conditions = self._conditions.at(time)
            source, matrix = assembled.outside(assembled.loads), assembled.matrix
            if depends_on_time(operator.volume_load):
                source = at_time(operator.volume_load, time).over(operator.space.layout)
            if self._films_change:
                matrix = replace(operator, films=tuple(each.applied for each in conditions.films)).whole().matrix
            values = (conditions.constraints(self._shape) if self._supports_change else self._constraints).values
            loads = source + summed(conditions.loads_at(np.zeros(self._shape)), self._shape)
            moment = Moment(cast(csr_array, matrix), assembled.inside(loads).ravel(), assembled.inside(values).ravel())
            self._latest = conditions, source, moment
        return self._latest[2]

    def _result(self, state: State) -> tuple[LoadCase, tuple[Floats, Floats, Floats]]:
        """Of the state that was reached last."""
        assert self._latest is not None
        (conditions, source, moment), outside = self._latest, self._assembled.outside
        storage = self._capacity @ state.rate
        unknowns = outside(state.unknowns)
        stored = on_all(self._operator.space, -outside(storage))
        imbalance = outside(moment.stiffness @ state.unknowns + storage - moment.loads)
        loads = [*conditions.loads_at(unknowns), Named(-2, "heat from storage", "", stored)]
        case = LoadCase(conditions.supports, loads, self._operator.volume_load.name, conditions.links)
        return case, (unknowns, link_forces(self._constraints, imbalance)[0], source)


def _checked(given: ArrayLike) -> Floats:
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
