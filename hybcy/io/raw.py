"""A mesh as a file or a caller gives it, before any check."""

from dataclasses import dataclass, field
from typing import NamedTuple

from hybcy._types import Floats, Ints
from hybcy.io.groups import Group
from hybcy.io.mid_nodes import MidNodes

#: Corners of each cell shape, in the order in which cells are counted.
CORNERS = {"hex": 8, "tet": 4, "wedge": 6, "pyramid": 5}


class Shape(NamedTuple):
    dimension: int
    corners: int
    part: str  # the attribute of `Group` that holds it


SHAPES = {name: Shape(3, corners, "cells") for name, corners in CORNERS.items()} | {
    "quad": Shape(2, 4, "quads"),
    "triangle": Shape(2, 3, "triangles"),
    "edge": Shape(1, 2, "edges"),
    "vertex": Shape(0, 1, "vertices"),
}


@dataclass
class RawMesh:
    """Plain cell blocks and groups.

    Attributes:
        points: ``(n, 3)`` coordinates; unused ones are allowed.
        cells: For some keys of `CORNERS`, zero-based corners in VTK order. Either handedness will do.
        cell_ids: For the same keys, the number that the file gives each cell. Messages quote it.
        groups: `Group.cells` counts through the shapes in the order of `CORNERS`.
        source: The file's name, for messages.
        mid_nodes: Given if cells are of second order, even if their edges are straight.
    """

    points: Floats
    cells: dict[str, Ints]
    cell_ids: dict[str, Ints] = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=dict)
    source: str = ""
    mid_nodes: MidNodes | None = None


def shapes_in(raw: RawMesh) -> list[str]:
    """The shapes of which there are cells, in the order in which cells are counted."""
    return [shape for shape in CORNERS if len(raw.cells.get(shape, ()))]
