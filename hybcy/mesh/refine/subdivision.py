"""One step of refinement: new vertices, and the children of the cells, of the groups and of the curved shape."""

from dataclasses import replace
from functools import cache

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.elements.hyb2_nodes import SecondOrder
from hybcy.geometry.curved import MID_NODE_CORNERS, straight_positions
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.parsing.numbering import is_first_of_its_kind
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows
from hybcy.mesh.refine.templates import SIMPLEX_NODES, Children, bisect_simplices, divide_simplices, halve_boxes
from hybcy.mesh.repair.working_mesh import WorkingMesh, inherit_groups
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, TET_EDGES
from hybcy.reference.element import Element
from hybcy.reference.lagrange import P2, Q2, reference_points
from hybcy.reference.polynomials import tabulate


class Subdivision:
    """The children of a valid mesh's cells: of all cells, or of the tets on some edges that belong to no hex.

    Args:
        cut: The edges to bisect, as rows of `Junctions.edges` in rising order of rank. None divides all cells.
        sheets: In place of all cells, halve the hexes at these edges. Some new vertices stay unused.

    Attributes:
        between: Tables of the vertices that each new vertex lies between.
        straight: All points, with the new ones placed as if the cells were straight.
        parents, depths: For each new cell, as in `Children`.
    """

    def __init__(
        self, work: WorkingMesh, mid_nodes: MidNodes | None, cut: Ints | None = None, sheets: Ints | None = None
    ) -> None:
        self._sheets = sheets
        self._work, self._mid_nodes, junctions = work, mid_nodes, work.topology.junctions
        self._all = SecondOrder(work.topology) if cut is None else None
        self.between: tuple[Ints, ...] = self._all.parents if self._all else (junctions.edges[cut],)
        self.straight = straight_positions(work.points, self.between)
        n_hexes, n_old = len(work.hexes), len(work.points)
        if self._all:
            hexes, self._hexes = self._boxes(work.hexes)
            tets, self._tets = self._simplices(work.tets)
            self._changed = np.arange(len(work.tets))
        else:
            ranks = np.full(len(junctions.edges), -1, np.int32)
            ranks[cut] = np.arange(len(self.between[0]))
            ranks = ranks[junctions.tet_edges]
            self._changed = np.flatnonzero(ranks.max(axis=1) >= 0)
            hexes = work.hexes
            self._hexes = Children(work.hexes[:0], np.arange(n_hexes), np.zeros(n_hexes, int))
            self._tets = bisect_simplices(ranks[self._changed], 4)
            nodes = n_old + ranks[self._changed]
            tets = _corners(np.hstack([work.tets[self._changed], nodes]), self._tets)
        kept = np.delete(np.arange(len(work.tets)), self._changed)
        self._cells = {"hex": hexes, "tet": np.vstack([tets, work.tets[kept]])}
        self.parents = np.concatenate(
            [self._hexes.parents, n_hexes + self._changed[self._tets.parents], n_hexes + kept]
        )
        self.depths = np.concatenate([self._hexes.depths, self._tets.depths, np.zeros(len(kept), int)])

    def raw(self) -> RawMesh:
        groups = dict(inherit_groups(self._work.final_groups(), self.parents, len(self._work.origins)))
        # Divide the members of all groups in one call, since a part may have thousands of groups.
        for kind, divide in {"quads": self._boxes, "triangles": self._simplices, "edges": self._simplices}.items():
            tables = {name: rows for name, group in groups.items() if len(rows := getattr(group, kind))}
            if tables and (self._all or kind != "quads"):
                rows, found = divide(np.vstack(list(tables.values())))
                order = np.argsort(found.parents, kind="stable")
                ends = np.cumsum(list(map(len, tables.values())))
                pieces = np.split(rows[order], np.searchsorted(found.parents[order], ends[:-1]))
                groups |= {name: replace(groups[name], **{kind: own}) for name, own in zip(tables, pieces, strict=True)}
        points, mid_nodes = self._curve_children(self._mid_nodes) if self._mid_nodes else (self.straight, None)
        return RawMesh(points, self._cells, groups=groups, mid_nodes=mid_nodes)

    def _new_vertices(self, rows: Ints) -> Ints:
        """The new vertex on each ``(..., 2 | 4)`` edge or quad, or a number below the first new one."""
        if self._all:
            return self._all.between(rows)
        return len(self._work.points) + find_rows(rows.reshape(-1, 2), self.between[0]).reshape(rows.shape[:-1])

    def _are_cut(self, edges: Ints) -> Mask:
        if self._sheets is None:
            return np.ones(edges.shape[:-1], bool)
        return (find_rows(edges.reshape(-1, 2), self._sheets) >= 0).reshape(edges.shape[:-1])

    def _boxes(self, boxes: Ints) -> tuple[Ints, Children]:
        width = boxes.shape[1]
        local = [HEX_EDGES[: 12 if width == 8 else 4], HEX_FACES if width == 8 else np.arange(4)[None]]
        centres = [len(self.straight) - len(boxes) + np.arange(len(boxes))] * (width == 8)
        nodes = np.column_stack([boxes, *(self._new_vertices(boxes[:, each]) for each in local), *centres])
        found = halve_boxes(self._are_cut(boxes[:, [[0, 1], [0, 3], [0, 4]][: 2 + (width == 8)]]))
        return _corners(nodes, found), found

    def _simplices(self, simplices: Ints) -> tuple[Ints, Children]:
        width = simplices.shape[1]
        middles = self._new_vertices(simplices[:, TET_EDGES[: len(SIMPLEX_NODES[width]) - width]])
        nodes = np.hstack([simplices, middles])
        if self._sheets is not None:
            middles = np.where(self._are_cut(simplices[:, TET_EDGES[: middles.shape[1]]]), middles, -1)
        if self._all and width > 2 and self._sheets is None:
            found = divide_simplices(self.straight[nodes])
        else:  # a named edge may be no cell's, and then stays whole
            found = bisect_simplices(middles - len(self._work.points), width)
        return _corners(nodes, found), found

    def _curve_children(self, given: MidNodes) -> tuple[Floats, MidNodes]:
        """The children's points and mid-nodes, interpolated in their parents so that the surface is unchanged."""
        work, n_old = self._work, len(self._work.points)
        points = self.straight.copy()
        points[n_old:] += np.vstack([given.bulges(work.points, table) for table in self.between])
        # A tet's edge on the diagonal of a junction has the bulge of that quad's centre.
        quads = work.topology.junctions.quads if self._all else work.hexes[:0, :4]
        on_diagonals = work.points[quads[:, ::2]].mean(axis=1) + given.bulges(work.points, quads)
        seen = replace(given, edges=Middles(quads[:, ::2], on_diagonals).then(*given.edges))
        tables = {table.vertices.shape[1]: [table] * (not self._all) for table in vars(given).values()}
        families = [(Q2, work.hexes, self._hexes, self._cells["hex"])] * bool(self._all)
        families += [(P2, work.tets[self._changed], self._tets, self._cells["tet"])]
        for element, parents, found, cells in families:
            bulges = np.hstack([seen.bulges(work.points, parents[:, local]) for local in MID_NODE_CORNERS[element]])
            rows = np.flatnonzero(np.any(bulges, axis=(1, 2))[found.parents])
            for local in MID_NODE_CORNERS[element]:
                ends = found.corners[rows][:, local]
                vertices = cells[rows][:, local].reshape(-1, local.shape[1])
                once = np.flatnonzero(is_first_of_its_kind(vertices))
                weights = _shape_functions(element, ends.reshape(len(vertices), local.shape[1])[once])
                offsets = (weights[:, None] @ bulges[found.parents[rows[once // len(local)]]])[:, 0]
                tables[local.shape[1]].append(Middles(vertices[once], self.straight[vertices[once]].mean(1) + offsets))
        edges, quads_, hexes = (Middles(*map(np.vstack, zip(*each, strict=True))) for each in tables.values())
        is_whole = find_rows(edges.vertices, self.between[0] if self._sheets is None else self._sheets) < 0
        return points, MidNodes(edges.only(is_whole & is_first_of_its_kind(edges.vertices)), quads_, hexes)


def _corners(nodes: Ints, found: Children) -> Ints:
    return nodes[found.parents[:, None], found.corners].astype(np.int32)


def _shape_functions(element: Element, nodes: Ints) -> Floats:
    """The shape functions of the element's mid-nodes, at the centroid of each row of its `nodes`."""
    steps = np.rint(4 * reference_points(element.shape, element.nodes)[nodes].mean(axis=1)).astype(int)
    return _at_quarters(element)[*steps.T]


@cache
def _at_quarters(element: Element) -> Floats:
    values = tabulate(element.basis, np.indices((5, 5, 5)).reshape(3, -1).T / 4)
    return values[8 if element is Q2 else 4 :].T.reshape(5, 5, 5, -1)
