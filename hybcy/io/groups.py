"""Named parts of a mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from hybcy._types import Ints


def _none(*width: int) -> Ints:
    return np.empty((0, *width), np.int32)


@dataclass(frozen=True, eq=False, kw_only=True)
class Group:
    """A set of cells, faces, edges or vertices.

    Most groups hold one kind. A file that gives one name to several kinds yields one group with all of them.

    Attributes:
        cells: Cell numbers. Hexes count first, then tets.
        quads: ``(n, 4)`` vertex numbers.
        triangles: ``(n, 3)`` vertex numbers.
        edges: ``(n, 2)`` vertex numbers.
        vertices: Vertex numbers.

    Examples:
        >>> hybcy.cube_mesh(2, split=0).groups["x0"]
        <Group of quads: 4>
    """

    cells: Ints = field(default_factory=_none)
    quads: Ints = field(default_factory=lambda: _none(4))
    triangles: Ints = field(default_factory=lambda: _none(3))
    edges: Ints = field(default_factory=lambda: _none(2))
    vertices: Ints = field(default_factory=_none)

    def parts(self) -> dict[str, Ints]:
        return {part.name: getattr(self, part.name) for part in fields(self)}

    def __len__(self) -> int:
        return sum(len(members) for members in self.parts().values())

    def __str__(self) -> str:
        counts = [f"{kind}: {len(members):,}" for kind, members in self.parts().items() if len(members)]
        return ", ".join(counts) or "empty"

    def __repr__(self) -> str:
        return f"<Group of {self}>"


def with_lone_vertices(group: Group) -> Group:
    """The group without the vertices that are corners of its own faces and edges."""
    corners = np.concatenate([group.quads, group.triangles, group.edges], axis=None)
    return replace(group, vertices=group.vertices[~np.isin(group.vertices, corners)])


def padded_faces(quads: Ints, triangles: Ints) -> Ints:
    """Quads and triangles in one table of four columns. A triangle repeats its last corner."""
    return np.vstack([quads, triangles[:, [0, 1, 2, 2]]])


def quads_and_triangles(quads: Ints) -> tuple[Ints, Ints]:
    """Split into true quads and triangles. A quad that repeats a corner is a triangle, or is dropped as degenerate."""
    is_new = quads != np.roll(quads, 1, axis=1)
    sides = is_new.sum(axis=1)
    return quads[sides == 4], quads[sides == 3][is_new[sides == 3]].reshape(-1, 3)


def families(count: int, members: Sequence[Ints]) -> tuple[Ints, list[list[int]]]:
    """Number each combination of groups, as MED does. Returns each item's family and each family's groups (0: none)."""
    numbers, lists = np.zeros(count, np.intp), [list[int]()]
    for position, own in enumerate(members):
        old, new = np.unique(numbers[own], return_inverse=True)
        numbers[own] = len(lists) + new
        lists += [[*lists[number], position] for number in old]
    used, numbers = np.unique(np.append(numbers, 0), return_inverse=True)
    return numbers[:-1], [lists[number] for number in used]
