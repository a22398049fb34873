"""A space as the kernels see it: blocks of cells that share an element."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hybcy._runtime import threads
from hybcy._types import Floats, Ints
from hybcy.geometry.maps import Geometry, Maps
from hybcy.indices import low_discrepancy, places_in
from hybcy.kernels._order import morton_keys, renumbered
from hybcy.kernels._rows import corners_by_vertex
from hybcy.reference.element import Element

#: Local matrices with fewer entries than this, in all, make a matrix that stays in the cache.
_CACHED_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False)
class Block:
    maps: Maps
    element: Element
    #: ``[cell, node]``: the unknown at each node of `element`. A cell may see one unknown twice.
    dofs: Ints

    def __len__(self) -> int:
        return len(self.maps)

    def __getitem__(self, rows: slice | Ints) -> "Block":
        """The same elements on some of the cells."""
        return Block(self.maps[rows], self.element, self.dofs[rows])

    @property
    def cells(self) -> Ints:
        return self.maps.cells

    @property
    def corners(self) -> Ints:
        return self.maps.corners


@dataclass(frozen=True, eq=False)
class Layout:
    blocks: list[Block]
    dof_points: Floats

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry([block.maps for block in self.blocks])

    @property
    def n_dofs(self) -> int:
        return len(self.dof_points)

    def by_block(self, cells: Ints) -> Iterator[tuple[Block, Ints, Ints]]:
        """For each block that holds some of `cells`: their rows in it, and their places in `cells`."""
        for number, rows, picks in self.geometry.by_block(cells):
            yield self.blocks[number], rows, picks

    def owners(self, n_parts: int) -> Ints:
        """Share the unknowns among at most 255 compact parts of about equal size."""
        owner = np.zeros(self.n_dofs, np.uint8)
        is_on_vertices = self.geometry.points is self.dof_points and all(
            len(b.element.nodes[-1]) == 1 for b in self.blocks
        )
        if n_parts > 1 and is_on_vertices and self._is_in_cache_order:
            for part in range(1, n_parts):
                owner[part * len(owner) // n_parts :] = part
        elif n_parts > 1:
            keys = morton_keys(self.dof_points, threads())
            sample = np.sort(keys[(low_discrepancy(2048) * len(keys)).astype(np.intp)])
            for border in sample[np.arange(1, n_parts) * len(sample) // n_parts]:
                owner += keys >= border
        return owner

    def in_cache_order(self) -> tuple["Layout", Ints | None]:
        """The same space with neighbours close in memory, and the old number of each new unknown.

        A layout that is in such an order already comes back as it is, with None.
        """
        if self._is_in_cache_order:
            return self, None
        old_dofs, new_dofs = _curve_order(self.dof_points)
        same = self.geometry.points is self.dof_points
        of_points = (old_dofs, new_dofs) if same else _curve_order(self.geometry.points)
        blocks = []
        for block, maps, rows in self._sorted_maps(*of_points):
            is_shared = same and block.dofs is block.maps.nodes
            dofs = maps.nodes if is_shared else renumbered(block.dofs, rows, new_dofs, threads())
            blocks.append(Block(maps, block.element, dofs))
        return Layout(blocks, self.dof_points.take(old_dofs, 0)), old_dofs

    def with_cells_in_cache_order(self) -> "Layout":
        """The same unknowns, with neighbouring cells together, unless a matrix would fit in the cache anyway."""
        if sum(b.dofs.size * b.dofs.shape[1] for b in self.blocks) < _CACHED_ENTRIES or self._is_in_cache_order:
            return self
        sorted_maps = self._sorted_maps(*_curve_order(self.geometry.points))
        return Layout([Block(maps, b.element, b.dofs.take(rows, 0)) for b, maps, rows in sorted_maps], self.dof_points)

    def _sorted_maps(self, old_points: Ints, new_points: Ints) -> Iterator[tuple[Block, Maps, Ints]]:
        """For each block: its maps on renumbered points, in the order of their first corners, and their old rows."""
        points = self.geometry.points.take(old_points, 0)
        for block in self.blocks:
            maps = block.maps
            rows = corners_by_vertex(new_points.take(maps.nodes[:, 0]), len(points))[1]
            nodes = renumbered(maps.nodes, rows, new_points, threads())
            yield block, Maps(maps.cells.take(rows), maps.element, nodes, points), rows

    def restricted(self, rows: Sequence[Ints], keys: Ints) -> tuple["Layout", Ints]:
        """The layout of some `rows` of each block, with its unknowns sorted by their keys; and their old numbers."""
        blocks = [block[some] for block, some in zip(self.blocks, rows, strict=True) if len(some)]
        point_keys = np.zeros(len(self.geometry.points), keys.dtype)
        for block in blocks:
            point_keys[block.maps.nodes] = keys[block.dofs[:, :1]]
        old_dofs, new_dofs = _compacted([block.dofs for block in blocks], keys)
        old_points, new_points = _compacted([block.maps.nodes for block in blocks], point_keys)
        points = self.geometry.points[old_points]
        blocks = [
            Block(replace(b.maps, nodes=new_points[b.maps.nodes], points=points), b.element, new_dofs[b.dofs])
            for b in blocks
        ]
        return Layout(blocks, self.dof_points[old_dofs]), old_dofs

    @cached_property
    def _is_in_cache_order(self) -> bool:
        """Whether, as on a grid, most cells lie within a few layers of vertices of the next cell."""
        largest = max(self.blocks, key=len)
        rows = np.arange(0, len(largest) - 1, len(largest) // 250 + 1)
        pairs = np.hstack([largest.corners[rows], largest.corners[rows + 1]])
        n_vertices = largest.corners[::16].max() + 1
        return not len(rows) or bool(np.mean(np.ptp(pairs, axis=1) < 3 * n_vertices ** (2 / 3)) > 0.8)


def _curve_order(points: Floats) -> tuple[Ints, Ints]:
    """The old number of each new point, and the reverse."""
    old = np.argsort(morton_keys(points, threads()))
    return old, places_in(old, len(old))


def _compacted(tables: list[Ints], keys: Ints) -> tuple[Ints, Ints]:
    """The entries that the tables use, sorted by key, and the place of each entry among them."""
    is_used = np.zeros(len(keys), bool)
    for table in tables:
        is_used[table] = True
    used = np.flatnonzero(is_used)
    used = used[np.argsort(keys[used])]
    return used, places_in(used, len(keys))
