"""Reads GRID cards, and transforms the points from their coordinate systems into the basic one."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.errors import MeshError
from hybcy.io.formats.nastran.card_tables import Cards
from hybcy.io.parsing import coordinate_systems
from hybcy.io.parsing.numbering import by_value

_TO_RECTANGULAR = {
    "CORD2R": np.asarray,
    "CORD2C": coordinate_systems.from_cylindrical,
    "CORD2S": coordinate_systems.from_spherical,
}
_CHAIN_LIMIT = 100


def read_grids(cards: Cards) -> tuple[Ints, Floats]:
    if "GRID" not in cards.named:
        raise MeshError("it has no GRID cards")
    indices = cards.named["GRID"]
    fields = cards.fields(indices, 5)
    default = np.nan_to_num(cards.fields(cards.named["GRDSET"], 2)[0, 1]) if "GRDSET" in cards.named else 0
    numbers = cards.ids(indices, np.nan_to_num(fields[:, 1], nan=default))
    points, systems = np.nan_to_num(fields[:, 2:]), _Systems(cards)
    for number, rows in by_value(numbers):
        points[rows] = systems.to_basic(points[rows], number, [indices[rows[0]]])
    ids = cards.ids(indices, fields[:, 0])
    _check_output_systems(cards, indices)
    kept = cards.select_unique(indices, ids, points, "node")
    return ids[kept], points[kept]


def _check_output_systems(cards: Cards, indices: Ints) -> None:
    """Warn of an undefined output system (CD). A decimal comma in free fields pushes a number into that field."""
    known = [0.0, -1.0]  # the basic system, and a fluid's point
    for name in filter(lambda name: name.startswith("CORD"), cards.named):
        known += cards.column(cards.named[name], 0).tolist()
        if name.startswith("CORD1"):  # it may define two
            known += cards.column(cards.named[name], 4).tolist()
    numbers = cards.column(indices, 5)
    if len(wrong := np.flatnonzero(~np.isnan(numbers) & ~np.isin(numbers, known))):
        cards.warn(
            indices[wrong[0]],
            f"after its coordinates this GRID names the system {numbers[wrong[0]]:g}, which is not defined; "
            f"has it a decimal comma? (such cards: {len(wrong):,})",
        )


class _Systems:
    """Each CORD2 card gives an origin, a point on the z axis and one in the xz plane, in another system."""

    def __init__(self, cards: Cards) -> None:
        self._cards = cards
        self._defined: dict[int, tuple[str, int, int, Floats]] = {}
        for name in sorted(_TO_RECTANGULAR.keys() & cards.named.keys()):
            indices = cards.named[name]
            fields = np.nan_to_num(cards.fields(indices, 11))
            kept = cards.select_unique(indices, cards.ids(indices, fields[:, 0]), fields, "coordinate system")
            indices, fields = indices[kept], fields[kept]
            for index, (number, parent), row in zip(indices, cards.ids(indices, fields[:, :2]), fields, strict=True):
                if number in self._defined:
                    raise cards.error(index, f"coordinate system {number} is defined twice")
                self._defined[number] = name, index, parent, row[2:].reshape(3, 3)

    def to_basic(self, points: Floats, number: int, chain: list[int]) -> Floats:
        """Transform points from a system to the basic one. `chain` lists the cards that led here, to detect a cycle."""
        if number == 0:
            return points
        if number not in self._defined:
            raise self._cards.error(
                chain[-1], f"coordinate system {number} is not defined; only CORD2R, CORD2C and CORD2S are read"
            )
        name, index, parent, anchors = self._defined[number]
        if index in chain or len(chain) > _CHAIN_LIMIT:
            raise self._cards.error(index, f"coordinate systems form a cycle, or a chain longer than {_CHAIN_LIMIT}")
        origin, on_z, in_xz = self.to_basic(anchors, parent, [*chain, index])
        if (zxy := coordinate_systems.axes(on_z - origin, in_xz - origin)) is None:
            raise self._cards.error(index, f"the three points of coordinate system {number} lie on one line")
        return origin + _TO_RECTANGULAR[name](points) @ zxy[[1, 2, 0]]  # type: ignore[operator]
