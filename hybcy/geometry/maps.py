"""The map from the reference cell to each cell of a mesh."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.elements.families import Family, families
from hybcy.reference.bernstein import lattice, to_coefficients
from hybcy.reference.element import Element, values_at
from hybcy.reference.lagrange import P1, Q1
from hybcy.reference.quadrature import CORNERS, Shape
from hybcy.topology.topology import Topology


@dataclass(frozen=True, eq=False)
class Maps:
    """The maps x(ξ) = Σ φₙ(ξ) points[nodes[cell, n]] of cells that share the shape functions φ."""

    #: The mesh's numbers of the cells.
    cells: Ints
    element: Element
    #: ``[cell, node]`` rows of `points`. The corners come first.
    nodes: Ints
    points: Floats

    @classmethod
    def of_hexes(cls, points: Floats, hexes: Ints) -> Self:
        return cls(np.arange(len(hexes)), Q1, hexes, points)

    @classmethod
    def of_tets(cls, points: Floats, n_hexes: int, family: Family, curved: bool = True) -> Self:
        """The maps of tets. If `curved`, they use Hyb1's shape functions, which makes the tets fit warped quads."""
        if curved:
            return cls(n_hexes + family.tets, family.first_order, family.vertices, points)
        return cls(n_hexes + family.tets, P1, np.ascontiguousarray(family.vertices[:, :4]), points)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, rows: slice | Ints) -> Self:
        return replace(self, cells=self.cells[rows], nodes=self.nodes[rows])

    @property
    def shape(self) -> Shape:
        return self.element.shape

    @property
    def corners(self) -> Ints:
        return self.nodes[:, : len(CORNERS[self.shape])]

    @property
    def is_of_vertices(self) -> bool:
        """Whether the vertices alone determine the maps, as in the paper."""
        return len(self.element.nodes[-1]) == 1

    @property
    def cofactor_degree(self) -> int:
        """What det J · J⁻¹ adds to the degree of a field's reference gradient, counted as in `Element.degree`."""
        return 2 * self.element.degree if self.shape == "hex" else self.det_degree - (self.element.degree - 1)

    @property
    def det_degree(self) -> int:
        """The degree of det J, counted as in `Element.degree`."""
        if self.shape == "hex":
            return 3 * self.element.degree - 1
        return 3 * (self.element.degree - 1) if self.element.degree <= 2 else _det_degree(self.element)

    def boxes(self) -> tuple[Floats, Floats]:
        """The lowest and the highest coordinates that each cell can reach."""
        # A cell lies in the convex hull of its Bézier points. Non-negative vertex functions make the nodes serve too.
        controls = self.points.take(self.nodes.T, 0)
        if not self.is_of_vertices:
            degree = self.element.degree
            weights = values_at(self.element, lattice(self.shape, degree)) @ to_coefficients(self.shape, degree)
            controls = np.tensordot(weights.T, controls, axes=1)
        return controls.min(axis=0), controls.max(axis=0)


@cache
def _det_degree(element: Element) -> int:
    """The degree of det J on a tet. A term takes three independent functions, and a diagonal adds only one quartic."""
    degrees = np.indices(element.basis.shape[1:]).sum(axis=0)
    ranks = (np.linalg.matrix_rank(element.basis[:, degrees >= least]) for least in range(2, element.degree + 1))
    return sum(min(int(rank), 3) for rank in ranks)


@dataclass(frozen=True, eq=False)
class Geometry:
    """The maps of all cells, in blocks that share one array of points."""

    blocks: list[Maps]

    @classmethod
    def of(cls, points: Floats, topology: Topology) -> Self:
        hexes = Maps.of_hexes(points, topology.hexes)
        tets = [Maps.of_tets(points, len(hexes), each) for each in families(topology.tets, topology.junctions, True)]
        return cls([maps for maps in (hexes, *tets) if len(maps)])

    @property
    def points(self) -> Floats:
        return self.blocks[0].points

    @property
    def n_cells(self) -> int:
        return sum(map(len, self.blocks))

    def by_block(self, cells: Ints) -> Iterator[tuple[int, Ints, Ints]]:
        """For each block that holds some of `cells`: its number, their rows in it, and their places in `cells`."""
        block_of, row_of = self._places
        numbers = block_of.take(cells, mode="clip")
        order = np.argsort(numbers, kind="stable")
        ends = np.cumsum(np.bincount(numbers, minlength=len(self.blocks)))
        for number, picks in zip(range(len(self.blocks)), np.split(order, ends), strict=False):
            if len(picks):
                yield number, row_of[cells[picks]], picks

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """Each cell's block and row. Absent cells, and an extra last entry, get a block number past the end."""
        size = max((int(block.cells.max()) for block in self.blocks), default=0) + 2
        block_of = np.full(size, len(self.blocks), np.uint16)
        row_of = np.empty(size, np.intp)
        for number, block in enumerate(self.blocks):
            block_of[block.cells], row_of[block.cells] = number, np.arange(len(block))
        return block_of, row_of
