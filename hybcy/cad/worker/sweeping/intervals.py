"""Interval assignment: how many edges each side of a section's regions gets, and where their nodes lie."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.cad.worker.sweeping.body import TOLERANCE
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing, cells_so_far, divide, long_sizes
from hybcy.geometry.facets import turns_of
from hybcy.topology.components import components

#: A node is a corner of its region if the outline turns by more than this there.
_CORNER = np.radians(40)
#: A mapped grid may give a side up to this many times the edges that it needs, and two more.
_MOST_SURPLUS = 1.6
#: The length of edges in a section. Gmsh's tets have longer ones than their size too.
_GENERAL = 1.13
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
    points, merged = points[np.unique(clusters, return_index=True)[1]], clusters[numbers.ravel()]
    numbered = [
        each[np.diff(each, prepend=-1) != 0] for each in np.split(merged, np.cumsum(list(map(len, every)))[:-1])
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


def follow(sides: Sequence[np.ndarray], side: int) -> np.ndarray:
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
    step = _STEP * local.sizes.min(initial=1)
    dense = [shapely.get_coordinates(shapely.LineString(side).segmentize(step)) for side in sides]
    sizes = _size_field(sides, sizing, local).at(np.vstack(dense))
    plain, long = [], []
    for points, own in zip(dense, np.split(sizes, np.cumsum(list(map(len, dense)))[:-1]), strict=True):
        lengths, own = np.linalg.norm(np.diff(points, axis=0), axis=1), (own[1:] + own[:-1]) / 2
        plain.append(cells_so_far(lengths, own.clip(max=_GENERAL)))
        # The cells of a shaft or a tube may be long along its axis.
        stretched = long_sizes(np.cumsum(lengths) - lengths / 2, lengths.sum(), sizing.stretch).clip(_GENERAL)
        is_axial = is_revolved and np.ptp(points[:, 0]) < TOLERANCE
        long.append(cells_so_far(lengths, np.minimum(own, stretched)) if is_axial else plain[-1])
    while True:
        paved = {side for each in regions if not each.runs for loop in each.loops for side in _rows(loop)}
        cells = [(plain if side in paved else long)[side] for side in range(len(sides))]
        needs = np.array([each[-1] for each in cells])
        counts = np.round(needs).astype(int).clip(1)
        # A region that would overload a side is given up, and the others start again without it.
        if (overloading := _match_opposite_runs(counts, needs, _MOST_SURPLUS * counts + 2, regions)) is None:
            break
        overloading.runs = None
    _make_even(counts, needs, regions)
    divided = [divide(*each) for each in zip(dense, cells, counts, strict=True)]
    _align_opposite_runs(divided, dense, needs, regions)
    return divided


def _size_field(sides: list[Floats], sizing: Sizing, local: SizeField) -> SizeField:
    sources, sizes = [local.points], [local.sizes]
    for side in sides:
        steps = np.diff(side, axis=0)
        lengths, turns = np.linalg.norm(steps, axis=1), np.abs(turns_of(steps[:-1], steps[1:]))
        on_arcs = sizing.on_arcs((lengths[1:] + lengths[:-1]) / 2 / turns.clip(1e-9))
        sources.append(side[1:-1][on_arcs < _GENERAL])
        sizes.append(on_arcs[on_arcs < _GENERAL])
    return SizeField(np.vstack(sources), np.concatenate(sizes))


def _rows(sides: list[int]) -> list[int]:
    return [max(side, ~side) for side in sides]


def _align_opposite_runs(divided: list[Floats], dense: list[Floats], needs: Floats, regions: list[Region]) -> None:
    """Give a run of one side the spacing of the run across, so that the grid's lines do not slant."""
    opposite = [(each.runs[k], each.runs[k - 2]) for each in regions if each.runs for k in range(4)]
    opposite.sort(key=lambda pair: (-len(pair[0]), -needs[_rows(pair[0])].sum().round(6)))
    pairs, settled = [(set(_rows(run)), run, other[0]) for run, other in opposite if len(other) == 1], set[int]()
    while pairs := [pair for pair in pairs if max(pair[2], ~pair[2]) not in settled]:
        # A spacing travels from the runs that have most sides or need most edges, through region after region.
        rows, run, side = next((pair for pair in pairs if pair[0] <= settled), pairs[0])
        shares = shares_along(np.vstack([follow(divided, run[0])[:1], *(follow(divided, each)[1:] for each in run)]))
        (row,) = _rows([side])
        shares = 1 - shares[::-1] if side >= 0 else shares
        divided[row] = np.column_stack([np.interp(shares, shares_along(dense[row]), each) for each in dense[row].T])
        settled |= {row, *rows}


def shares_along(points: Floats) -> Floats:
    distances = cells_so_far(np.linalg.norm(np.diff(points, axis=0), axis=1), np.ones(1))
    return distances / distances[-1]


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
