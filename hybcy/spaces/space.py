"""What all spaces share."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from hybcy._types import INDEX_LIMIT, Floats, Ints, Mask
from hybcy.elements.families import Family, families
from hybcy.elements.hyb2_nodes import require_indices
from hybcy.geometry.maps import Maps
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Place, Where, select_parts
from hybcy.mesh.selection.selection_warnings import warn_of_selection
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.reference.element import Element
from hybcy.spaces.layout import Block, Layout
from hybcy.values import Value, evaluate

if TYPE_CHECKING:
    from hybcy.fields import Field


class Space:
    """The base of the scalar finite element spaces. Vector fields use one of them once for each axis.

    Examples:
        >>> isinstance(hybcy.Hyb2(hybcy.cube_mesh(1)), hybcy.Space)
        True
    """

    def __init__(self, mesh: Mesh, curved: bool = True) -> None:
        if not isinstance(mesh, Mesh):
            raise TypeError(f"{type(self).__name__} needs a hybcy.Mesh, not {type(mesh).__name__}")
        self._mesh, self._curved = mesh, bool(curved)
        blocks, dof_points = self._lay_out()
        require_indices(len(dof_points))
        dof_points.flags.writeable = False
        self.layout = Layout([block for block in blocks if len(block)], dof_points)

    @property
    def mesh(self) -> Mesh:
        """The cells."""
        return self._mesh

    @property
    def curved(self) -> bool:
        """Whether the cells follow warped quads and curved surfaces. Straight tets leave gaps and overlaps."""
        return self._curved

    @property
    def n_dofs(self) -> int:
        """The number of scalar unknowns."""
        return self.layout.n_dofs

    @property
    def dof_points(self) -> Floats:
        """Where each unknown is the field's value. In a continuous space the vertices come first."""
        return self.layout.dof_points

    def interpolate(self, value: Value) -> "Field":
        """The field that takes `value` at the `dof_points`.

        Args:
            value: A number, a triple, or a function ``f(x, y, z)`` that gives either.

        Examples:
            >>> field = hybcy.Hyb2(hybcy.cube_mesh(1)).interpolate(lambda x, y, z: x * y)
            >>> print(field([[0.5, 0.4, 0.1]]).round(9))
            [0.2]
        """
        from hybcy.fields import Field

        values = evaluate(value, self.dof_points.T, "The value to interpolate")
        return Field(self, values.T if len(values) == 3 else values[0])

    def dofs(self, where: Where) -> Ints:
        """The scalar unknowns at a place, sorted: those that `fix` would hold there.

        Args:
            where: A group's name, ``"boundary"``, a condition, a predicate, or a list of those.

        Examples:
            >>> hybcy.Hyb1(hybcy.cube_mesh(1)).dofs("x0").size
            4
        """
        parts = select_parts(self.mesh, where)
        warn_of_selection(self.mesh, where, span_vertices(self.mesh, parts))
        return np.unique(np.concatenate([self.dofs_at(part) for part in parts]))

    def dofs_at(self, place: Place) -> Ints:
        """The sorted unknowns at one part of a place."""
        found = [
            block.dofs[place.holds_nodes(self.mesh.points, block.cells, block.corners, block.element)]
            for block in self.layout.blocks
        ]
        return np.unique(np.concatenate(found)).astype(np.intp)

    def __reduce__(self) -> tuple[type, tuple[Mesh, bool]]:
        # Elements are told apart by identity, which a copy would lose.
        return type(self), (self.mesh, self.curved)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def __repr__(self) -> str:
        tets = "" if self.curved else " and straight tets"
        return f"<{type(self).__name__} with {self.n_dofs:,} unknowns{tets}>"

    def _lay_out(self) -> tuple[list[Block], Floats]:
        """The blocks of cells, and the position of each unknown."""
        raise TypeError("Space is only the base of Hyb1, Hyb12, Hyb2 and DHyb12; make one of those")

    def _families(self, tied: Mask | bool) -> Iterator[Family]:
        return families(self.mesh.tets, self.mesh.junctions, tied)

    def _hex_block(self, element: Element, dofs: Ints) -> Block:
        return Block(Maps.of_hexes(self.mesh.points, self.mesh.hexes), element, np.ascontiguousarray(dofs, np.int32))

    def _tet_block(self, family: Family, element: Element, dofs: Ints) -> Block:
        maps = Maps.of_tets(self.mesh.points, len(self.mesh.hexes), family, self.curved)
        return Block(maps, element, np.ascontiguousarray(dofs, np.int32))


class ContinuousSpace(Space):
    """A space whose unknowns are the vertices, and then the centres of some edges, quads and hexes."""

    #: The vertices round each unknown that is no vertex: a table for edges, for quads, for hexes.
    parents: tuple[Ints, ...] = ()

    @cached_property
    def from_vertices(self) -> csr_array:
        """Writes a function of Hyb1 in this space."""
        n = len(self.mesh.points)
        return csr_array(vstack([eye_array(n, format="csr"), *(means(table, n) for table in self.parents)]))

    def dofs_at(self, place: Place) -> Ints:
        """The unknowns on the faces, edges and vertices of a place, and all that its cells see. They are sorted."""
        first, found = len(self.mesh.points), [place.vertices()]
        for table in self.parents:
            found.append(first + np.flatnonzero(place.holds(self.mesh.points, table)))
            first += len(table)
        if len(place.solids):
            seen = [block.dofs[rows] for block, rows, _ in self.layout.by_block(place.solids)]
            found = [np.unique(np.concatenate([*found, *seen], axis=None))]
        return np.concatenate(found, dtype=np.intp)


def means(parents: Ints, n_columns: int) -> csr_array:
    """The matrix whose rows average the columns that each row of `parents` lists."""
    n, width = parents.shape
    starts = np.arange(0, parents.size + 1, width, dtype=np.int32 if parents.size <= INDEX_LIMIT else np.int64)
    columns = np.sort(parents, axis=1).astype(np.int32).ravel()
    return csr_array((np.full(parents.size, 1 / width), columns, starts), shape=(n, n_columns))


def layout_of(space: Space) -> Layout:
    """The layout of an argument that ought to be a space."""
    if not isinstance(space, Space):
        raise TypeError(f"Expected a space such as hybcy.Hyb1(mesh), not {type(space).__name__}")
    return space.layout
