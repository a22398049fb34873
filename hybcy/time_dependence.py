"""Values that depend on the time."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from hybcy._types import Floats
from hybcy.formulas import Formula
from hybcy.snapshots import snapshot
from hybcy.values import Value

Record = TypeVar("Record")
#: A value, or a function ``f(x, y, z, t)``.
Source = Value | Callable[[Floats, Floats, Floats, float], Any]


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
            return {key: cls.if_so(each) for key, each in value.items()}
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


def at_time(record: Record, time: float) -> Record:
    """A boundary condition or load with its values bound to `time`. A steady one is returned as it is."""
    changes = {name: _value_at_time(value, time) for name, value in vars(record).items() if is_timed(value)}
    return replace(record, **changes) if changes else record  # type: ignore[type-var]


def depends_on_time(record: Any) -> bool:
    return is_timed(vars(record))


def needs_a_time(record: Any) -> bool:
    values = [value.values() if isinstance(value, Mapping) else [value] for value in vars(record).values()]
    return any(isinstance(each, Timed) and each.time is not None for part in values for each in part)


def is_timed(value: Any) -> bool:
    return any(map(is_timed, value.values())) if isinstance(value, Mapping) else isinstance(value, Timed)


def _value_at_time(value: Any, time: float) -> Any:
    if isinstance(value, Mapping):
        return {key: _value_at_time(each, time) for key, each in value.items()}
    return value.at(time) if isinstance(value, Timed) else value
