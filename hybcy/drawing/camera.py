"""The camera's axes for a named view or a direction."""

from collections.abc import Sequence

import numpy as np

from hybcy._types import Floats
from hybcy.errors import Error

View = str | Sequence[float]

_NAMED = {"iso": (1.0, -1.4, 1.0)} | {
    sign + axis: tuple(factor * direction)
    for axis, direction in zip("xyz", np.eye(3), strict=True)
    for sign, factor in [("", 1), ("+", 1), ("-", -1)]
}


def camera(view: View) -> Floats:
    """Three rows: the directions to the right, upwards, and towards the viewer. The z axis stands upright."""
    try:
        towards = np.array(_NAMED[view] if isinstance(view, str) else view, float).reshape(3)
    except (KeyError, TypeError, ValueError):
        towards = np.zeros(3)
    if not np.isfinite(towards).all() or not towards.any():
        raise Error(
            "The view must be 'iso', a side such as '+x' or '-z', or the direction to look from, "
            f"such as [1, -1, 1], not {view!r}"
        )
    towards /= np.abs(towards).max()
    right = np.cross((0, 0, 1) if np.hypot(*towards[:2]) > 1e-6 else (0, 1, 0), towards)
    axes = np.array([right, np.cross(towards, right), towards])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)
