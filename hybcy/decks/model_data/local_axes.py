"""Local axes: those of nodes, from *TRANSFORM, and those of elements, from *ORIENTATION."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.syntax.card import Card
from hybcy.io.formats.abaqus.names import label_among
from hybcy.io.parsing.coordinate_systems import rotate


class Systems(NamedTuple):
    """Some rectangular or cylindrical systems."""

    is_cylindrical: Mask
    origins: Floats
    #: Unit rows. Of a cylindrical one: those that hold on its axis, which is the third.
    axes: Floats
    #: From those to the axes that are meant.
    turns: Floats

    @classmethod
    def of_the_model(cls) -> "Systems":
        return cls(np.zeros(1, bool), np.zeros((1, 3)), np.eye(3)[None], np.eye(3)[None])

    def at(self, numbers: Ints, points: Floats) -> Floats:
        """The ``[point, 3, 3]`` unit rows of a system for each point."""
        axes, arms = self.axes[numbers], points - self.origins[numbers]
        radial = arms - np.vecdot(arms, axes[:, 2])[:, None] * axes[:, 2]
        radii = np.linalg.norm(radial, axis=1)
        rows = np.flatnonzero(self.is_cylindrical[numbers] & (radii > 1e-10 * np.abs(arms).max(initial=0)))
        axes[rows, 0] = radial[rows] / radii[rows, None]
        axes[rows, 1] = np.cross(axes[rows, 2], axes[rows, 0])
        return self.turns[numbers] @ axes


class Frames:
    """A system for each of some things. All start with that of the model, whose number is 0."""

    def __init__(self, count: int) -> None:
        self.systems, self.numbers = Systems.of_the_model(), np.zeros(count, np.intp)

    def assign(self, members: Ints, systems: Systems, numbers: Ints | int = 0) -> None:
        self.numbers[members] = len(self.systems.axes) + numbers
        self.systems = Systems._make(map(np.concatenate, zip(self.systems, systems, strict=True)))

    def at(self, members: Ints, points: Floats) -> Floats:
        return self.systems.at(self.numbers[members], points)


def node_frames(cards: Sequence[Card], n_nodes: int) -> Frames:
    frames = Frames(n_nodes)
    for card in (each for each in cards if each.name == "TRANSFORM"):
        card.require("NSET")
        systems = _systems(card, card.numbers(0, 6, card.lines[:1]), card.options.get("TYPE") == "C")
        frames.assign(card.members("node", card.options["NSET"]), systems)
    return frames


def named_card(cards: Sequence[Card], kind: str, user: Card, word: str) -> Card:
    """A part's own comes before one at the top level."""
    alike = [card for card in cards if card.name == kind and (card.scope is user.scope or not card.scope.name)]
    known = {card.keyword.label("NAME"): card for card in sorted(alike, key=lambda card: card.scope is user.scope)}
    if (label := label_among(word, known)) not in known:
        raise user.error(f"there is no *{kind} with the name {word!r}")
    twins = [card for card in alike if card.scope is known[label].scope and card.keyword.label("NAME") == label]
    if len(twins) > 1:
        raise twins[1].error(f"this *{kind} has the same name as that on {twins[0].keyword.place()}")
    return known[label]


def orientation_of(user: Card, cards: Sequence[Card], elements: Elements) -> tuple[Systems, Ints]:
    """The systems that a card's ORIENTATION names, and the one of each element."""
    card = named_card(cards, "ORIENTATION", user, user.options["ORIENTATION"])
    numbers = np.zeros(len(elements), np.intp)
    is_cylindrical = card.options.get("SYSTEM") == "CYLINDRICAL"
    first = card.lines[:1]
    if len(first) and not card.words(1, first)[0]:
        spread = named_card(cards, "DISTRIBUTION", card, card.words(0, first)[0])
        systems = _systems(spread, spread.numbers(1, 6), is_cylindrical)
        is_default = spread.words(0) == ""
        targets = spread.targets("element", spread.lines[~is_default])
        numbers[:] = np.r_[-1, np.flatnonzero(is_default)][-1]
        numbers[elements.of(targets.members)] = np.flatnonzero(~is_default)[targets.lines]
    else:
        systems = _systems(card, card.numbers(0, 9, first), is_cylindrical)
    turn = np.eye(3)
    if len(second := card.lines[1:2]):
        axes, angles = card.numbers(0, 2, second).T
        if angle := np.nan_to_num(angles[0]):
            turn = rotate(turn, np.zeros(3), turn[card.whole(axes, [1, 2, 3], "axis", second)[0] - 1], angle)
    return systems._replace(turns=np.broadcast_to(turn, systems.axes.shape)), numbers


def _systems(card: Card, rows: Floats, is_cylindrical: bool) -> Systems:
    """Each row has the points a and b, and perhaps an origin. They lie on the axis, or along x and in the xy plane."""
    if not len(rows):
        raise card.error("a line with the coordinates of two points must follow")
    points = np.nan_to_num(np.pad(rows, ((0, 0), (0, 9 - rows.shape[1])))).reshape(-1, 3)
    a, b, origins = card.scope.placed(points).reshape(-1, 3, 3).transpose(1, 0, 2)
    if is_cylindrical:
        origins, third = a, b - a
        first = np.cross(np.eye(3)[np.abs(third).argmin(axis=1)], third)
    else:
        first = a - origins
        third = np.cross(a - origins, b - origins)
    axes = np.stack([first, np.cross(third, first), third], axis=1)
    lengths = np.linalg.norm(axes, axis=2, keepdims=True)
    least = 0 if is_cylindrical else 1e-9 * lengths[:, 0, 0] * np.linalg.norm(b - origins, axis=1)
    if len(wrong := np.flatnonzero(~((lengths[:, 2, 0] > least) & np.isfinite(lengths).all(axis=(1, 2))))):
        cause = "are the same" if is_cylindrical else "lie on one line through the origin"
        raise card.error(f"the two points {cause}, and so define no axes", int(card.lines[wrong[0]]))
    return Systems(np.full(len(rows), is_cylindrical), origins, axes / lengths, np.tile(np.eye(3), (len(rows), 1, 1)))
