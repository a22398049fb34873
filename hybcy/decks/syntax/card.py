"""A keyword's data lines as numbers, words, and the nodes, elements or sides that they name."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hybcy._types import Floats, Ints
from hybcy.errors import ProblemError
from hybcy.io.formats.abaqus.keywords import Keyword
from hybcy.io.formats.abaqus.names import label_among, plain, unquoted
from hybcy.io.formats.abaqus.scope import ID, Scope
from hybcy.io.parsing.cursor import is_id
from hybcy.io.parsing.numbering import join, padded_rows

_FORTRAN_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")
#: The products of two such numbers must not overflow.
_LARGEST = 1e100

Words = NDArray[np.object_]


class Targets(NamedTuple):
    """One entry for each member of what each line names."""

    members: Ints
    lines: Ints
    #: What a summary calls it: the set's name, or else the keyword's line.
    places: Words


class Card:
    """A keyword within the scope whose numbers and sets it uses."""

    def __init__(self, keyword: Keyword, scope: Scope) -> None:
        self.keyword, self.scope, self.name, self.options = keyword, scope, keyword.name, keyword.options

    def error(self, cause: str, line: int | None = None) -> ProblemError:
        return ProblemError(f"{self.keyword.place(line)}: {cause}")

    def require(self, *options: str) -> None:
        for name in options:
            self.keyword.option(name)

    @cached_property
    def _table(self) -> Floats | None:
        """Most long cards hold only numbers, and are read at once."""
        table = self.keyword.table_if_numeric()
        if table is None or (width := int((table.line_ends - table.line_starts).max(initial=0))) > 32:
            return None
        return padded_rows(table.values, table.line_starts, table.line_ends, width)

    @cached_property
    def fields(self) -> list[list[str]]:
        return self.keyword.fields()

    @cached_property
    def lines(self) -> Ints:
        """Those that hold anything."""
        if self._table is not None:
            return np.flatnonzero(~np.isnan(self._table).all(axis=1))
        return np.flatnonzero(list(map(any, self.fields)))

    def words(self, column: int, lines: Ints | None = None) -> Words:
        rows = (self.fields[line] for line in (self.lines if lines is None else lines))
        return np.array([row[column] if column < len(row) else "" for row in rows], object)

    def numbers(self, first: int, count: int, lines: Ints | None = None) -> Floats:
        """The last columns, with NaN for an empty field."""
        lines = self.lines if lines is None else lines
        if self._table is not None:
            found = self._table[lines, first:]
        else:
            rows = [[self.number(word, line) for word in self.fields[line][first:]] for line in lines.tolist()]
            ends = np.cumsum([0, *map(len, rows)])
            stream = np.array([value for row in rows for value in row])
            found = padded_rows(stream, ends[:-1], ends[1:], min(max(map(len, rows), default=0), count + 8))
        if len(wild := lines[(np.abs(found) > _LARGEST).any(axis=1)]):
            raise self.error(f"numbers must be at most {_LARGEST:g} in size", int(wild[0]))
        if len(long := lines[np.nan_to_num(found[:, count:]).any(axis=1)]):
            cause = (
                f"this line has more than {first + count} fields; a comma ends a number, so write decimals with a point"
            )
            raise self.error(cause, int(long[0]))
        return np.pad(found[:, :count], ((0, 0), (0, max(count - found.shape[1], 0))), constant_values=np.nan)

    def number(self, word: str, line: int | None = None) -> float:
        if not word:
            return np.nan
        if not (match := _FORTRAN_NUMBER.fullmatch(plain(word))):
            raise self.error(f"expected a number, found {word[:40]!r}", line)
        return float(f"{match[1]}e{match[2] or match[3] or 0}")

    def whole(self, values: Floats, allowed: list[int], noun: str, lines: Ints | None = None) -> Ints:
        """A column whose entries must be among a few."""
        if len(wrong := np.flatnonzero(~np.isin(values, allowed))):
            found = "nothing" if np.isnan(values[wrong[0]]) else f"{values[wrong[0]]:g}"
            line = int((self.lines if lines is None else lines)[wrong[0]])
            raise self.error(f"the {noun} must be one of {', '.join(map(str, allowed))}, not {found}", line)
        return values.astype(np.intp)

    def members(self, kind: str, word: str, line: int | None = None) -> Ints:
        """What an id or the name of a set stands for."""
        if kind != "side" and ID.fullmatch(word):
            return self._of_ids(kind, np.array([float(word)]), np.array([line]))
        if kind == "element" and not word and self.name == "DLOAD":  # Abaqus's way to name the whole model
            return join(
                [block.handles for scope in (self.scope, *self.scope.instances.values()) for block in scope.blocks]
            )
        if not self.scope.has(kind, word) and (kind == "side" or not ID.fullmatch(word.rpartition(".")[2])):
            noun = "surface of element faces" if kind == "side" else f"{kind} set"
            raise self.error(f"there is no {noun} {unquoted(word)!r}", line)
        names_a_surface = self.name in ("TIE", "COUPLING") and word != self.options.get("REFNODE")
        if kind == "node" and names_a_surface and (surface := self.scope.has("nodal surface", word)):
            return surface.members()
        members = self.scope.named(kind, [word], self.keyword)
        named = self.scope.has(kind, word)
        if named and named.has_repeats and self.name.endswith(("LOAD", "FLUX")):
            message = (
                f"{unquoted(word)!r} lists some members twice. They are loaded once; CalculiX would load them twice"
            )
            self.keyword.warn(message, line)
        return members

    def node(self, word: str, line: int | None = None) -> int:
        if len(nodes := self.members("node", word, line)) != 1:
            raise self.error(f"{unquoted(word)!r} must be one node, not {len(nodes)}", line)
        return int(nodes[0])

    def targets(self, kind: str, lines: Ints | None = None) -> Targets:
        """What the first column names. The `lines` of the result count among the given ones."""
        lines = self.lines if lines is None else lines
        here = np.array([self.keyword.place()], object)
        if self._table is not None and kind != "side":
            ids = self._table[lines, :1].ravel()
            return Targets(self._of_ids(kind, ids, lines), np.arange(len(lines)), here.repeat(len(lines)))
        words = self.words(0, lines)
        is_one = np.array([kind != "side" and bool(ID.fullmatch(word)) for word in words], bool)
        parts = [self._of_ids(kind, words[is_one].astype(float), lines[is_one]) if is_one.any() else lines[:0]]
        parts += [self.members(kind, words[row], int(lines[row])) for row in np.flatnonzero(~is_one)]
        rows = np.append(np.flatnonzero(is_one), np.flatnonzero(~is_one).repeat([len(part) for part in parts[1:]]))
        order = np.argsort(rows, kind="stable")
        names = np.array(list(map(unquoted, words)), object)
        return Targets(
            join(parts)[order].astype(np.int64), rows[order], np.where(is_one | (names == ""), here, names)[rows[order]]
        )

    def _of_ids(self, kind: str, ids: Floats, lines: Ints) -> Ints:
        found = self.scope.search(kind, np.where(is_id(ids), ids, -1).astype(np.int64))
        if len(missing := np.flatnonzero(found < 0)):
            wrong, line = ids[missing[0]], lines[missing[0]]
            raise self.error(
                f"this line names no {kind}" if np.isnan(wrong) else f"there is no {kind} {wrong:.15g}", line
            )
        return found.astype(np.int64)


class Cards(tuple[Card, ...]):
    """All cards of a deck, with an index of those that have a name."""

    @cached_property
    def _by_name(self) -> dict[tuple[str, str], dict[str, list[Card]]]:
        """By the keyword and the scope's name, then by the label."""
        index = dict[tuple[str, str], dict[str, list[Card]]]()
        for card in self:
            if card.name in ("MATERIAL", "ORIENTATION", "DISTRIBUTION", "AMPLITUDE"):
                known = index.setdefault((card.name, card.scope.name), {})
                known.setdefault(card.keyword.label("NAME"), []).append(card)
        return index

    def named(self, kind: str, user: Card, word: str) -> Card:
        """The card that another refers to. A part's own comes before one at the top level."""
        for scope in user.scope.name, "":
            known = self._by_name.get((kind, scope), {})
            match known.get(label_among(word, known)):
                case [only]:
                    return only
                case [first, second, *_]:
                    raise second.error(f"this *{kind} has the same name as that on {first.keyword.place()}")
        raise user.error(f"there is no *{kind} with the name {word!r}")
