"""The curves and faces of a CAD part as splines through their own points, so that no CAD kernel is needed later."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats

if TYPE_CHECKING:
    from scipy.interpolate import NdBSpline

_DEGREE = 5
#: Points along each parameter: in the first grid, from which the need is estimated, and at most.
_FIRST, _MOST = 13, 97
#: The error of such a spline, over the sixth difference of its points.
_ERROR = 0.02
_NEWTON_STEPS = 6
#: A projection may pass the ends of a parameter's range by this share of it.
_OVERHANG = 0.01


@dataclass(frozen=True, eq=False)
class SplineShape:
    #: ``[u, axis]`` points of a curve or ``[u, v, axis]`` points of a surface, at equal steps of each parameter.
    grid: Floats

    @classmethod
    def through(cls, evaluate: Callable[[Floats], Floats], dimension: int, tolerance: float) -> Self:
        """`evaluate` maps ``(n, dimension)`` parameters between 0 and 1 to ``(n, 3)`` points."""

        def sample(counts: list[int]) -> Floats:
            return evaluate(_parameters([np.linspace(0, 1, each) for each in counts])).reshape(*counts, 3)

        first = sample([_FIRST] * dimension)
        errors = np.array([_ERROR * np.abs(np.diff(first, _DEGREE + 1, axis)).max() for axis in range(dimension)])
        counts = 1 + np.ceil((_FIRST - 1) * (errors / tolerance) ** (1 / (_DEGREE + 1)))
        return cls(sample(counts.clip(_DEGREE + 1, _MOST).astype(int).tolist()))

    def project(self, points: Floats) -> Floats:
        """The nearest points of the shape to some that lie near it, by the Gauss-Newton method."""
        spline, starts, tree = self._fit
        parameters, orders = starts[tree.query(points)[1]], np.eye(starts.shape[1], dtype=int)
        for _ in range(_NEWTON_STEPS):
            tangents = np.stack([spline(parameters, nu=order) for order in orders], axis=1)
            metric = tangents @ tangents.mT
            metric += (1e-14 * np.trace(metric, axis1=1, axis2=2) + 1e-300)[:, None, None] * orders  # for a pole
            steps = np.linalg.solve(metric, tangents @ (points - spline(parameters))[..., None])[..., 0]
            parameters = (parameters + steps).clip(-_OVERHANG, 1 + _OVERHANG)
        return spline(parameters)

    def __getstate__(self) -> dict[str, Any]:
        return {"grid": self.grid}

    @cached_property
    def _fit(self) -> tuple["NdBSpline", Floats, KDTree]:
        """The spline, and starts for a projection. None lies on a seam, where it would not know its side."""
        from scipy.interpolate import NdBSpline, make_interp_spline  # slow to import, and seldom needed

        coefficients, knots, counts = self.grid, [], self.grid.shape[:-1]
        for axis, count in enumerate(counts):
            along = make_interp_spline(np.linspace(0, 1, count), np.moveaxis(coefficients, axis, 0), _DEGREE)
            coefficients = np.moveaxis(along.c, 0, axis)
            knots.append(along.t)
        spline = NdBSpline(tuple(knots), coefficients, _DEGREE)
        starts = _parameters([(np.arange(count) + 0.5) / count for count in counts])
        return spline, starts, KDTree(spline(starts))


def _parameters(along: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, len(along))
