"""A problem's matrix and volume loads in one space, as the back ends ask for them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.formulations import Standard
from hybcy.assembly.terms import Term, assemble_terms, scalar_matrix
from hybcy.conditions.body_loads import VolumeSource
from hybcy.conditions.rigid_motions.restraint import check_motions, check_temperatures
from hybcy.conditions.robin import RobinBC
from hybcy.solvers import CoarseSpace
from hybcy.solvers.linear_system import Constraints, Fingerprint, Piece
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Layout

#: A hex brings as many unknowns as this many tets.
_HEX_WEIGHT = 6
_SAMPLED_CELLS = 200


@dataclass(frozen=True, eq=False)
class StiffnessOperator:
    """A problem as the solvers' `Operator`. The nodes are the space's dofs."""

    space: ContinuousSpace
    formulation: Standard
    volume_source: VolumeSource
    films: tuple[RobinBC, ...] = ()

    @property
    def points(self) -> Floats:
        return self.space.dof_points

    def coarse_space(self) -> CoarseSpace | None:
        return CoarseSpace.of_first_unknowns(self.space.from_vertices)

    def require_restraint(self, constraints: Constraints) -> None:
        if self.formulation.law.components == 3:
            check_motions(self.space, constraints)
            return
        anchored = constraints.fixed[:, 0].copy()
        for term in (term for film in self.films for term in film.terms):
            anchored[term.block.dofs[term.constants.any(axis=(1, 2))]] = True
        check_temperatures(self.space, constraints, anchored)

    def whole(self) -> Piece:
        return self._assemble(*self.space.layout.in_cache_order())

    def assemble_scalar(self, terms: Callable[[Layout], list[Term]]) -> csr_array:
        """Another scalar matrix, such as the mass, in the same numbering as the `whole`."""
        layout = self.space.layout.in_cache_order()[0]
        return scalar_matrix(layout, terms(layout))

    def piece(self, is_wanted: Mask, keys: Ints) -> Piece:
        rows: list[Ints] = []
        for block in self.space.layout.blocks:
            touching = np.flatnonzero(is_wanted[block.dofs].any(axis=1))
            rows.append(touching[np.argsort(keys[block.dofs[touching, 0]])])
        return self._assemble(*self.space.layout.restricted(rows, keys))

    def cell_graph(self) -> tuple[csr_array, Ints]:
        mesh = self.space.mesh
        return mesh.topology.cell_graph(), np.repeat([_HEX_WEIGHT, 1], [len(mesh.hexes), len(mesh.tets)])

    def at_nodes(self, of_cells: Ints) -> Ints:
        labels = np.empty(self.space.n_dofs, np.int32)
        for block in self.space.layout.blocks:
            labels[block.dofs] = of_cells[block.cells, None]
        return labels

    def fingerprints(self) -> dict[str, Fingerprint]:
        """Functions cannot be compared, so their integrals on some cells stand for them."""
        layout = self.space.layout
        firsts = [group.cells[0] for group in self.space.mesh.groups.values() if len(group.cells)]
        step = layout.geometry.n_cells // _SAMPLED_CELLS + 1
        rows = [
            np.union1d(np.arange(0, len(block), step), np.flatnonzero(np.isin(block.cells, firsts)))
            for block in layout.blocks
        ]
        sample = self._assemble(*layout.restricted(rows, np.arange(layout.n_dofs)))
        return {
            "mesh or space": ([block.dofs for block in layout.blocks], [layout.geometry.points]),
            "material": ([], [sample.matrix.data, *(term.constants for film in self.films for term in film.terms)]),
            "loads": ([], [sample.loads]),
        }

    def _assemble(self, layout: Layout, nodes: Ints | None) -> Piece:
        components = self.formulation.law.components
        if not layout.blocks:
            return Piece(nodes, csr_array((0, 0)), np.zeros((0, components)))
        loads = self.volume_source.over(layout)
        terms = self.formulation.terms(layout) + [term for film in self.films for term in film.terms_in(layout)]
        return Piece(nodes, assemble_terms(layout, terms, components), loads)
