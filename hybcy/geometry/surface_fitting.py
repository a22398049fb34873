"""Fits a plane, cylinder, cone, sphere or torus to a group of faces, for the table of faces.

Each is a surface of revolution: about the right axis, its points fall on a line or on a circle. The fit minimises
distances, and forgives a few nodes that were moved off the surface. `geometry.quadrics` must not forgive any.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats

#: A fit is accepted if the share `_MOST` of the points lie within `_FIT` times the surface's width of it.
_FIT, _MOST = 2e-3, 0.85
#: A plane's normals may lean by so much, as the edges in CAD files stray from their faces.
_FLAT = 5e-3
_MOST_POINTS = 300
_STEPS, _NUDGE = 12, 1e-7


class SurfaceFit(NamedTuple):
    kind: str
    normal: Floats | None = None
    axis: Floats | None = None
    radius: float | None = None


#: Fits the profile of a surface of revolution to the points' radii and heights. Returns residuals and a radius.
_Profile = Callable[[Floats, Floats], tuple[Floats, float]]


def fit_surface(vertices: Floats, middles: Floats, points: Floats, areas: Floats) -> SurfaceFit:
    """Fit to the `vertices` and the mid-nodes `middles`. `areas` are the area vectors at the Gauss `points`."""
    is_some = areas.any(axis=1)
    if not is_some.any():
        return SurfaceFit("other")
    points, areas = points[is_some], areas[is_some]
    offsets = vertices - vertices.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    leaning = np.linalg.norm(np.cross(areas, normal), axis=1) / np.linalg.norm(areas, axis=1)
    if np.median(leaning) <= _FLAT and np.abs(offsets @ normal).max() <= _FIT * np.abs(offsets).max():
        return SurfaceFit("plane", normal=normal if areas.sum(axis=0) @ normal >= 0 else -normal)
    shape = _fit_curved(np.vstack([vertices, middles]), points, areas)
    if shape.kind == "other" and len(middles):  # perhaps too many of them were eased back
        return _fit_curved(vertices, points, areas)
    return shape


def _fit_curved(nodes: Floats, points: Floats, areas: Floats) -> SurfaceFit:
    middle, weights = nodes.mean(axis=0), np.linalg.norm(areas, axis=1)
    size = float(np.linalg.norm(nodes - middle, axis=1).max())
    nodes = (nodes - middle) / size
    points = (points - middle) / size
    normals = areas / weights[:, None]
    width = min(1.0, weights.sum() / size**2)
    directions = np.linalg.eigh(areas.T @ normals)[1].T
    nodes = nodes[:: len(nodes) // _MOST_POINTS + 1]
    if len(nodes) < 8:
        return SurfaceFit("other")

    def fits(residuals: Floats) -> bool:
        return bool(np.quantile(np.abs(residuals), _MOST) <= _FIT * width)

    def is_axisymmetric(axis: Floats, origin: Floats) -> bool:
        """Whether the normals have no circumferential part, as on a surface of revolution but not on a box."""
        around = np.cross(axis, points - origin)
        lean = np.abs(np.vecdot(around, normals)) / np.maximum(np.linalg.norm(around, axis=1), 1e-12)
        return bool(np.average(lean, weights=weights) < 0.2)

    across = circle_centre(nodes @ directions[1:].T) @ directions[1:]
    revolving = _guess_axis(points, normals, weights)
    for kind, profile, start in (
        ("cylinder", _cylinder_profile, (directions[0], across)),
        ("cone", _cone_profile, revolving),
        ("torus", _torus_profile, revolving),
    ):
        if kind == "torus":  # of which a sphere is one, about any axis
            centre, radius, residuals = _fit_circle(nodes)
            if len(nodes) > 8 and fits(residuals) and is_axisymmetric(directions[0], centre):
                return SurfaceFit("sphere", radius=radius * size)
            if len(nodes) < 14:
                break
        axis, origin, residuals, radius = _fit_axis(nodes, profile, *start)
        if fits(residuals) and is_axisymmetric(axis, origin) and _normals_agree(kind, normals @ axis, weights):
            axis = axis * np.sign(axis[np.abs(axis).argmax()])
            return SurfaceFit(kind, axis=axis, radius=None if kind == "cone" else radius * size)
    return SurfaceFit("other")


def _normals_agree(kind: str, slopes: Floats, weights: Floats) -> bool:
    """Whether the normals' axial parts suit the kind. The rims of a can lie on a cylinder, but its lids do not."""
    if kind == "torus":
        return True
    slopes = np.abs(slopes)
    expected = 0.0 if kind == "cylinder" else np.median(slopes)
    return bool(np.average(np.abs(slopes - expected), weights=weights) < 0.08)


def circle_centre(points: Floats) -> Floats:
    """The centre c of the algebraic least-squares circle or sphere, from |x|² = 2 c · x + constant."""
    return np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), np.vecdot(points, points))[0][:-1]


def _fit_circle(points: Floats) -> tuple[Floats, float, Floats]:
    """The centre and radius of the nearest circle or sphere, and each point's distance from it."""
    centre = circle_centre(points)
    distances = np.linalg.norm(points - centre, axis=1)
    return centre, float(np.median(distances)), distances - distances.mean()


def _cylinder_profile(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    return distances - distances.mean(), float(np.median(distances))


def _cone_profile(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    offsets = np.column_stack([distances - distances.mean(), heights - heights.mean()])
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    return offsets @ normal * np.copysign(1, normal[0]), 0.0


def _torus_profile(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    _, radius, residuals = _fit_circle(np.column_stack([distances, heights]))
    return residuals, radius


def _guess_axis(points: Floats, normals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The line that all normals come nearest to meeting: a linear least-squares problem in Plücker coordinates."""
    scale = np.sqrt(weights / weights.sum())[:, None]
    moments, normals = np.cross(points, normals) * scale, normals * scale
    to_moment = -np.linalg.lstsq(normals, moments, rcond=1e-6)[0]
    rest = moments + normals @ to_moment
    axis = np.linalg.eigh(rest.T @ rest)[1][:, 0]
    return axis, np.cross(axis, to_moment @ axis)


def _fit_axis(nodes: Floats, profile: _Profile, axis: Floats, origin: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Improve an axis by Gauss-Newton steps. Returns it with a point on it, the residuals and the radius."""
    sideways = np.linalg.svd(axis[None])[2][1:]

    def moved(change: Floats) -> tuple[Floats, Floats, Floats, float]:
        direction, through = axis + change[:2] @ sideways, origin + change[2:] @ sideways
        direction /= np.linalg.norm(direction)
        heights = (nodes - through) @ direction
        distances = np.linalg.norm(nodes - through - heights[:, None] * direction, axis=1)
        return direction, through, *profile(distances, heights)

    change = np.zeros(4)
    best = moved(change)
    for _ in range(_STEPS):
        slopes = np.column_stack([moved(change + _NUDGE * unit)[2] - best[2] for unit in np.eye(4)]) / _NUDGE
        change = change - np.linalg.lstsq(slopes, best[2], rcond=1e-6)[0]
        before, after = np.linalg.norm(best[2]), moved(change)
        if np.linalg.norm(after[2]) < before:
            best = after
        if not np.linalg.norm(after[2]) < 0.9 * before:
            break
    return best
