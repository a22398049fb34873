"""Arithmetic on arrays of indices, in place of loops."""

import numpy as np

from hybcy._types import Floats, Ints

_GOLDEN_STEP = 0.6180339887


def scalar_unknowns(nodes: Ints, width: int) -> Ints:
    """``width * node + component``, node after node."""
    return np.add.outer(width * nodes, np.arange(width, dtype=nodes.dtype)).ravel()


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """So many numbers from each start on, one run after another."""
    return np.arange(lengths.sum()) + (starts + lengths - np.cumsum(lengths)).repeat(lengths)


def places_in(order: Ints, size: int) -> Ints:
    """Where each of so many numbers stands in an order, or −1."""
    places = np.full(size, -1, np.int32)
    places[order] = np.arange(len(order), dtype=np.int32)
    return places


def pairs_with_equal(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """All i and j with ``first[i] == second[j]``."""
    order = np.argsort(second, kind="stable")
    starts, stops = (np.searchsorted(second[order], first, side) for side in ("left", "right"))
    return np.arange(len(first)).repeat(stops - starts), order[ranges(starts, stops - starts)]


def low_discrepancy(count: int) -> Floats:
    """Evenly spread from 0 to 1. Their step is irrational, so it cannot fall in with the rows of a grid."""
    return np.arange(count, dtype=np.float64) * _GOLDEN_STEP % 1
