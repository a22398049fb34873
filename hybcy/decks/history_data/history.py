"""CalculiX's rules for how supports and loads carry from step to step.

Where a rule differs from Abaqus, a warning says "as in CalculiX". Where CalculiX goes against its own manual and is not
followed, it says "CalculiX differs".
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.decks.history_data.entries import Entries, Reader, Table
from hybcy.decks.syntax.card import Card, Cards

State = dict[Table, Entries]

_SUPPORTS = Table.DISPLACEMENTS, Table.FIXED_TEMPERATURES
_BODY_LOADS = Table.GRAVITY, Table.SPINS, Table.BODY_FORCES
_DISTRIBUTED = Table.PRESSURES, Table.TRACTIONS, *_BODY_LOADS
MECHANICAL_LOADS = Table.FORCES, *_DISTRIBUTED, Table.TEMPERATURES
THERMAL_LOADS = Table.HEAT_FLOWS, Table.FLUXES, Table.SOURCES, Table.FILMS
#: CalculiX stores these in one list with the films.
ELEMENT_LOADS = Table.PRESSURES, Table.BODY_FORCES, Table.FLUXES, Table.SOURCES
#: Within a step, the later of two entries for one key holds. In the other tables they add up.
_REPLACED = *_SUPPORTS, Table.TEMPERATURES, Table.FILMS
#: What OP=NEW removes.
_FAMILIES = {
    "BOUNDARY": _SUPPORTS,
    "CLOAD": (Table.FORCES, Table.HEAT_FLOWS),
    "CFLUX": (Table.HEAT_FLOWS,),
    "TEMPERATURE": (Table.TEMPERATURES,),
    **dict.fromkeys(["DLOAD", "DSLOAD"], _DISTRIBUTED),
    **dict.fromkeys(["DFLUX", "DSFLUX"], (Table.FLUXES, Table.SOURCES)),
    **dict.fromkeys(["FILM", "SFILM"], (Table.FILMS,)),
}
#: The part of a family that Abaqus's OP=NEW leaves alone, and the card that gives it.
_SIDE_EFFECTS = {"CLOAD": ((Table.HEAT_FLOWS,), "CFLUX"), "DSLOAD": (_BODY_LOADS, "DLOAD")}


class History:
    """The supports and loads in force, as a deck's cards are applied in their order.

    Attributes:
        cards: Those applied so far. The `sources` of entries count among them.
        is_heated: Whether the temperatures start from the last heat solution, and not from the initial ones.
        time: The total time at the end of the last step.
    """

    def __init__(self, cards: Cards, reader: Reader) -> None:
        self.cards, self.is_heated, self.time = list[Card](), False, 0.0
        self._deck, self._reader = cards, reader
        self._parts = dict[Table, list[Entries]]()
        #: The first source of the open step. The cards before the first step belong to it.
        self._first = 0
        #: For each family with a card in the open step, whether that card has renewed it.
        self._is_renewed = dict[tuple[Table, ...], bool]()
        #: The factor that each source has taken from its amplitude.
        self._factors = np.empty(0)
        #: By source, a warning that is due if a later step inherits its entries.
        self._pending = dict[int, str]()
        #: The last *TEMPERATURE of each node, even if it has been removed since.
        self._last_temperatures = list[Entries]()
        couplings = (card for card, following in pairwise(cards) if following.name == "DISTRIBUTING")
        self._distributing = [card.node(card.options["REFNODE"]) for card in couplings if card.keyword.has("REFNODE")]

    def begin_step(self) -> None:
        self._is_renewed.clear()

    def apply(self, card: Card) -> None:
        """Add a card's entries, after its OP=NEW."""
        family, is_new = _FAMILIES[card.name], card.options.get("OP") == "NEW"
        if is_new and family not in self._is_renewed:
            others, name = _SIDE_EFFECTS.get(card.name, ((), ""))
            if self.holds_values(*others):
                card.keyword.warn(f"as in CalculiX, this OP=NEW also removes loads of *{name}")
            if Table.BODY_FORCES in family and self.holds_values(Table.BODY_FORCES):
                card.keyword.warn("this OP=NEW removes the loads BX, BY and BZ too. CalculiX differs: it keeps them")
            self.remove(*family)
            self._is_renewed[family] = True
        elif not self._is_renewed.setdefault(family, False) and is_new and self._parts.keys() & family:
            card.keyword.warn("as in CalculiX, OP=NEW counts only on the first card of its kind in a step")
        for table, entries in self._reader.entries(card):
            if len(entries):
                entries = replace(entries, sources=np.full(len(entries), len(self.cards)))
                self._parts.setdefault(table, []).append(entries)
                self._last_temperatures += [entries] * (table is Table.TEMPERATURES)
        self.cards.append(card)

    def remove(self, *tables: Table) -> None:
        self._parts = {table: parts for table, parts in self._parts.items() if table not in tables}
        self.is_heated &= Table.TEMPERATURES not in tables

    def remove_loads(self, card: Card, *tables: Table) -> None:
        if self.holds_values(*tables):
            card.keyword.warn("as in CalculiX, this removes earlier loads, which Abaqus would keep")
        self.remove(*tables)

    def zero_supports(self) -> bool:
        """Set the prescribed displacements and temperatures to zero, and tell whether that changes any."""
        is_changed = self.holds_values(*_SUPPORTS)
        for table in self._parts.keys() & _SUPPORTS:
            self._parts[table] = [replace(each, values=0 * each.values) for each in self._parts[table]]
        return is_changed

    def end_step(self, period: float | None, idle: Collection[Table]) -> State:
        """What holds at the end of the open step. A step of modes has no period, and no amplitude acts in it.

        `idle` are the tables that have no effect in the step.
        """
        self._warn_of_film_between_loads()
        state = {table: self._merge(table, Entries.concatenate(parts)) for table, parts in self._parts.items()}
        sources = set[int]().union(*(np.unique(each.sources).tolist() for each in state.values()))
        for source in sorted(sources & self._pending.keys()):
            self.cards[source].keyword.warn(self._pending.pop(source))
        factors = [self._factor(card, period) for card in self.cards[self._first :]]
        self._factors = np.append(self._factors, factors)
        carried = {table: self._scale(table, entries) for table, entries in state.items()}
        if period is None:
            self._note_lasting_values(state)
        for table in state.keys() & _SUPPORTS & set(idle) if period else ():
            for source in self._with_amplitudes(state[table]):
                self._pending[source] = (
                    "CalculiX differs: it may forget a value with an amplitude in a step that ignores it"
                )
        self._parts = {table: [entries] for table, entries in carried.items()}
        self._first = len(self.cards)
        return state if period is None else carried

    def warn_of_lasting_amplitudes(self, period: float) -> None:
        """CalculiX keeps a node's *TEMPERATURE amplitude until its next *TEMPERATURE, even past an OP=NEW."""
        if not self._last_temperatures:
            return
        self._last_temperatures = [last := Entries.concatenate(self._last_temperatures).last_of_each()]
        in_force = {source for each in self._parts.get(Table.TEMPERATURES, ()) for source in np.unique(each.sources)}
        for source in np.unique(last.sources):
            if self._factor(self.cards[source], period) != (self._factors[source] if source in in_force else 1):
                self.cards[source].keyword.warn(
                    "this amplitude acts in its own step only, as CalculiX's manual says. CalculiX differs: it scales "
                    "the temperatures of these nodes in later steps too"
                )

    def holds_values(self, *tables: Table) -> bool:
        return any(each.values.any() for table in tables for each in self._parts.get(table, ()))

    def _merge(self, table: Table, entries: Entries) -> Entries:
        """An entry takes the place of those for the same key from earlier steps."""
        if table in _REPLACED:
            return entries.last_of_each()
        is_new = entries.sources >= self._first
        entries = entries[is_new | ~np.isin(entries.keys, entries.keys[is_new])]
        is_new = entries.sources >= self._first
        if table is Table.GRAVITY:
            elements = entries.keys % len(self._reader.elements)
            is_kept = ~is_new & np.isin(elements, elements[is_new])
            self._warn(entries[is_kept], "as in CalculiX, a later step's GRAV of another direction or set adds to this")
        if table is not Table.FORCES:
            return entries
        # CalculiX turns a load on a distributing coupling into nodal forces along all axes, which replace the old ones.
        nodes = entries.keys // 6
        is_replaced = ~is_new & np.isin(nodes, np.intersect1d(nodes[is_new], self._distributing))
        self._warn(entries[is_replaced], "as in CalculiX, any later load on the distributing coupling replaces this")
        return entries[~is_replaced]

    def _warn(self, entries: Entries, message: str) -> None:
        """Name the first card that gives any of the entries a value."""
        if len(sources := entries.sources[entries.values.any(axis=1)]):
            self.cards[sources.min()].keyword.warn(message)

    def _factor(self, card: Card, time: float | None) -> float:
        """The value of a card's amplitude at a time. Without a time it is 0, which is what later steps inherit."""
        if not card.keyword.has("AMPLITUDE"):
            return 1.0
        times, factors = _amplitude_table(self._deck.named("AMPLITUDE", card, card.options["AMPLITUDE"]))
        return 0.0 if time is None else float(np.interp(time, times, factors))

    def _scale(self, table: Table, entries: Entries) -> Entries:
        """Scale the open step's entries by their amplitudes. That of a film scales its sink's temperature."""
        factors = np.where(entries.sources >= self._first, self._factors[entries.sources], 1)
        if table in (Table.GRAVITY, Table.SPINS):
            last = _last_with_same_key(entries.keys)
            cause = "as in CalculiX, the last amplitude, or lack of one, holds for all of a step's such loads on a set"
            self._warn(entries[last[factors != factors[last]]], cause)
            factors = factors[last]
        values = entries.values.copy()
        values[:, : 1 if table is Table.FILMS else None] *= factors[:, None]
        return replace(entries, values=values)

    def _with_amplitudes(self, entries: Entries) -> list[int]:
        """The open step's sources of some entries, if they have an amplitude."""
        sources = np.unique(entries.sources[entries.sources >= self._first]).tolist()
        return [source for source in sources if self.cards[source].keyword.has("AMPLITUDE")]

    def _note_lasting_values(self, state: State) -> None:
        for table, entries in state.items():
            is_loaded = (entries.sources >= self._first) & entries.values.any(axis=1) & (table not in _SUPPORTS)
            for source in np.unique(entries.sources[is_loaded]).tolist():
                self._pending[source] = "as in CalculiX, these loads still act after their *FREQUENCY or *BUCKLE"
            for source in self._with_amplitudes(entries):
                self._pending[source] = (
                    "an amplitude has no value in *FREQUENCY or *BUCKLE, so later steps take this card's values as "
                    "zero. CalculiX differs where it finds older values"
                )

    def _warn_of_film_between_loads(self) -> None:
        """A new film makes CalculiX lose track of which loads on elements are the step's own."""
        tables = self._parts.keys() & ELEMENT_LOADS
        own = [each.sources[0] for table in tables for each in self._parts[table] if each.sources[0] >= self._first]
        first = min(own, default=np.inf)
        films = [each.sources[0] for each in self._parts.get(Table.FILMS, ()) if each.sources[0] > first]
        for each in (Entries.concatenate(self._parts[table]) for table in tables if films):
            before = np.searchsorted(films, each.sources)  # how many films come before each entry
            if (before != before[_last_with_same_key(each.keys)]).any():
                self.cards[films[0]].keyword.warn(
                    "CalculiX differs: if a *FILM stands between a step's distributed loads, it may replace those that "
                    "should add up, or the reverse"
                )


def _amplitude_table(curve: Card) -> tuple[Floats, Floats]:
    pairs = curve.numbers(0, 8).reshape(-1, 2)
    times, factors = np.nan_to_num(pairs[~np.isnan(pairs).all(axis=1)]).T
    if not len(times) or (np.diff(times) < 0).any():
        raise curve.error("an amplitude needs pairs of a time and a factor, with the times in order")
    return times, factors


def _last_with_same_key(keys: Ints) -> Ints:
    _, first, inverse = np.unique(keys[::-1], return_index=True, return_inverse=True)
    return len(keys) - 1 - first[inverse][::-1]
