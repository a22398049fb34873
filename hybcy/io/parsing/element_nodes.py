"""Converts the mid-nodes of second-order cells, in the node order of some format, to `MidNodes`."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import warn
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.parsing.node_orders import Between, NodeOrder
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import CORNERS
from hybcy.kernels._rows import repeats_a_corner

#: Stands for a mid-node that a cell leaves out.
BLANK = -1
#: This many cells are sampled to tell one node order from another.
_SAMPLE = 1000


class SecondOrderCells:
    """Collects cells whose nodes are rows of `points`."""

    def __init__(self, points: Floats) -> None:
        self._points = points
        # Blocks of the same node order are processed together, since a file may have thousands of them.
        self._blocks: dict[tuple[str, tuple[Between, ...]], list[tuple[Ints, Ints]]] = defaultdict(list)

    def add(self, shape: str, nodes: Ints, ids: Ints, orders: Sequence[NodeOrder]) -> bool:
        """Add the cells, or return False if none of the `orders` covers their nodes. The best fit is chosen later."""
        count = nodes.shape[1] - CORNERS[shape]
        tables = tuple(dict.fromkeys(order[shape][:count] for order in orders if count <= len(order.get(shape, ()))))
        if tables:
            self._blocks[shape, tables].append((nodes, ids))
        return bool(tables)

    def mid_nodes(self, source: str) -> MidNodes | None:
        if not self._blocks:
            return None
        found: dict[int, list[Middles]] = {2: [], 4: [], 8: []}
        strays = []
        for (shape, tables), blocks in self._blocks.items():
            nodes, ids = (join(parts) for parts in zip(*blocks, strict=True))
            corners, others = np.split(nodes.astype(np.int32, copy=False), [CORNERS[shape]], axis=1)
            has_stray = np.zeros(len(nodes), bool)
            for column, between in zip(others.T, self._best_order(tables, corners, others), strict=True):
                # No geometry map uses a node inside a triangle, tet, wedge or pyramid.
                if len(between) in found and (shape, len(between)) != ("tet", 4):
                    middles = Middles(np.ascontiguousarray(corners[:, between]), self._points[column])
                    used = (column != BLANK) & ~_is_collapsed(middles.vertices)
                    is_stray = used & ~_is_near(self._points, middles)
                    has_stray |= is_stray
                    used &= ~is_stray
                    found[len(between)].append(middles if used.all() else middles.only(used))
            if has_stray.any():
                strays.append((f"{shape} {ids[has_stray][0]}", has_stray.sum()))
        if strays:
            warn(
                f"{source}: a mid-node of {strays[0][0]} is farther from the middle of its edge or face than that is "
                f"long, and is not used; are the nodes in this format's order? "
                f"(such cells: {sum(count for _, count in strays):,})"
            )
        return MidNodes(*(_join_middles(parts, width) for width, parts in found.items()))

    def _best_order(self, tables: Sequence[Between], corners: Ints, others: Ints) -> Between:
        """The node order that puts the mid-nodes nearest to those of straight cells. The first wins a tie."""
        if len(tables) == 1:
            return tables[0]
        step = len(corners) // _SAMPLE + 1
        at_corners, at_others = self._points[corners[::step]], self._points[others[::step]]

        def misfit(table: Between) -> float:
            straight = np.stack([at_corners[:, between].mean(axis=1) for between in table], axis=1)
            return float(np.square(at_others - straight)[others[::step] != BLANK].sum())

        return min(tables, key=misfit)


def _is_collapsed(vertices: Ints) -> Mask:
    """Which edges or quads have collapsed. A hex that repeats corners still keeps its centre node."""
    return np.zeros(len(vertices), bool) if vertices.shape[1] == 8 else repeats_a_corner(vertices)


def _is_near(points: Floats, middles: Middles) -> Mask:
    """Whether each node is within a diameter of the mean of its vertices. An edge's diameter is its length."""
    corners = points[middles.vertices.T]
    mean = corners.mean(axis=0)
    corners -= mean
    offsets = middles.positions - mean
    return np.einsum("ni,ni->n", offsets, offsets) <= 4 * np.einsum("kni,kni->kn", corners, corners).max(axis=0)


def _join_middles(parts: list[Middles], width: int) -> Middles:
    vertices = join([part.vertices for part in parts], width)
    positions = join([part.positions for part in parts], 3)
    return Middles(vertices, positions.astype(np.float64, copy=False))
