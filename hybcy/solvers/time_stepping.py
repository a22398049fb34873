"""C u' + K u = f, by backward differences of second order with steps of their own choosing.

The formula is L-stable and needs one solve a step. That starts from the polynomial through the last three states, so it
has only the step's own error to remove; and how far it moves from there measures that error.

The error is held down at each node, against the change of the node's own body. Steps also follow the loads' histories:
they land on each jump, and start afresh after it.
"""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from hybcy._types import Floats
from hybcy.errors import SolverError
from hybcy.solvers.conjugate_gradients import conjugate_gradients
from hybcy.solvers.load_history import RESOLUTION, LoadHistory
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix, combine
from hybcy.solvers.threaded import Prepared

_log = logging.getLogger("hybcy.solver")

#: The first step after the start or a jump, and the shortest, as shares of the interval that they lie in.
_FIRST, _SHORTEST = 1e-3, 1e-7
#: The longest step, as a share of the whole time.
_LONGEST = 0.05
#: Two times are one if they differ by less than this share.
_SAME_TIME = 10 * RESOLUTION
#: A body's change counts as at least this share of the largest change in any body.
_LEAST_CHANGE = 1e-4
#: The least and the most of the largest unknown that is put down to round-off. It grows with K over the weight times C.
_ROUND_OFF = 1e-13, 1e-6
#: An error this small is none in any units. The far tail of a pulse would otherwise take thousands of steps.
_TINY = 1e-30
#: Steps that grow faster than 1 + √2 would be unstable.
_GROWTH = 2.0
#: A preconditioner is kept while the weight of the capacity stays within this factor of its own.
_STALE = 3.0
#: A solve ends at the iteration that gains less than this share of the energy that all have gained, and that moves
#: no node by more than the error allowed there.
_SETTLED = 0.01
_MOST_ITERATIONS, _MOST_STEPS = 500, 100_000


class Moment(NamedTuple):
    """The system at one time. Both matrices have one pattern."""

    stiffness: csr_array
    loads: Floats
    #: A u that meets the constraints.
    values: Floats


class State(NamedTuple):
    time: float
    unknowns: Floats
    #: u'.
    rate: Floats


class Stepper:
    """All vectors are in the order of the `prepare`d solvers.

    Attributes:
        steps, iterations: Counted so far, rejected steps included.
    """

    def __init__(
        self, capacity: csr_array, moment_at: Callable[[float], Moment], prepare: Callable[[csr_array], Prepared]
    ) -> None:
        self._capacity, self._moment_at, self._prepare = capacity, moment_at, prepare
        self._store = BlockMatrix.from_scipy(capacity).multiply
        n_bodies, self._bodies = connected_components(capacity, directed=False)
        #: The unknowns at the start or the last jump, and each body's largest change since then.
        self._origin, self._changes = np.empty(0), np.zeros(n_bodies)
        self._tolerance, self._fastest_rate, self._noise = 0.0, 0.0, 0.0
        #: The weight times C, and K. Its values are written over at each step.
        self._matrix = capacity.copy()
        self._sum: tuple[float, csr_array | None] = 0.0, None
        self._prepared: tuple[Prepared, MaskedMatrix] | None = None
        self._weight, self.steps, self.iterations = 0.0, 0, 0

    @property
    def method(self) -> str:
        return "direct" if self._prepared is None else self._prepared[0].solver.preconditioner().method

    def run(self, initial: Floats, times: Floats, tolerance: float, loads: Sequence[LoadHistory]) -> Iterator[State]:
        """The state at each of the rising `times`, all above 0. If a load jumps at one, it is the state just before."""
        self._tolerance, longest = tolerance, _LONGEST * float(times[-1])
        self._fastest_rate = (self._moment_at(0.0).stiffness.diagonal() / self._capacity.diagonal()).max()
        jumps = np.concatenate([[0.0], *(each.jumps for each in loads)])
        stops = np.union1d(times, jumps)
        past, step = [State(0.0, initial, 0 * initial)], None
        for stop, is_asked, is_jump in zip(stops.tolist(), np.isin(stops, times), np.isin(stops, jumps), strict=True):
            instant, interval, first = _SAME_TIME * max(stop, float(times[0])), stop - past[-1].time, self.steps
            shortest = max(_SHORTEST * min(interval, longest), 4 * instant)
            while (left := stop - (now := past[-1].time)) > instant:
                if self.steps - first > _MOST_STEPS:
                    raise SolverError(
                        f"{_MOST_STEPS:,} steps have reached only the time {now:g}. Look for loads that jump"
                    )
                is_fresh = step is None
                step = max(_FIRST * min(left, longest) if step is None else min(step, longest), shortest)
                taken = _follow_loads(loads, now, left, step, instant)
                state, error = self._step(past, stop if taken >= left else now + taken)
                changes = self._changes_at(state.unknowns)
                excess = self._excess(error, changes)
                step = taken * np.clip(0.85 * max(excess, 1e-9) ** (-1 / 3), 0.2, _GROWTH)
                if excess > 1 and taken > 1.01 * shortest:
                    continue
                # The states before a jump, or before the start, say nothing of those after it.
                past, self._changes = [state] if excess > 1 or is_fresh else [*past[-2:], state], changes
                _log.debug("Time %.4g of %.4g", state.time, times[-1], extra={"iteration": self.steps})
            if is_asked:
                yield past[-1]
            if is_jump:
                past, step, self._origin, self._changes = past[-1:], None, past[-1].unknowns, 0 * self._changes

    def _changes_at(self, unknowns: Floats) -> Floats:
        """What each body's errors are measured against, if a step ends at these unknowns."""
        changes = self._changes.copy()
        np.maximum.at(changes, self._bodies, np.abs(unknowns - self._origin))
        return np.maximum(changes, _LEAST_CHANGE * changes.max())

    def _excess(self, errors: Floats, changes: Floats) -> float:
        """The largest ratio of a node's error to that which is allowed."""
        return float((np.abs(errors) / (self._tolerance * changes + self._noise)[self._bodies]).max())

    def _step(self, past: list[State], time: float) -> tuple[State, Floats]:
        """The next state and its error. Without enough of a past, it is Euler's step and the error is not known."""
        self.steps += 1
        lags = np.array([time - state.time for state in past])
        guess = _combined(_extrapolating(lags), past)
        # The derivative at the new time of the polynomial through the last states and the new one.
        weight = float((1 / lags[-2:]).sum())
        slopes = _extrapolating(lags[-2:]) / lags[-2:]
        history = _combined(slopes, past[-2:])
        self._noise = np.clip(1e-15 * self._fastest_rate / weight, *_ROUND_OFF) * np.abs(guess).max() + _TINY
        moment = self._moment_at(time)
        if self._sum[1] is not moment.stiffness or abs(self._sum[0] / weight - 1) > 1e-13:
            self._matrix.data[:], self._sum = moment.stiffness.data, (weight, moment.stiffness)
            combine(weight, self._capacity.data, 1.0, self._matrix.data)
        unknowns = self._solved(weight, moment.loads + self._store(history), moment.values, guess)
        error = (unknowns - guess) / (1 + weight * lags[0]) if len(past) == 3 else np.zeros(len(unknowns))
        return State(time, unknowns, weight * unknowns - history), error

    def _solved(self, weight: float, loads: Floats, values: Floats, guess: Floats) -> Floats:
        if self._prepared is None or not 1 / _STALE < weight / self._weight < _STALE:
            self._prepared = None  # to free its memory first
            prepared = self._prepare(self._matrix.copy())
            self._prepared = prepared, MaskedMatrix(BlockMatrix.from_scipy(self._matrix), prepared.fixed)
            self._weight = weight
        prepared, system = self._prepared
        unknowns, gained = values + prepared.allowed(guess - values), 0.0
        residual = system.residual(loads, unknowns)
        if prepared.fixed.all() or np.abs(residual).max() < _TINY**3:  # its square could underflow
            return unknowns
        precondition = partial(prepared.within, prepared.solver.preconditioner().apply)
        steps = conjugate_gradients(system, precondition, unknowns, residual)
        before = unknowns.copy()
        for count, gain in enumerate(steps, 1):
            self.iterations, gained = self.iterations + 1, gained + gain
            if gain <= _SETTLED * gained and self._excess(unknowns - before, self._changes_at(unknowns)) <= 1:
                break
            before[:] = unknowns
            if count == _MOST_ITERATIONS:
                raise SolverError(f"A time step did not converge in {count} iterations")
        return unknowns


def _follow_loads(loads: Sequence[LoadHistory], now: float, left: float, longest: float, instant: float) -> float:
    """A step that divides the time `left` evenly, and in which no load bends. A jump may lie an `instant` ahead."""
    while True:
        step = left / max(math.ceil(left / longest - 1e-6), 1)
        if step <= 8 * instant or all(each.is_smooth_between(now + 2 * instant, now + step) for each in loads):
            return step
        longest = 0.7 * step


def _combined(weights: Floats, states: list[State]) -> Floats:
    return reduce(np.add, (weight * state.unknowns for weight, state in zip(weights, states, strict=True)))


def _extrapolating(lags: Floats) -> Floats:
    """The weights that take a polynomial from its values so long ago to its value now."""
    return np.array([np.prod([other / (other - own) for other in np.delete(lags, k)]) for k, own in enumerate(lags)])
