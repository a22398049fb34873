"""Finds the cells that hold given points."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from hybcy._runtime import threads
from hybcy._types import Floats, Ints
from hybcy.geometry._locate import CURVED_MONOMIALS, MONOMIALS, Tree
from hybcy.geometry.maps import Geometry
from hybcy.kernels._order import morton_keys

#: A point this far outside a cell, as a share of the cell's size, still counts as on its surface.
_SURFACE = 1e-7

_TREES: WeakKeyDictionary[Geometry, dict[float, tuple[Tree, Ints]]] = WeakKeyDictionary()


def locate(geometry: Geometry, points: Floats, tolerance: float = _SURFACE) -> Iterator[tuple[int, Ints, Floats, Ints]]:
    """For each block that holds some points: its number, the rows and reference coordinates, and which points."""
    trees = _TREES.setdefault(geometry, {})
    if tolerance not in trees:
        trees[tolerance] = _build_tree(geometry, tolerance)
    tree, cell_of_leaf = trees[tolerance]
    numbers = np.flatnonzero(np.isfinite(points).all(axis=1))
    # In Morton order, successive points walk the same branches of the tree, which are then in cache.
    numbers = numbers.take(np.argsort(morton_keys(points.take(numbers, 0), threads())))
    leaves, xi = tree.locate(points.take(numbers, 0), threads())
    inside = np.flatnonzero(leaves >= 0)
    for block, rows, picks in geometry.by_block(cell_of_leaf.take(leaves.take(inside))):
        picks = inside.take(picks)
        yield block, rows, xi.take(picks, 0), numbers.take(picks)


def _build_tree(geometry: Geometry, tolerance: float) -> tuple[Tree, Ints]:
    """A tree whose leaves are the cells in the order of a space-filling curve, and the cell at each leaf."""
    cells = np.concatenate([block.cells for block in geometry.blocks])
    n_cells, end = len(cells), 0
    maps = np.empty((n_cells, len(MONOMIALS), 3))
    is_hex = np.empty(n_cells, np.uint8)
    low, high = np.empty((2, n_cells, 3))
    curved_maps = [np.empty((0, CURVED_MONOMIALS.shape[1], 3))]
    curved_row = np.full(n_cells, -1)
    for block in geometry.blocks:
        rows = slice(end, end := end + len(block))
        nodes = geometry.points.take(block.nodes.T, 0)
        low[rows], high[rows] = block.boxes()
        monomials = MONOMIALS if block.is_of_vertices else CURVED_MONOMIALS[int(block.shape == "hex")]
        factors = block.element.basis[:, *np.transpose(monomials)]
        coefficients = np.tensordot(factors.T, nodes - nodes[0], axes=1)
        coefficients[0] = nodes[0]
        if block.is_of_vertices:
            maps[rows] = coefficients.transpose(1, 0, 2)
        else:
            curved_row[rows] = sum(map(len, curved_maps)) + np.arange(len(block))
            curved_maps.append(coefficients.transpose(1, 0, 2))
        is_hex[rows] = block.shape == "hex"
    sizes = (high - low).max(axis=1)
    tolerances = tolerance + 64 * np.spacing(np.abs(geometry.points).max()) / sizes
    margins = (3 * tolerances * sizes)[:, None]

    order = np.argsort(morton_keys(low + high, threads()), kind="stable")
    n_leaves = 1 << (n_cells - 1).bit_length()
    boxes = np.empty((2 * n_leaves, 2, 3))
    boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
    boxes[n_leaves : n_leaves + n_cells] = np.stack([low - margins, high + margins], axis=1).take(order, 0)
    while n_leaves > 1:
        children = boxes[n_leaves : 2 * n_leaves]
        n_leaves //= 2
        boxes[n_leaves : 2 * n_leaves, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        boxes[n_leaves : 2 * n_leaves, 1] = np.maximum(children[::2, 1], children[1::2, 1])
    curved = np.ascontiguousarray(np.concatenate(curved_maps)), curved_row[order]
    return Tree(boxes.reshape(-1, 6), maps.take(order, 0), *curved, is_hex[order], tolerances[order]), cells[order]
