"""The steps of a deck, each with the supports and loads that hold at its end."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybcy.decks.history_data.entries import Entries, Reader, Table
from hybcy.decks.model_data.local_axes import named_card
from hybcy.decks.syntax.card import Card
from hybcy.decks.syntax.vocabulary import CONDITIONS, KEYWORDS, PROCEDURES, Refusals, written_name
from hybcy.errors import ProblemError

State = dict[Table, Entries]

_DISTRIBUTED = Table.PRESSURES, Table.TRACTIONS, Table.GRAVITY, Table.SPINS, Table.BODY_FORCES
_MECHANICAL_LOADS = {Table.FORCES, *_DISTRIBUTED, Table.TEMPERATURES}
_THERMAL = {Table.FIXED_TEMPERATURES, Table.HEAT_FLOWS, Table.FLUXES, Table.SOURCES, Table.FILMS}
#: Within a step, two entries for one key add up. In the other tables the later holds.
_ADDED = {Table.FORCES, *_DISTRIBUTED, Table.HEAT_FLOWS, Table.FLUXES, Table.SOURCES}
#: What OP=NEW removes.
_FAMILIES = {
    "BOUNDARY": (Table.DISPLACEMENTS, Table.FIXED_TEMPERATURES),
    "CLOAD": (Table.FORCES,),
    "CFLUX": (Table.HEAT_FLOWS,),
    "TEMPERATURE": (Table.TEMPERATURES,),
    **dict.fromkeys(["DLOAD", "DSLOAD"], _DISTRIBUTED),
    **dict.fromkeys(["DFLUX", "DSFLUX"], (Table.FLUXES, Table.SOURCES)),
    **dict.fromkeys(["FILM", "SFILM"], (Table.FILMS,)),
}


@dataclass(frozen=True, eq=False)
class Step:
    #: One of the `PROCEDURES`.
    procedure: str
    #: Its line in the deck.
    place: str
    state: State
    #: Whether its temperatures start from the last heat solution, and not from the initial ones.
    is_heated: bool
    n_modes: int
    #: The frequencies that are wanted lie between these.
    limits: tuple[float, float]

    @property
    def conducts(self) -> bool:
        return "STEADYSTATE" in PROCEDURES[self.procedure]

    @property
    def deforms(self) -> bool:
        return self.procedure != "HEATTRANSFER"


def refuse_prestress(cards: Sequence[Card], refusals: Refusals) -> None:
    is_stressed = False
    for card in cards:
        if card.name == "STEP" and "PERTURBATION" in card.options and is_stressed:
            refusals.add(card.keyword, "*STEP, PERTURBATION after a static step, which asks for a prestress")
        is_stressed |= card.name == "STATIC" or card.name.endswith("TEMPERATURE-DISPLACEMENT")


def steps_of(cards: Sequence[Card], reader: Reader) -> list[Step]:
    model, *sections = _sections(cards)
    state = _apply_cards({}, model, cards, reader, 0.0)
    steps = list[Step]()
    is_heated = False
    for opening, *own in sections:
        procedure = _procedure(opening, own)
        figures = [*procedure.numbers(0, 8, procedure.lines[:1]), np.full(8, np.nan)][0]
        if procedure.name == "BUCKLE" or "PERTURBATION" in opening.options:
            state = {table: each for table, each in state.items() if table not in _MECHANICAL_LOADS}
            is_heated = False
        is_heated &= not any(card.name == "TEMPERATURE" and card.options.get("OP") == "NEW" for card in own)
        earlier = state
        state = _apply_cards(state, own, cards, reader, figures[1] if figures[1] > 0 else 1.0)
        limits = (figures[1] if figures[1] > 0 else 0.0, figures[2] if figures[2] > 0 else np.inf)
        step = Step(procedure.name, opening.keyword.place(), state, is_heated, _n_modes(procedure, figures[0]), limits)
        _warn_of_idle_cards(step, procedure, {table for table in state if state[table] is not earlier.get(table)})
        if step.conducts:
            state = {table: each for table, each in state.items() if table is not Table.TEMPERATURES}
            is_heated = True
        if step.procedure == "FREQUENCY" and (held := state.get(Table.DISPLACEMENTS)) and held.values.any():
            if len(steps) + 1 < len(sections):
                procedure.keyword.warn("as in CalculiX, this step sets all prescribed displacements to zero for good")
            state = state | {Table.DISPLACEMENTS: replace(held, values=0 * held.values)}
        steps.append(replace(step, state=state, is_heated=is_heated))
    return steps


def _sections(cards: Sequence[Card]) -> list[list[Card]]:
    """The cards of the model, then those of each step."""
    sections: list[list[Card]] = [[]]
    is_open = False
    for card in cards:
        if card.name == "STEP":
            if is_open:
                break
            sections.append([])
        if card.name in KEYWORDS and card.name not in ("STEP", "AMPLITUDE", "BOUNDARY" if len(sections) == 1 else ""):
            is_of_a_step = card.name in PROCEDURES or card.name in CONDITIONS or card.name == "ENDSTEP"
            if is_of_a_step and not is_open:
                raise card.error(f"this {written_name(card.keyword)} stands outside a step")
            if not is_of_a_step and len(sections) > 1:
                raise card.error(f"this {written_name(card.keyword)} must come before the first *STEP")
        sections[-1].append(card)
        is_open = card.name == "STEP" or (is_open and card.name != "ENDSTEP")
    if is_open:
        raise sections[-1][0].error("this *STEP has no *END STEP; is the file cut short?")
    if len(sections) == 1:
        raise ProblemError("it has no *STEP, so there is nothing to solve; to use its mesh, name it in a case file")
    return sections


def _procedure(opening: Card, cards: Sequence[Card]) -> Card:
    procedures = [card for card in cards if card.name in PROCEDURES]
    if len(procedures) != 1:
        raise opening.error(f"a step needs one procedure, such as *STATIC, but this has {len(procedures)}")
    return procedures[0]


def _n_modes(procedure: Card, count: float) -> int:
    if procedure.name not in ("FREQUENCY", "BUCKLE"):
        return 0
    if not (count >= 1 and count % 1 == 0):
        raise procedure.error("the next line must start with the number of modes")
    return int(count)


def _apply_cards(state: State, own: Sequence[Card], cards: Sequence[Card], reader: Reader, time: float) -> State:
    """An entry takes the place of those for the same key from earlier steps."""
    state = dict(state)
    given = dict[Table, list[Entries]]()
    seen = set[tuple[Table, ...]]()
    renewed = set[tuple[Table, ...]]()
    for card in (each for each in own if each.name in CONDITIONS):
        family = _FAMILIES[card.name]
        if card.options.get("OP") == "NEW" and family not in seen:
            if card.name == "DSLOAD" and state.keys() & family[2:] and not any(each.name == "DLOAD" for each in own):
                card.keyword.warn("as in CalculiX, this OP=NEW also removes the body loads of *DLOAD")
            state = {table: each for table, each in state.items() if table not in family}
            renewed.add(family)
        elif card.options.get("OP") == "NEW" and family not in renewed and state.keys() & family:
            card.keyword.warn("as in CalculiX, OP=NEW counts only on the first card of its kind in a step")
        seen.add(family)
        for table, entries in _scale_by_amplitude(card, cards, reader, time):
            given.setdefault(table, []).append(entries)
    for table, parts in given.items():
        new = Entries.concatenate(parts) if table in _ADDED else Entries.concatenate(parts).last_of_each()
        state[table] = (
            Entries.concatenate([state[table][~np.isin(state[table].keys, new.keys)], new]) if table in state else new
        )
    return state


def _scale_by_amplitude(
    card: Card, cards: Sequence[Card], reader: Reader, time: float
) -> Iterator[tuple[Table, Entries]]:
    factor = 1.0
    if card.keyword.has("AMPLITUDE"):
        curve = named_card(cards, "AMPLITUDE", card, card.options["AMPLITUDE"])
        pairs = curve.numbers(0, 8).reshape(-1, 2)
        times, factors = np.nan_to_num(pairs[~np.isnan(pairs).all(axis=1)]).T
        if not len(times) or (np.diff(times) < 0).any():
            raise curve.error("an amplitude needs pairs of a time and a factor, with the times in order")
        if not time:
            raise card.error("an amplitude can be used only within a step")
        factor = float(np.interp(time, times, factors))
    for table, entries in reader.entries(card):
        if len(entries):
            yield table, replace(entries, values=entries.values * ([factor, 1] if table is Table.FILMS else factor))


def _warn_of_idle_cards(step: Step, procedure: Card, given: set[Table]) -> None:
    idle = set[Table]() if step.conducts else _THERMAL
    idle = idle | ({Table.TEMPERATURES} if step.conducts else set()) | (set() if step.deforms else _MECHANICAL_LOADS)
    if names := sorted(table.name.lower().replace("_", " ") for table in given & idle):
        procedure.keyword.warn(f"the {' and '.join(names)} have no effect in a step of this kind")
