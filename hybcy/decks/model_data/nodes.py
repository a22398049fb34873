"""Relates a deck's nodes to the unknowns of a space, which may have more of them, or fewer."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.samples import at_points
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.model_data.local_axes import Frames
from hybcy.errors import warn
from hybcy.geometry.facets import sides_of
from hybcy.io.formats.abaqus.element_types import FACES
from hybcy.io.groups import Group
from hybcy.io.parsing.element_nodes import BLANK
from hybcy.io.parsing.node_orders import ABAQUS
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import CORNERS
from hybcy.kernels._rows import find_rows
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Selection
from hybcy.reference.cells import HEX_EDGES, HEX_FACES
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.space import means

#: Tells the spaces on one mesh apart.
SpaceKey = tuple[type, bool]
#: The middle of a quad or a hex as the 20-node hex has it: a weight for each of its sides of each size.
_BLENDS = {
    4: {2: (HEX_EDGES[:4], 1 / 2), 1: (None, -1 / 4)},
    8: {4: (HEX_FACES, 1 / 2), 2: (HEX_EDGES, -1 / 4), 1: (None, 1 / 8)},
}


def key_of(space: ContinuousSpace) -> SpaceKey:
    return type(space), space.curved


class Nodes:
    """A deck's nodes on its repaired mesh.

    Attributes:
        vertices: For each, its vertex or -1.
        middles: By the number of their corners: the nodes between corners, and those corners' vertices.
        is_solid: Whether an element has each.
        is_moved: Whether repair has moved each, inside the body.
    """

    def __init__(self, elements: Elements, mesh: Mesh, frames: Frames) -> None:
        self.elements, self.mesh, self.frames, self.points = elements, mesh, frames, elements.points
        self.vertices = mesh.provenance.vertices
        self.is_solid = np.zeros(len(self.points), bool)
        self.is_solid[elements.corners] = True
        found: dict[int, list[Ints]] = {2: [], 4: [], 8: []}
        for shape, nodes in elements.of_second_order():
            for column, between in zip(nodes.T[CORNERS[shape] :], ABAQUS[shape], strict=False):
                rows = np.flatnonzero((column != BLANK) & ~self.is_solid[column])
                self.is_solid[column[rows]] = True
                found[len(between)].append(np.column_stack([column[rows], self.vertices[nodes[rows][:, between]]]))
        tables = {width: join(parts, width + 1).astype(np.int32) for width, parts in found.items()}
        tables = {width: table[(table >= 0).all(axis=1)] for width, table in tables.items()}
        self.middles = {width: (table[:, 0], np.ascontiguousarray(table[:, 1:])) for width, table in tables.items()}
        self.is_moved = (self.vertices >= 0) & (mesh.points[self.vertices] != self.points).any(axis=1)
        for own, corners in self.middles.values() if self.is_moved.any() else ():
            self.is_moved[own] |= np.isin(corners, self.vertices[self.is_moved]).any(axis=1)
        self.has_middles = len(tables[2]) > 0
        self._in_spaces: dict[SpaceKey, Unknowns] = {}

    def __len__(self) -> int:
        return len(self.points)

    def __deepcopy__(self, memo: dict[int, object]) -> "Nodes":
        return self

    def name(self, node: int) -> str:
        return f"node {self.elements.node_ids[node]}"

    def warn_if_moved(self, nodes: Ints, noun: str) -> None:
        if len(moved := np.unique(nodes[self.is_moved[nodes]])):
            warn(f"Repair has moved {self.name(moved[0])}, and its {noun} with it (such nodes: {len(moved):,})")

    def axes(self, nodes: Ints) -> Floats:
        """The directions of some nodes' degrees of freedom, as rows."""
        return self.frames.at(nodes, self.points[nodes])

    def selection(self, name: str, nodes: Ints, with_ends: bool = False) -> Selection:
        """The vertices among some nodes. If there are none, or `with_ends`, also the corners round the mid-nodes."""
        found = [self.vertices[nodes][self.vertices[nodes] >= 0]]
        if with_ends or not len(found[0]):
            found += [ends[np.isin(own, nodes)].ravel() for own, ends in self.middles.values()]
        vertices = np.unique(np.concatenate(found))
        if not len(vertices):  # repair has taken them away
            vertices = np.unique(KDTree(self.mesh.points).query(self.points[nodes])[1])
        return Selection(name, Group(vertices=vertices.astype(np.int32)))

    def within(self, space: ContinuousSpace) -> "Unknowns":
        if key_of(space) not in self._in_spaces:
            self._in_spaces[key_of(space)] = Unknowns(self, space)
        return self._in_spaces[key_of(space)]


class Unknowns:
    """The nodes in one space.

    Attributes:
        dofs: For each node, its own unknown or -1.
        is_bare: For each unknown, whether it has no node, as the centre of a 20-node hex has none.
    """

    def __init__(self, nodes: Nodes, space: ContinuousSpace) -> None:
        self._nodes, self._space = nodes, space
        self.dofs = nodes.vertices.astype(np.intp)
        firsts = np.cumsum([len(space.mesh.points), *map(len, space.parents)])
        self._tables = {
            table.shape[1]: (table, int(first)) for table, first in zip(space.parents, firsts, strict=False)
        }
        for own, corners in nodes.middles.values():
            self.dofs[own] = np.where(self.dofs[own] < 0, self._at(corners), self.dofs[own])
        own, ends = nodes.middles[2]
        if 4 in self._tables and len(lost := np.flatnonzero(self.dofs[own] < 0)):  # a junction's diagonal
            quads, first = self._tables[4]
            found = find_rows(ends[lost], quads[:, [0, 2, 1, 3]].reshape(-1, 2))
            self.dofs[own[lost]] = np.where(found < 0, -1, first + found // 2)
        self.is_bare = np.ones(space.n_dofs, bool)
        self.is_bare[self.dofs[self.dofs >= 0]] = False

    @cached_property
    def sampling(self) -> csr_array:
        """From the unknowns to the values at the nodes, where the deck has them."""
        nodes, shape = self._nodes, (len(self._nodes), self._space.n_dofs)
        is_left = nodes.is_solid & ((self.dofs < 0) | nodes.is_moved)
        own = np.flatnonzero(nodes.is_solid & ~is_left)
        matrix = _selection_matrix(own, self.dofs[own], shape)
        for middles, corners in nodes.middles.values():
            own, first = np.unique(np.where((is_left & ~nodes.is_moved)[middles], middles, -1), return_index=True)
            own, first = own[own >= 0], first[own >= 0]
            matrix = matrix + _selection_matrix(own, np.arange(len(own)), (shape[0], len(own))) @ means(
                corners[first], shape[1]
            )
            is_left[own] = False
        own = np.flatnonzero(is_left)
        for rows, probes in at_points(self._space, nodes.points[own], with_margin=True) if len(own) else ():
            dofs, count = probes.block.dofs, probes.block.dofs.shape[1]
            weights = probes.interpolate(probes.block.element, np.indices(dofs.shape, np.int32)[1], np.eye(count))
            matrix = matrix + csr_array((weights[..., 0].T.ravel(), (own[rows].repeat(count), dofs.ravel())), shape)
            is_left[own[rows]] = False
        if len(own := np.flatnonzero(is_left)):
            matrix = matrix + _selection_matrix(
                own, np.ravel(KDTree(self._space.dof_points).query(nodes.points[own])[1]), shape
            )
        return csr_array(matrix)

    @cached_property
    def spreading(self) -> csr_array:
        """From values at the nodes to the unknowns, as the deck's own elements interpolate them."""
        dofs, nodes = np.unique(self.dofs, return_index=True)
        own = _selection_matrix(dofs[dofs >= 0], nodes[dofs >= 0], (self._space.n_dofs, len(self._nodes)))
        if not self.is_bare.any():
            return own
        matrix = csr_array(own[: len(self._space.mesh.points)] + self._new_vertices())
        for width, (table, first) in self._tables.items():
            bare = diags_array(self.is_bare[first : first + len(table)].astype(float))
            rows = means(table, first) @ matrix if width == 2 else self._blend_centres(table, first) @ matrix
            matrix = csr_array(vstack([matrix, own[first : first + len(table)] + bare @ rows]))
            matrix = self._with_diagonals(matrix) if width == 2 else matrix
        matrix.data[np.abs(matrix.data) < 1e-12] = 0
        matrix.eliminate_zeros()
        return matrix

    def bare_among(self, is_marked: Mask, only_middles: bool = False) -> Mask:
        """The unknowns that have no node, and that follow marked nodes alone.

        Args:
            only_middles: Where there are mid-nodes, pass over the corners.
        """
        if not self.is_bare.any():
            return self.is_bare
        weights = self.spreading > 0 if only_middles else self.spreading != 0
        return self.is_bare & (weights @ (~is_marked).astype(float) == 0)

    def _at(self, corners: Ints) -> Ints:
        """The unknown in the middle of each row of vertices, or -1."""
        if corners.shape[1] not in self._tables:
            return np.full(len(corners), -1)
        table, first = self._tables[corners.shape[1]]
        found = find_rows(np.ascontiguousarray(corners, np.int32), table)
        return np.where(found < 0, -1, first + found)

    def _blend_centres(self, table: Ints, n_dofs: int) -> csr_array:
        matrix = csr_array((len(table), n_dofs))
        for width, (local, weight) in _BLENDS[table.shape[1]].items():
            sides = table if local is None else self._at(table[:, local].reshape(-1, width)).reshape(-1, len(local))
            matrix = matrix + weight * sides.shape[1] * means(sides, n_dofs)
        return matrix

    def _with_diagonals(self, matrix: csr_array) -> csr_array:
        """Where repair has cut a quad of eight nodes in two, the new edge runs through its centre."""
        if not self.is_bare[len(self._space.mesh.points) : matrix.shape[0]].any():
            return matrix
        blocks = self._nodes.elements.of_second_order()
        quads = self._nodes.vertices[
            join([nodes[:, face] for shape, nodes in blocks for face in FACES[shape] if len(face) == 4], 4)
        ]
        sides = self._at(sides_of(quads)).reshape(-1, 4)
        cuts = np.maximum(self._at(quads[:, ::2]), self._at(quads[:, 1::2]))
        rows = np.flatnonzero((cuts >= 0) & self.is_bare[cuts] & (sides >= 0).all(axis=1))
        cuts, first = np.unique(cuts[rows], return_index=True)
        change = self._blend_centres(quads[rows[first]], matrix.shape[0]) @ matrix - matrix[cuts]
        return csr_array(matrix + _selection_matrix(cuts, np.arange(len(cuts)), (matrix.shape[0], len(cuts))) @ change)

    def _new_vertices(self) -> csr_array:
        """Each that repair has added takes a linear fit to the corners of the element that it lies in."""
        mesh, nodes = self._space.mesh, self._nodes
        new = np.flatnonzero(self.is_bare[: len(mesh.points)])
        cells = np.zeros(len(mesh.points), np.intp)
        cells[mesh.hexes], cells[mesh.tets] = np.split(mesh.provenance.cells[:, None], [len(mesh.hexes)])
        corners = nodes.elements.corners[cells[new]]
        arms = nodes.points[corners] - mesh.points[new, None]
        arms /= np.abs(arms).max(axis=(1, 2), keepdims=True, initial=1e-300)
        weights = np.linalg.pinv(np.concatenate([np.ones((len(new), 8, 1)), arms], axis=2))[:, 0]
        return csr_array((weights.ravel(), (new.repeat(8), corners.ravel())), (len(mesh.points), len(nodes)))


def _selection_matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows)), (rows, columns)), shape)
