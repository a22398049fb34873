"""Forces and heat flows at a deck's nodes.

A preprocessor turns a traction into the nodal loads that suit its own elements. Where the space has more unknowns on a
face, the traction is found again and applied to all of them. It does the same work as before on any field of the deck's
elements, so resultants and moments are kept.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from hybcy._types import Floats, Mask
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.conditions.condition import AppliedLoad
from hybcy.decks.history_data.entries import Entries
from hybcy.decks.model_data.nodes import Nodes, SpaceKey, Unknowns, key_of
from hybcy.mesh.selection.places import Outer, Selection, select
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.reference.element import touching
from hybcy.spaces import ContinuousSpace


def nodal_loads_of(nodes: Nodes, entries: Entries, width: int) -> Iterator["NodalLoad"]:
    """A record for each place, from entries that are all at nodes of elements."""
    places = dict(entries.by_place())
    whole = _StepLoads(nodes, list(places.values()), width)
    for number, (name, own) in enumerate(places.items()):
        where = nodes.selection(name, own.nodes_and_dofs(width)[0], with_ends=True)
        yield NodalLoad(where, "force" if width == 3 else "heat flow", whole, number)


class _StepLoads:
    """All nodal loads of a step, together: a deck may give the corners and the mid-nodes by separate sets."""

    def __init__(self, nodes: Nodes, places: list[Entries], width: int) -> None:
        self._nodes, self._places, self._width = nodes, places, width
        self._found: dict[SpaceKey, list[NodalLoads]] = {}

    def within(self, space: ContinuousSpace) -> list[NodalLoads]:
        """Those of each place."""
        if key_of(space) not in self._found:
            is_listed = np.zeros(len(self._nodes), bool)
            is_listed[Entries.concatenate(self._places).nodes_and_dofs(self._width)[0]] = True
            transfer = _transfer(space, self._nodes.within(space), is_listed)
            self._found[key_of(space)] = [NodalLoads.nonzero(transfer(self._given(each))) for each in self._places]
        return self._found[key_of(space)]

    def _given(self, entries: Entries) -> Floats:
        """``[node, component]``, in the model's axes."""
        members, dofs = entries.nodes_and_dofs(self._width)
        directions = self._nodes.axes(members)[np.arange(len(dofs)), dofs] if self._width == 3 else 1
        given = np.zeros((len(self._nodes), self._width))
        np.add.at(given, members, entries.values * directions)
        return given


@dataclass(frozen=True, eq=False)
class NodalLoad:
    where: Selection
    name: str
    whole: _StepLoads
    number: int

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        return AppliedLoad(select_spanned(space.mesh, self.where), self.whole.within(space)[self.number])


def _transfer(space: ContinuousSpace, unknowns: Unknowns, is_listed: Mask) -> Callable[[Floats], Floats]:
    """From loads at the listed nodes to those at the unknowns."""
    is_covered = unknowns.bare_among(is_listed, only_middles=True)
    if not is_covered.any() or not (masses := _masses_of_loaded_faces(space, unknowns.is_bare, is_covered)).nnz:
        return lambda given: unknowns.sampling.T @ given
    on_faces = np.unique(unknowns.spreading[np.unique(masses.indices)].indices)
    spreading = unknowns.spreading[:, on_faces]
    factor = splu((spreading.T @ masses @ spreading).tocsc())

    def transfer_loads(given: Floats) -> Floats:
        tractions, elsewhere = factor.solve(given[on_faces]), given.copy()
        elsewhere[on_faces] = 0
        loads: Floats = masses @ (spreading @ tractions) + unknowns.sampling.T @ elsewhere
        return loads

    return transfer_loads


def _masses_of_loaded_faces(space: ContinuousSpace, is_bare: Mask, is_covered: Mask) -> csr_array:
    """∫ φi φj over the outer faces that have unknowns with no node, all of them covered."""
    surface = select(space.mesh, Outer.SURFACE)
    masses = csr_array((space.n_dofs,) * 2)
    is_near = np.isin(surface.faces, space.from_vertices[np.flatnonzero(is_covered)].indices).sum(axis=1) > 1
    for _, samples in over_faces(space.layout, surface.with_faces(is_near)):
        touched, table = touching(samples.block.element, samples.rule)
        dofs = samples.block.dofs[:, touched]
        is_loaded = is_covered[dofs].any(axis=1) & (is_covered | ~is_bare)[dofs].all(axis=1)
        entries = table * samples.measures[is_loaded, None] @ table.T
        rows, columns = np.broadcast_arrays(dofs[is_loaded, :, None], dofs[is_loaded, None])
        masses = masses + coo_array((entries.ravel(), (rows.ravel(), columns.ravel())), masses.shape).tocsr()
    return masses
