"""Equations, rigid bodies and couplings, each as linear conditions on the unknowns and on reference nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron

from hybcy._types import Floats, Ints
from hybcy.decks.cards import Card
from hybcy.decks.entries import HEAT
from hybcy.decks.frames import orientation_of
from hybcy.decks.nodes import Nodes
from hybcy.decks.sides import selection_of
from hybcy.io.abaqus.names import unquoted
from hybcy.io.numbering import join
from hybcy.mesh.places import Selection, rows_in
from hybcy.problems.loads import Resultant
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace


class Columns:
    """A space's scalar unknowns, and after them six for each reference node: its motion and its turn.

    A reference node that an element has takes its motion from the space. One past the deck's nodes has no other use.
    """

    def __init__(self, nodes: Nodes, space: ContinuousSpace, references: Ints, width: int) -> None:
        self.nodes, self.space, self.width, self._references = nodes, space, width, references
        self.sampling, self.n_own = nodes.within(space).sampling, width * space.n_dofs
        self.count = self.n_own + 6 * len(references)

    def along(self, members: Ints, directions: Floats, is_turn: np.ndarray | bool = False) -> csr_array:
        """A row for each member: the part of its motion, or of its turn, along a direction."""
        known = members.clip(max=len(self.nodes) - 1)
        count = len(members)
        width = self.width
        is_own = (members == known) & self.nodes.is_solid[known] & ~np.asarray(is_turn)
        rows = np.arange(count).repeat(width)
        picks = csr_array(
            ((directions * is_own[:, None]).ravel(), (rows, np.arange(count * width))), (count, count * width)
        )
        firsts = (6 * np.searchsorted(self._references, members) + 3 * np.asarray(is_turn))[~is_own]
        others = rows[~is_own[rows]], np.add.outer(firsts, np.arange(width)).ravel()
        parts = picks @ kron(self.sampling[known], eye_array(width), "csr")
        return csr_array(
            hstack([parts, csr_array((directions[~is_own].ravel(), others), (count, self.count - self.n_own))])
        )


class Constraint(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def place(self) -> str: ...
    @property
    def members(self) -> Ints:
        """The nodes that it binds, beside its references."""

    @property
    def references(self) -> Ints: ...
    def rows(self, columns: Columns) -> csr_array: ...


@dataclass(frozen=True, eq=False)
class NodalEquations:
    """Each term has its equation, its node, and its coefficient times its direction."""

    place: str
    numbers: Ints
    members: Ints
    directions: Floats
    is_turn: np.ndarray
    references: Ints
    name: ClassVar[str] = "equations"

    def rows(self, columns: Columns) -> csr_array:
        sums = csr_array((np.ones(len(self.numbers)), (self.numbers, np.arange(len(self.numbers)))))
        return csr_array(sums @ columns.along(self.members, self.directions, self.is_turn))


@dataclass(frozen=True, eq=False)
class Kinematic:
    """Each member follows the rigid motion of a reference along a direction. Members may repeat."""

    name: str
    place: str
    members: Ints
    directions: Floats
    reference: int
    position: Floats
    #: The node whose motion stands for the turn, if there is one.
    rotation: int | None = None

    @property
    def references(self) -> Ints:
        return np.array([self.reference] + ([] if self.rotation is None else [self.rotation]))

    def turn(self, columns: Columns, directions: Floats) -> csr_array:
        return columns.along(np.full(len(directions), self.references[-1]), directions, self.rotation is None)

    def rows(self, columns: Columns) -> csr_array:
        members = self.members
        # Where the space has the nodes, which is not where the deck has them if its cells are straight.
        points = columns.sampling[members] @ columns.space.dof_points
        arms = np.where(columns.nodes.is_solid[members, None], points, columns.nodes.points[members]) - self.position
        shift = columns.along(np.full(len(members), self.reference), self.directions)
        turn = self.turn(columns, np.cross(arms, self.directions))
        return csr_array(columns.along(members, self.directions) - shift - turn)


@dataclass(frozen=True, eq=False)
class Distributing:
    """The reference moves as the surface does on average, so its loads spread by area and add no stiffness."""

    where: Selection
    reference: int
    position: Floats
    #: Rows: the axes about which it turns with the surface.
    axes: Floats
    name: ClassVar[str] = "distributing coupling"
    members: ClassVar[Ints] = np.empty(0, np.intp)

    @property
    def place(self) -> str:
        return self.where.name

    @property
    def references(self) -> Ints:
        return np.array([self.reference])

    def rows(self, columns: Columns) -> csr_array:
        directions = np.vstack([np.eye(3), self.axes])
        is_turn = np.arange(3 + len(self.axes)) >= 3
        shares = Resultant(self.where, "load", np.eye(3)[0], np.zeros(3)).on(columns.space).loads
        weights, points = shares.values[:, 0], columns.space.dof_points[shares.dofs]
        centre = weights @ points
        # Each node takes its weight times a rigid motion. That is the deck's rule; `moment` integrates over the faces.
        modes = rigid_motions(points - centre)
        inertia = np.einsum("n,nai,naj->ij", weights, modes, modes)[3:, 3:]
        forces = directions * ~is_turn[:, None]
        moments = directions * is_turn[:, None] + np.cross(self.position - centre, forces)
        amounts = np.hstack([forces, moments @ np.linalg.pinv(inertia, 1e-10, hermitian=True)])
        loads = (weights[:, None, None] * modes).reshape(-1, 6) @ amounts.T
        unknowns = np.add.outer(3 * shares.dofs, np.arange(3)).ravel()
        means = csr_array(loads.T) @ eye_array(columns.count, format="csr")[unknowns]
        # A turn is a motion over a length.
        scales = diags_array(np.where(is_turn, np.ptp(columns.space.mesh.points, axis=0).max(), 1))
        return csr_array(scales @ (columns.along(np.full(len(is_turn), self.reference), directions, is_turn) - means))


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


def bodies_and_couplings(cards: Sequence[Card], nodes: Nodes) -> Iterator[Constraint]:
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


def _coupling(card: Card, kind: Card, cards: Sequence[Card], nodes: Nodes) -> Constraint:
    card.keyword.option("REFNODE"), card.keyword.option("SURFACE")
    reference, word = card.node(card.options["REFNODE"]), card.options["SURFACE"]
    where, position = surface_of(card, word, nodes), nodes.points[reference]
    first, last = kind.numbers(0, 2).T
    first, last = (kind.whole(each, list(range(1, 7)), "degree of freedom") for each in (first, np.fmax(first, last)))
    is_bound = np.array([not len(first) or ((first <= dof) & (dof <= last)).any() for dof in range(1, 7)])
    systems = orientation_of(card, cards, nodes.elements)[0] if card.keyword.has("ORIENTATION") else None
    if kind.name == "DISTRIBUTING":
        axes = np.eye(3)
        if systems is not None:  # CalculiX takes the loads at the reference node in these axes too
            nodes.frames.assign(np.array([reference]), systems)
            axes = nodes.axes(np.array([reference]))[0]
        return Distributing(where, reference, position, axes[is_bound[3:]])
    members = _nodes_on(card, word, nodes)
    members = members[members != reference]
    axes = np.tile(np.eye(3), (len(members), 1, 1))
    axes = axes if systems is None else systems.at(np.zeros(len(members), np.intp), nodes.points[members])
    members = members.repeat(is_bound[:3].sum())
    directions = axes[:, is_bound[:3]].reshape(-1, 3)
    if not len(members):
        raise kind.error("a kinematic coupling must bind some of the degrees of freedom 1 to 3")
    return Kinematic("kinematic coupling", where.name, members, directions, reference, position)


def _nodes_on(card: Card, word: str, nodes: Nodes) -> Ints:
    if not card.scope.has("side", word):
        return card.members("node", word)
    corners = nodes.elements.side_corners(nodes.elements.sides_of(card.members("side", word)))
    faces, found = nodes.vertices[corners], [corners.ravel()]
    for width, rows in (2, np.stack([faces, np.roll(faces, 1, axis=1)], axis=2).reshape(-1, 2)), (4, faces):
        own, between = nodes.middles[width]
        found.append(own[rows_in(between, rows)])
    return np.unique(np.concatenate(found))
