"""Makes det J positive in every curved cell, and proves it.

Inner nodes move first. Where that is not enough, nodes of the surface are eased back towards their straight positions.
That always ends well, since the straight cells are valid.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry._untangle import Patch
from hybcy.geometry.curved import CurvedCells
from hybcy.geometry.maps import Maps
from hybcy.geometry.points import RulePoints
from hybcy.reference.bernstein import is_positive, lattice
from hybcy.reference.element import slopes_at
from hybcy.reference.quadrature import Rule


class Floor(NamedTuple):
    """A lower limit on det J: the lesser of shares of the straight cell's mean det J and of its det J at the point."""

    of_mean: float
    of_straight: float

    def at(self, straight: Floats) -> Floats:
        """The limit, from straight ``[cell, point]`` det J over its mean. A concave hex may get only a little worse."""
        return np.where(straight > 0, np.minimum(self.of_mean, self.of_straight * straight), straight - self.of_mean)


#: A cell is folded below `_LEAST`. Easing surface nodes costs accuracy, so it aims only at `_EASED`.
#: Moving inner nodes costs none, and aims at `_MOVED`.
_LEAST, _EASED, _MOVED = Floor(0.01, 0.03), Floor(0.03, 0.08), Floor(0.2, 0.5)
_SWEEPS, _ROUNDS = 30, 3
_CELLS_AT_A_TIME = 2000


class Untangler:
    """Changes the positions of some curved cells' nodes.

    Args:
        concave: Hexes whose straight det J is not positive everywhere, so that nothing can be proved of them.
        suspects: If given, only the cells that depend on these vertices are checked.
    """

    def __init__(self, cells: CurvedCells, concave: Ints, suspects: Ints | None = None) -> None:
        self._cells, self._concave, self._blocks = cells, concave, cells.all_as_curved()
        self._wanted = cells.positions.copy()
        to_check = cells.is_moved() if suspects is None else np.isin(np.arange(len(self._wanted)), suspects)
        #: For each block, the rows that fold.
        self._folded = self._find_folded(to_check)

    @property
    def folded(self) -> Ints:
        return np.concatenate([block.cells[rows] for block, rows in zip(self._blocks, self._folded, strict=True)])

    def untangle(self, is_free: Mask, normals: Floats) -> None:
        """Move nodes until no cell folds. Free ones move at right angles to any normal; the others only ease back."""
        can_ease = ~is_free & self._cells.is_moved()
        for round_number in range(2 * _ROUNDS):
            if not len(self.folded):
                return
            if round_number == 0:
                self._relax(is_free, normals, np.zeros_like(can_ease), _MOVED)
            else:
                # A cell can be above its floor at the points, and fold between them.
                more = 2 ** max(round_number - _ROUNDS + 1, 0)
                floor = Floor(more * _EASED.of_mean, more * _EASED.of_straight)
                self._relax(is_free, normals, can_ease & (round_number > 1), floor)
        positions, straight, share = self._cells.positions, self._cells.straight, 0.8
        while len(self.folded):
            seen = self._nodes_of(self._folded)
            positions[seen] = straight[seen] + share * (positions[seen] - straight[seen])
            self._folded = self._find_folded(seen)
            share = share * 0.8 if share > 0.1 else 0

    def _nodes_of(self, rows: list[Ints]) -> Mask:
        is_seen = np.zeros(len(self._wanted), bool)
        for block, some in zip(self._blocks, rows, strict=True):
            is_seen[block.nodes[some]] = True
        is_seen[: self._cells.nodes.firsts[0]] = False
        return is_seen

    def _cells_with(self, nodes: Mask) -> list[Ints]:
        return [np.flatnonzero(nodes[block.nodes].any(axis=1)) for block in self._blocks]

    def _find_folded(self, nodes: Mask) -> list[Ints]:
        """For each block, the rows of the folded cells among those that depend on these nodes."""
        is_moved, folding = self._cells.is_moved(), []
        for block, rows in zip(self._blocks, self._cells_with(nodes), strict=True):
            rows = rows[is_moved[block.nodes[rows]].any(axis=1)]
            runs = np.array_split(rows, len(rows) // _CELLS_AT_A_TIME + 1)
            folding.append(np.concatenate([run[~self._is_sound(block[run])] for run in runs]) if len(rows) else rows)
        return folding

    def _is_sound(self, maps: Maps) -> Mask:
        rule, degree = _sample_points(maps), maps.det_degree
        straight, scales = self._straight_dets(maps, rule)
        is_sound = (RulePoints(maps, rule).dets / scales[:, None] - _LEAST.at(straight)).min(axis=1) >= 0
        rows = np.flatnonzero(is_sound & ~np.isin(maps.cells, self._concave))
        is_sound[rows] = is_positive(maps.shape, degree, RulePoints(maps[rows], lattice(maps.shape, degree)).dets)
        return is_sound

    def _straight_dets(self, maps: Maps, rule: Rule) -> tuple[Floats, Floats]:
        dets = RulePoints(replace(maps, points=self._cells.straight), rule).dets
        scales = np.abs(dets).mean(axis=1)
        return dets / scales[:, None], scales

    def _relax(self, is_free: Mask, normals: Floats, can_ease: Mask, floor: Floor) -> None:
        """Move the nodes of the folded cells. Their neighbours keep to the floor too, or else get no worse."""
        positions, is_near = self._cells.positions, self._nodes_of(self._folded)
        nodes = np.flatnonzero(is_near & (is_free | can_ease))
        if not len(nodes):
            return
        patch, entries = self._patch_around(nodes, floor)

        ways_back = (self._cells.straight - self._wanted)[nodes] * can_ease[nodes, None]
        along = ways_back / np.maximum(np.linalg.norm(ways_back, axis=1, keepdims=True), 1e-300)
        freedoms = np.where(
            can_ease[nodes, None, None],
            along[:, None] * along[..., None],
            np.eye(3) - normals[nodes, None] * normals[nodes, :, None],
        )
        steps = positions[nodes] - self._wanted[nodes]
        patch.relax(steps, freedoms, ways_back, *entries, _SWEEPS)
        positions[nodes] = self._wanted[nodes] + steps
        self._folded = self._find_folded(is_near)

    def _patch_around(self, nodes: Ints, floor: Floor) -> tuple[Patch, tuple[Ints, Ints, Ints]]:
        """The cells that depend on these nodes, and a CSR table by node of those cells and their gradients' rows."""
        number = np.full(len(self._wanted), -1)
        number[nodes] = np.arange(len(nodes))
        parts = []
        n_cells = n_rows = 0
        for block, rows, folded in zip(self._blocks, self._cells_with(number >= 0), self._folded, strict=True):
            if not len(rows):
                continue
            maps, rule = block[rows], _sample_points(block)
            points = RulePoints(maps, rule)
            (straight, scales) = self._straight_dets(maps, rule)
            floors, is_sound = floor.at(straight), ~np.isin(rows, folded)
            no_worse = np.maximum(points.dets / scales[:, None], _EASED.at(straight))
            floors[is_sound] = np.minimum(floors, no_worse)[is_sound]
            slopes = slopes_at(maps.element, rule).swapaxes(0, 1).reshape(-1, 3)
            cells, local = np.nonzero(number[maps.nodes] >= 0)
            entries = number[maps.nodes[cells, local]], n_cells + cells, n_rows + local * len(rule.weights)
            frames = points.tangents.mT.reshape(-1, 3, 3)
            lengths = np.full(len(rows), len(rule.weights))
            parts.append((lengths, frames, floors.ravel(), scales, slopes, *entries))
            n_cells, n_rows = n_cells + len(rows), n_rows + len(slopes)
        columns = zip(*parts, strict=True)
        lengths, frames, floors, scales, slopes, owners, cells, slope_rows = map(np.concatenate, columns)
        order = np.argsort(owners, kind="stable")
        first_entry = np.searchsorted(owners[order], np.arange(len(nodes) + 1))
        patch = Patch(np.append(0, np.cumsum(lengths)), np.ascontiguousarray(frames), floors, scales, slopes)
        return patch, (first_entry, cells[order], slope_rows[order])


def _sample_points(maps: Maps) -> Rule:
    """The points at which det J is sampled: too few to determine it, but enough to follow it."""
    return lattice(maps.shape, 6 if maps.shape == "tet" and maps.element.degree > 2 else 4)
