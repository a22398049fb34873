"""Local axes: those of nodes, from *TRANSFORM, and those of elements, from *ORIENTATION."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.syntax.card import Card, Cards
from hybcy.errors import format_point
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
        axes = self.axes[numbers]
        radial = _radial_directions(points - self.origins[numbers], axes[:, 2])
        rows = np.flatnonzero(self.is_cylindrical[numbers] & radial.any(axis=1))
        axes[rows, 0] = radial[rows]
        axes[rows, 1] = np.cross(axes[rows, 2], axes[rows, 0])
        return self.turns[numbers] @ axes


def _radial_directions(arms: Floats, axes: Floats) -> Floats:
    """Unit vectors from the axes to the ends of the arms, and 0 for an end on its axis."""
    radial = arms - np.vecdot(arms, axes)[:, None] * axes
    radii = np.linalg.norm(radial, axis=1, keepdims=True)
    directions: Floats = radial / np.where(radii > 1e-10 * np.abs(arms).max(initial=0), radii, np.inf)
    return directions


class Frames:
    """A system for each of some things. All start with that of the model, whose number is 0."""

    def __init__(self, count: int) -> None:
        self.numbers, self._parts, self._count = np.zeros(count, np.intp), [Systems.of_the_model()], 1

    @property
    def systems(self) -> Systems:
        if len(self._parts) > 1:
            self._parts = [Systems._make(map(np.concatenate, zip(*self._parts, strict=True)))]
        return self._parts[0]

    def add(self, systems: Systems) -> int:
        """Append some systems, and return the number of the first."""
        self._parts.append(systems)
        self._count += len(systems.axes)
        return self._count - len(systems.axes)

    def at(self, members: Ints, points: Floats) -> Floats:
        return self.systems.at(self.numbers[members], points)


def node_frames(cards: Sequence[Card], points: Floats) -> Frames:
    frames = Frames(len(points))
    for card in (each for each in cards if each.name == "TRANSFORM"):
        card.require("NSET")
        systems = _systems(card, card.numbers(0, 6, card.lines[:1]), card.options.get("TYPE") == "C")
        frames.numbers[members := card.members("node", card.options["NSET"])] = frames.add(systems)
        arms = points[members] - systems.origins
        if systems.is_cylindrical[0] and not _radial_directions(arms, systems.axes[:, 2]).any(axis=1).all():
            direction = format_point(systems.axes[0, 0].round(6) + 0.0)
            card.keyword.warn(f"a node on the axis has no radial direction; as in CalculiX, it takes {direction}")
    return frames


def orientation_of(user: Card, cards: Cards, elements: Elements) -> tuple[Systems, Ints]:
    """The systems that a card's ORIENTATION names, and the one of each element."""
    card = cards.named("ORIENTATION", user, user.options["ORIENTATION"])
    numbers: Ints = np.broadcast_to(np.intp(0), len(elements))
    is_cylindrical = card.options.get("SYSTEM") == "CYLINDRICAL"
    first = card.lines[:1]
    if len(first) and not card.words(1, first)[0]:
        spread = cards.named("DISTRIBUTION", card, card.words(0, first)[0])
        systems = _systems(spread, spread.numbers(1, 6), is_cylindrical)
        is_default = spread.words(0) == ""
        targets = spread.targets("element", spread.lines[~is_default])
        numbers = np.full(len(elements), np.r_[-1, np.flatnonzero(is_default)][-1])
        numbers[elements.of(targets.members)] = np.flatnonzero(~is_default)[targets.lines]
    else:
        systems = _systems(card, points := card.numbers(0, 9, first), is_cylindrical)
        if not is_cylindrical and np.nan_to_num(points[:, 6:]).any():
            card.keyword.warn("the third point is the origin, as in Abaqus. CalculiX differs: it ignores it", first[0])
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
        # On the axis no direction is radial. CalculiX takes one in the plane of two coordinates, as here.
        leading = (np.abs(third) > 1e-10 * np.linalg.norm(third, axis=1, keepdims=True)).argmax(axis=1)
        first = np.cross(np.eye(3)[leading - 1], third) * np.sign(third[np.arange(len(rows)), leading, None])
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
