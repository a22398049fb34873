"""A scalar function that may jump between cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import FieldPoints
from hybcy.materials.properties import Property
from hybcy.spaces.layout import Block, Layout


@dataclass(frozen=True, eq=False)
class CellValues:
    """A function in a space's elements, in which each cell has its own values at its nodes."""

    #: ``[cell, node]``, padded to the most nodes that an element has.
    table: Floats
    #: A label for each cell, if the function is known to jump between cells whose labels differ.
    regions: Ints | None = None

    @classmethod
    def from_blocks(cls, layout: Layout, of_blocks: list[Floats]) -> Self:
        table = np.zeros((layout.geometry.n_cells, max(each.shape[1] for each in of_blocks)))
        for block, values in zip(layout.blocks, of_blocks, strict=True):
            table[block.cells, : values.shape[1]] = values
        return cls(table)

    @classmethod
    def from_property(cls, layout: Layout, given: Property) -> Self:
        values = [given.at_nodes(block.maps, layout.dof_points.T[:, block.dofs])[..., 0] for block in layout.blocks]
        return cls.from_blocks(layout, values)

    def in_block(self, block: Block) -> Floats:
        """``[cell, node]``."""
        return self.table[block.cells, : block.dofs.shape[1]]

    def at(self, points: FieldPoints) -> Floats:
        """``[cell, point]``."""
        values = self.in_block(points.block)
        nodes = np.arange(values.size, dtype=np.int32).reshape(values.shape)
        return points.interpolate(points.block.element, nodes, values.reshape(-1, 1))[0]

    def average(self, layout: Layout, weights: list[Floats] | None = None) -> Floats:
        """The mean of the cells' values at each unknown. `weights` are ``[cell, node]`` for each block."""
        dofs = np.concatenate([block.dofs for block in layout.blocks], axis=None)
        values = np.concatenate(list(map(self.in_block, layout.blocks)), axis=None)
        shares = np.ones(len(dofs)) if weights is None else np.concatenate(weights, axis=None)
        # Only the differences are averaged, so that cells which agree keep their value to the last digit.
        means = np.zeros(layout.n_dofs)
        means[dofs] = values
        totals = np.bincount(dofs, shares, len(means))
        return means + np.bincount(dofs, shares * (values - means[dofs]), len(means)) / np.where(totals, totals, 1)
