"""The steps of a deck, each with the supports and loads that hold at its end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybcy.decks.history_data.entries import Reader, Table
from hybcy.decks.history_data.history import ELEMENT_LOADS, MECHANICAL_LOADS, THERMAL_LOADS, History, State
from hybcy.decks.syntax.card import Card, Cards
from hybcy.decks.syntax.vocabulary import CONDITIONS, KEYWORDS, PROCEDURES, Refusals, written_name
from hybcy.errors import ProblemError


@dataclass(frozen=True, eq=False)
class Step:
    #: That of its procedure.
    card: Card
    #: Its line in the deck.
    place: str
    state: State
    #: The cards that the entries' `sources` count among. The step's own start at `first_source`.
    cards: Sequence[Card]
    first_source: int
    #: The total time at its end.
    time: float
    #: Whether its temperatures start from the last heat solution, and not from the initial ones.
    is_heated: bool
    n_modes: int
    #: The frequencies that are wanted lie between these.
    limits: tuple[float, float]

    @property
    def procedure(self) -> str:
        """One of the `PROCEDURES`."""
        return self.card.name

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


def steps_of(cards: Cards, reader: Reader) -> list[Step]:
    model, *sections = _sections(cards)
    history = History(cards, reader)
    for card in (each for each in model if each.name in CONDITIONS):
        history.apply(card)
    steps = list[Step]()
    for own in sections:
        step = _read_step(own, history, own is sections[-1])
        _require_one_load_case(step, own, reader)
        if "PERTURBATION" in own[0].options:
            _end_perturbation(step, own[0], history, steps, own is sections[-1])
        steps.append(step)
    return steps


def _read_step(cards: Sequence[Card], history: History, is_last: bool) -> Step:
    procedure, first = _procedure(cards[0], cards), len(history.cards)
    _apply_cards(cards, history, is_last)
    count, second, third = [*procedure.numbers(0, 8, procedure.lines[:1]), np.full(8, np.nan)][0][:3]
    period = None if procedure.name in ("FREQUENCY", "BUCKLE") else float(second) if second > 0 else 1.0
    state = history.end_step(period, idle := _idle_tables(procedure.name))
    given = {table for table, entries in state.items() if entries.sources.max() >= first}
    if names := sorted(table.name.lower().replace("_", " ") for table in given & idle - {Table.DISPLACEMENTS}):
        procedure.keyword.warn(f"the {' and '.join(names)} have no effect in a step of this kind")
    if procedure.name == "FREQUENCY" and (held := state.get(Table.DISPLACEMENTS)):
        state[Table.DISPLACEMENTS] = replace(held, values=0 * held.values)
    if Table.TEMPERATURES in idle:  # the heat solution takes their place
        state.pop(Table.TEMPERATURES, None)
        history.remove(Table.TEMPERATURES)
        history.is_heated = True
    if period and Table.DISPLACEMENTS not in idle:
        history.warn_of_lasting_amplitudes(period)
    if not np.isnan(start := procedure.number(procedure.options.get("TOTALTIMEATSTART", ""))):
        history.time = start
    history.time += period if period and "TIMERESET" not in procedure.options else 0
    limits = (second if second > 0 else 0.0, third if third > 0 else np.inf)
    n_modes = _n_modes(procedure, count) if period is None else 0
    place = cards[0].keyword.place()
    return Step(procedure, place, state, history.cards, first, history.time, history.is_heated, n_modes, limits)


def _idle_tables(procedure: str) -> set[Table]:
    if procedure == "HEATTRANSFER":
        return {Table.DISPLACEMENTS, *MECHANICAL_LOADS}
    return (
        {Table.TEMPERATURES} if "STEADYSTATE" in PROCEDURES[procedure] else {Table.FIXED_TEMPERATURES, *THERMAL_LOADS}
    )


def _end_perturbation(step: Step, opening: Card, history: History, earlier: Sequence[Step], is_last: bool) -> None:
    if any(each.procedure == "BUCKLE" for each in earlier):
        opening.keyword.warn("CalculiX differs: it takes a stress that an earlier *BUCKLE has left as a prestress")
    prescribed = filter(None, map(step.state.get, (Table.DISPLACEMENTS, Table.TEMPERATURES)))
    if step.procedure != "FREQUENCY" and (step.is_heated or any(each.values.any() for each in prescribed)):
        opening.keyword.warn("CalculiX differs: it leaves out this step's prescribed displacements and temperatures")
    if step.procedure == "BUCKLE":
        if history.holds_values(Table.FILMS, *ELEMENT_LOADS) and not is_last:
            opening.keyword.warn("this step's loads end with it. CalculiX differs: it keeps those on element faces")
        history.remove(*MECHANICAL_LOADS, *THERMAL_LOADS)
    else:
        history.is_heated |= bool(earlier) and not earlier[-1].deforms


def _apply_cards(cards: Sequence[Card], history: History, is_last: bool) -> None:
    """A procedure acts on what stands before its card, and not on what follows."""
    history.begin_step()
    for card in cards:
        if card.name == "STEP" and "PERTURBATION" in card.options:
            history.remove_loads(card, Table.FORCES, Table.HEAT_FLOWS, Table.TEMPERATURES)
        elif card.name == "BUCKLE":
            history.remove_loads(card, *MECHANICAL_LOADS, *THERMAL_LOADS)
        elif card.name == "FREQUENCY" and history.zero_supports() and not is_last:
            card.keyword.warn("as in CalculiX, this zeroes all prescribed displacements and temperatures for good")
        elif card.name in CONDITIONS and card.options.get("LOADCASE") != "2":
            history.apply(card)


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
    if not (count >= 1 and count % 1 == 0):
        raise procedure.error("the next line must start with the number of modes")
    return int(count)


def _require_one_load_case(step: Step, cards: Sequence[Card], reader: Reader) -> None:
    """Abaqus's LOAD CASE=1 holds the body under the load, and 2 holds its buckling modes. Here they must be alike."""
    cases = [card for card in cards if "LOADCASE" in card.options and card.name == "BOUNDARY"]
    if cases and step.procedure != "BUCKLE":
        raise cases[0].error("LOAD CASE is supported only in a *BUCKLE step")
    if not (cases := [card for card in cases if card.options["LOADCASE"] == "2"]):
        return
    held = step.state[Table.DISPLACEMENTS].keys if Table.DISPLACEMENTS in step.state else np.empty(0, np.int64)
    keys = [dict(reader.entries(card))[Table.DISPLACEMENTS].keys for card in cases]
    if len(np.setxor1d(held, np.concatenate(keys + [held] * (cases[0].options.get("OP") != "NEW")))):
        raise cases[0].error("LOAD CASE=2 must hold the same degrees of freedom as LOAD CASE=1")
