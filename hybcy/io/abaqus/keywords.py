"""The syntax of a deck: keyword lines, their options and their data lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io import _scan
from hybcy.io.content import decode_name, quote
from hybcy.io.cursor import is_id
from hybcy.io.deck import Deck, Include
from hybcy.io.numbering import padded_rows

_STARRED_LINE = re.compile(rb"\*[^\n]*")
# A last comma continues a keyword line only if options follow: many decks end every line with one.
_MORE_OPTIONS = re.compile(rb"\n(?![ \t]*\*)(?=[^\n]*=| *(?:generate|internal|unsorted) *[,\n])[^\n]*", re.I)
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')
_TAKE_INPUT = {"NODE", "ELEMENT", "NSET", "ELSET"}


@dataclass(frozen=True)
class Table:
    """Data lines of numbers. An empty field is NaN."""

    values: Floats
    line_ends: Ints

    def rows(self, width: int) -> Floats:
        """One row for each line, with 0 for an empty or missing field."""
        rows = padded_rows(self.values, np.r_[0, self.line_ends][:-1], self.line_ends, width)
        rows[np.isnan(rows)] = 0
        return rows


@dataclass(frozen=True)
class Keyword:
    """A keyword in upper case with no blanks, its options likewise, and where its data lines lie."""

    deck: Deck
    name: str
    options: dict[str, str]
    position: int
    start: int
    stop: int

    def error(self, cause: str, line: int | None = None) -> MeshError:
        """An error at the keyword, or at one of its data lines, counted from 0."""
        positions = [position for position, _ in self.lines()] if line is not None else []
        return self.deck.error(self.position if line is None else positions[line], cause)

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise self.error(f"*{self.name} needs the option {name}=")
        return self.options[name]

    def table(self) -> Table:
        table, stopped = self._scan()
        if stopped < self.stop:
            text = self.deck.text[stopped : stopped + 40].split(b"\n")[0]
            raise self.deck.error(stopped, f"expected numbers with commas between them, found {quote(text)}")
        return table

    def table_if_numeric(self) -> Table | None:
        table, stopped = self._scan()
        return table if stopped == self.stop else None

    def _scan(self) -> tuple[Table, int]:
        text, span = self.deck.text, (self.start, self.stop)
        lines = text.count(b"\n", *span) + 1
        values, ends = np.empty(lines + text.count(b",", *span)), np.empty(lines, np.int64)
        found, stopped = _scan.fields(text, *span, values, ends)
        return Table(values[: ends[found - 1] if found else 0], ends[:found]), stopped

    def ids(self, values: Floats) -> Ints:
        """Some of this keyword's numbers, which must be whole."""
        if not (whole := is_id(values)).all():
            wrong = values[~whole][0]
            found = "an empty field" if np.isnan(wrong) else f"{wrong:g}"
            raise self.error(f"under this *{self.name}, {found} stands where an id should")
        return values.astype(np.int64)

    def words(self) -> Iterator[list[str]]:
        """The fields of each data line that has any."""
        return filter(None, (_split(line) for _, line in self.lines()))

    def lines(self) -> Iterator[tuple[int, bytes]]:
        for line in re.compile(rb"[^\n]+").finditer(self.deck.text, self.start, self.stop):
            if line[0].strip() and not line[0].lstrip().startswith(b"**"):
                yield line.start(), line[0]


def _split(line: bytes) -> list[str]:
    return [field.strip() for field in _FIELD.findall(decode_name(line)) if field.strip()]


def unquoted(name: str) -> str:
    return name.replace('"', "")


def _keyword_lines(text: bytes) -> Iterator[tuple[str, dict[str, str], int, int]]:
    position = 0
    while match := _STARRED_LINE.search(text, position):
        position = match.end()
        line, before = match[0], text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()]
        if line.startswith(b"**") or before.strip():
            continue
        while line.rstrip().endswith(b",") and (more := _MORE_OPTIONS.match(text, position)):
            line, position = line + more[0], more.end()
        name, *options = _split(line[1:]) or [""]
        pairs = (option.partition("=") for option in options)
        yield (_plain(name), {_plain(key): unquoted(value.strip()) for key, _, value in pairs}, match.start(), position)


def _plain(word: str) -> str:
    return "".join(word.split()).upper()


def find_includes(text: bytes) -> Iterator[Include]:
    for name, options, start, stop in _keyword_lines(text):
        if name == "INCLUDE":
            yield Include(start, stop, options.get("INPUT", ""))
        elif name in _TAKE_INPUT and "INPUT" in options:
            yield Include(stop, stop, options["INPUT"])


def keywords(deck: Deck) -> Iterator[Keyword]:
    lines = list(_keyword_lines(deck.text))
    stops = [position for _, _, position, _ in lines[1:]] + [len(deck.text)]
    for line, stop in zip(lines, stops, strict=False):
        yield Keyword(deck, *line, stop)
