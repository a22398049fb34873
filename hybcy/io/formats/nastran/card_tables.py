"""The cards of a deck's bulk data, as tables of numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import MeshError, warn
from hybcy.io.formats.nastran import _cards
from hybcy.io.parsing.file_content import decode_name
from hybcy.io.parsing.file_ids import find_repeats, is_id
from hybcy.io.parsing.includes import Deck, Include
from hybcy.io.parsing.numbering import by_value, join, padded_rows

_INCLUDE = re.compile(rb"""^[ \t]*INCLUDE\b[ \t]*(?:'([^']*)'|"([^"]*)"|(\S*))[^\n]*""", re.I | re.M)
_BEGIN = re.compile(rb"^[ \t]*BEGIN +BULK[^\n]*", re.I | re.M)
_SOLID = re.compile(rb"\n[ \t]*(CHEXA|CTETRA|CPENTA|CPYRA)", re.I)
_END = re.compile(rb"^[ \t]*ENDDATA", re.I | re.M)


def _find_includes(text: bytes) -> Iterator[Include]:
    for match in _INCLUDE.finditer(text):
        name = re.sub(rb"\s*\n\s*", b"", match[1] or match[2] or match[3] or b"")  # it may run over lines
        yield Include(*match.span(), decode_name(name))


class Cards:
    """All cards of a deck, each addressed by its index. `named` gives the indices of the cards of each name."""

    def __init__(self, data: bytes, path: Path) -> None:
        self._deck = Deck(path, data, _find_includes, tab_size=8)
        text = self._deck.text
        begin = _BEGIN.search(text)
        start = begin.end() if begin else 0
        if not (end := _END.search(text, start)):
            if begin:
                raise self._deck.error(len(text), "the file is cut short: its bulk data has no ENDDATA")
            warn(f"{path.name}: ENDDATA is missing, so the file may be cut short")
        elif solid := _SOLID.search(text, end.end()):
            ending = self._deck.place(end.end())
            self._deck.warn(solid.start(1), f"cells from here on are left out, as they follow the ENDDATA on {ending}")

        lines = text.count(b"\n") + 1
        names = np.empty((lines, 8), np.uint8)
        self._positions = np.empty(lines, np.int64)
        self._bounds = np.zeros(lines + 1, np.int64)
        self._values = np.empty(16 * lines + text.count(b","))
        stop = end.start() if end else len(text)
        count, stopped = _cards.split(text, start, stop, names, self._positions, self._bounds[1:], self._values)
        if stopped < stop:
            raise self._deck.error(stopped, "this continuation does not belong to the line above it")

        spellings = defaultdict(list)
        for _, indices in by_value(names[:count].view(np.int64)[:, 0]):
            spellings[names[indices[0]].tobytes().rstrip(b"\0* ").decode("latin-1").upper()].append(indices)
        self.named = {name: np.sort(join(parts)) for name, parts in spellings.items()}

    def error(self, index: int, cause: str) -> MeshError:
        return self._deck.error(int(self._positions[index]), cause)

    def warn(self, index: int, message: str) -> None:
        self._deck.warn(int(self._positions[index]), message)

    def select_unique(self, indices: Ints, ids: Ints, contents: Floats, noun: str) -> Mask | slice:
        """Select the first card of each id. A card may be repeated only with the same contents."""
        again, differs = find_repeats(ids, contents)
        if differs.any():
            raise self.error(indices[differs][0], f"{noun} {ids[differs][0]} is defined twice, in different ways")
        return ~again if again.any() else slice(None)

    def require(self, indices: Ints, good: Mask, cause: str) -> None:
        """Raise an error at the first of these cards whose row of `good` is not all true."""
        if not good.all():
            raise self.error(indices[np.argwhere(~good)[0, 0]], cause)

    def fields(self, indices: Ints, count: int) -> Floats:
        """The first fields of these cards, with NaN for a blank."""
        table = padded_rows(self._values, self._bounds[indices], self._bounds[indices + 1], count)
        cause = "a field of this card is not a number; is it out of its columns, or has it a decimal comma?"
        self.require(indices, ~np.isinf(table), cause)
        return table

    def column(self, indices: Ints, field: int) -> Floats:
        """A field that all these cards have, or one of the first eight. It is NaN if blank, and infinite if a word."""
        return np.where(self.lengths(indices) > field, self._values[self._bounds[indices] + field], np.nan)

    def lengths(self, indices: Ints) -> Ints:
        """How many fields these cards have, blank ones included."""
        return self._bounds[indices + 1] - self._bounds[indices]

    def ids(self, indices: Ints, fields: Floats) -> Ints:
        self.require(indices, is_id(fields), "an id on this card is missing or is not a whole number")
        return fields.astype(np.int64)
