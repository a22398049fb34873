"""Values that depend on the time."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np

from hybcy._types import Floats
from hybcy.formulas import Formula
from hybcy.snapshots import snapshot
from hybcy.values import Value, evaluate

Record = TypeVar("Record")
#: A value, or a function ``f(x, y, z, t)``.
Source = Value | Callable[[Floats, Floats, Floats, float], Any]
SourceByGroup = Source | Mapping[str, Source]


class Timed:
    """A function f(x, y, z, t) bound to one time, so that it can be called as f(x, y, z)."""

    _is_snapshot = True

    def __init__(self, function: Callable[..., Any], time: float | None = 0.0) -> None:
        """If `time` is None, the function is called without t and uses its own default."""
        self._function, self.time = function, time

    @classmethod
    def if_so(cls, value: Any) -> Any:
        """Wrap a formula in t, or a function whose fourth argument is required or named t or time. Leave the rest."""
        if isinstance(value, Mapping):
            return _map_values(value, cls.if_so)
        if isinstance(value, Formula):
            return cls(value) if value.is_timed else value
        try:
            arguments = inspect.signature(value).parameters.values()
        except (TypeError, ValueError):
            return value
        needed = [each for each in arguments if each.default is each.empty and each.kind < each.VAR_POSITIONAL]
        if len(needed) == 4:
            return cls(snapshot(value))
        is_optional = [each.name for each in arguments if each.kind < each.VAR_POSITIONAL][3:4] in (["t"], ["time"])
        return cls(snapshot(value), None) if is_optional else value

    def __call__(self, x: Any, y: Any, z: Any) -> Any:
        return self._function(x, y, z) if self.time is None else self._function(x, y, z, self.time)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Timed":
        return self

    def at(self, time: float) -> "Timed":
        return Timed(self._function, time)

    def sample(self, points: Floats, times: Floats) -> Floats:
        """``[time, point]`` values at ``[axis, point]`` points. One that is not finite is 0; a step reports it."""
        values, function = np.empty((len(times), points.shape[1])), self._function
        with np.errstate(all="ignore"):
            if isinstance(function, Formula):  # a user's function may not take an array of times
                values[:] = function(points[0], points[1], points[2], cast(float, times[:, None]))
            else:
                for row, time in enumerate(times.tolist()):
                    result = function(*points.copy(), time)
                    try:
                        values[row] = result
                    except (TypeError, ValueError):
                        values[row] = evaluate(self.at(time), points, f"A function at the time {time:g}", (1,))[0]
        return np.where(np.isfinite(values), values, 0.0)


def at_time(record: Record, time: float) -> Record:
    """A boundary condition or load with its values bound to `time`. A steady one is returned as it is."""
    return map_timed(record, lambda function: function.at(time))


def map_timed(record: Record, change: Callable[[Timed], Any]) -> Record:
    """A record in which each function of time is replaced by what `change` makes of it."""

    def changed(value: Any) -> Any:
        if isinstance(value, Mapping):
            return _map_values(value, changed)
        return change(value) if isinstance(value, Timed) else value

    changes = {name: changed(value) for name, value in vars(record).items() if is_timed(value)}
    return replace(record, **changes) if changes else record  # type: ignore[type-var]


def depends_on_time(record: Any) -> bool:
    return is_timed(vars(record))


def needs_a_time(record: Any) -> bool:
    values = [value.values() if isinstance(value, Mapping) else [value] for value in vars(record).values()]
    return any(isinstance(each, Timed) and each.time is not None for part in values for each in part)


def is_timed(value: Any) -> bool:
    return any(map(is_timed, value.values())) if isinstance(value, Mapping) else isinstance(value, Timed)


def _map_values(by_group: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """Groups that share a function still share one afterwards, or they could not overlap."""
    changed = {id(value): change(value) for value in by_group.values()}
    return {group: changed[id(value)] for group, value in by_group.items()}
