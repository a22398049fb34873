"""Meshes a sweep's section in quads: mapped grids, rings round holes, and Gmsh's paving for the rest."""

from collections.abc import Callable, Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.worker.planar_meshing import pave
from hybcy.cad.worker.sweeping.intervals import divide_sides, follow, shares_along, split_into_sides
from hybcy.cad.worker.sweeping.partition import partition
from hybcy.cad.worker.sweeping.sizing import SizeField, Sizing
from hybcy.geometry.facets import sides_of, turns_of, unit
from hybcy.kernels._rows import find_rows

#: A quad's outline must turn by at least this at each corner, and by this where two edges that may be curved meet.
_LEAST_TURN, _LEAST_ON_SIDES = np.radians(15), np.radians(40)
_FAIR_TURN = np.radians(35)
#: A loop that turns by less than this at each node is smooth, and gets a ring.
_SMOOTH = np.radians(38)
#: The greatest size for paving; about that on the outlines.
_PAVED = 1.15
#: The tries at paving: Gmsh's algorithm, a factor on the sizes, and the largest area that is worth the try.
_PAVINGS = (8, 1.0, np.inf), (8, 0.9, 1500), (6, 1.0, 500), (6, 0.8, 100)


def mesh_section(
    profiles: list[Floats],
    frame: list[Floats],
    has_material: Callable[[Floats], Mask],
    sizing: Sizing,
    local: SizeField,
    is_revolved: bool,
) -> tuple[Floats, Ints]:
    """Points and anticlockwise quads. Where no fair quad is found there is a gap, which tets will fill."""
    polygons, marks = partition(profiles, frame, has_material, sizing.edges_per_circle)
    if not polygons:
        return np.empty((0, 2)), np.empty((0, 4), int)
    sides, regions = split_into_sides(polygons, marks)
    divided = divide_sides(sides, regions, sizing, local, is_revolved)
    points, numbers = np.unique(np.vstack(divided), axis=0, return_inverse=True)
    paths = np.split(numbers.ravel(), np.cumsum([len(each) for each in divided])[:-1])
    section = _Section(points)
    to_pave = []
    for region in regions:
        if not (region.runs and section.add_grid([_join(paths, run) for run in region.runs], local)):
            loops = [_join(paths, loop)[:-1] for loop in region.loops]
            if min(map(len, loops)) > 2 and section.polygon(loops).is_valid:
                to_pave.append([section.add_ring(loops, k) for k in range(len(loops))])
    section.pave(to_pave, np.vstack([np.column_stack([path[:-1], path[1:]]) for path in paths]), local)
    return section.points, np.vstack([np.empty((0, 4), int), *section.quads])


def _join(paths: Sequence[Ints], run: list[int]) -> Ints:
    return np.concatenate([follow(paths, run[0])[:1], *(follow(paths, side)[1:] for side in run)])


def _corner_turns(points: Floats, cells: Ints) -> Floats:
    steps = np.roll(points[cells], -1, axis=-2) - points[cells]
    return turns_of(np.roll(steps, 1, axis=-2).reshape(-1, 2), steps.reshape(-1, 2)).reshape(cells.shape)


def _grid_quads(nodes: Ints) -> Ints:
    return np.stack([nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]], axis=2).reshape(-1, 4)


class _Section:
    def __init__(self, points: Floats) -> None:
        self.points, self.quads = points, list[Ints]()

    def polygon(self, loops: list[Ints]) -> shapely.Polygon:
        return shapely.Polygon(self.points[loops[0]], [self.points[loop] for loop in loops[1:]])

    def add_grid(self, runs: list[Ints], local: SizeField) -> bool:
        """Fill four runs of nodes by transfinite interpolation, if that gives fair quads."""
        bottom, right, top, left = runs[0], runs[1], runs[2][::-1], runs[3][::-1]
        b, r, t, f = (self.points[each] for each in (bottom, right, top, left))
        u0, u1, v0, v1 = map(shares_along, (b, t, f, r))
        u = (u0[:, None] + v0 * (u1 - u0)[:, None]) / (1 - np.outer(u1 - u0, v1 - v0))
        u, v = u[..., None], (v0 + u * (v1 - v0))[..., None]
        grid = (1 - v) * b[:, None] + v * t[:, None] + (1 - u) * (f - (1 - v) * b[0] - v * t[0])
        grid += u * (r - (1 - v) * b[-1] - v * t[-1])
        nodes = np.zeros(grid.shape[:2], int)
        nodes[:, 0], nodes[:, -1], nodes[0], nodes[-1] = bottom, top, left, right
        nodes[1:-1, 1:-1] = len(self.points) + np.arange(nodes[1:-1, 1:-1].size).reshape(nodes[1:-1, 1:-1].shape)
        points = np.vstack([self.points, grid[1:-1, 1:-1].reshape(-1, 2)])
        if np.abs(_corner_turns(points, _grid_quads(nodes)) - np.pi / 2).max() > np.pi / 2 - _FAIR_TURN:
            return False
        corners = points[_grid_quads(nodes)]
        if (np.linalg.norm(corners[:, 2] - corners[:, 0], axis=1) > 2.5 * local.at(corners.mean(axis=1))).any():
            return False
        self.points = points
        self.quads.append(_grid_quads(nodes))
        return True

    def pave(self, polygons: list[list[Ints]], curved: Ints, local: SizeField) -> None:
        """Each polygon gets the fair quads of the try that leaves the least of it open. `curved` edges may bend."""
        areas = np.array([self.polygon(loops).area for loops in polygons])
        best, gaps = [np.empty((0, 4), int)] * len(polygons), areas.copy()
        for algorithm, scale, most_area in _PAVINGS:
            if not len(rows := np.flatnonzero((gaps > 1e-9 * areas) & (areas < most_area))):
                break
            left = [polygons[row] for row in rows]
            guides, sizes = self._sizes_within(left, local)
            self.points, found = pave(self.points, left, guides, scale * sizes, algorithm)
            for row, quads in zip(rows, found, strict=True):
                quads = self._fair_quads(quads, curved)
                if (gap := areas[row] - shapely.area(shapely.polygons(self.points[quads])).sum()) < 0.9 * gaps[row]:
                    best[row], gaps[row] = quads, gap
        self.quads += best

    def _sizes_within(self, polygons: list[list[Ints]], local: SizeField) -> tuple[Floats, Floats]:
        """Points, and sizes there that grow from those of the outlines. A single short edge does not count."""
        outlines = [self.points[loop] for loops in polygons for loop in loops]
        lengths = [np.linalg.norm(each - np.roll(each, 1, axis=0), axis=1) for each in outlines]
        sizes = np.concatenate([*(np.maximum(each, np.roll(each, -1)) for each in lengths), local.sizes])
        field = SizeField(np.vstack([*outlines, local.points]), sizes)
        (left, bottom), (right, top) = field.points.min(axis=0), field.points.max(axis=0)
        grid = np.mgrid[left - 0.31 : right + 1 : 0.8, bottom - 0.31 : top + 1 : 0.8].reshape(2, -1).T
        guides = np.vstack([field.points, grid[KDTree(field.points).query(grid, distance_upper_bound=2.5)[0] < 2.5]])
        return guides, field.at(guides).clip(max=_PAVED)

    def _fair_quads(self, quads: Ints, curved: Ints) -> Ints:
        quads = np.where(_corner_turns(self.points, quads).sum(axis=1, keepdims=True) < 0, quads[:, ::-1], quads)
        is_curved = (find_rows(sides_of(quads), curved) >= 0).reshape(-1, 4)
        turns, least = (
            _corner_turns(self.points, quads),
            np.where(is_curved & np.roll(is_curved, 1, 1), _LEAST_ON_SIDES, _LEAST_TURN),
        )
        return quads[((turns > least) & (turns < np.pi - _LEAST_TURN)).all(axis=1)]

    def add_ring(self, loops: list[Ints], which: int) -> Ints:
        """Line a smooth loop with a ring of quads, if there is room. Returns the loop that is left to fill."""
        loop = loops[which]
        points = self.points[loop]
        if np.abs(_corner_turns(self.points, loop)).max() > _SMOOTH:
            return loop
        chords = np.roll(points, -1, axis=0) - np.roll(points, 1, axis=0)
        depths, own = np.linalg.norm(chords, axis=1) / 2, shapely.LinearRing(points)
        others = [shapely.LinearRing(self.points[each]) for each in loops if each is not loop]
        room = min(own.distance(each) for each in others) if others else 2.4 * shapely.Polygon(own).area / own.length
        if room < depths.mean():
            return loop
        inner = points + np.minimum(depths, 0.36 * room)[:, None] * unit(chords[:, ::-1] * [-1, 1])
        nodes = np.column_stack([loop, len(self.points) + np.arange(len(loop))])
        quads, joined = _grid_quads(np.vstack([nodes, nodes[:1]])), np.vstack([self.points, inner])
        if _corner_turns(joined, quads).min() < _FAIR_TURN or not shapely.LinearRing(inner).is_simple:
            return loop
        self.points = joined
        self.quads.append(quads)
        return nodes[:, 1]
