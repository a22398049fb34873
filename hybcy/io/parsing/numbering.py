"""Operations on arrays of indices: joining, grouping by value, and removing duplicates."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hybcy._types import Floats, Ints, Mask
from hybcy.kernels._rows import find_rows


def is_first_of_its_kind(rows: Ints) -> Mask:
    """Whether no earlier row has the same vertices, in any order."""
    return find_rows(rows, rows) == np.arange(len(rows))


def distinct_rows(rows: Ints) -> Ints:
    """The rows, without those that repeat the vertices of an earlier one."""
    return rows if len(rows) < 2 else rows[is_first_of_its_kind(rows)]


def join(parts: Sequence[NDArray[Any]], *width: int) -> NDArray[Any]:
    """Concatenate the parts, without copying a single one. No parts give an empty array with rows of this width."""
    if len(filled := [part for part in parts if len(part)]) == 1:
        return filled[0]
    return np.concatenate(parts) if parts else np.empty((0, *width), np.int32)


def distinct(values: Ints) -> Ints:
    """The distinct values, sorted. Unlike `np.unique`, it skips the sorting if they already are."""
    if (values[1:] > values[:-1]).all():
        return values
    values = np.sort(values)
    return values[np.r_[True, values[1:] != values[:-1]]]


def by_value(values: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct value, with the positions that hold it."""
    order = np.argsort(values, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(values[order])) + 1) if len(values) else ():
        yield int(values[positions[0]]), positions


def rows_at(stream: NDArray[Any], starts: Ints, width: int) -> NDArray[Any]:
    """The `width` entries that follow each start."""
    return sliding_window_view(stream, width)[starts]


def padded_rows(stream: Floats, starts: Ints, stops: Ints, width: int) -> Floats:
    """The entries from each start to its stop, cut to `width` or padded with NaN."""
    rows = np.full((len(starts), width), np.nan)
    for length, where in by_value(np.minimum(stops - starts, width)):
        rows[where, :length] = rows_at(stream, starts[where], length)
    return rows
