"""Values that users give: a number, a triple, or a function ``f(x, y, z)`` of arrays that returns either."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.errors import ProblemError, format_point

Value = ArrayLike | Callable[[Floats, Floats, Floats], Any]

_KINDS = {1: "a number", 3: "a triple", 9: "a 3×3 tensor"}


def constant(value: Any, name: str, sizes: tuple[int, ...] = (1, 3)) -> Floats:
    """The components of a value that is not a function."""
    return _check_components(value, None, name, sizes)[:, 0]


def evaluate(value: Value, positions: Floats, name: str, sizes: tuple[int, ...] = (1, 3)) -> Floats:
    """Evaluate a value at ``[axis, ...]`` positions, as ``[component, ...]``. The result may be read-only.

    Args:
        name: What to call the value in messages.
        sizes: The numbers of components that it may have.
    """
    flat = positions.reshape(3, -1)
    if callable(value):
        # With exactly three points, a triple looks like one number for each point. So repeat the last point.
        asked = flat[:, [0, 1, 2, 2]] if flat.shape[1] == 3 and sizes != (1,) else flat
        x, y, z = asked.copy()  # the function may work in place
        components = _check_components(value(x, y, z), asked, name, sizes)[:, : flat.shape[1]]
    else:
        components = constant(value, name, sizes)[:, None]
    return np.broadcast_to(components, (len(components), flat.shape[1])).reshape(-1, *positions.shape[1:])


def _check_components(result: Any, positions: Floats | None, name: str, sizes: tuple[int, ...]) -> Floats:
    n_points = 1 if positions is None else positions.shape[1]
    expected = " or ".join(_KINDS[size] for size in sizes)
    parts = _flatten_triples(result, n_points, depth=2)
    if parts is None or len(parts) not in sizes:
        found = repr(result) if positions is None else _describe(result)
        where = "" if positions is None else f" for each of the {n_points:,} points that it is given"
        raise ProblemError(f"{name} must be {expected}{where}, not {found}")
    components = np.array(np.broadcast_arrays(*parts), np.float64).reshape(len(parts), -1)
    if not np.isfinite(components).all():
        point = int(np.argmin(np.isfinite(components).all(axis=0)))
        where = "" if positions is None else f" at {format_point(positions[:, point])}"
        raise ProblemError(f"{name} is not finite{where}")
    return components


def _flatten_triples(result: Any, n_points: int, depth: int) -> list[Any] | None:
    """The scalar components of a number, a triple or a triple of triples; None if `result` is none of these."""
    if not isinstance(result, list | tuple):
        result = np.asarray(result)
        if result.dtype.kind not in "biuf":
            return None
        if result.shape in ((), (n_points,)):
            return [result]
    if depth == 0 or len(result) != 3:
        return None
    parts = [_flatten_triples(part, n_points, depth - 1) or [] for part in result]
    return [*parts[0], *parts[1], *parts[2]] if len({len(part) for part in parts}) == 1 else None


def _describe(result: Any) -> str:
    if isinstance(result, np.ndarray):
        return f"an array of shape {result.shape} and type {result.dtype}"
    if isinstance(result, list | tuple):
        return f"a {type(result).__name__} of {len(result)}"
    return repr(result)
