"""An input deck: a text file with the files that it includes spliced in."""

import os
from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hybcy._types import Ints
from hybcy.errors import MeshError, warn
from hybcy.io.parsing.file_content import as_text, expansion_limit, load

INCLUDE_DEPTH_LIMIT = 32
INCLUDE_COUNT_LIMIT = 10_000


class Include(NamedTuple):
    """The text from `start` to `stop` is replaced by the file of this name."""

    start: int
    stop: int
    name: str


class _Piece(NamedTuple):
    start: int  # in the whole text
    file: str  # empty for the main file
    line: int


class Deck:
    """The whole `text`, and the file and line that each position in it came from."""

    def __init__(
        self, path: Path, data: bytes, find_includes: Callable[[bytes], Iterable[Include]], tab_size: int = 1
    ) -> None:
        self._name, self._tab_size = path.name, tab_size
        self._find_includes = find_includes
        self._pieces: list[_Piece] = []
        self._texts: list[bytes] = []
        self._file_sizes: dict[str, int] = {}
        self._size = self._included = 0
        self._splice([path], as_text(data))
        self.text = b"".join(self._texts)
        self._texts.clear()

    @property
    def size_limit(self) -> int:
        """The most bytes that includes, or instances of parts, may expand the deck to."""
        return expansion_limit(sum(self._file_sizes.values()))

    def place(self, position: int) -> str:
        piece = self._pieces[bisect_right(self._pieces, position, key=lambda piece: piece.start) - 1]
        before, upto = np.searchsorted(self._line_ends, [piece.start, position])
        return _place(piece.file, piece.line + int(upto - before))

    @cached_property
    def _line_ends(self) -> Ints:
        return np.flatnonzero(np.frombuffer(self.text, np.uint8) == ord("\n"))

    def error(self, position: int, cause: str) -> MeshError:
        return MeshError(f"{self.place(position)}: {cause}")

    def warn(self, position: int, message: str) -> None:
        warn(f"{self._name}: {self.place(position)}: {message}")

    def _splice(self, chain: list[Path], text: bytes) -> None:
        """Appends the text of the last file of a chain, in which each file includes the next."""
        self._file_sizes[os.path.realpath(chain[-1])] = len(text)
        if b"\t" in text:
            text = text.expandtabs(self._tab_size)
        file = chain[-1].name if len(chain) > 1 else ""
        line = 1
        done = 0
        for include in self._find_includes(text):
            self._append(text[done : include.start], file, line)
            line += text.count(b"\n", done, include.stop)
            done = include.stop
            try:
                path = self._locate(chain, include.name)
                included = as_text(load(path))
            except MeshError as error:
                raise MeshError(f"{_place(file, line)}: cannot include {include.name!r}: {error}") from None
            self._splice([*chain, path], included.rstrip(b"\n"))
        self._append(text[done:], file, line)

    def _append(self, text: bytes, file: str, line: int) -> None:
        if self._texts:
            self._texts.append(b"\n")
            self._size += 1
        self._pieces.append(_Piece(self._size, file, line))
        self._texts.append(text)
        self._size += len(text)

    def _locate(self, chain: list[Path], name: str) -> Path:
        self._included += 1
        if len(chain) > INCLUDE_DEPTH_LIMIT:
            raise MeshError(f"includes are nested past the limit of {INCLUDE_DEPTH_LIMIT}")
        if self._included > INCLUDE_COUNT_LIMIT or self._size > self.size_limit:
            raise MeshError(f"includes pass the limit of {INCLUDE_COUNT_LIMIT:,} files or {self.size_limit:,} bytes")
        # Solvers differ in what a relative name starts from, and decks from Windows have backslashes.
        places = [file.parent / name.replace("\\", "/") for file in (chain[-1], chain[0])]
        path = next(filter(os.path.exists, places), None)
        if path is None:
            raise MeshError("the file does not exist")
        if os.path.realpath(path) in map(os.path.realpath, chain):
            raise MeshError("the includes form a cycle: " + " -> ".join(file.name for file in [*chain, path]))
        return path


def _place(file: str, line: int) -> str:
    return f"line {line} of {file}" if file else f"line {line}"
