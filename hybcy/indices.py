"""Arithmetic on arrays of indices, in place of loops."""

import numpy as np

from hybcy._types import Floats, Ints

_GOLDEN_STEP = 0.6180339887


def scalar_unknowns(nodes: Ints, width: int) -> Ints:
    """The scalar unknowns ``width * node + component`` of some nodes, node after node."""
    return np.add.outer(width * nodes, np.arange(width, dtype=nodes.dtype)).ravel()


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate ``range(start, start + length)`` for each start and length."""
    return np.arange(lengths.sum()) + (starts + lengths - np.cumsum(lengths)).repeat(lengths)


def places_in(order: Ints, size: int) -> Ints:
    """The inverse permutation: the index in `order` of each number below `size`, or −1 if it is absent."""
    places = np.full(size, -1, np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def pairs_with_equal(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """All i and j with ``first[i] == second[j]``."""
    order = np.argsort(second, kind="stable")
    starts, stops = (np.searchsorted(second[order], first, side) for side in ("left", "right"))
    return np.arange(len(first)).repeat(stops - starts), order[ranges(starts, stops - starts)]


def low_discrepancy(count: int) -> Floats:
    """An evenly spread sequence in [0, 1). Its step is irrational, so it cannot align with the rows of a grid."""
    return np.arange(count, dtype=np.float64) * _GOLDEN_STEP % 1
