"""Reads the cards of equations, rigid bodies and couplings, and the surfaces that ties name."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.decks.history_data.entries import HEAT
from hybcy.decks.model_data.element_faces import selection_of
from hybcy.decks.model_data.local_axes import orientation_of
from hybcy.decks.model_data.nodes import Nodes
from hybcy.decks.syntax.card import Card, Cards
from hybcy.decks.translation.couplings import Constraint, Distributing, Kinematic, NodalEquations
from hybcy.geometry.facets import sides_of
from hybcy.io.formats.abaqus.names import unquoted
from hybcy.io.parsing.numbering import join
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.selection.places import Selection


def sides_in_use(cards: Sequence[Card]) -> Iterator[Ints]:
    """Those of the surfaces that are tied or coupled, as the scopes number them."""
    for card in cards:
        words = [card.options.get("SURFACE", "")] if card.name == "COUPLING" else []
        words += [*card.words(0), *card.words(1)] if card.name == "TIE" else []
        yield from (card.members("side", word) for word in words if card.scope.has("side", word))


def surface_of(card: Card, word: str, nodes: Nodes, line: int | None = None) -> Selection:
    if card.scope.has("side", word):
        sides = nodes.elements.sides_of(card.members("side", word, line))
        return selection_of(unquoted(word), nodes.mesh, nodes.elements, sides)
    if not card.scope.has("node", word) or not len(members := card.members("node", word, line)):
        raise card.error(f"there is no surface {unquoted(word)!r}", line)
    return nodes.selection(unquoted(word), members)


def equations_of(cards: Sequence[Card], nodes: Nodes, width: int) -> list[Constraint]:
    """All those of the motions, or of the temperature, as one."""
    cards = [card for card in cards if card.name == "EQUATION"]
    found = [each for card in cards for each in _equations(card) if (each[1][0] in HEAT) == (width == 1)]
    if not found:
        return []
    members, dofs, coefficients = (np.concatenate(each) for each in zip(*found, strict=True))
    numbers = np.arange(len(found)).repeat([len(each[0]) for each in found])
    is_turn = (dofs > 3) & (width == 3)
    directions = nodes.axes(members)[np.arange(len(dofs)), (dofs - 1) % 3] if width == 3 else np.ones((len(dofs), 1))
    references = np.unique(members[is_turn | ~nodes.is_solid[members]])
    place = cards[0].keyword.place() + " and on" * (len(cards) > 1)
    return [NodalEquations(place, numbers, members, coefficients[:, None] * directions, is_turn, references)]


def _equations(card: Card) -> Iterator[tuple[Ints, Ints, Floats]]:
    """The nodes, degrees of freedom and coefficients of each. In Abaqus, sets stand for an equation for each node."""
    lines = iter(card.lines.tolist())
    for first in lines:
        count = card.number(card.fields[first][0], first)
        terms = list[tuple[Ints, float, float]]()
        line = first
        while len(terms) < count and (line := next(lines, -1)) >= 0:
            fields = [*card.fields[line], "", ""]
            terms += [
                (card.members("node", word, line), card.number(dof, line), card.number(factor, line))
                for word, dof, factor in zip(fields[::3], fields[1::3], fields[2::3], strict=False)
                if word
            ]
        if len(terms) != count or not terms:
            raise card.error(
                "expected a number of terms, then a node, a degree of freedom and a factor for each", first
            )
        sets, dofs, factors = zip(*terms, strict=True)
        allowed = HEAT if dofs[0] in HEAT else list(range(1, 7))
        numbers = card.whole(np.array(dofs), allowed, "degree of freedom", np.full(len(dofs), line))
        if any(len(each) not in (1, len(sets[0])) for each in sets) or sum(len(each) > 1 for each in sets) > 1:
            raise card.error("of the terms of an equation, only the first may have a set of several nodes", first)
        yield from ((row, numbers, np.nan_to_num(factors)) for row in np.column_stack(np.broadcast_arrays(*sets)))


def bodies_and_couplings(cards: Cards, nodes: Nodes) -> Iterator[Constraint]:
    for number, (card, following) in enumerate(zip(cards, [*cards[1:], cards[0]], strict=True)):
        if card.name == "RIGIDBODY":
            yield _rigid_body(card, nodes, len(nodes) + number)
        elif card.name == "COUPLING":
            if following.name not in ("KINEMATIC", "DISTRIBUTING"):
                raise card.error("a *KINEMATIC or a *DISTRIBUTING must follow this *COUPLING")
            yield _coupling(card, following, cards, nodes)
        elif following.name in ("KINEMATIC", "DISTRIBUTING"):
            raise following.error(f"this *{following.name} follows no *COUPLING")


def _rigid_body(card: Card, nodes: Nodes, spare: int) -> Kinematic:
    given = {key: card.options[key] for key in ("NSET", "TIENSET", "PINNSET", "ELSET") if card.keyword.has(key)}
    parts = [
        card.scope.nodes_of(card.members("element", word)) if key == "ELSET" else card.members("node", word)
        for key, word in given.items()
    ]
    if not nodes.is_solid[members := np.unique(join(parts))].any():
        raise card.error("a rigid body needs an NSET or an ELSET with nodes of the elements")
    reference, rotation = (
        card.node(card.options[key]) if card.keyword.has(key) else None for key in ("REFNODE", "ROTNODE")
    )
    members = members[(members != reference) & (members != rotation)]
    position = nodes.points[members].mean(axis=0) if reference is None else nodes.points[reference]
    place = unquoted(next(iter(given.values())))
    directions = np.tile(np.eye(3), (len(members), 1))
    return Kinematic(
        "rigid", place, members.repeat(3), directions, spare if reference is None else reference, position, rotation
    )


def _coupling(card: Card, kind: Card, cards: Cards, nodes: Nodes) -> Constraint:
    card.require("REFNODE", "SURFACE")
    reference, word = card.node(card.options["REFNODE"]), card.options["SURFACE"]
    where, position = surface_of(card, word, nodes), nodes.points[reference]
    first, last = kind.numbers(0, 2).T
    first, last = (kind.whole(each, list(range(1, 7)), "degree of freedom") for each in (first, np.fmax(first, last)))
    is_bound = np.array([not len(first) or ((first <= dof) & (dof <= last)).any() for dof in range(1, 7)])
    systems = orientation_of(card, cards, nodes.elements)[0] if card.keyword.has("ORIENTATION") else None
    if kind.name == "DISTRIBUTING":
        axes = np.eye(3)
        if systems is not None:  # CalculiX takes the loads at the reference node in these axes too
            nodes.frames.numbers[reference] = nodes.frames.add(systems)
            axes = nodes.axes(np.array([reference]))[0]
        return Distributing(where, reference, position, axes[is_bound[3:]])
    members = nodes_on(card, word, nodes)
    members = members[members != reference]
    axes = np.tile(np.eye(3), (len(members), 1, 1))
    axes = axes if systems is None else systems.at(np.zeros(len(members), np.intp), nodes.points[members])
    members = members.repeat(is_bound[:3].sum())
    directions = axes[:, is_bound[:3]].reshape(-1, 3)
    if not len(members):
        raise kind.error("a kinematic coupling must bind some of the degrees of freedom 1 to 3")
    return Kinematic("kinematic coupling", where.name, members, directions, reference, position)


def nodes_on(card: Card, word: str, nodes: Nodes) -> Ints:
    if not card.scope.has("side", word):
        return card.members("node", word)
    corners = nodes.elements.side_corners(nodes.elements.sides_of(card.members("side", word)))
    faces, found = nodes.vertices[corners], [corners.ravel()]
    for width, rows in (2, sides_of(faces)), (4, faces):
        own, between = nodes.middles[width]
        found.append(own[rows_in(between, rows)])
    return np.unique(np.concatenate(found))
