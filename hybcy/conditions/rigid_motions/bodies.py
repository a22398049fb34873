"""The bodies of a mesh: cells that faces join, which can move only as a whole."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.conditions.multi_point import dirichlet_part, mpc_equations
from hybcy.errors import format_point
from hybcy.solvers.linear_system import Constraints
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import Space
from hybcy.spaces.layout import Layout
from hybcy.topology._bodies import label_bodies


class Bodies:
    def __init__(self, space: Space, constraints: Constraints) -> None:
        self.mpc_rows = mpc_equations(constraints)
        self._mesh, self._points = space.mesh, space.dof_points
        topology = space.mesh.topology
        self.count, self._of_cell = label_bodies(topology.hex_neighbours, topology.tet_neighbours)
        #: The ``[body, dof]`` incidence.
        self.dofs = _incidence(space.layout, self._of_cell, self.count)

    def dofs_of(self, body: int) -> Ints:
        return self.dofs.indices[self.dofs.indptr[body] : self.dofs.indptr[body + 1]]

    def frame(self, body: int) -> tuple[Floats, float]:
        """The centre and the half-size of a body's box."""
        points = self._points.take(self.dofs_of(body), 0).T.copy()
        low, high = points.min(axis=1), points.max(axis=1)
        return (low + high) / 2, float((high - low).max() / 2)

    def modes(self, body: int, dofs: Ints) -> Floats:
        """The `rigid_motions` about the centre of the body's frame."""
        centre, size = self.frame(body)
        return rigid_motions((self._points[dofs] - centre) / size)

    def spacing(self, body: int, dofs: Ints) -> float:
        """The least distance between two of the dofs, over the half-size of the body."""
        points = self._points[dofs]
        return float(np.min(KDTree(points).query(points, [2])[0]) / self.frame(body)[1])

    @cached_property
    def parts(self) -> Ints:
        """A label for each body, equal for those that hang together by a vertex or more, or by an MPC."""
        rows, width = self.mpc_rows, self.mpc_rows.shape[1] // len(self._points)
        nodes = csr_array((np.ones(rows.nnz), rows.indices // width, rows.indptr), (rows.shape[0], len(self._points)))
        linking = nodes @ self.dofs.T
        return connected_components(self.dofs @ self.dofs.T + linking.T @ linking, directed=False)[1]

    def describe(self, body: int) -> str:
        if self.count == 1:
            return "The body"
        cells = np.flatnonzero(self._of_cell == body)
        holders = [name for name, group in self._mesh.groups.items() if np.isin(cells, group.cells).all()]
        smallest = min(holders, key=lambda name: len(self._mesh.groups[name]), default=None)
        return (
            f"The body of {len(cells):,} cell{'s' * (len(cells) != 1)} around {format_point(self.frame(body)[0])}"
            f"{f' in group {smallest!r}' if smallest else ''}, one of {self.count} that share no face,"
        )


def _incidence(layout: Layout, body_of_cell: Ints, n_bodies: int) -> csr_array:
    if n_bodies == 1:
        return csr_array((np.ones(layout.n_dofs), np.arange(layout.n_dofs), [0, layout.n_dofs]))
    bodies = np.concatenate([body_of_cell[block.cells].repeat(block.dofs.shape[1]) for block in layout.blocks])
    dofs = np.concatenate([block.dofs for block in layout.blocks], axis=None)
    return coo_array((np.ones(len(dofs)), (bodies, dofs)), shape=(n_bodies, layout.n_dofs)).tocsr()


def support_projections(constraints: Constraints) -> tuple[Ints, Floats]:
    """The supported dofs, and for each the projection onto the directions in which it is held."""
    constraints = dirichlet_part(constraints)
    fixed, width = constraints.fixed, constraints.fixed.shape[1]
    excluded = coo_array((fixed.size,) * 2) if constraints.excluded is None else constraints.excluded.tocoo()
    nodes, axes = np.divmod(excluded.row, width)
    dofs = np.union1d(np.flatnonzero(fixed.any(axis=1)), nodes)
    projections = fixed[dofs, None] * np.eye(width)
    projections[np.searchsorted(dofs, nodes), axes, excluded.col % width] = excluded.data
    return dofs, projections
