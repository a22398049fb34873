"""Reading a file front to back. Text and binary offer the same calls, so one parser serves both."""

import re
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.parsing import _scan
from hybcy.io.parsing.file_content import quote
from hybcy.io.parsing.file_ids import is_id

_WORD = re.compile(rb"\s*(\S*)")
_LINE = re.compile(rb"\s*([^\n]*)\n?")


class Cursor:
    """A position in a text file. The `stored` types of the calls matter only to `BinaryCursor`."""

    def __init__(self, data: bytes | memoryview, position: int = 0) -> None:
        self.data = data
        self.position = position

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def place(self) -> str:
        line = bytes(self.data[: self.position]).count(b"\n") + 1
        return f"line {line}"

    def error(self, cause: str) -> MeshError:
        return MeshError(f"{self.place()}: {cause}")

    def word(self) -> bytes:
        """The next word; empty at the end of the file."""
        return self._take(_WORD)

    def line(self) -> bytes:
        """The next line that holds anything; empty at the end of the file."""
        return self._take(_LINE).rstrip()

    def _take(self, pattern: re.Pattern[bytes]) -> bytes:
        match = pattern.match(self.data, self.position)
        assert match is not None  # both patterns match the empty string
        self.position = match.end()
        return match[1]

    def skip_to(self, text: bytes) -> None:
        """Move to where this text next starts, or else to the end."""
        found = re.compile(re.escape(text)).search(self.data, self.position)
        self.position = found.start() if found else len(self.data)

    def unexpected(self, expected: str) -> MeshError:
        """The error to raise when the next word is not the `expected` one."""
        if found := self.word():
            return self.error(f"expected {expected}, found {quote(found)}")
        return self.error(f"the file is cut short: it ends where {expected} should follow")

    def require_room(self, count: int, item_size: int) -> None:
        """Refuse a count that the file cannot hold, before anything is allocated for it."""
        if count < 0:
            raise self.error("a count is negative")
        if count * item_size > self.remaining:
            raise self.error(
                f"the file is cut short or a count is wrong: {count:,} values should follow, "
                f"but only {self.remaining:,} bytes do"
            )

    def ints(self, count: int, stored: DTypeLike = "i4") -> Ints:
        return self._numbers(count, np.int64, stored)

    def floats(self, count: int, stored: DTypeLike = "f8") -> Floats:
        return self._numbers(count, np.float64, stored)

    def integer(self, stored: DTypeLike = "i4") -> int:
        return int(self.ints(1, stored)[0])

    def records(self, count: int, *columns: tuple[str, int]) -> list[NDArray[Any]]:
        """Rows that mix types, as one ``(count, width)`` array for each ``(stored, width)`` of `columns`."""
        start, width = self.position, sum(width for _, width in columns)
        table = self.floats(count * width).reshape(count, width)
        parts, first = [], 0
        for stored, size in columns:
            part = table[:, first : first + size]
            if np.dtype(stored).kind != "f":
                if not (whole := is_id(part)).all():
                    row, column = np.argwhere(~whole)[0]
                    self.position = start
                    self.floats(row * width + first + column)
                    raise self.unexpected("a whole number")
                part = part.astype(np.int64)
            parts.append(part)
            first += size
        return parts

    def _numbers(self, count: int, dtype: DTypeLike, stored: DTypeLike) -> NDArray[Any]:
        self.require_room(count, 1)
        values = np.empty(count, dtype)
        found, self.position = _scan.words(self.data, self.position, values)
        if found < count:
            raise self.unexpected("a number" if dtype is np.float64 else "a whole number")
        return values


class BinaryCursor(Cursor):
    """A position in a binary file of the byte order ``<`` or ``>``."""

    def __init__(self, data: bytes | memoryview, position: int = 0, byte_order: str = "<") -> None:
        super().__init__(data, position)
        self.byte_order = byte_order

    def place(self) -> str:
        return f"byte {self.position:,}"

    def take(self, size: int) -> bytes:
        self.require_room(size, 1)
        self.position += size
        return bytes(self.data[self.position - size : self.position])

    def records(self, count: int, *columns: tuple[str, int]) -> list[NDArray[Any]]:
        table = self._view(count, np.dtype([("", stored, (width,)) for stored, width in columns]))
        parts = [table[name] for name in table.dtype.names or ()]
        return [part.astype(np.float64 if part.dtype.kind == "f" else np.int64) for part in parts]

    def _numbers(self, count: int, dtype: DTypeLike, stored: DTypeLike) -> NDArray[Any]:
        return self._view(count, np.dtype(stored)).astype(dtype, copy=False)

    def _view(self, count: int, stored: np.dtype[Any]) -> NDArray[Any]:
        self.require_room(count, stored.itemsize)
        values = np.frombuffer(self.data, stored.newbyteorder(self.byte_order), count, self.position)  # type: ignore[arg-type]
        self.position += values.nbytes
        return values


def scan_fields(text: bytes, start: int, stop: int) -> tuple[Floats, Ints, int]:
    """Read lines of comma-separated numbers. Returns them, where each line ends among them, and where it stopped."""
    lines = text.count(b"\n", start, stop) + 1
    values, ends = np.empty(lines + text.count(b",", start, stop)), np.empty(lines, np.int64)
    found, stopped = _scan.fields(text, start, stop, values, ends)
    return values[: ends[found - 1] if found else 0], ends[:found], stopped


def record_starts(lengths: Ints) -> tuple[Ints, int]:
    """Where each record starts, and where the last ends, if a record at position k has `lengths[k]` more entries."""
    starts = np.empty(len(lengths), np.int64)  # only the part that is filled takes memory
    found, stopped = _scan.counted_records(lengths, starts)
    return starts[:found] - 1, stopped
