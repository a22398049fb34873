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


class _Ray(NamedTuple):
    start: Floats
    direction: Floats
    #: Infinite if it closes a profile that would otherwise end in the open, and so be lost.
    reach: float


def partition(
    profiles: list[Floats], frame: Floats, has_material: Callable[[Floats], Mask]
) -> tuple[list[shapely.Polygon], Floats]:
    """The regions within a closed `frame`, and the points at which their mesh must have nodes."""
    lines = [*profiles, *np.stack([frame[:-1], frame[1:]], axis=1)]
    nodes = np.vstack([line[[0, -1]] for line in lines])
    segments = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    rays = list(_rays(profiles))
    first_hits = [_first_hit(ray, segments)[0] for ray in rays]
    probes = np.reshape([ray.start + 0.02 * ray.direction for ray in rays], (-1, 2))
    is_inside = has_material(probes)
    for row in np.lexsort((np.round(first_hits, 6), [np.isfinite(ray.reach) for ray in rays])):
        if is_inside[row] and (end := _end_of_cut(rays[row], segments, nodes)) is not None:
            lines.append(np.array([rays[row].start, end]))
            segments, nodes = np.vstack([segments, lines[-1][None]]), np.vstack([nodes, end])
    regions = shapely.polygonize(shapely.get_parts(shapely.union_all(list(map(shapely.LineString, lines)))))
    return list(regions.geoms), nodes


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
    along, aside = (segments - ray.start) @ ray.direction, (segments - ray.start) @ across
    rows = np.flatnonzero((aside.min(axis=1) <= _NUDGE) & (aside.max(axis=1) >= -_NUDGE) & (np.ptp(aside, axis=1) > 0))
    shares = (aside[rows, 0] / (aside[rows, 0] - aside[rows, 1])).clip(0, 1)
    distances = along[rows, 0] + shares * (along[rows, 1] - along[rows, 0])
    rows, distances = rows[distances > 100 * _NUDGE], distances[distances > 100 * _NUDGE]
    if not len(rows):
        return np.inf, 0.0
    first = segments[rows[distances.argmin()]]
    return float(distances.min()), abs(float(unit(first[1] - first[0]) @ across))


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
    offsets = np.vstack([segments[:, 0], segments[:, 1]]) - ray.start
    along, aside = offsets @ direction, np.abs(offsets @ (direction[::-1] * [-1, 1]))
    is_grazed = aside < np.minimum(_CLEARANCE, 0.5 * np.minimum(along, length - along)) - 10 * _NUDGE
    is_blocked = _first_hit(_Ray(ray.start, direction, length), segments)[0] < length - 1e-3
    is_repeated = (np.abs(segments - [end, ray.start]).max(axis=(1, 2)) < 10 * _NUDGE).any()
    return None if length > ray.reach or is_grazed.any() or is_blocked or is_repeated else end
