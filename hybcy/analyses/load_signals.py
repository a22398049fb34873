"""Reduces a function of position and time to a few signals, which are cheap enough to sample very often."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.errors import held_warnings
from hybcy.indices import low_discrepancy
from hybcy.solvers.load_history import LoadHistory
from hybcy.time_dependence import Timed, depends_on_time, map_timed

#: A function is first read at all its points, at this many times.
_SURVEYS = 48
#: It is then followed at this many points that were seen to change, and at as many that are spread evenly.
_POINTS = 256
_SIGNALS = 8
_TIMES_AT_ONCE = 256


def scan_loads(record: Any, apply: Callable[[Any], object], times: Floats, tolerance: float) -> Iterator[LoadHistory]:
    """The history of each of a record's functions of time, at the points where `apply` reads them."""
    if not depends_on_time(record):
        return
    readings: dict[Timed, list[Floats]] = {}

    def read(function: Timed, x: Floats, y: Floats, z: Floats) -> Any:
        readings.setdefault(function, []).append(np.array([x, y, z]))
        return function.at(0.0)(x, y, z)

    with held_warnings():  # they were given when the loads were
        apply(map_timed(record, lambda function: partial(read, function)))
    for function, runs in readings.items():
        points = _choose_points(function, np.hstack(runs), times)
        yield LoadHistory(f"A value of {record.name!r}", partial(_sample_signals, function, points), times, tolerance)


def _choose_points(function: Timed, points: Floats, times: Floats) -> Floats:
    """Some of the ``[axis, point]`` points, sorted by how much the function changes at them."""
    middles = (times + np.append(0, times[:-1])) / 2
    surveys = np.append(times[-1] * low_discrepancy(_SURVEYS), _spread(middles, _SURVEYS // 3))
    low, high = np.full(points.shape[1], np.inf), np.full(points.shape[1], -np.inf)
    for time in surveys:
        values = function.sample(points, np.array([time]))[0]
        low, high = np.minimum(low, values), np.maximum(high, values)
    changes = high - low
    order = np.argsort(changes, kind="stable")
    chosen = np.union1d(_spread(order[changes[order] > 1e-3 * changes.max()], _POINTS), _spread(order, _POINTS))
    return points[:, chosen[np.argsort(changes[chosen], kind="stable")]]


def _spread(items: np.ndarray, count: int) -> np.ndarray:
    return items if len(items) <= count else items[(low_discrepancy(count) * len(items)).astype(np.intp)]


def _sample_signals(function: Timed, points: Floats, times: Floats) -> Floats:
    """Sums over runs of the points, as ``[time, signal]``. The weights are uneven, so that changes do not cancel."""
    count = points.shape[1]
    weights, starts = 1 + low_discrepancy(count), np.unique(np.arange(_SIGNALS) * count // _SIGNALS)
    batches = np.split(times, range(_TIMES_AT_ONCE, len(times), _TIMES_AT_ONCE))
    return np.vstack([np.add.reduceat(function.sample(points, each) * weights, starts, axis=1) for each in batches])
