"""From a file's own ids to positions, and other bookkeeping on index arrays."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from hybcy._runtime import threads
from hybcy._types import INDEX_LIMIT, Floats, Ints, Mask
from hybcy.errors import MeshError
from hybcy.io.parsing import _scan
from hybcy.kernels._rows import find_rows

#: Enough ids to pay for threads.
_MANY = 100_000


class Numbering:
    """Finds the position of each id in a list of ids, which may be sparse and in any order."""

    def __init__(self, ids: Ints, noun: str) -> None:
        if len(ids) > INDEX_LIMIT:
            raise MeshError(f"{len(ids):,} {noun}s are more than the limit of {INDEX_LIMIT:,}")
        self.ids, self._noun = ids, noun
        self._table: Ints | None = None
        positions = np.arange(len(ids), dtype=np.int32)
        if len(ids) == 0 or (ids.min() >= 0 and ids.max() <= 8 * len(ids)):
            self._table = np.full(ids.max(initial=0) + 1, -1, np.int32)
            self._table[ids] = positions
        if (repeated := self.search(ids) != positions).any():
            raise MeshError(f"{noun} {ids[repeated][0]} is defined twice")

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.ids, kind="stable").astype(np.int32)

    @cached_property
    def _sorted(self) -> Ints:
        return self.ids[self._order]

    def between(self, first: int, last: int) -> Ints:
        """The positions of the ids in a closed range."""
        return self._order[slice(*np.searchsorted(self._sorted, [first, last + 1]))]

    def search(self, ids: Ints) -> Ints:
        """Positions, with -1 for an id that is not in the list."""
        if self._table is not None:
            positions = np.empty(ids.shape, np.int32)
            rows = np.atleast_2d(ids).astype(np.int64, copy=False)
            workers = threads() if ids.size > _MANY else 1
            _scan.look_up(self._table, rows, np.atleast_2d(positions), workers)
            return positions
        slots = np.searchsorted(self._sorted, ids).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[slots] == ids, self._order[slots], np.int32(-1))

    def find(self, ids: Ints, user: str, user_ids: Ints | None = None) -> Ints:
        """Positions of ids that must exist. The error blames `user`, with its number for that row."""
        positions = self.search(ids)
        if positions.min(initial=0) < 0:
            first = tuple(np.argwhere(positions < 0)[0])
            culprit = user if user_ids is None else f"{user} {user_ids[first[0]]}"
            raise MeshError(f"{culprit} refers to {self._noun} {ids[first]}, which is not defined")
        return positions


def require_unique(parts: Sequence[Ints], noun: str) -> None:
    """Refuse an id that is used twice. Most files count upwards, which is proof enough."""
    ids = join(parts)
    if not (ids[1:] > ids[:-1]).all():
        Numbering(ids, noun)


def is_first_of_its_kind(rows: Ints) -> Mask:
    """Whether no earlier row has the same vertices, in any order."""
    return find_rows(rows, rows) == np.arange(len(rows))


def repeats(ids: Ints, rows: Floats) -> tuple[Mask, Mask]:
    """Which ids have come before, and which of those came with another row. NaN counts as 0."""
    again, differs = np.zeros((2, len(ids)), bool)
    if not (ids[1:] > ids[:-1]).all():
        order = np.argsort(ids, kind="stable")
        pairs = np.flatnonzero(np.diff(ids[order]) == 0)
        earlier, later = order[pairs], order[pairs + 1]
        again[later] = True
        differs[later] = (np.nan_to_num(rows[earlier]) != np.nan_to_num(rows[later])).any(axis=1)
    return again, differs


def join(parts: Sequence[NDArray[Any]], *width: int) -> NDArray[Any]:
    """The parts end to end; with none, an empty array whose rows have this width."""
    if len(filled := [part for part in parts if len(part)]) == 1:
        return filled[0]
    return np.concatenate(parts) if parts else np.empty((0, *width), np.int32)


def distinct(values: Ints) -> Ints:
    """Sorted, and each once. Most lists come that way, and cost no sorting."""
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
