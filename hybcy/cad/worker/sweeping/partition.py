"""Divides a section into regions, by its profiles and by straight cuts that make most regions four-sided."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from hybcy._types import Floats, Mask
from hybcy.geometry.facets import turns_of, unit

#: A cut ends on a node that it passes within this distance, and otherwise keeps this far from all lines.
_CLEARANCE = 0.3
#: The longest cut, and the longest from the end of a short wall.
_LONGEST, _SHORT = 12.0, 2.5
#: The least length of a strip.
_STRIP = 6.0
#: An arc gets a layer if it turns by this, and the layer's depth is this share of the length of its edges.
_LEAST_ARC, _DEPTH = np.radians(40), 0.8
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


def frame_round(places: Floats, least: float | None) -> list[Floats]:
    """The outlines of the squares of a coarse grid that lie near some places, and not left of the `least`."""
    origin = np.array([places[:, 0].min() - _MARGIN if least is None else least, places[:, 1].min() - _MARGIN])
    corners = places[:, None] + _MARGIN * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    squares = np.unique(np.floor((corners.reshape(-1, 2) - origin) / _SQUARE).clip(0) @ [1, 1j])
    x, y = _SQUARE * squares.real, _SQUARE * squares.imag
    area = shapely.union_all(shapely.box(x, y, x + _SQUARE, y + _SQUARE)).simplify(0)
    return [np.array(ring.coords) + origin for ring in shapely.get_rings(shapely.get_parts(area))]


def partition(
    profiles: list[Floats], frame: list[Floats], has_material: Callable[[Floats], Mask], edges_per_circle: int
) -> tuple[list[shapely.Polygon], Floats]:
    """The regions with material within a `frame` of closed lines, and the points that must be nodes of their mesh."""
    layers = _fillet_layers(profiles, has_material, edges_per_circle)
    lines = [*profiles, *(side for loop in frame for side in np.stack([loop[:-1], loop[1:]], axis=1))]
    lines += [line for arc, layer in layers for line in (layer, *(np.array([arc[k], layer[k]]) for k in (0, -1)))]
    nodes = np.vstack([line[[0, -1]] for line in lines])
    segments = np.vstack([np.stack([line[:-1], line[1:]], axis=1) for line in lines])
    beyond = {arc[k].tobytes(): layer[k] for arc, layer in layers for k in (0, -1)}
    rays = [_beyond_layer(ray, beyond.get(ray.start.tobytes())) for ray in _rays(profiles)]
    is_inside = has_material(np.reshape([ray.start + 0.02 * ray.direction for ray in rays], (-1, 2)))
    rays = [ray for ray, is_wanted in zip(rays, is_inside, strict=True) if is_wanted or ray.reach == np.inf]
    rays.sort(key=lambda ray: (ray.reach < np.inf, round(_first_hit(ray, segments)[0], 6)))
    regions: list[shapely.Polygon] = []
    for is_first in True, False:
        for ray in rays if is_first else [ray for region in regions for ray in _strip_ends(region)]:
            is_crowded = not is_first and np.linalg.norm(nodes - ray.start, axis=1).min() < 1
            if not is_crowded and (end := _end_of_cut(ray, segments, nodes)) is not None:
                lines.append(np.array([ray.start - _NUDGE * ray.direction * (not is_first), end]))
                segments, nodes = np.vstack([segments, lines[-1][None]]), np.vstack([nodes, lines[-1]])
        found = shapely.polygonize(shapely.get_parts(shapely.union_all(list(map(shapely.LineString, lines)))))
        regions = _with_material([each for each in found.geoms if each.area > _THINNEST * each.length], has_material)
    return regions, nodes


def _with_material(regions: list[shapely.Polygon], has_material: Callable[[Floats], Mask]) -> list[shapely.Polygon]:
    """Each is probed at one point, and on a grid of those that lie well within it."""
    probes = [np.empty((0, 2))]
    for region in regions:
        left, bottom, right, top = region.bounds
        grid = np.mgrid[left:right:0.7, bottom:top:0.7].reshape(2, -1)
        inner = shapely.contains_xy(region.buffer(-0.3, quad_segs=2), *grid) if grid.shape[1] > 4 else []
        probes.append(np.vstack([region.representative_point().coords, grid.T[inner]]))
    owners = np.arange(len(regions)).repeat(list(map(len, probes[1:])))
    return [regions[row] for row in np.unique(owners[has_material(np.vstack(probes))])]


def _strip_ends(region: shapely.Polygon) -> Iterator[_Ray]:
    """Cuts that part a long strip from the features in it or at its ends, so that it gets a mapped grid."""
    rings = [np.array(ring.coords) for ring in shapely.get_rings(shapely.orient_polygons(region.simplify(1e-4)))]
    segments = np.vstack([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings])
    lengths = np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1)
    for (start, end), length in zip(segments[lengths > _STRIP], lengths[lengths > _STRIP], strict=True):
        direction = (end - start) / length
        inwards = direction[::-1] * [-1, 1]
        along, depths = (segments[:, 0] - start) @ direction, (segments[:, 0] - start) @ inwards
        width, sine = max(_first_hit(_Ray(start + k * (end - start), inwards, np.inf), segments) for k in (0.25, 0.75))
        if sine < 0.98 or length < 1.5 * width:
            continue
        is_feature = (np.abs(along - length / 2) < length / 2 + width) & (np.abs(depths - width / 2) < 0.49 * width)
        margin = max(0.3 * width, 1.2)
        stops = np.sort([-margin, length + margin, *along[is_feature].clip(0, length)])
        first = np.diff(stops).argmax()
        low, high = stops[first] + margin, stops[first + 1] - margin
        for place in (low, high) if high - low > 0.8 * width else ():
            if 1 < place < length - 1:
                yield _Ray(start + place * direction, inwards, 1.1 * width)


def _rays(profiles: list[Floats]) -> Iterator[_Ray]:
    leaving: dict[bytes, list[Floats]] = {}
    for points in profiles:
        for own in points, points[::-1]:
            leaving.setdefault(own[0].tobytes(), []).append(own)
    for lines in leaving.values():
        start, tangents = lines[0][0], np.array([_tangent(each) for each in lines])
        straight = [np.linalg.norm(each[1] - each[0]) * (len(each) == 2) for each in lines]
        if len(lines) == 1:
            yield _Ray(start, -tangents[0], np.inf)
        elif len(lines) == 2 and tangents[0] @ tangents[1] > -0.5:
            yield from (_Ray(start, -each, _LONGEST) for each in tangents)
        elif len(lines) == 2 and any(straight) and not (all(straight) and tangents[0] @ tangents[1] < -0.999):
            # At a chamfer or the end of an arc, a cut across the longer straight wall ends its block.
            across, reach = tangents[np.argmax(straight)][::-1] * [-1, 1], np.clip(max(straight) / 2, _SHORT, _LONGEST)
            yield from (_Ray(start, sign * across, reach) for sign in (1, -1))


def _fillet_layers(
    profiles: list[Floats], has_material: Callable[[Floats], Mask], edges_per_circle: int
) -> list[tuple[Floats, Floats]]:
    """Concave arcs, where stresses peak, each with a line that runs beside it at the depth of a cell."""
    layers: list[tuple[Floats, Floats]] = []
    lines = list(map(shapely.LineString, profiles))
    tree = shapely.STRtree(lines)
    for row, arc in enumerate(profiles):
        tangents = np.array([_tangent(arc), *unit(arc[2:] - arc[:-2]), -_tangent(arc[::-1])])
        turns = turns_of(tangents[:-1], tangents[1:])
        if not _LEAST_ARC < abs(turns.sum()) < 1.2 * np.pi or np.abs(turns).sum() > 1.01 * abs(turns.sum()):
            continue
        depth = 2 * np.pi * lines[row].length / abs(turns.sum()) / edges_per_circle * _DEPTH
        outwards = np.sign(turns.sum()) * depth * tangents[:, ::-1] * [1, -1]
        layer, middle = shapely.LineString(arc + outwards), len(arc) // 2
        if depth > 1 or has_material(arc[middle] + np.outer([0.5, -0.5], outwards[middle])).tolist() != [True, False]:
            continue
        near = [*np.setdiff1d(tree.query(layer, "dwithin", 0.7 * depth), row)]
        if not near and all(layer.distance(shapely.LineString(other)) > 0.7 * depth for _, other in layers):
            layers.append((arc, arc + outwards))
    return layers


def _beyond_layer(ray: _Ray, corner: Floats | None) -> _Ray:
    """A ray that runs along the end of a fillet's layer starts at the layer's `corner`."""
    is_along = corner is not None and unit(corner - ray.start) @ ray.direction > _STRAIGHT
    return ray._replace(start=corner) if corner is not None and is_along else ray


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
