"""Supports at a deck's nodes. An unknown with no node is held where all the nodes that it follows are."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, cast

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.decks.history_data.entries import Entries
from hybcy.decks.model_data.nodes import Nodes, SpaceKey, Unknowns, key_of
from hybcy.errors import warn
from hybcy.mesh.selection.places import Selection
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.spaces import ContinuousSpace

#: The unknowns, the directions, the values, and the numbers of the places.
_Conditions = tuple[Ints, Floats, Floats, Ints]


def supports_of(nodes: Nodes, entries: Entries, width: int) -> Iterator["NodalSupport"]:
    """A record for each place. Rotations of a solid's nodes mean nothing, and other nodes are left to the links."""
    members, axes = entries.nodes_and_dofs(width)
    is_kept = nodes.is_solid[members] & (axes < width)
    entries, members, axes = entries[is_kept], members[is_kept], axes[is_kept]
    nodes.warn_if_moved(members, "support")
    names, numbers = entries.numbered_places()
    places = np.full((len(nodes), width), -1)
    values = np.zeros((len(nodes), width))
    places[members, axes], values[members, axes] = numbers, entries.values[:, 0]
    whole = _StepSupports(nodes, places, values)
    for number, name in enumerate(names):
        yield NodalSupport(nodes.selection(name, members[numbers == number]), whole, number)


class _StepSupports:
    """All supports of a step. `places` and `values` are ``[node, degree of freedom]``, and a free one has -1."""

    def __init__(self, nodes: Nodes, places: Ints, values: Floats) -> None:
        self._nodes, self._places, self._values = nodes, places, values
        self._found: dict[SpaceKey, _Conditions] = {}

    def conditions(self, space: ContinuousSpace) -> _Conditions:
        if key_of(space) not in self._found:
            unknowns = self._nodes.within(space)
            parts = self._at_nodes(unknowns), self._between_nodes(unknowns, space.dof_points)
            self._found[key_of(space)] = cast(_Conditions, tuple(map(np.concatenate, zip(*parts, strict=True))))
        return self._found[key_of(space)]

    def _axes(self, owners: Ints, points: Floats) -> Floats:
        return np.ones((len(owners), 1, 1)) if self._places.shape[1] == 1 else self._nodes.frames.at(owners, points)

    def _at_nodes(self, unknowns: Unknowns) -> _Conditions:
        nodes, axes = np.nonzero(self._places >= 0)
        dofs = unknowns.dofs[nodes]
        if (dofs < 0).any():
            is_held = np.isin(np.arange(len(unknowns.is_bare)), dofs)
            if len(lost := nodes[dofs < 0][unknowns.sampling[nodes[dofs < 0]] @ (1.0 - is_held) > 0]):
                warn(
                    f"The support at {self._nodes.name(lost[0])} is left out, as this space has no unknown there "
                    f"(such nodes: {len(np.unique(lost)):,})"
                )
        nodes, axes = nodes[dofs >= 0], axes[dofs >= 0]
        directions = self._axes(nodes, self._nodes.points[nodes])[np.arange(len(nodes)), axes]
        return dofs[dofs >= 0], directions, self._values[nodes, axes], self._places[nodes, axes]

    def _between_nodes(self, unknowns: Unknowns, points: Floats) -> _Conditions:
        """Each unknown takes the axes of its node that is least held. A node that is held wholly fits any axes."""
        is_held, systems = self._places >= 0, self._nodes.frames.numbers
        dofs = np.flatnonzero(unknowns.bare_among(is_held.sum(axis=1) > 0))
        if not len(dofs):
            return dofs, np.empty((0, is_held.shape[1])), np.empty(0), dofs
        weights = unknowns.spreading[dofs]
        rows = np.arange(len(dofs)).repeat(np.diff(weights.indptr))
        nodes = weights.indices
        starts = weights.indptr[:-1]
        owners = nodes[np.lexsort((is_held[nodes].sum(axis=1), rows))[starts]]
        fits = (
            is_held[nodes].all(axis=1, keepdims=True)
            | (systems[nodes] == systems[owners[rows]])[:, None] & is_held[nodes]
        )
        turns = self._axes(owners[rows], self._nodes.points[nodes]) @ self._axes(nodes, self._nodes.points[nodes]).mT
        values = np.add.reduceat(weights.data[:, None] * np.vecdot(turns, self._values[nodes, None]), starts)
        # The place that holds most of the nodes is the one in the middle of their sorted list.
        places = np.sort(rows[:, None] * (self._places.max() + 2) + self._places[nodes] + 1, axis=0)
        places = places[(starts + weights.indptr[1:]) // 2] % (self._places.max() + 2) - 1
        found, axes = np.nonzero(np.logical_and.reduceat(fits, starts))
        return dofs[found], self._axes(owners, points[dofs])[found, axes], values[found, axes], places[found, axes]


@dataclass(frozen=True, eq=False)
class NodalSupport:
    where: Selection
    whole: _StepSupports
    number: int
    name: ClassVar[str] = "fix"

    def on(self, space: ContinuousSpace) -> DirichletBC:
        dofs, directions, values, places = self.whole.conditions(space)
        own = places == self.number
        return DirichletBC(
            select_spanned(space.mesh, self.where), np.unique(dofs[own]), dofs[own], directions[own], values[own]
        )
