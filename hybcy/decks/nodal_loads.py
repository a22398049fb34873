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

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.decks.entries import Entries
from hybcy.decks.nodes import Nodes, Unknowns
from hybcy.mesh.places import Outer, Selection, select
from hybcy.mesh.spans import spanned
from hybcy.problems.loads import Applied
from hybcy.reference.element import values_at
from hybcy.spaces import ContinuousSpace


def nodal_loads_of(nodes: Nodes, entries: Entries, width: int) -> Iterator["AtNodes"]:
    """A record for each place, from entries that are all at nodes of elements."""
    stride = 6 if width == 3 else 1
    is_listed = np.zeros(len(nodes), bool)
    is_listed[entries.keys // stride] = True
    for name, own in entries.by_place():
        members, axes = np.divmod(own.keys, stride)
        values = own.values * (nodes.axes(members)[np.arange(len(own)), axes] if width == 3 else 1)
        where = nodes.selection(name, members, with_ends=True)
        yield AtNodes(where, "force" if width == 3 else "heat flow", nodes, members, values, is_listed)


@dataclass(frozen=True, eq=False)
class AtNodes:
    where: Selection
    name: str
    nodes: Nodes
    members: Ints
    #: ``[member, component]``.
    values: Floats
    #: All nodes that have a load in this step. A deck may give the corners and the mid-nodes by separate sets.
    is_listed: Mask

    def on(self, space: ContinuousSpace) -> Applied:
        unknowns = self.nodes.within(space)
        given = np.zeros((len(self.nodes), self.values.shape[1]))
        np.add.at(given, self.members, self.values)
        loads = _transfer(space, unknowns, self.is_listed)(given)
        return Applied(spanned(space.mesh, self.where), NodalLoads.nonzero(loads))


def _transfer(space: ContinuousSpace, unknowns: Unknowns, is_listed: Mask) -> Callable[[Floats], Floats]:
    is_covered = unknowns.bare_among(is_listed, only_middles=True)
    if not is_covered.any() or not (masses := _masses_of_loaded_faces(space, unknowns.is_bare, is_covered)).nnz:
        return lambda given: unknowns.sampling.T @ given
    on_faces = np.unique(unknowns.spreading[np.unique(masses.indices)].indices)
    spreading = unknowns.spreading[:, on_faces]
    factor = splu((spreading.T @ masses @ spreading).tocsc())

    def transferred(given: Floats) -> Floats:
        tractions, elsewhere = factor.solve(given[on_faces]), given.copy()
        elsewhere[on_faces] = 0
        loads: Floats = masses @ (spreading @ tractions) + unknowns.sampling.T @ elsewhere
        return loads

    return transferred


def _masses_of_loaded_faces(space: ContinuousSpace, is_bare: Mask, is_covered: Mask) -> csr_array:
    """∫ φi φj over the outer faces that have unknowns with no node, all of them covered."""
    surface = select(space.mesh, Outer.SURFACE)
    masses = csr_array((space.n_dofs,) * 2)
    is_near = np.isin(surface.faces, space.from_vertices[np.flatnonzero(is_covered)].indices).sum(axis=1) > 1
    for _, samples in over_faces(space.layout, surface.with_faces(is_near)):
        table = values_at(samples.block.element, samples.rule)
        touched = np.flatnonzero(np.abs(table).max(axis=1) > 1e-12)
        dofs, table = samples.block.dofs[:, touched], table[touched]
        is_loaded = is_covered[dofs].any(axis=1) & (is_covered | ~is_bare)[dofs].all(axis=1)
        entries = table * samples.measures[is_loaded, None] @ table.T
        rows, columns = np.broadcast_arrays(dofs[is_loaded, :, None], dofs[is_loaded, None])
        masses = masses + coo_array((entries.ravel(), (rows.ravel(), columns.ravel())), masses.shape).tocsr()
    return masses
