"""Divides a section into regions, by its profiles and by straight cuts that make most regions four-sided."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from hybcy._types import Floats, Mask
from hybcy.geometry.facets import unit

#: A cut ends on a node that it passes within this distance, and otherwise keeps this far from all lines.
_CLEARANCE = 0.3
#: The longest cut from a re-entrant corner, and from the end of an arc.
_FROM_CORNER, _FROM_ARC = 12.0, 2.5
#: The sine of the flattest angle at which a cut may end on a line.
_STEEP = 0.75
_STRAIGHT = np.cos(np.radians(25))
_NUDGE = 1e-6
#: A region is dropped if its area over its perimeter is less.
_THINNEST = 1e-3
#: The frame keeps this far from the material, and runs along a grid of this spacing.
_MARGIN, _SQUARE = 0.7, 2.0


class _Ray(NamedTuple):
    start: Floats
    direction: Floats
    #: Infinite if it closes a profile that would otherwise end in the open, and so be lost.
    reach: float


def frame_round(places: Floats, has_axis: bool) -> list[Floats]:
    """The outlines of the squares of a coarse grid that lie near some places. With an axis, none lies left of it."""
    origin = np.array([0.0, places[:, 1].min()]) if has_axis else places.min(axis=0)
    corners = places[:, None] + _MARGIN * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    squares = np.floor((corners.reshape(-1, 2) - origin + [0 if has_axis else _MARGIN, _MARGIN]) / _SQUARE).astype(int)
    squares = np.unique(squares[squares[:, 0] >= 0] @ [1, 1j])
    x, y = _SQUARE * squares.real, _SQUARE * squares.imag
    area = shapely.union_all(shapely.box(x, y, x + _SQUARE, y + _SQUARE)).simplify(0)
    shift = origin - [0 if has_axis else _MARGIN, _MARGIN]
    return [np.array(ring.coords) + shift for ring in shapely.get_rings(shapely.get_parts(area))]


def partition(
    profiles: list[Floats], frame: list[Floats], has_material: Callable[[Floats], Mask]
) -> tuple[list[shapely.Polygon], Floats]:
    """The regions within the closed lines of a `frame`, and the points at which their mesh must have nodes."""
    lines = [*profiles, *(side for loop in frame for side in np.stack([loop[:-1], loop[1:]], axis=1))]
    nodes = np.vstack([line[[0, -1]] for line in lines])
    segments = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    rays = list(_rays(profiles))
    is_inside = has_material(np.reshape([ray.start + 0.02 * ray.direction for ray in rays], (-1, 2)))
    rays = [ray for ray, is_wanted in zip(rays, is_inside, strict=True) if is_wanted or ray.reach == np.inf]
    for ray in sorted(rays, key=lambda ray: (ray.reach < np.inf, round(_first_hit(ray, segments)[0], 6))):
        if (end := _end_of_cut(ray, segments, nodes)) is not None:
            lines.append(np.array([ray.start, end]))
            segments, nodes = np.vstack([segments, lines[-1][None]]), np.vstack([nodes, end])
    regions = shapely.polygonize(shapely.get_parts(shapely.union_all(list(map(shapely.LineString, lines)))))
    return [each for each in regions.geoms if each.area > _THINNEST * each.length], nodes


def _rays(profiles: list[Floats]) -> Iterator[_Ray]:
    leaving: dict[bytes, list[Floats]] = {}
    for points in profiles:
        for own in points, points[::-1]:
            leaving.setdefault(own[0].tobytes(), []).append(own)
    for lines in leaving.values():
        start, tangents = lines[0][0], np.array([_tangent(each) for each in lines])
        if len(lines) == 1:
            yield _Ray(start, -tangents[0], np.inf)
        elif len(lines) == 2 and tangents[0] @ tangents[1] < -_STRAIGHT:
            if (len(lines[0]) == 2) != (len(lines[1]) == 2):  # an arc meets a straight line
                straight = tangents[int(len(lines[1]) == 2)]
                yield from (_Ray(start, sign * straight[::-1] * [-1, 1], _FROM_ARC) for sign in (1, -1))
        elif len(lines) == 2 and tangents[0] @ tangents[1] > -0.5:
            yield from (_Ray(start, -each, _FROM_CORNER) for each in tangents)
        elif len(lines) == 2:
            yield _Ray(start, -unit(tangents.sum(axis=0)), _FROM_ARC)


def _tangent(points: Floats) -> Floats:
    """At the first point; exact for an arc with equal steps."""
    steps = unit(np.diff(points[:3], axis=0))
    return unit(3 * steps[0] - steps[-1])


def _first_hit(ray: _Ray, segments: Floats) -> tuple[float, float]:
    """The distance to the first segment that a ray meets, and the sine of the angle between them."""
    across = ray.direction[::-1] * [-1, 1]
    a, b = (segments.reshape(-1, 2) @ across - ray.start @ across).reshape(-1, 2).T
    rows = np.flatnonzero((np.minimum(a, b) <= _NUDGE) & (np.maximum(a, b) >= -_NUDGE) & (np.abs(a - b) > _NUDGE))
    starts, steps = segments[rows, 0], segments[rows, 1] - segments[rows, 0]
    distances = (starts + (a[rows] / (a - b)[rows]).clip(0, 1)[:, None] * steps - ray.start) @ ray.direction
    steps, distances = steps[distances > 100 * _NUDGE], distances[distances > 100 * _NUDGE]
    if not len(steps):
        return np.inf, 0.0
    return float(distances.min()), abs(float(unit(steps[distances.argmin()]) @ across))


def _end_of_cut(ray: _Ray, segments: Floats, nodes: Floats) -> Floats | None:
    length, sine = _first_hit(ray, segments)
    if not np.isfinite(length):
        return None
    across = ray.direction[::-1] * [-1, 1]
    along, aside = (nodes - ray.start) @ ray.direction, np.abs((nodes - ray.start) @ across)
    is_met = (along > 100 * _NUDGE) & (along < length + _CLEARANCE / 2) & (aside < np.minimum(_CLEARANCE, 0.3 * along))
    if is_met.any():
        end = nodes[is_met][np.linalg.norm(nodes[is_met] - ray.start, axis=1).argmin()]
    elif sine > _STEEP or ray.reach == np.inf:
        end = ray.start + (length + _NUDGE) * ray.direction  # a little beyond, so that the two lines surely cross
    else:
        return None
    length, direction = float(np.linalg.norm(end - ray.start)), unit(end - ray.start)
    if ray.reach == np.inf:
        return end
    if length > ray.reach or _first_hit(_Ray(ray.start, direction, length), segments)[0] < length - 1e-3:
        return None
    offsets = segments.reshape(-1, 2) - ray.start
    along, aside = offsets @ direction, np.abs(offsets @ (direction[::-1] * [-1, 1]))
    is_grazed = aside < np.minimum(_CLEARANCE, 0.5 * np.minimum(along, length - along)) - 10 * _NUDGE
    is_repeated = (np.maximum(aside[::2], aside[1::2]) < 10 * _NUDGE) & (
        np.abs(along[::2] + along[1::2] - length) < length
    )
    return None if is_grazed.any() or is_repeated.any() else end
