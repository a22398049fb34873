"""The ids that a file gives its nodes and elements: checks them, and maps them to positions."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from hybcy._runtime import threads
from hybcy._types import INDEX_LIMIT, Floats, Ints, Mask
from hybcy.errors import MeshError
from hybcy.io.parsing import _scan
from hybcy.io.parsing.numbering import join

#: The largest node or element number: ids share rows with coordinates, and a double holds this one exactly.
ID_LIMIT = 2**53 - 1
#: A look-up of more ids than this runs on threads.
_MANY = 100_000


def is_id(values: Floats) -> Mask:
    """Which of these numbers are whole and small enough to be ids."""
    return (np.abs(values) <= ID_LIMIT) & (values == np.rint(values))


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
        """Positions of ids that must exist. The error names `user`, and its id in `user_ids` for that row."""
        positions = self.search(ids)
        if positions.min(initial=0) < 0:
            first = tuple(np.argwhere(positions < 0)[0])
            culprit = user if user_ids is None else f"{user} {user_ids[first[0]]}"
            raise MeshError(f"{culprit} refers to {self._noun} {ids[first]}, which is not defined")
        return positions


def require_unique(parts: Sequence[Ints], noun: str) -> None:
    """Refuse an id that is used twice. Ascending ids, as most files have, need no further check."""
    ids = join(parts)
    if not (ids[1:] > ids[:-1]).all():
        Numbering(ids, noun)


def find_repeats(ids: Ints, rows: Floats) -> tuple[Mask, Mask]:
    """Which ids repeat an earlier one, and which of those have a different row. NaN counts as 0."""
    again, differs = np.zeros((2, len(ids)), bool)
    if not (ids[1:] > ids[:-1]).all():
        order = np.argsort(ids, kind="stable")
        pairs = np.flatnonzero(np.diff(ids[order]) == 0)
        earlier, later = order[pairs], order[pairs + 1]
        again[later] = True
        differs[later] = (np.nan_to_num(rows[earlier]) != np.nan_to_num(rows[later])).any(axis=1)
    return again, differs
