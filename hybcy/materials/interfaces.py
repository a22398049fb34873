"""Where one material ends and the next begins. Nothing that depends on the material is averaged across there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.geometry.points import Points
from hybcy.materials.properties import Property


class Partition(NamedTuple):
    """A label for each cell. The stress may jump between cells whose labels differ."""

    regions: Ints


#: A cause of discontinuities in the stress or the flux.
Divider = Property | Partition


def regions_at_nodes(dividers: Sequence[Divider], points: Sequence[Points], nodes: Sequence[Ints]) -> list[Ints] | None:
    """``[cell, node]`` labels for some blocks, equal where cells have one material at a node; None if all do.

    Args:
        points, nodes: For each block, the places and the numbers of its cells' nodes.
    """
    if all(isinstance(each, Property) and each.is_uniform for each in dividers):
        return None
    numbers = np.concatenate(nodes, axis=None)
    cells = np.concatenate([each.cells.repeat(table.shape[1]) for each, table in zip(points, nodes, strict=True)])
    labels = np.zeros(len(numbers), np.int64)
    for each in dividers:
        if each.regions is not None:
            labels = labels * (each.regions.max() + 1) + each.regions[cells]
        if isinstance(each, Property) and each.varies:
            sides = _sides(each, numbers, np.concatenate([_sizes(each, block) for block in points], axis=None))
            labels = labels * (sides.max() + 1) + sides
    pieces = np.split(labels, np.cumsum([table.size for table in nodes[:-1]]))
    return [piece.reshape(table.shape) for piece, table in zip(pieces, nodes, strict=True)]


def _sizes(function: Property, points: Points) -> Floats:
    """A scalar signature of each value. The weights are uneven, so that a rotated tensor has another."""
    values = function.at(points)
    weights = np.sqrt(np.pi + np.arange(values.shape[2]))
    return values @ weights / weights[:: math.isqrt(len(weights)) + 1].sum()


def _sides(function: Property, nodes: Ints, values: Floats) -> Ints:
    """Numbers the distinct values at each node from 0."""
    order = np.lexsort((values, nodes))
    nodes, values = nodes[order], values[order]
    is_first = np.diff(nodes, prepend=-1) != 0
    least = function.least_jump(np.abs(values), np.ptp(values)) + 1e-12 * np.abs(values).max()
    jumps = np.cumsum(np.diff(values, prepend=0) > least)
    sides = np.empty(len(order), np.int64)
    sides[order] = jumps - np.maximum.accumulate(jumps * is_first)
    return sides
