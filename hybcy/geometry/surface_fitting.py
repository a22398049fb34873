"""Tells which simple surface some points lie on, with its dimensions.

Each is a surface of revolution: about the right axis, its points fall on a line or on a circle. The fit forgives a few
nodes that were moved off the surface, as `geometry.quadrics` must not.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats

#: How far most points may lie from their surface, as a share of its width.
_FIT, _MOST = 2e-3, 0.85
#: A plane's normals may lean by so much, as the edges in CAD files stray from their faces.
_FLAT = 5e-3
_MOST_POINTS = 300
_STEPS, _NUDGE = 12, 1e-7


class Shape(NamedTuple):
    kind: str
    normal: Floats | None = None
    axis: Floats | None = None
    radius: float | None = None


#: From the points' distances to an axis and their heights along it: their misfits, and a radius.
_Profile = Callable[[Floats, Floats], tuple[Floats, float]]


def shape_of(vertices: Floats, middles: Floats, points: Floats, areas: Floats) -> Shape:
    """`vertices` lie on the surface, and so should `middles`. `areas` are its pieces' vectors, at `points`."""
    is_some = areas.any(axis=1)
    if not is_some.any():
        return Shape("other")
    points, areas = points[is_some], areas[is_some]
    offsets = vertices - vertices.mean(axis=0)
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    leaning = np.linalg.norm(np.cross(areas, normal), axis=1) / np.linalg.norm(areas, axis=1)
    if np.median(leaning) <= _FLAT and np.abs(offsets @ normal).max() <= _FIT * np.abs(offsets).max():
        return Shape("plane", normal=normal if areas.sum(axis=0) @ normal >= 0 else -normal)
    shape = _curved_shape(np.vstack([vertices, middles]), points, areas)
    if shape.kind == "other" and len(middles):  # perhaps too many of them were eased back
        return _curved_shape(vertices, points, areas)
    return shape


def _curved_shape(nodes: Floats, points: Floats, areas: Floats) -> Shape:
    middle, weights = nodes.mean(axis=0), np.linalg.norm(areas, axis=1)
    size = float(np.linalg.norm(nodes - middle, axis=1).max())
    nodes = (nodes - middle) / size
    points = (points - middle) / size
    normals = areas / weights[:, None]
    width = min(1.0, weights.sum() / size**2)
    directions = np.linalg.eigh(areas.T @ normals)[1].T
    nodes = nodes[:: len(nodes) // _MOST_POINTS + 1]
    if len(nodes) < 8:
        return Shape("other")

    def fits(misfits: Floats) -> bool:
        return bool(np.quantile(np.abs(misfits), _MOST) <= _FIT * width)

    def facing(axis: Floats, origin: Floats) -> bool:
        """The normals of a surface of revolution do not lean round its axis. Those of a box's sides do."""
        around = np.cross(axis, points - origin)
        lean = np.abs(np.vecdot(around, normals)) / np.maximum(np.linalg.norm(around, axis=1), 1e-12)
        return bool(np.average(lean, weights=weights) < 0.2)

    across = circle_centre(nodes @ directions[1:].T) @ directions[1:]
    revolving = _axis_of(points, normals, weights)
    for kind, profile, start in (
        ("cylinder", _upright, (directions[0], across)),
        ("cone", _slanted, revolving),
        ("torus", _round, revolving),
    ):
        if kind == "torus":  # of which a sphere is one, about any axis
            centre, radius, misfits = _circle(nodes)
            if len(nodes) > 8 and fits(misfits) and facing(directions[0], centre):
                return Shape("sphere", radius=radius * size)
            if len(nodes) < 14:
                break
        axis, origin, misfits, radius = _revolved(nodes, profile, *start)
        if fits(misfits) and facing(axis, origin) and _is_smooth(kind, normals @ axis, weights):
            axis = axis * np.sign(axis[np.abs(axis).argmax()])
            return Shape(kind, axis=axis, radius=None if kind == "cone" else radius * size)
    return Shape("other")


def _is_smooth(kind: str, slopes: Floats, weights: Floats) -> bool:
    """The rims of a can lie on a cylinder, but its lids do not face that way."""
    if kind == "torus":
        return True
    slopes = np.abs(slopes)
    expected = 0.0 if kind == "cylinder" else np.median(slopes)
    return bool(np.average(np.abs(slopes - expected), weights=weights) < 0.08)


def circle_centre(points: Floats) -> Floats:
    """The centre c of the algebraic least-squares circle or sphere, from |x|² = 2 c · x + constant."""
    return np.linalg.lstsq(np.column_stack([2 * points, np.ones(len(points))]), np.vecdot(points, points))[0][:-1]


def _circle(points: Floats) -> tuple[Floats, float, Floats]:
    """The centre and radius of the nearest circle or sphere, and each point's distance from it."""
    centre = circle_centre(points)
    distances = np.linalg.norm(points - centre, axis=1)
    return centre, float(np.median(distances)), distances - distances.mean()


def _upright(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    return distances - distances.mean(), float(np.median(distances))


def _slanted(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    offsets = np.column_stack([distances - distances.mean(), heights - heights.mean()])
    normal = np.linalg.eigh(offsets.T @ offsets)[1][:, 0]
    return offsets @ normal * np.copysign(1, normal[0]), 0.0


def _round(distances: Floats, heights: Floats) -> tuple[Floats, float]:
    _, radius, misfits = _circle(np.column_stack([distances, heights]))
    return misfits, radius


def _axis_of(points: Floats, normals: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The line that all normals come nearest to meeting, which is linear in its direction and its moment."""
    scale = np.sqrt(weights / weights.sum())[:, None]
    moments, normals = np.cross(points, normals) * scale, normals * scale
    to_moment = -np.linalg.lstsq(normals, moments, rcond=1e-6)[0]
    rest = moments + normals @ to_moment
    axis = np.linalg.eigh(rest.T @ rest)[1][:, 0]
    return axis, np.cross(axis, to_moment @ axis)


def _revolved(nodes: Floats, profile: _Profile, axis: Floats, origin: Floats) -> tuple[Floats, Floats, Floats, float]:
    """The best axis near the given one, by Gauss and Newton's method; a point on it, the misfits and the radius."""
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
