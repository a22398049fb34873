"""Interval assignment: how many edges each side of a section's regions gets, and where their nodes lie."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.cad.worker.sweeping.body import TOLERANCE
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing, cells_so_far, divide, long_sizes
from hybcy.geometry.facets import turns_of, unit
from hybcy.topology.components import components

#: A node is a corner of its region if the outline turns by more than this there.
_CORNER = np.radians(40)
#: A mapped grid may give a side up to this many times the edges that it needs, and one more.
_MOST_SURPLUS = 1.7
_STEP = 0.25
_SAME = TOLERANCE / 4


@dataclass
class Region:
    #: Its outline, then its holes, each with the region on its left. A loop lists sides, and ``~side`` is one reversed.
    loops: list[list[int]]
    #: If it gets a mapped grid: its outline as four runs of sides.
    runs: list[list[int]] | None = None


def split_into_sides(polygons: list[shapely.Polygon], marks: Floats) -> tuple[list[Floats], list[Region]]:
    """Cut the outlines at the `marks` and wherever they branch. Neighbours share their sides."""
    rings = [[np.array(ring.coords) for ring in shapely.get_rings(shapely.orient_polygons(each))] for each in polygons]
    every = [ring for own in rings for ring in own]
    points, numbers = np.unique(np.vstack(every), axis=0, return_inverse=True)
    # Lines that should meet in one point cross in several, which are merged.
    clusters = components(len(points), *KDTree(points).query_pairs(_SAME, output_type="ndarray").T)
    points, numbers = points[np.unique(clusters, return_index=True)[1]], clusters[numbers.ravel()]
    numbered = [
        each[np.diff(each, prepend=-1) != 0] for each in np.split(numbers, np.cumsum(list(map(len, every)))[:-1])
    ]
    edges = np.unique(np.sort(np.vstack([np.column_stack([each[:-1], each[1:]]) for each in numbered])), axis=0)
    is_node = (np.bincount(edges.ravel(), minlength=len(points)) != 2) | (KDTree(marks).query(points)[0] < _SAME)
    sides: list[Floats] = []
    known: dict[tuple[int, int], int] = {}

    def number_side(path: Ints) -> int:
        if (path[-1], path[-2]) in known:
            return ~known[path[-1], path[-2]]
        known[path[0], path[1]] = len(sides)
        sides.append(points[path])
        return len(sides) - 1

    def loop_of(ring: Ints) -> list[int]:
        is_node[ring.min()] |= not is_node[ring].any()
        ring = np.roll(ring[:-1], -int(is_node[ring].argmax()))
        ring = np.append(ring, ring[0])
        return [number_side(ring[start : stop + 1]) for start, stop in pairwise(np.flatnonzero(is_node[ring]))]

    loops = map(loop_of, numbered)
    regions = [Region([next(loops) for _ in own]) for own in rings]
    for region in regions:
        region.runs = _four_runs(region.loops[0], sides) if len(region.loops) == 1 else None
    return sides, regions


def follow(sides: list[Floats] | list[Ints], side: int) -> np.ndarray:
    return sides[side] if side >= 0 else sides[~side][::-1]


def _four_runs(loop: list[int], sides: list[Floats]) -> list[list[int]] | None:
    ends = np.array([follow(sides, side)[[0, 1, -2, -1]] for side in loop])
    turns = turns_of(np.roll(ends[:, 3] - ends[:, 2], 1, axis=0), ends[:, 1] - ends[:, 0])
    corners = np.flatnonzero(np.abs(turns) > _CORNER)
    if len(corners) != 4 or turns[corners].min() < 0 or turns.max() > np.pi - _CORNER:
        return None
    return [(loop + loop)[start:stop] for start, stop in pairwise([*corners, corners[0] + len(loop)])]


def divide_sides(
    sides: list[Floats], regions: list[Region], sizing: Sizing, local: SizeField, is_revolved: bool
) -> list[Floats]:
    """The nodes on each side. Regions whose opposite sides cannot be given equal counts lose their `runs`."""
    sources, sizes = [local.points], [local.sizes]
    for side in sides:
        steps = np.diff(side, axis=0)
        lengths = np.linalg.norm(steps, axis=1)
        turns = np.abs(turns_of(unit(steps[:-1]), unit(steps[1:])))
        on_arcs = sizing.on_arcs((lengths[1:] + lengths[:-1]) / 2 / turns.clip(1e-9))
        sources.append(side[1:-1][on_arcs < 1])
        sizes.append(on_arcs[on_arcs < 1])
    field = SizeField(np.vstack(sources), np.concatenate(sizes))
    dense = [
        shapely.get_coordinates(shapely.LineString(side).segmentize(_STEP * local.sizes.min(initial=1)))
        for side in sides
    ]
    cells = []
    for points, own in zip(
        dense, np.split(field.at(np.vstack(dense)), np.cumsum(list(map(len, dense)))[:-1]), strict=True
    ):
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        # The cells of a shaft or a tube may be long along its axis.
        stretch = sizing.stretch if is_revolved and np.ptp(points[:, 0]) < TOLERANCE else 1
        sizes = np.minimum(
            (own[1:] + own[:-1]) / 2, long_sizes(np.cumsum(lengths) - lengths / 2, lengths.sum(), stretch)
        )
        cells.append(cells_so_far(lengths, sizes))
    counts = _assign_counts(np.array([each[-1] for each in cells]), regions)
    return [divide(*each) for each in zip(dense, cells, counts, strict=True)]


def _rows(sides: list[int]) -> list[int]:
    return [max(side, ~side) for side in sides]


def _assign_counts(needs: Floats, regions: list[Region]) -> Ints:
    least = np.round(needs).astype(int).clip(1)
    counts = least.copy()
    # A region that would overload a side is given up, and the others start again without it.
    while (overloading := _match_opposite_runs(counts, needs, _MOST_SURPLUS * least + 1, regions)) is not None:
        overloading.runs, counts = None, least.copy()
    _make_even(counts, needs, regions)
    return counts


def _match_opposite_runs(counts: Ints, needs: Floats, most: Floats, regions: list[Region]) -> Region | None:
    pairs = [(each, _rows(each.runs[k]), _rows(each.runs[k + 2])) for each in regions if each.runs for k in (0, 1)]
    is_changed = True
    while is_changed:
        is_changed = False
        for region, *runs in pairs:
            while excess := counts[runs[0]].sum() - counts[runs[1]].sum():
                fewer = runs[int(excess > 0)]
                side = fewer[int((needs[fewer] / counts[fewer]).argmax())]
                counts[side] += 1
                if counts[side] > most[side]:
                    return region
                is_changed = True
    return None


def _make_even(counts: Ints, needs: Floats, regions: list[Region]) -> None:
    """Only an outline with an even number of edges can be filled with quads alone."""
    is_locked = np.zeros(len(counts), bool)
    is_locked[[side for each in regions if each.runs for side in _rows(each.loops[0])]] = True
    free = [_rows([side for loop in each.loops for side in loop]) for each in regions if not each.runs]
    n_users = np.bincount([side for own in free for side in own], minlength=len(counts))
    # Regions with an outer side come last, as they can mend their count without upsetting a neighbour's.
    for own in sorted(free, key=lambda own: bool((n_users[own] == 1)[~is_locked[own]].any())):
        choices = [side for side in own if not is_locked[side]]
        if counts[own].sum() % 2 and choices:
            counts[max(choices, key=lambda side: needs[side] / (counts[side] + 1))] += 1
        is_locked[own] = True
