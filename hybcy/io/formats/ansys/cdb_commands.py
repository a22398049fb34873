"""The commands of an archive, and the tables in fixed columns that follow some of them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.parsing.cursor import Cursor, scan_fields
from hybcy.io.parsing.file_content import decode_name, expansion_limit, quote
from hybcy.io.parsing.file_ids import is_id
from hybcy.io.parsing.numbering import padded_rows

#: A command starts a line or follows a $. Comments, titles and quoted text match too, so that a $ in them is passed.
_COMMAND = re.compile(
    rb"(?:^|\$)[ \t]*(?:(NBLOCK|EBLOCK|CMBLOCK|ETBLOCK|ET|KEYO|TYPE|MAT|EN?)(?:(?<=KEYO)PT?)?[ \t]*,([^\n!$]*)"
    rb"|(?:/COM|/TIT|/STI|C\*\*\*)[^\n]*)|![^\n]*|'[^'\n]*'",
    re.I | re.M,
)
_FORMAT = re.compile(rb"[^\n]*\n[ \t]*\(([^)\n]*)\)[^\n]*")
_DESCRIPTOR = re.compile(rb" *(\d{0,2})([IEFGAD])(\d\d?)(?:\.\d+(?:E\d)?)? *", re.I)
#: A table runs up to a line with a lone -1, or with a command.
_END = re.compile(rb"\n[ \t]*(?:(-1)[ \t]*(?=\n|\Z)|[A-Za-z/*!]|\Z)")
_CLOSING_NODE = re.compile(rb"\n *N *,[^\n]*, *-1[^\n]*", re.I)


class Command(NamedTuple):
    name: str
    #: The fields after the name, in their original case, padded with at least eight empty ones.
    fields: list[str]
    cursor: Cursor
    #: A row for each line of its table, with NaN for an empty field.
    rows: Floats
    #: How many of the table's columns hold whole numbers, by its format.
    n_integers: int

    def error(self, cause: str) -> MeshError:
        return self.cursor.error(cause)

    def as_integers(self, values: Floats) -> Ints:
        if not is_id(values).all():
            raise self.error(f"in this {self.name}, {values[~is_id(values)][0]:g} stands where a whole number should")
        return values.astype(np.int64)

    def stream(self) -> Ints:
        return self.as_integers(self.rows[~np.isnan(self.rows)])


def commands(text: bytes) -> Iterator[Command]:
    position = 0
    while match := _COMMAND.search(text, position):
        position = match.end()
        if not match[1]:
            continue
        name, cursor = match[1].decode().upper(), Cursor(text, match.start())
        fields = [field.strip() for field in decode_name(match[2]).split(",")] + [""] * 8
        rows, n_integers = np.empty((0, 1)), 0
        if name.endswith("BLOCK"):
            form = _FORMAT.match(text, position)
            descriptors = [_DESCRIPTOR.fullmatch(each) for each in form[1].split(b",")] if form else []
            columns = [each for each in descriptors if each for _ in range(int(each[1] or 1))]
            widths, n_integers = [int(each[3]) for each in columns], sum(each[2] in b"Ii" for each in columns)
            if not (form and all(descriptors) and widths and all(widths)):
                raise cursor.error(f"a format such as (3i9,6e21.13e3) must follow this {name}")
            end = _END.search(text, form.end())
            stop = end.start() if end else len(text)
            closing = end if end and end[1] else _CLOSING_NODE.match(text, stop) if name == "NBLOCK" else None
            if not closing and name != "CMBLOCK":
                raise cursor.error(f"this {name} does not end in -1; is the file cut short?")
            rows = _read_table(text, form.end(), stop, widths[:3] if name == "ETBLOCK" else widths)
            position = closing.end() if closing else stop
        yield Command(name, fields, cursor, rows, n_integers)


def _read_table(text: bytes, start: int, stop: int, widths: list[int]) -> Floats:
    """Read a table in fixed columns. Fields may touch, so commas are inserted between them first."""
    lines = text[start + 1 : stop].split(b"\n")
    size = sum(widths)
    if len(lines) * (size + 9 * len(widths)) > expansion_limit(len(text)):
        raise Cursor(text, start).error("the lines of this block are far shorter than its format")
    letters = np.array(lines, f"S{size}").view(np.uint8).reshape(len(lines), size)
    letters = np.insert(np.where(letters == 0, np.uint8(ord(" ")), letters), np.cumsum(widths), ord(","), axis=1)
    if (letters == ord(",")).sum() != len(lines) * len(widths):
        raise Cursor(text, text.index(b",", start)).error("a block in fixed columns cannot hold a comma")
    letters[:, -1] = ord("\n")
    values, ends, stopped = scan_fields(letters.tobytes(), 0, letters.size)
    if stopped < letters.size:
        line = stopped // letters.shape[1]
        cursor = Cursor(text, start + 1 + sum(map(len, lines[:line])) + line)
        raise cursor.error(f"expected numbers in the columns of the block's format, found {quote(lines[line])}")
    rows = padded_rows(values, np.r_[0, ends][:-1], ends, len(widths))
    return rows[~np.isnan(rows).all(axis=1)]
