"""The syntax of a deck: keyword lines, their options and their data lines."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.formats.abaqus.names import (
    LISTS,
    MESH_KEYWORDS,
    in_full,
    keyword_in_full,
    label,
    label_among,
    plain,
    unquoted,
)
from hybcy.io.parsing.cursor import scan_fields
from hybcy.io.parsing.file_content import decode_name, quote
from hybcy.io.parsing.file_ids import is_id
from hybcy.io.parsing.includes import Deck, Include
from hybcy.io.parsing.numbering import padded_rows

_STARRED_LINE = re.compile(rb"\*[^\n]*")
# A trailing comma continues a keyword line only if options follow, since many decks end every line with one.
_MORE_OPTIONS = re.compile(rb"\n(?![ \t]*\*)(?=[^\n]*=| *(?:gen(?:er(?:ate)?)?|internal|unsorted) *[,\n])[^\n]*", re.I)
_ANY_FIELD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
_FIELD = re.compile(r'(?:"[^"]*"|[^,])+')


@dataclass(frozen=True)
class Table:
    """Data lines of numbers. An empty field is NaN."""

    values: Floats
    line_ends: Ints

    @property
    def line_starts(self) -> Ints:
        return np.r_[0, self.line_ends][:-1]

    def overfull(self, width: int) -> Ints:
        """The lines that have a number after their first `width` fields."""
        starts = self.line_starts + width
        if not (starts < self.line_ends).any():
            return starts[:0]
        filled = np.r_[0, np.cumsum(~np.isnan(self.values))]
        return np.flatnonzero(filled[self.line_ends] > filled[np.minimum(starts, self.line_ends)])

    def rows(self, width: int) -> Floats:
        """One row for each line, with 0 for an empty or missing field."""
        rows = padded_rows(self.values, self.line_starts, self.line_ends, width)
        rows[np.isnan(rows)] = 0
        return rows


@dataclass(frozen=True)
class Keyword:
    """A keyword and where its data lines lie. Its name and options are spelt out in upper case, without blanks."""

    deck: Deck
    name: str
    options: dict[str, str]
    position: int
    start: int
    stop: int

    def error(self, cause: str, line: int | None = None) -> MeshError:
        """An error at the keyword, or at one of its data lines, counted from 0."""
        return self.deck.error(self._position_of(line), cause)

    def warn(self, message: str, line: int | None = None) -> None:
        self.deck.warn(self._position_of(line), message)

    def place(self, line: int | None = None) -> str:
        return self.deck.place(self._position_of(line))

    def _position_of(self, line: int | None) -> int:
        return self.position if line is None else next(islice(self.lines(), line, None), (self.position,))[0]

    def option(self, name: str, default: str = "") -> str:
        """An option's value without its quotes. The option is required unless it has a default."""
        if not (value := unquoted(self.options.get(name, "")) or default):
            raise self.error(f"*{self.name} needs the option {name}=")
        return value

    def has(self, name: str) -> bool:
        return bool(unquoted(self.options.get(name, "")))

    def label(self, name: str, known: Collection[str] | None = None) -> str:
        """The lookup key of the name in an option: of a new name, or of one among the `known`."""
        self.option(name)
        return label(self.options[name]) if known is None else label_among(self.options[name], known)

    def table(self) -> Table:
        values, line_ends, stopped = scan_fields(self.deck.text, self.start, self.stop)
        if stopped < self.stop:
            text = self.deck.text[stopped : stopped + 40].split(b"\n")[0]
            raise self.deck.error(stopped, f"expected numbers with commas between them, found {quote(text)}")
        return Table(values, line_ends)

    def table_if_numeric(self) -> Table | None:
        values, line_ends, stopped = scan_fields(self.deck.text, self.start, self.stop)
        return Table(values, line_ends) if stopped == self.stop else None

    def ids(self, values: Floats) -> Ints:
        """The values as ids. Raises an error at this keyword if one is not a whole number."""
        if not (whole := is_id(values)).all():
            wrong = values[~whole][0]
            found = "an empty field" if np.isnan(wrong) else f"{wrong:g}"
            raise self.error(f"under this *{self.name}, {found} stands where an id should")
        return values.astype(np.int64)

    def words(self) -> Iterator[list[str]]:
        """The fields of each data line that has any."""
        return filter(None, (_split(line) for _, line in self.lines()))

    def fields(self) -> list[list[str]]:
        """The fields of each data line, including the empty ones."""
        return [[field.strip() for field in _ANY_FIELD.findall(" " + decode_name(line))] for _, line in self.lines()]

    def lines(self) -> Iterator[tuple[int, bytes]]:
        for line in re.compile(rb"[^\n]+").finditer(self.deck.text, self.start, self.stop):
            if line[0].strip() and not line[0].lstrip().startswith(b"**"):
                yield line.start(), line[0]


def _split(line: bytes) -> list[str]:
    return [field.strip() for field in _FIELD.findall(decode_name(line)) if field.strip()]


def _keyword_lines(text: bytes) -> Iterator[tuple[str, dict[str, str], int, int]]:
    position = 0
    while match := _STARRED_LINE.search(text, position):
        position = match.end()
        line = match[0]
        before = text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()]
        if line.startswith(b"**") or before.strip():
            continue
        while line.rstrip().endswith(b",") and (more := _MORE_OPTIONS.match(text, position)):
            line, position = line + more[0], more.end()
        name, *options = _split(line[1:]) or [""]
        name = keyword_in_full(plain(name))
        pairs = (option.partition("=") for option in options)
        known = MESH_KEYWORDS.get(name, ())
        yield name, {in_full(plain(key), known): value.strip() for key, _, value in pairs}, match.start(), position


def find_includes(text: bytes) -> Iterator[Include]:
    for name, options, start, stop in _keyword_lines(text):
        if name == "INCLUDE":
            yield Include(start, stop, unquoted(options.get("INPUT", "")))
        elif name in LISTS and "INPUT" in options:
            yield Include(stop, stop, unquoted(options["INPUT"]))


def keywords(deck: Deck) -> Iterator[Keyword]:
    lines = list(_keyword_lines(deck.text))
    stops = [position for _, _, position, _ in lines[1:]] + [len(deck.text)]
    for line, stop in zip(lines, stops, strict=False):
        yield Keyword(deck, *line, stop)
