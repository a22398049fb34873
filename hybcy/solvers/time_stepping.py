"""C u' + K u = f, by backward differences of second order with steps of their own choosing.

The formula is L-stable and needs one solve a step. That starts from the polynomial through the last three states, so it
has only the step's own error to remove; and how far it moves from there measures that error.
"""

import logging
from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.errors import SolverError
from hybcy.solvers.conjugate_gradients import conjugate_gradients
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix, combine, dot
from hybcy.solvers.threaded import Prepared

_log = logging.getLogger("hybcy.solver")

#: The first step as a share of the first interval; and the longest and the shortest as shares of the whole time.
_FIRST, _LONGEST, _SHORTEST = 1e-3, 0.05, 1e-7
#: Steps that grow faster than 1 + √2 would be unstable.
_GROWTH = 2.0
#: A preconditioner is kept while the weight of the capacity stays within this factor of its own.
_STALE = 3.0
#: A solve ends at the iteration that gains less than this share of the energy that all have gained.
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
        self._lumped = capacity.diagonal()
        #: The weight times C, and K. Its values are written over at each step.
        self._matrix = capacity.copy()
        self._sum: tuple[float, csr_array | None] = 0.0, None
        self._prepared: tuple[Prepared, MaskedMatrix] | None = None
        self._weight, self.steps, self.iterations = 0.0, 0, 0

    @property
    def method(self) -> str:
        return "direct" if self._prepared is None else self._prepared[0].solver.preconditioner().method

    def run(self, initial: Floats, times: Floats, tolerance: float) -> Iterator[State]:
        """The state at each of the rising `times`, all above 0. A step's error is relative to the change so far."""
        span, scale = float(times[-1]), 1e-9 * self._size(initial)
        past = [State(0.0, initial, 0 * initial)]
        step = _FIRST * min(float(times[0]), _LONGEST * span)
        is_fresh = True
        for goal in times.tolist():
            while (left := goal - past[-1].time) > 0:
                taken = left / np.ceil(left / min(step, _LONGEST * span) - 1e-6)
                state, error = self._step(past, goal if taken >= left else past[-1].time + taken)
                size = max(scale, self._size(state.unknowns - initial))
                excess = self._size(error) / (tolerance * size) if size else 0.0
                step = taken * np.clip(0.85 * max(excess, 1e-9) ** (-1 / 3), 0.2, _GROWTH)
                if excess > 1 and taken > _SHORTEST * min(span, 1e3 * state.time):
                    continue
                # The states before a jump, or before the start, say nothing of those after it.
                past = [state] if excess > 1 or is_fresh else [*past[-2:], state]
                scale = size
                is_fresh = False
                _log.debug("Time %.4g of %.4g", state.time, span, extra={"iteration": self.steps})
            yield past[-1]

    def _step(self, past: list[State], time: float) -> tuple[State, Floats]:
        """The next state and its error. Without enough of a past, it is Euler's step and the error is not known."""
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise SolverError(f"{_MOST_STEPS:,} steps have reached only the time {time:g}. Look for loads that jump")
        lags = np.array([time - state.time for state in past])
        guess = _combined(_extrapolating(lags), past)
        # The derivative at the new time of the polynomial through the last states and the new one.
        weight = float((1 / lags[-2:]).sum())
        slopes = _extrapolating(lags[-2:]) / lags[-2:]
        history = _combined(slopes, past[-2:])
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
        if prepared.fixed.all():
            return unknowns
        precondition = partial(prepared.within, prepared.solver.preconditioner().apply)
        steps = conjugate_gradients(system, precondition, unknowns, system.residual(loads, unknowns))
        for count, gain in enumerate(steps, 1):
            self.iterations, gained = self.iterations + 1, gained + gain
            if gain <= _SETTLED * gained:
                break
            if count == _MOST_ITERATIONS:
                raise SolverError(f"A time step did not converge in {count} iterations")
        return unknowns

    def _size(self, vector: Floats) -> float:
        return float(np.sqrt(dot(vector, self._lumped * vector)))


def _combined(weights: Floats, states: list[State]) -> Floats:
    return reduce(np.add, (weight * state.unknowns for weight, state in zip(weights, states, strict=True)))


def _extrapolating(lags: Floats) -> Floats:
    """The weights that take a polynomial from its values so long ago to its value now."""
    return np.array([np.prod([other / (other - own) for other in np.delete(lags, k)]) for k, own in enumerate(lags)])
