"""A deck's own nodes and elements, numbered as in its `RawMesh`."""

from collections.abc import Iterator, Sequence

import numpy as np

from hybcy._types import Ints
from hybcy.io.formats.abaqus.element_types import FACES
from hybcy.io.formats.abaqus.names import plain
from hybcy.io.formats.abaqus.scope import Scope
from hybcy.io.formats.frd import Cells
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import CORNERS, RawMesh


def _padded(rows: Sequence[int], width: int) -> list[int]:
    return [*rows, *[rows[-1]] * (width - len(rows))]


#: ``[shape, side, 4]``. A triangle repeats its last corner, and a side that the shape lacks is -1.
_SIDES = np.array(
    [[_padded(face, 4) for face in FACES[shape]] + [[-1] * 4] * (6 - len(FACES[shape])) for shape in CORNERS]
)


class Elements:
    """An element is known by its cell in the raw mesh, and a side by ``6 * element + face``.

    Attributes:
        blocks: All nodes of each element, in their order.
        ids, node_ids: The deck's own numbers. Those of instances may repeat.
        corners: Eight for each element; one that has fewer repeats its last.
    """

    def __init__(self, raw: RawMesh, scopes: Sequence[Scope]) -> None:
        own = [block for scope in scopes for block in scope.blocks if len(block.ids)]
        own.sort(key=lambda block: list(CORNERS).index(block.shape))
        self.points = raw.points
        self.node_ids = join([scope.node_ids for scope in scopes])
        self.types = {plain(block.keyword.option("TYPE")) for block in own}
        self.blocks = [Cells(block.shape, block.nodes) for block in own]
        self.ids, handles = join([block.ids for block in own]), join([block.handles for block in own])
        self._of_handles = np.zeros(handles.max() + 1, np.int64)
        self._of_handles[handles] = np.arange(len(handles))
        tables = [raw.cells[shape][:, _padded(range(CORNERS[shape]), 8)] for shape in CORNERS if shape in raw.cells]
        self.corners = join(tables)
        self._shapes = np.arange(len(CORNERS)).repeat([len(raw.cells.get(shape, ())) for shape in CORNERS])

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, handles: Ints) -> Ints:
        """From the members of a scope's sets."""
        return self._of_handles[handles]

    def sides_of(self, members: Ints) -> Ints:
        return 6 * self.of(members // 6) + members % 6

    def side_corners(self, sides: Ints) -> Ints:
        """Four for each; a triangle repeats its last, and a side that does not exist has -1."""
        local = _SIDES[self._shapes[sides // 6], sides % 6]
        return np.where(local < 0, -1, np.take_along_axis(self.corners[sides // 6], local, axis=1))

    def of_second_order(self) -> Iterator[Cells]:
        """Blocks of one type come as one."""
        for shape, width in dict.fromkeys((block.shape, block.nodes.shape[1]) for block in self.blocks):
            if width > CORNERS[shape]:
                alike = [each.nodes for each in self.blocks if (each.shape, each.nodes.shape[1]) == (shape, width)]
                yield Cells(shape, join(alike))
