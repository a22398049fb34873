"""Points in the cells of a space, at which its fields can be evaluated and its loads applied."""

from collections.abc import Callable, Iterator

import numpy as np

from hybcy._runtime import threads
from hybcy._types import Floats, Ints
from hybcy.geometry.location import locate
from hybcy.geometry.margins import locate_nearby
from hybcy.geometry.points import Points, RulePoints, ScatteredPoints, integrals
from hybcy.indices import low_discrepancy
from hybcy.kernels._rows import find_rows
from hybcy.mesh.face_rows import outer_faces
from hybcy.mesh.selection.places import Place
from hybcy.reference.element import slopes_at, values_at
from hybcy.reference.quadrature import EDGES, FACES, Rule, cell_rule, edge_rule, face_rule
from hybcy.spaces import Space
from hybcy.spaces.layout import Block, Layout

# Enough to hide Python's overhead, and few enough for the arrays of a user's function to stay in cache.
_POINTS_AT_A_TIME = 2**16
#: Exact for a pressure on Q2.
SURFACE_DEGREE = 7


class FieldPoints(Points):
    block: Block

    def values(self, unknowns: Floats) -> Floats:
        """``[component, cell, point]`` values of the field with these ``[dof, component]`` unknowns."""
        return self.interpolate(self.block.element, self.block.dofs, unknowns)

    def gradients(self, unknowns: Floats) -> Floats:
        """``[cell, point, component, axis]``."""
        return self.slopes(self.block.element, self.block.dofs, unknowns) @ self.cofactors / self.dets[..., None, None]


class Samples(RulePoints, FieldPoints):
    """The points of one rule in each cell of a block."""

    def __init__(self, block: Block, rule: Rule) -> None:
        super().__init__(block.maps, rule)
        self.block = block

    def gradients(self, unknowns: Floats) -> Floats:
        maps = self.maps
        of_map, of_field = (slopes_at(each.element, self.rule) for each in (maps, self.block))
        return integrals().gradients(of_map, maps.nodes, maps.points, of_field, self.block.dofs, unknowns, threads())

    def add_loads(self, loads: Floats, vector: Floats) -> None:
        """Add ``[component, cell, point]`` point loads to a ``[dof, component]`` vector."""
        table = values_at(self.block.element, self.rule)
        integrals().add_loads(table, self.block.dofs, np.ascontiguousarray(loads), vector)

    def add_divergence(self, stress: Floats, vector: Floats) -> None:
        """Add −∫ σ ∇φi to a ``[dof, component]`` vector, for a ``[cell, point, component, axis]`` stress."""
        table = slopes_at(self.block.element, self.rule).transpose(1, 0, 2).reshape(-1, self.rule.points.size)
        loads = np.moveaxis(stress @ self.cofactors.mT * -self.rule.weights[:, None, None], 2, 0)
        integrals().add_loads(table, self.block.dofs, np.ascontiguousarray(loads).reshape(*loads.shape[:2], -1), vector)


class Probes(ScatteredPoints, FieldPoints):
    """One point in each row of a block."""

    def __init__(self, block: Block, xi: Floats) -> None:
        super().__init__(block.maps, xi)
        self.block = block


def in_runs(block: Block, rule: Rule) -> Iterator[tuple[slice, Samples]]:
    """The quadrature points of a block, in runs of rows that fit the cache."""
    step = _POINTS_AT_A_TIME // len(rule.weights)
    for start in range(0, len(block), step):
        rows = slice(start, start + step)
        yield rows, Samples(block[rows], rule)


def over_cells(layout: Layout, degree: Callable[[Block], int]) -> Iterator[Samples]:
    """The quadrature points of all cells, with a rule of the degree that its block asks for."""
    for block in layout.blocks:
        for _, samples in in_runs(block, cell_rule(block.element.shape, degree(block))):
            yield samples


def spread_through(layout: Layout, count: int) -> Iterator[Samples]:
    """The centres of about `count` cells, spread evenly through the mesh."""
    n_cells = layout.geometry.n_cells
    cells = np.arange(n_cells) if n_cells <= count else (low_discrepancy(count) * n_cells).astype(np.intp)
    for block, rows, _ in layout.by_block(cells):
        yield Samples(block[rows], cell_rule(block.element.shape, 1))


def over_solids(layout: Layout, cells: Ints) -> Iterator[tuple[Ints, Samples]]:
    """Quadrature points in some cells, exact for a constant load. Each run comes with its rows of `cells`."""
    for block, rows, picks in layout.by_block(cells):
        rule = cell_rule(block.element.shape, block.element.degree + block.maps.det_degree)
        for run, samples in in_runs(block[rows], rule):
            yield picks[run], samples


def over_faces(layout: Layout, place: Place) -> Iterator[tuple[Ints, Samples]]:
    """Quadrature points on the faces of a place. Each run comes with its rows of ``place.faces``."""
    for block, face, rows in by_face(layout, place):
        for run, samples in in_runs(block, face_rule(block.element.shape, face, SURFACE_DEGREE)):
            yield rows[run], samples


def by_face(layout: Layout, place: Place) -> Iterator[tuple[Block, int, Ints]]:
    """The cells at a place, grouped by local face: the cells, that face's number, and rows of ``place.faces``."""
    for block, rows, picks in layout.by_block(place.cells):
        on_face = (block.corners[rows][:, :, None] == place.faces[picks][:, None, :]).any(axis=2)
        for face, corners in enumerate(FACES[block.element.shape]):
            if len(these := np.flatnonzero(on_face[:, corners].all(axis=1))):
                yield block[rows[these]], face, picks[these]


def over_edges(layout: Layout, edges: Ints) -> Iterator[tuple[Ints, Samples]]:
    """Quadrature points on those edges that belong to a cell. Each run comes with its rows of `edges`."""
    is_end = np.zeros(len(layout.geometry.points), bool)
    is_end[edges] = True
    left = np.arange(len(edges))
    for block in layout.blocks:
        near = block[np.flatnonzero(is_end[block.corners].sum(axis=1) >= 2)]
        for edge, ends in enumerate(EDGES[block.element.shape] if len(near) else ()):
            rows = find_rows(edges[left], near.corners[:, ends])
            found, left = left[rows >= 0], left[rows < 0]
            for run, samples in in_runs(near[rows[rows >= 0]], edge_rule(block.element.shape, edge, SURFACE_DEGREE)):
                yield found[run], samples


def at_points(
    space: Space, points: Floats, with_margin: bool, cells: Ints | None = None
) -> Iterator[tuple[Ints, Probes]]:
    """Locate points in the mesh or some `cells`, or just outside curved faces. Each run comes with its rows of them."""
    layout, is_left = space.layout, np.ones(len(points), bool)
    if cells is not None:
        layout = Layout([block[rows] for block, rows, _ in layout.by_block(cells)], layout.dof_points)
    for number, rows, xi, picks in locate(layout.geometry, points):
        is_left[picks] = False
        yield picks, Probes(layout.blocks[number][rows], xi)
    if with_margin and len(left := np.flatnonzero(is_left)):
        faces, owners = outer_faces(space.mesh)
        kept = slice(None) if cells is None else np.isin(owners, cells)
        for number, rows, xi, picks in locate_nearby(layout.geometry, faces[kept], owners[kept], points[left]):
            yield left[picks], Probes(layout.blocks[number][rows], xi)
