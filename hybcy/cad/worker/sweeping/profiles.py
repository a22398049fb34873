"""The walls of a sweep as lines in its section, and the choice of those that the section follows.

All layers share the section, so a profile imprints on each of them. A profile is left out, and its wall gets tets, if
it would cut slivers with a weightier one, or would refine a long column for the sake of a short feature.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from hybcy._types import Floats, Mask
from hybcy.cad.worker.sweeping.body import TOLERANCE, Body, Samples
from hybcy.cad.worker.sweeping.sizing import Sizing
from hybcy.cad.worker.sweeping.stations import level_of
from hybcy.cad.worker.sweeping.sweeps import Revolution, Sweep
from hybcy.geometry.facets import unit
from hybcy.topology.components import components

#: Profiles from different levels keep this far apart, unless they meet at more than the angle with this sine.
_LEAST_GAP, _LEAST_SINE = 0.2, 0.35
#: A profile that needs edges shorter than this refines its column.
_FINE = 0.45
#: A wall is short below this share of its column.
_SHORT = 0.6
#: A wall is followed only if this share of it still needs hexes.
_LEAST_WANTED = 0.3


@dataclass(frozen=True, eq=False)
class Profile:
    points: Floats
    #: The area of its walls, and the lowest and highest level that they reach.
    area: float
    low: float
    high: float


def choose_profiles(
    body: Body, sweep: Sweep, is_wall: Mask, wanted: Samples, stations: Floats, sizing: Sizing
) -> list[Floats]:
    """Polylines that touch only at their ends, or cross at a fair angle."""
    profiles = sorted(_merge(list(_project_walls(body, sweep, is_wall, wanted))), key=lambda each: -round(each.area, 3))
    if not profiles:
        return []
    places, levels = sweep.coordinates(wanted.points)
    columns = KDTree(places).query_ball_point([each.points[len(each.points) // 2] for each in profiles], 0.5)
    lines = [shapely.LineString(each.points) for each in profiles]
    pairs = shapely.STRtree(lines).query(lines, "dwithin", _LEAST_GAP)
    is_kept = np.zeros(len(lines), bool)
    for row, (own, column) in enumerate(zip(profiles, columns, strict=True)):
        # Tets would need as many layers as edges of that length fit into the wall's height.
        edge = _edge_length(own.points, sizing)
        height, reach = own.area / lines[row].length, levels[column or [0]]
        n_layers = np.ptp(np.searchsorted(stations, reach)) + 1
        is_short = own.high - own.low < _SHORT * np.ptp(reach)
        if is_short and edge < _FINE and height < _SHORT * n_layers * max(edge, _FINE / 2):
            continue
        others = pairs[1, (pairs[0] == row) & is_kept[pairs[1]]]
        is_kept[row] = not any(
            _cut_slivers(lines[row], lines[other])
            for other in others
            if min(own.high, profiles[other].high) - max(own.low, profiles[other].low) < TOLERANCE
        )
    return [each.points for each, is_own_kept in zip(profiles, is_kept, strict=True) if is_own_kept]


def _edge_length(points: Floats, sizing: Sizing) -> float:
    steps = np.diff(points, axis=0)
    length = np.linalg.norm(steps, axis=1).sum()
    turn = np.arccos(np.vecdot(unit(steps[1:]), unit(steps[:-1])).clip(-1, 1)).sum()
    return float(min(length, sizing.on_arcs(length / max(turn, 1e-9))))


def _project_walls(body: Body, sweep: Sweep, is_wall: Mask, wanted: Samples) -> Iterator[Profile]:
    areas, whole = (each.totals(len(is_wall)) for each in (wanted, body.face_samples))
    edges: dict[int, list[Floats]] = {
        face: [] for face in np.flatnonzero(is_wall & (areas > _LEAST_WANTED * whole)).tolist()
    }
    for curve in body.curves:
        for face in edges.keys() & curve.faces:
            edges[face].append(curve.points)
    for face, own in edges.items():
        if own:
            places, levels = sweep.coordinates(np.vstack(own))
            lines = [_flat_profile(body, sweep, face, places)] if body.is_flat[face] else _outlines(sweep, own)
            total = shapely.MultiLineString(lines).length
            for line in lines if total > TOLERANCE else ():
                yield Profile(line, areas[face] * shapely.LineString(line).length / total, levels.min(), levels.max())


def _flat_profile(body: Body, sweep: Sweep, face: int, places: Floats) -> Floats:
    start = places[np.linalg.norm(places - places[0], axis=1).argmax()]
    ends = np.array([start, places[np.linalg.norm(places - start, axis=1).argmax()]])
    if isinstance(sweep, Revolution):  # a disc has no edge at the axis
        on_axis = ends[:1] * [0, 1]
        if body.face_tree.nearest(sweep.positions(on_axis, np.zeros(1))[0], np.array([face]), TOLERANCE)[0] >= 0:
            return np.vstack([on_axis, ends[ends[:, 0].argmax()]])
    return ends


def _outlines(sweep: Sweep, edges: list[Floats]) -> list[Floats]:
    """The projections of a curved wall's level edges, and of those oblique ones that add to them."""
    found: list[Floats] = []
    for edge in sorted(edges, key=lambda edge: level_of(sweep, edge) is None):
        places = sweep.coordinates(edge)[0]
        steps = np.diff(places, axis=0)
        if np.ptp(places, axis=0).max() < 2 * TOLERANCE or (np.vecdot(steps[1:], steps[:-1]) <= 0).any():
            continue
        if level_of(sweep, edge) is None and found:
            known = shapely.MultiLineString(found)
            if shapely.distance(shapely.points(places[:: len(places) // 4 + 1]), known).max() < TOLERANCE:
                continue
        found.append(places)
    return found


def _merge(profiles: list[Profile]) -> list[Profile]:
    """Cut each profile where another ends on it, and keep one of the pieces that then coincide."""
    if not profiles:
        return []
    ends = np.vstack([each.points[[0, -1]] for each in profiles])
    labels = components(len(ends), *KDTree(ends).query_pairs(2 * TOLERANCE, output_type="ndarray").T)
    nodes = ends[np.unique(labels, return_index=True)[1]]
    nodes[np.abs(nodes[:, 0]) < TOLERANCE, 0] = 0  # exactly on the axis of a revolution
    lines, marks = np.array([shapely.LineString(each.points) for each in profiles]), shapely.points(nodes)
    rows, met = shapely.STRtree(marks).query(lines, "dwithin", TOLERANCE)
    distances = shapely.line_locate_point(lines[rows], marks[met])
    pieces: dict[frozenset[int], list[Profile]] = {}
    for row, (profile, (first, last)) in enumerate(zip(profiles, labels.reshape(-1, 2), strict=True)):
        along = np.append(0, np.cumsum(np.linalg.norm(np.diff(profile.points, axis=0), axis=1)))
        is_inner = (rows == row) & (met != first) & (met != last)
        cuts = [(0.0, first), *sorted(zip(distances[is_inner], met[is_inner], strict=True)), (along[-1], last)]
        for (start, a), (stop, b) in pairwise(cuts):
            between = profile.points[(along > start + 2 * TOLERANCE) & (along < stop - 2 * TOLERANCE)]
            if a != b or len(between) > 2:
                area = profile.area * (stop - start) / along[-1]
                piece = replace(profile, points=np.vstack([nodes[a], between, nodes[b]]), area=area)
                _add_piece(pieces.setdefault(frozenset([a, b]), []), piece)
    return [piece for own in pieces.values() for piece in own]


def _add_piece(known: list[Profile], new: Profile) -> None:
    """`known` are the pieces that have the same ends."""
    middle = shapely.LineString(new.points).interpolate(0.5, normalized=True)
    for row, old in enumerate(known):
        if shapely.LineString(old.points).distance(middle) < TOLERANCE:
            known[row] = Profile(old.points, old.area + new.area, min(old.low, new.low), max(old.high, new.high))
            return
    known.append(new)


def _cut_slivers(first: shapely.LineString, second: shapely.LineString) -> bool:
    contacts = first.intersection(second)
    for one, other in (first, second), (second, first):
        near = shapely.points(shapely.get_coordinates(one.segmentize(_LEAST_GAP / 2)))
        gaps = shapely.distance(near, other)
        if contacts.is_empty:
            return bool(gaps.min() < _LEAST_GAP)
        if (gaps < np.minimum(_LEAST_GAP, _LEAST_SINE * shapely.distance(near, contacts)) - TOLERANCE).any():
            return True
        if ((gaps[[0, -1]] > 0) & (gaps[[0, -1]] < _LEAST_GAP / 2)).any() and one.crosses(other):
            return True
    return False
