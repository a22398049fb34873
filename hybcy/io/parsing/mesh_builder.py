"""Collects what a reader finds, checks it, and makes a `RawMesh` of it."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybcy._types import INDEX_LIMIT, Floats, Ints, Mask
from hybcy.errors import MeshError, warn
from hybcy.io.groups import Group, quads_and_triangles
from hybcy.io.parsing.element_nodes import BLANK, SecondOrderCells
from hybcy.io.parsing.file_ids import Numbering
from hybcy.io.parsing.node_orders import NodeOrder
from hybcy.io.parsing.numbering import by_value, distinct, distinct_rows, join
from hybcy.io.raw import CORNERS, SHAPES, RawMesh

#: The names of numbered groups, by dimension and number.
GroupNames = dict[tuple[int, int], str]


def numbered_name(dimension: int, number: int) -> str:
    """The name of a group that has only a number. Files count each dimension on its own."""
    return f"{('point', 'curve', 'surface', 'volume')[dimension]}_{number}"


class _Block(NamedTuple):
    shape: str
    corners: Ints
    ids: Ints
    first: int  # the handle of its first element


class MeshBuilder:
    """Takes nodes first, then elements of any dimension, then groups of those elements.

    `add_elements` returns a handle for each element, and groups are lists of handles.
    """

    def __init__(self, source: str, points: Floats, node_ids: Ints | int) -> None:
        """`node_ids` are the file's own, or the first of them where it counts its nodes in order."""
        if isinstance(node_ids, int):
            node_ids = np.arange(node_ids, node_ids + len(points))
        if not np.isfinite(points).all():
            node = node_ids[~np.isfinite(points).all(axis=1)][0]
            raise MeshError(f"node {node} has a coordinate that is not a finite number")
        self.source = source
        self.nodes = Numbering(node_ids, "node")
        self._points = np.require(points, np.float64, ["C", "ALIGNED"])
        self._blocks: list[_Block] = []
        self._firsts = array("q")  # the first handle of each block
        self._groups: dict[str, list[Ints]] = defaultdict(list)
        self._count = 0
        self._second_order = SecondOrderCells(self._points)
        self._only_corners = 0  # cells whose other nodes are not read

    @classmethod
    def from_node_blocks(cls, source: str, blocks: Sequence[tuple[Ints, Floats]]) -> "MeshBuilder":
        return cls(source, join([points for _, points in blocks], 3), join([ids for ids, _ in blocks]))

    def add_elements(
        self,
        shape: str,
        nodes: Ints,
        ids: Ints,
        noun: str = "element",
        orders: Sequence[NodeOrder] = (),
        blank: Mask | None = None,
    ) -> Ints:
        """Add elements from rows of node ids, corners first, and return their handles.

        Args:
            orders: The node orders that the mid-nodes may be in. If none covers them all, they are left out.
            blank: Marks the mid-nodes that are not given.
        """
        if blank is None:
            return self.add_by_position(shape, self.nodes.find(nodes, noun, ids), ids, orders)
        positions = self.nodes.find(np.where(blank, nodes[:, :1], nodes), noun, ids)
        return self.add_by_position(shape, np.where(blank, BLANK, positions), ids, orders)

    def add_by_position(
        self, shape: str, corners: Ints, ids: Ints | None = None, orders: Sequence[NodeOrder] = ()
    ) -> Ints:
        """As `add_elements`, for rows of vertex positions that are known to be good."""
        if self._count + len(corners) > INDEX_LIMIT:
            raise MeshError(f"it has more elements than the limit of {INDEX_LIMIT:,}")
        handles = np.arange(self._count, self._count + len(corners), dtype=np.int32)
        width = SHAPES[shape].corners
        if len(corners):
            ids = handles if ids is None else ids
            has_more_nodes = shape in CORNERS and corners.shape[1] > width
            if has_more_nodes and not self._second_order.add(shape, corners, ids, orders):
                self._only_corners += len(corners)
            self._blocks.append(_Block(shape, corners[:, :width], ids, self._count))
            self._firsts.append(self._count)
            self._count += len(corners)
        return handles

    def add_sides(self, corners: Ints) -> Ints:
        """Add the edges or faces of other elements. The number of corners gives their shape."""
        return self.add_by_position({2: "edge", 3: "triangle", 4: "quad"}[corners.shape[1]], corners)

    def corners_of(self, handles: Ints) -> list[tuple[str, Ints]]:
        """The corners of some elements, in runs of one shape."""
        owners = np.searchsorted(np.frombuffer(self._firsts, np.int64), handles, side="right") - 1
        runs = [(self._blocks[k], handles[rows]) for k, rows in by_value(owners)]
        return [(block.shape, block.corners[own - block.first]) for block, own in runs]

    def add_group(self, name: str, handles: Ints | None = None) -> None:
        self._groups[name] += [] if handles is None else [handles]

    def add_vertex_group(self, name: str, vertices: Ints) -> None:
        self.add_group(name, self.add_by_position("vertex", vertices[:, None]))

    def add_numbered_groups(self, shape: str, handles: Ints, numbers: Ints, names: GroupNames | None = None) -> None:
        """One group for each number but 0, which stands for none."""
        for number, members in by_value(numbers):
            if number != 0:
                key = SHAPES[shape].dimension, number
                self.add_group((names or {}).get(key) or numbered_name(*key), handles[members])

    def build(self, *, sort_by_id: bool = False) -> RawMesh:
        corners: dict[str, Ints] = {}
        ids: dict[str, Ints] = {}
        # For each handle: its shape, as a position in SHAPES, and its cell number or its row in `corners`.
        kinds, rows = np.empty(self._count, np.int8), np.empty(self._count, np.int32)
        for kind, shape in enumerate(SHAPES):
            if not (blocks := [block for block in self._blocks if block.shape == shape]):
                continue
            first = sum(map(len, ids.values())) if shape in CORNERS else 0
            corners[shape] = np.ascontiguousarray(join([block.corners for block in blocks]), np.int32)
            ids[shape] = np.concatenate([block.ids for block in blocks], dtype=np.int64)
            numbers = np.arange(first, first + len(ids[shape]), dtype=np.int32)
            if sort_by_id and shape in CORNERS and (ids[shape][1:] < ids[shape][:-1]).any():
                order = np.argsort(ids[shape], kind="stable")
                corners[shape], ids[shape] = corners[shape][order], ids[shape][order]
                numbers[order] = numbers.copy()
            for block in blocks:
                span = slice(block.first, block.first + len(block.ids))
                kinds[span], rows[span] = kind, numbers[: len(block.ids)]
                numbers = numbers[len(block.ids) :]

        cells = {shape: corners[shape] for shape in CORNERS if shape in corners}
        self._check_solid(cells)
        groups = {}
        for name, parts in self._groups.items():
            runs = list(map(_as_slice, parts))
            groups[name] = _group(join([kinds[run] for run in runs]), join([rows[run] for run in runs]), corners)
        if self._only_corners:
            warn(
                f"{self.source}: {self._only_corners:,} cells are of third order or higher, of mixed order, "
                "or Bézier cells; only their corners are read, so curved edges become straight"
            )
        mid_nodes = self._second_order.mid_nodes(self.source)
        return RawMesh(self._points, cells, {shape: ids[shape] for shape in cells}, groups, self.source, mid_nodes)

    def _check_solid(self, cells: dict[str, Ints]) -> None:
        count = sum(map(len, cells.values()))
        faces = sum(len(block.ids) for block in self._blocks if SHAPES[block.shape].dimension == 2)
        if self._points.shape[1] != 3:
            raise MeshError(f"this is a {self._points.shape[1]}D mesh, and a 3D volume mesh is needed")
        if faces and not count:
            raise MeshError(f"this is a surface or 2D mesh: it has {faces:,} faces and no volume cells")
        if not count:
            raise MeshError("it holds no volume cells")


def _as_slice(handles: Ints) -> Ints | slice:
    """Consecutive handles as a slice, which indexes far faster. Groups are mostly made of whole blocks."""
    if len(handles) and handles[-1] - handles[0] == len(handles) - 1 and (handles[1:] > handles[:-1]).all():
        return slice(handles[0], handles[-1] + 1)
    return handles


def _group(kinds: Ints, rows: Ints, corners: dict[str, Ints]) -> Group:
    if kinds.max(initial=0) < len(CORNERS):
        return Group(cells=distinct(rows))
    members = {
        shape: corners[shape][rows[kinds == kind]] if shape in corners else join([], SHAPES[shape].corners)
        for kind, shape in enumerate(SHAPES)
        if shape not in CORNERS
    }
    quads, collapsed = quads_and_triangles(members["quad"])
    return Group(
        cells=distinct(rows[kinds < len(CORNERS)]),
        quads=distinct_rows(quads),
        triangles=distinct_rows(np.concatenate([members["triangle"], collapsed])),
        edges=distinct_rows(members["edge"]),
        vertices=distinct(members["vertex"].ravel()),
    )
