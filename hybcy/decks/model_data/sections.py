"""Materials and sections, as the constants of a problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.model_data.local_axes import Frames, Systems, orientation_of
from hybcy.decks.syntax.card import Card, Cards
from hybcy.decks.syntax.vocabulary import PROPERTIES, Refusals, written_name
from hybcy.errors import ProblemError
from hybcy.materials.laws.anisotropic import STIFFNESS, orthotropic, rotate_stiffness
from hybcy.materials.properties import (
    CONDUCTIVITY,
    DENSITY,
    EXPANSION,
    POISSON,
    YOUNG,
    ByCell,
    Constant,
    Kind,
    Property,
)
from hybcy.mesh import Mesh

_ELASTIC_COUNTS = {"ISOTROPIC": 2, "ORTHOTROPIC": 9, "ENGINEERINGCONSTANTS": 9, "ANISOTROPIC": 21}
_TENSOR_COUNTS = {"ISOTROPIC": 1, "ORTHOTROPIC": 3, "ANISOTROPIC": 6}
_ON_A_LINE = 8
#: A deck's order is 11, 22, 33, 12, 13, 23.
_TO_OUR_ORDER, _TO_TENSOR = [0, 1, 2, 3, 5, 4], [[0, 3, 4], [3, 1, 5], [4, 5, 2]]


def refuse_dependence_on_temperature(cards: Sequence[Card], refusals: Refusals) -> None:
    for card in (each for each in cards if each.name in PROPERTIES):
        if ((rows := _rows(card)) != rows[0]).any():
            refusals.add(card.keyword, f"{written_name(card.keyword)} that depends on the temperature")


def _rows(card: Card) -> Floats:
    """The constants at each temperature."""
    count = (_ELASTIC_COUNTS if card.name == "ELASTIC" else _TENSOR_COUNTS)[card.options.get("TYPE", "ISOTROPIC")]
    n_lines = count // _ON_A_LINE + 1
    if not len(card.lines) or len(card.lines) % n_lines or (count == 2 and np.isnan(card.numbers(0, 3)[:, :2]).any()):
        raise card.error(
            f"this {written_name(card.keyword)} needs {count} numbers, with at most {_ON_A_LINE} on a line"
        )
    return np.nan_to_num(card.numbers(0, min(count + 1, _ON_A_LINE))).reshape(len(card.lines) // n_lines, -1)[:, :count]


class Sections:
    """The material and the axes of each element. Of two sections, the later holds."""

    def __init__(self, cards: Cards, elements: Elements, mesh: Mesh) -> None:
        self._mesh = mesh
        self._materials = list[dict[str, Card]]()
        given, orientations = _materials(cards), dict[Card, tuple[int, Ints]]()
        self._numbers = np.full(len(elements), -1)
        self._frames = Frames(len(elements))
        for card in (each for each in cards if each.name == "SOLIDSECTION"):
            card.require("ELSET", "MATERIAL")
            members = elements.of(card.members("element", card.options["ELSET"]))
            self._numbers[members], self._frames.numbers[members] = len(self._materials), 0
            self._materials.append(given[cards.named("MATERIAL", card, card.options["MATERIAL"])])
            if card.keyword.has("ORIENTATION"):
                if (orientation := cards.named("ORIENTATION", card, card.options["ORIENTATION"])) not in orientations:
                    systems, numbers = orientation_of(card, cards, elements)
                    orientations[orientation] = self._frames.add(systems), numbers
                first, numbers = orientations[orientation]
                if (numbers[members] < 0).any():
                    raise card.error("the *DISTRIBUTION of its axes leaves out some elements, and has no default")
                self._frames.numbers[members] = first + numbers[members]
        if len(bare := elements.ids[self._numbers < 0]):
            raise ProblemError(f"element {bare[0]} has no *SOLID SECTION (such elements: {len(bare):,})")
        used, self._numbers = np.unique(self._numbers, return_inverse=True)
        self._materials = [self._materials[number] for number in used]

    def of_elasticity(self, needs_density: bool) -> dict[str, Any]:
        cards = self._cards("ELASTIC")
        if all(card.options.get("TYPE", "ISOTROPIC") == "ISOTROPIC" for card in cards):
            young, poisson = np.transpose([self._isotropic(card) for card in cards])
            constants = {"young": self._assign_to_cells(young), "poisson": self._assign_to_cells(poisson)}
        else:
            constants = {"stiffness": self._assign_to_cells(np.array([self._stiffness(card) for card in cards]))}
        constants["expansion"] = self._of_tensors(EXPANSION, [each.get("EXPANSION") for each in self._materials])
        if needs_density or all("DENSITY" in each and _rows(each["DENSITY"])[0, 0] > 0 for each in self._materials):
            constants["density"] = self._of_tensors(DENSITY, self._cards("DENSITY"))
        return constants

    def of_conduction(self) -> dict[str, Any]:
        return {"conductivity": self._of_tensors(CONDUCTIVITY, self._cards("CONDUCTIVITY"))}

    @property
    def expand(self) -> bool:
        return any("EXPANSION" in each for each in self._materials)

    def densities(self, members: Ints) -> Floats:
        """Of some elements. The others need have none."""
        used, numbers = np.unique(self._numbers[members], return_inverse=True)
        return np.array([_rows(card)[0, 0] for card in self._cards("DENSITY", used.tolist())])[numbers]

    def _cards(self, name: str, numbers: Sequence[int] | None = None) -> list[Card]:
        materials = self._materials if numbers is None else [self._materials[number] for number in numbers]
        for card in (each["MATERIAL"] for each in materials if name not in each):
            raise card.error(f"the material {card.keyword.option('NAME')!r} has no *{name}, which a step needs")
        return [each[name] for each in materials]

    def _check(self, card: Card, kind: Kind, value: Any) -> Any:
        try:
            Property(kind, value, self._mesh)
        except ProblemError as error:
            raise card.error(str(error)) from None
        return value

    def _isotropic(self, card: Card) -> list[float]:
        return [self._check(card, kind, value) for kind, value in zip((YOUNG, POISSON), _rows(card)[0], strict=True)]

    def _stiffness(self, card: Card) -> Floats:
        row, matrix = _rows(card)[0], np.zeros((6, 6))
        match card.options.get("TYPE", "ISOTROPIC"):
            case "ISOTROPIC":
                young, poisson = self._isotropic(card)
                return orthotropic([young] * 3, [poisson] * 3, [young / (2 + 2 * poisson)] * 3)
            case "ENGINEERINGCONSTANTS":
                try:
                    return orthotropic(*row.reshape(3, 3).tolist())
                except ProblemError as error:
                    raise card.error(str(error)) from None
            case "ORTHOTROPIC":
                matrix[np.tril_indices(3)], matrix[[3, 4, 5], [3, 4, 5]] = row[:6], row[6:]
            case _:
                matrix[np.tril_indices(6)] = row
        whole: Floats = (matrix + np.tril(matrix, -1).T)[_TO_OUR_ORDER][:, _TO_OUR_ORDER]
        self._check(card, STIFFNESS, whole)
        return whole

    def _of_tensors(self, kind: Kind, cards: Sequence[Card | None]) -> Constant:
        """A material that lacks the card has 0."""
        tensors = []
        for card in cards:
            row = np.zeros(1) if card is None else _rows(card)[0]
            tensor = row[_TO_TENSOR] if len(row) == 6 else row * np.eye(3)
            if card is not None:
                self._check(card, kind, row[0] if len(row) == 1 else tensor)
            tensors.append(tensor)
        values = np.array(tensors)
        return self._assign_to_cells(values[:, 0, 0] if (values == values[:, :1, :1] * np.eye(3)).all() else values)

    def _assign_to_cells(self, values: Floats) -> Constant:
        """From a number or a matrix for each section."""
        values, kinds = np.unique(values, axis=0, return_inverse=True)
        origins, systems = self._mesh.provenance.cells, self._frames.systems
        frames = self._frames.numbers[origins] * (values.ndim > 1)
        if len(values) == 1 and not frames.any():
            only: Floats = values[0]
            return only
        return _BySection(values, kinds.ravel()[self._numbers[origins]], systems, frames)


class _BySection(ByCell):
    def __init__(self, values: Floats, kinds: Ints, systems: Systems, frames: Ints) -> None:
        pairs, self.regions = np.unique(frames * len(values) + kinds, return_inverse=True)
        self._values = values[pairs % len(values)]
        self._frames = pairs // len(values)
        self._systems = systems
        self.varies = bool(systems.is_cylindrical[self._frames].any())
        self._table = None if self.varies else self._in_the_model(np.arange(len(pairs)), np.zeros((len(pairs), 3)))

    def at(self, cells: Ints, positions: Floats) -> Floats:
        if self._table is not None:
            return self._table[self.regions[cells], None]
        values = self._in_the_model(self.regions[cells].repeat(positions.shape[2]), positions.reshape(3, -1).T)
        return values.reshape(*positions.shape[1:], -1)

    def _in_the_model(self, regions: Ints, points: Floats) -> Floats:
        values = self._values[regions]
        if values.ndim > 1:
            axes = self._systems.at(self._frames[regions], points)
            values = axes.mT @ values @ axes if values.shape[1] == 3 else rotate_stiffness(values, axes)
        return values.reshape(len(regions), -1)


def _materials(cards: Sequence[Card]) -> dict[Card, dict[str, Card]]:
    """Each *MATERIAL, with itself and the properties that follow it."""
    found: dict[Card, dict[str, Card]] = {}
    for card in cards:
        if card.name == "MATERIAL":
            found[card] = {"MATERIAL": card}
        elif card.name in PROPERTIES:
            if not found:
                raise card.error(f"this {written_name(card.keyword)} follows no *MATERIAL")
            found[next(reversed(found))][card.name] = card
    return found
