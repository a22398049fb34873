"""A space as the plain linear and quadratic cells that viewers know, and fields at their nodes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import Samples
from hybcy.errors import Error
from hybcy.fields.quantities import Quantity
from hybcy.geometry.maps import Maps
from hybcy.geometry.points import Points
from hybcy.io.formats.vtk.vtu_writer import write_vtu
from hybcy.materials.interfaces import Divider, regions_at_nodes
from hybcy.mesh.selection.places import Where, select_parts
from hybcy.reference.element import Element
from hybcy.reference.lagrange import P1, P2, Q1, Q2, node_rule
from hybcy.spaces import ContinuousSpace, Hyb2, Space

_CELL_TYPES = {Q1: "hexahedron", Q2: "hexahedron27", P1: "tetra", P2: "tetra10"}


class NodalMesh:
    """Lagrange cells over a space. The mesh's vertices are the first nodes.

    Where two materials meet, each has its own copy of the nodes, so that a stress can jump there.

    Attributes:
        blocks: For each block of the space, the same cells with a Lagrange element and its nodes.
        points: The position of each node.
        originals: For each node, the one that it is a copy of, or itself.
    """

    def __init__(self, space: Space, dividers: Sequence[Divider] = ()) -> None:
        self._space, self._layout = space, space.layout
        self._elements = [_lagrange(block.element) for block in self._layout.blocks]
        self._nodes = self._shared_nodes()
        self.originals: Ints = np.arange(max(table.max() for table in self._nodes) + 1)
        if not isinstance(space, ContinuousSpace):
            self._copy_nodes([block.cells[:, None] for block in self._layout.blocks])
        elif regions := regions_at_nodes(dividers, self._at_nodes(), self._nodes):
            self._copy_nodes(regions)
        self.points = self._sampled(lambda samples: samples.positions)
        self.points[: len(space.mesh.points)] = space.mesh.points
        self.blocks = [
            Maps(block.cells, element, nodes, self.points)
            for block, element, nodes in zip(self._layout.blocks, self._elements, self._nodes, strict=True)
        ]

    def values(self, values: Floats) -> Floats:
        """A field of the space, at the nodes."""
        unknowns = values.reshape(len(values), -1)
        return self._sampled(lambda samples: samples.values(unknowns)).reshape(-1, *values.shape[1:])

    def of_cells(self, cells: Ints) -> Maps:
        """The Lagrange cells for some cells of one block."""
        blocks, rows = self._places
        return self.blocks[blocks[cells[0]]][rows[cells]]

    def interpolate(self, values: Floats, points: Points) -> Floats:
        """From ``[node, ...]`` values to ``[cell, point, ...]`` ones."""
        cells = self.of_cells(points.cells)
        found = points.interpolate(cells.element, cells.nodes.astype(np.int32), values.reshape(len(values), -1))
        return np.moveaxis(found, 0, 2).reshape(*found.shape[1:], *values.shape[1:])

    def at_unknowns(self, values: Floats) -> Floats:
        """From ``[node, component]`` values to those at the space's unknowns. Copies of a node are averaged."""
        dofs = np.full(len(self.points), self._space.n_dofs)
        for block, output in zip(self._layout.blocks, self.blocks, strict=True):
            for nodes, between in zip(output.nodes.T, output.element.nodes, strict=True):
                if between in block.element.nodes:
                    dofs[nodes] = block.dofs[:, block.element.nodes.index(between)]
        counts = np.bincount(dofs, minlength=self._space.n_dofs + 1)
        sums = np.column_stack([np.bincount(dofs, each, len(counts)) for each in values.T])
        return (sums / counts.clip(1)[:, None])[:-1]

    def nodes_at(self, where: Where) -> Ints:
        """Of cells that are selected as such, only their own material's copies count."""
        mesh, is_held = self._space.mesh, np.zeros(len(self.points), bool)
        for part, block in product(select_parts(mesh, where), self.blocks):
            corners = self.originals[block.corners]
            is_held[block.nodes[part.holds_nodes(mesh.points, block.cells, corners, block.element)]] = True
        return np.flatnonzero(is_held)

    def write(
        self,
        path: str | PathLike[str],
        arrays: dict[str, Floats],
        of_cells: dict[str, Floats],
        of_all: dict[str, Floats] | None = None,
    ) -> None:
        if Path(path).suffix.lower() != ".vtu":
            raise Error(f"A field is written as a .vtu file, so {Path(path).name!r} must end in .vtu")
        cells, written = [], []
        for element, cell_type in _CELL_TYPES.items():
            if blocks := [block for block in self.blocks if block.element is element]:
                numbers = np.concatenate([block.cells for block in blocks])
                order = np.argsort(numbers)
                cells.append((cell_type, np.vstack([block.nodes for block in blocks])[order]))
                written.append(numbers[order])
        place_in_file = np.argsort(np.concatenate(written))
        groups = {
            name: replace(group, cells=np.sort(place_in_file[group.cells]))
            for name, group in self._space.mesh.groups.items()
        }
        is_curved = not all(maps.is_of_vertices for maps in self._layout.geometry.blocks)
        cell_data = {name: values[np.concatenate(written)] for name, values in of_cells.items()}
        write_vtu(
            path,
            self.points,
            cells,
            point_data=arrays,
            cell_data=cell_data,
            field_data=of_all,
            groups=groups,
            originals=self.originals,
            curved=is_curved,
        )

    @cached_property
    def _places(self) -> Ints:
        """The block of each cell, and its row there."""
        places = np.empty((2, self._layout.geometry.n_cells), np.intp)
        for number, block in enumerate(self.blocks):
            places[0, block.cells], places[1, block.cells] = number, np.arange(len(block))
        return places

    def _shared_nodes(self) -> list[Ints]:
        """Number the nodes so that cells share them."""
        mesh, blocks = self._space.mesh, self._layout.blocks
        n_vertices = len(mesh.points)
        if isinstance(self._space, Hyb2):  # every node is an unknown
            return [
                block.dofs[:, [block.element.nodes.index(node) for node in element.nodes]]
                for block, element in zip(blocks, self._elements, strict=True)
            ]
        keys = []
        for block, element in zip(blocks, self._elements, strict=True):
            edges = [node for node in element.nodes if len(node) == 2]
            ends = np.sort(block.corners[:, np.array(edges, int).reshape(-1, 2)], axis=2).astype(np.int64)
            keys.append(ends[..., 0] * n_vertices + ends[..., 1])
        distinct = np.unique(np.concatenate(keys, axis=None))
        return [
            np.hstack([block.corners, n_vertices + np.searchsorted(distinct, key)])
            for block, key in zip(blocks, keys, strict=True)
        ]

    def _copy_nodes(self, labels: list[Ints]) -> None:
        """Give each label at a node its own copy. The lowest keeps the node's number."""
        n_labels = int(max(label.max() for label in labels)) + 1
        keys = [table.astype(np.int64) * n_labels + label for table, label in zip(self._nodes, labels, strict=True)]
        distinct = np.unique(np.concatenate(keys, axis=None))
        numbers = distinct // n_labels
        is_copy = np.diff(numbers, prepend=-1) == 0
        n_nodes = len(self.originals)
        self.originals = np.concatenate([self.originals, numbers[is_copy]])
        numbers[is_copy] = np.arange(n_nodes, len(self.originals))
        self._nodes = [numbers[np.searchsorted(distinct, key)] for key in keys]

    def _at_nodes(self) -> list[Samples]:
        return list(map(Samples, self._layout.blocks, map(node_rule, self._elements)))

    def _sampled(self, quantity: Callable[[Samples], Floats]) -> Floats:
        result = np.empty((len(self.originals), 0))
        for samples, nodes in zip(self._at_nodes(), self._nodes, strict=True):
            values = np.moveaxis(quantity(samples), 0, 2)
            if not result.size:
                result = np.empty((len(self.originals), values.shape[2]))
            result[nodes] = values
        return result


class NodalValues(NamedTuple):
    """A field's quantities, each with its array at the nodes. The first is the field itself."""

    mesh: NodalMesh
    quantities: Sequence[Quantity]
    arrays: dict[str, Floats]


def _lagrange(element: Element) -> Element:
    if element.shape == "hex":
        return Q1 if element.degree == 1 else Q2
    return P1 if element.degree == 1 else P2
