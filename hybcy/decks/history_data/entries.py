"""What the cards of supports and loads say, as tables that can carry from step to step."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.syntax.card import Card, Targets, Words
from hybcy.decks.syntax.vocabulary import Refusals, written_name
from hybcy.io.formats.abaqus.names import label, plain
from hybcy.io.formats.abaqus.scope import ID

#: A summary joins the places past this many.
_MOST_PLACES = 24
#: Abaqus's names for some sets of degrees of freedom.
_NAMED_SUPPORTS = {
    "ENCASTRE": "123456",
    "PINNED": "123",
    "XSYMM": "156",
    "YSYMM": "246",
    "ZSYMM": "345",
    "XASYMM": "234",
    "YASYMM": "135",
    "ZASYMM": "126",
}
#: CalculiX takes two directions as one if their cosine is this near to 1, which is an angle of 1.4e-5.
_SAME_DIRECTION = 1e-10
#: Either stands for the temperature.
HEAT = [0, 11]


class Table(Enum):
    """Keys are nodes, but for those that say otherwise."""

    #: By ``6 * node + degree of freedom``, from 0.
    DISPLACEMENTS, FORCES = auto(), auto()
    FIXED_TEMPERATURES, HEAT_FLOWS, TEMPERATURES = auto(), auto(), auto()
    #: By side. A film has its sink's temperature, then its coefficient.
    PRESSURES, TRACTIONS, FLUXES, FILMS = auto(), auto(), auto(), auto()
    #: By ``load * elements + element``. An acceleration a + B x has the three numbers of a, then the nine of B.
    GRAVITY, SPINS, BODY_FORCES, SOURCES = auto(), auto(), auto(), auto()


@dataclass(frozen=True, eq=False)
class Entries:
    keys: Ints
    #: ``[entry, number]``.
    values: Floats
    places: Words
    #: The number of each entry's card, once a `History` has applied it.
    sources: Ints

    @classmethod
    def concatenate(cls, parts: Sequence["Entries"]) -> "Entries":
        columns = zip(*((part.keys, part.values, part.places, part.sources) for part in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, rows: Mask | Ints) -> "Entries":
        return Entries(self.keys[rows], self.values[rows], self.places[rows], self.sources[rows])

    def nodes_and_dofs(self, width: int) -> tuple[Ints, Ints]:
        """What the keys stand for, in a field of so many components."""
        return np.divmod(self.keys, 6 if width == 3 else 1)

    def last_of_each(self) -> "Entries":
        return self[np.sort(len(self) - 1 - np.unique(self.keys[::-1], return_index=True)[1])]

    def numbered_places(self) -> tuple[list[str], Ints]:
        """Their names, and that of each entry."""
        known = {place: min(number, _MOST_PLACES) for number, place in enumerate(dict.fromkeys(self.places))}
        names = list(known)[:_MOST_PLACES] + ["all other places"] * (len(known) > _MOST_PLACES)
        return names, np.fromiter(map(known.get, self.places), np.intp, len(self))

    def by_place(self) -> Iterator[tuple[str, "Entries"]]:
        names, numbers = self.numbered_places()
        return ((name, self[numbers == number]) for number, name in enumerate(names))


#: By a load's label: its table, and the count of its numbers.
_IN_ELEMENTS = {"GRAV": (Table.GRAVITY, 4), "CENTRIF": (Table.SPINS, 7), "BF": (Table.SOURCES, 1)}
_IN_ELEMENTS |= dict.fromkeys(["BX", "BY", "BZ"], (Table.BODY_FORCES, 1))

Found = Iterator[tuple[Table, Entries]]


class Reader:
    """Reads the cards of all steps, and so can tell that two body loads are one."""

    def __init__(self, elements: Elements) -> None:
        self.elements = elements
        #: By the label of a set: the directions of its gravity loads. A load's number is its position in that list.
        self._gravities = dict[str, list[Floats]]()
        #: A number for each set and position, and for each set and axis of a spin.
        self._numbers = dict[tuple[object, ...], int]()
        #: The number of each element's first spin, or -1.
        self._spins = np.full(len(elements), -1)

    def entries(self, card: Card) -> Found:
        readers: dict[str, Callable[[Card], Found]] = {
            "BOUNDARY": _supports,
            "CLOAD": _forces,
            "CFLUX": _heat_flows,
            "TEMPERATURE": _temperatures,
            "INITIALCONDITIONS": _temperatures,
        }
        return readers.get(card.name, self._distributed)(card)

    def _distributed(self, card: Card) -> Found:
        labels = _labels(card)
        _warn_of_set_after_surface(card)
        for name in dict.fromkeys(labels):
            lines = card.lines[labels == name]
            if name in _IN_ELEMENTS:
                yield from self._on_elements(card, name, lines)
                continue
            if name.startswith("TRVEC"):
                sizes, directions = _with_directions(card, name, np.nan_to_num(card.numbers(2, 4, lines)), lines)
                yield Table.TRACTIONS, _entries(self._sides(card, int(name[5:] or 0), lines), sizes * directions)
                continue
            table = {"P": Table.PRESSURES, "S": Table.FLUXES, "F": Table.FILMS}[name[0]]
            values = np.nan_to_num(card.numbers(2, 1 + (table is Table.FILMS), lines))
            if len(wrong := lines[(values[:, 1:] < 0).any(axis=1)]):
                raise card.error("the coefficient of a film cannot be negative", int(wrong[0]))
            yield table, _entries(self._sides(card, int(name[1:] or 0), lines), values)

    def _sides(self, card: Card, face: int, lines: Ints) -> Targets:
        first = card.words(0, lines[:1])[0]
        if not face or (card.scope.has("side", first) and not card.scope.has("element", first)):
            found = card.targets("side", lines)
            return found._replace(members=self.elements.sides_of(found.members))
        found = card.targets("element", lines)
        found = found._replace(members=6 * self.elements.of(found.members) + face - 1)
        if len(wrong := np.flatnonzero(self.elements.side_corners(found.members)[:, 0] < 0)):
            number = self.elements.ids[found.members[wrong[0]] // 6]
            raise card.error(f"element {number} has no face {face}", int(lines[found.lines[wrong[0]]]))
        return found

    def _on_elements(self, card: Card, name: str, lines: Ints) -> Found:
        """A load takes the place of one of its kind on the same set; gravity only if it has the same direction."""
        table, count = _IN_ELEMENTS[name]
        values = np.nan_to_num(card.numbers(2, count, lines))
        loads, found = np.zeros(len(lines), np.int64), card.targets("element", lines)
        members = self.elements.of(found.members)
        if table is Table.BODY_FORCES:
            loads[:] = "XYZ".index(name[1])
            values = values * np.eye(12)[loads]
        elif name != "BF":
            sizes, directions = _with_directions(card, name, values, lines)
            sets = list(map(label, card.words(0, lines)))
            if name == "GRAV":
                values = np.hstack([sizes * directions, np.zeros((len(lines), 9))])
                loads[:] = list(map(self._number_gravity, sets, directions))
            else:
                axes = np.hstack([values[:, 1:4], directions.round(9)])
                spins = np.array([self._number(each, *axis) for each, axis in zip(sets, axes, strict=True)])
                self._warn_of_second_spin(card, members, spins[found.lines], lines[found.lines])
                outwards = sizes[..., None] * (np.eye(3) - directions[:, :, None] * directions[:, None])
                values = np.hstack([-np.vecdot(outwards, values[:, None, 1:4]), outwards.reshape(-1, 9)])
                loads[:] = list(map(self._number, sets))
        yield table, _entries(found._replace(members=loads[found.lines] * len(self.elements) + members), values)

    def _number(self, *mark: object) -> int:
        return self._numbers.setdefault(mark, len(self._numbers))

    def _number_gravity(self, name: str, direction: Floats) -> int:
        known = self._gravities.setdefault(name, [])
        position = next((k for k, each in enumerate(known) if 1 - each @ direction <= _SAME_DIRECTION), len(known))
        known[position : position + 1] = [direction]
        return self._number(name, position)

    def _warn_of_second_spin(self, card: Card, members: Ints, spins: Ints, lines: Ints) -> None:
        is_first = self._spins[members] < 0
        self._spins[members[is_first][::-1]] = spins[is_first][::-1]
        if len(again := lines[self._spins[members] != spins]):
            card.keyword.warn(
                "some of these elements have had a CENTRIF about another axis or by another set. Spins add up, and "
                "replace those of earlier steps on the same set. CalculiX differs: it applies only one to an element",
                int(again[0]),
            )


def refuse_other_loads(cards: Sequence[Card], refusals: Refusals) -> None:
    known = {"LOAD": "(P|TRVEC)[0-6]?|GRAV|CENTRIF|B[XYZ]", "FLUX": "S[0-6]?|BF", "FILM": "F[0-6]?"}
    for card in (each for each in cards if re.fullmatch("DS?(LOAD|FLUX)|S?FILM", each.name)):
        labels = _labels(card)
        for name in (each for each in dict.fromkeys(labels) if not re.fullmatch(known[card.name[-4:]], each)):
            cause = f"{written_name(card.keyword)} of the type {name!r}"
            refusals.add(card.keyword, cause, int(card.lines[labels == name][0]))


def _warn_of_set_after_surface(card: Card) -> None:
    follows_surface = False
    for line, word in zip(card.lines.tolist(), card.words(0), strict=True):
        if ID.fullmatch(word):
            continue
        if not card.scope.has("element", word):
            follows_surface |= bool(card.scope.has("side", word))
        elif follows_surface and plain(card.fields[line][1]) not in ("GRAV", "CENTRIF"):
            card.keyword.warn("CalculiX differs: it misreads an element set after a surface on the same card", line)
            return


def _with_directions(card: Card, name: str, values: Floats, lines: Ints) -> tuple[Floats, Floats]:
    """The first column, and the last three as unit vectors."""
    if not (lengths := np.linalg.norm(values[:, -3:], axis=1, keepdims=True)).all():
        raise card.error(f"{name} needs a direction", int(lines[lengths.argmin()]))
    return values[:, :1], values[:, -3:] / lengths


def _labels(card: Card) -> Words:
    return np.array(list(map(plain, card.words(1))), object)


def _entries(targets: Targets, values: Floats) -> Entries:
    return Entries(targets.members, values[targets.lines], targets.places, np.zeros(len(targets.members), np.intp))


def _supports(card: Card) -> Found:
    names = _labels(card) if card.keyword.table_if_numeric() is None else np.full(len(card.lines), "", object)
    is_named = np.isin(names, list(_NAMED_SUPPORTS))
    lines = card.lines[~is_named]
    values = np.zeros(len(names))
    is_held = np.zeros((len(names), 12), bool)
    first, last, given = card.numbers(1, 3, lines).T
    last = np.where(np.isnan(last) | (last == 0), first, last)
    first, last = (card.whole(each, [*range(7), 11], "degree of freedom", lines) for each in (first, last))
    if (last < first).any():
        raise card.error("the last degree of freedom comes before the first", int(lines[np.argmax(last < first)]))
    is_held[~is_named] = (first[:, None] <= np.arange(12)) & (np.arange(12) <= last[:, None])
    values[~is_named] = np.nan_to_num(given)
    for row in np.flatnonzero(is_named):
        is_held[row, list(map(int, _NAMED_SUPPORTS[names[row]]))] = True
    found = card.targets("node")
    entries = _entries(found, values[:, None])
    (rows, dofs) = np.nonzero(is_held[found.lines, 1:7])
    yield Table.DISPLACEMENTS, replace(entries[rows], keys=6 * entries.keys[rows] + dofs)
    yield Table.FIXED_TEMPERATURES, entries[(is_held[:, 0] | is_held[:, 11])[found.lines]]


def _forces(card: Card) -> Found:
    numbers, found = card.numbers(1, 2), card.targets("node")
    dofs = card.whole(numbers[:, 0], list(range(1, 7)), "degree of freedom") - 1
    keys = 6 * found.members + dofs[found.lines]
    yield Table.FORCES, _entries(found._replace(members=keys), np.nan_to_num(numbers[:, 1:]))


def _heat_flows(card: Card) -> Found:
    numbers = np.nan_to_num(card.numbers(1, 2))
    card.whole(numbers[:, 0], HEAT, "degree of freedom")
    yield Table.HEAT_FLOWS, _entries(card.targets("node"), numbers[:, 1:])


def _temperatures(card: Card) -> Found:
    yield Table.TEMPERATURES, _entries(card.targets("node"), np.nan_to_num(card.numbers(1, 1)))
