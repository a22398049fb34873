"""Equations, rigid bodies and couplings, each as linear conditions on the unknowns and on reference nodes."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron

from hybcy._types import Floats, Ints
from hybcy.conditions.neumann import TotalLoad
from hybcy.decks.model_data.nodes import Nodes
from hybcy.indices import scalar_unknowns
from hybcy.mesh.selection.places import Selection
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace


class Columns:
    """A space's scalar unknowns, and after them six for each reference node: its motion and its turn.

    A reference node that an element has takes its motion from the space. One past the deck's nodes has no other use.
    """

    def __init__(self, nodes: Nodes, space: ContinuousSpace, references: Ints, width: int) -> None:
        self.nodes, self.space, self.width, self._references = nodes, space, width, references
        self.sampling, self.n_own = nodes.within(space).sampling, width * space.n_dofs
        self.count = self.n_own + 6 * len(references)

    def along(self, members: Ints, directions: Floats, is_turn: np.ndarray | bool = False) -> csr_array:
        """A row for each member: the part of its motion, or of its turn, along a direction."""
        known = members.clip(max=len(self.nodes) - 1)
        count = len(members)
        width = self.width
        is_own = (members == known) & self.nodes.is_solid[known] & ~np.asarray(is_turn)
        rows = np.arange(count).repeat(width)
        picks = csr_array(
            ((directions * is_own[:, None]).ravel(), (rows, np.arange(count * width))), (count, count * width)
        )
        firsts = (6 * np.searchsorted(self._references, members) + 3 * np.asarray(is_turn))[~is_own]
        others = rows[~is_own[rows]], np.add.outer(firsts, np.arange(width)).ravel()
        parts = picks @ kron(self.sampling[known], eye_array(width), "csr")
        return csr_array(
            hstack([parts, csr_array((directions[~is_own].ravel(), others), (count, self.count - self.n_own))])
        )


class Constraint(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def place(self) -> str: ...
    @property
    def members(self) -> Ints:
        """The nodes that it binds, beside its references."""

    @property
    def references(self) -> Ints: ...
    def rows(self, columns: Columns) -> csr_array: ...


@dataclass(frozen=True, eq=False)
class NodalEquations:
    """Each term has its equation, its node, and its coefficient times its direction."""

    place: str
    numbers: Ints
    members: Ints
    directions: Floats
    is_turn: np.ndarray
    references: Ints
    name: ClassVar[str] = "equations"

    def rows(self, columns: Columns) -> csr_array:
        sums = csr_array((np.ones(len(self.numbers)), (self.numbers, np.arange(len(self.numbers)))))
        return csr_array(sums @ columns.along(self.members, self.directions, self.is_turn))


@dataclass(frozen=True, eq=False)
class Kinematic:
    """Each member follows the rigid motion of a reference along a direction. Members may repeat."""

    name: str
    place: str
    members: Ints
    directions: Floats
    reference: int
    position: Floats
    #: The node whose motion stands for the turn, if there is one.
    rotation: int | None = None

    @property
    def references(self) -> Ints:
        return np.array([self.reference] + ([] if self.rotation is None else [self.rotation]))

    def turn(self, columns: Columns, directions: Floats) -> csr_array:
        return columns.along(np.full(len(directions), self.references[-1]), directions, self.rotation is None)

    def rows(self, columns: Columns) -> csr_array:
        members = self.members
        # Where the space has the nodes, which is not where the deck has them if its cells are straight.
        points = columns.sampling[members] @ columns.space.dof_points
        arms = np.where(columns.nodes.is_solid[members, None], points, columns.nodes.points[members]) - self.position
        shift = columns.along(np.full(len(members), self.reference), self.directions)
        turn = self.turn(columns, np.cross(arms, self.directions))
        return csr_array(columns.along(members, self.directions) - shift - turn)


@dataclass(frozen=True, eq=False)
class Distributing:
    """The reference moves as the surface does on average, so its loads spread by area and add no stiffness."""

    where: Selection
    reference: int
    position: Floats
    #: Rows: the axes about which it turns with the surface.
    axes: Floats
    name: ClassVar[str] = "distributing coupling"
    members: ClassVar[Ints] = np.empty(0, np.intp)

    @property
    def place(self) -> str:
        return self.where.name

    @property
    def references(self) -> Ints:
        return np.array([self.reference])

    def rows(self, columns: Columns) -> csr_array:
        directions = np.vstack([np.eye(3), self.axes])
        is_turn = np.arange(3 + len(self.axes)) >= 3
        shares = TotalLoad(self.where, "load", np.eye(3)[0], np.zeros(3)).on(columns.space).loads
        weights, points = shares.values[:, 0], columns.space.dof_points[shares.dofs]
        centre = weights @ points
        # Each node takes its weight times a rigid motion. That is the deck's rule; `moment` integrates over the faces.
        modes = rigid_motions(points - centre)
        inertia = np.einsum("n,nai,naj->ij", weights, modes, modes)[3:, 3:]
        forces = directions * ~is_turn[:, None]
        moments = directions * is_turn[:, None] + np.cross(self.position - centre, forces)
        amounts = np.hstack([forces, moments @ np.linalg.pinv(inertia, 1e-10, hermitian=True)])
        loads = (weights[:, None, None] * modes).reshape(-1, 6) @ amounts.T
        unknowns = scalar_unknowns(shares.dofs, 3)
        means = csr_array(loads.T) @ eye_array(columns.count, format="csr")[unknowns]
        # A turn is a motion over a length.
        scales = diags_array(np.where(is_turn, np.ptp(columns.space.mesh.points, axis=0).max(), 1))
        return csr_array(scales @ (columns.along(np.full(len(is_turn), self.reference), directions, is_turn) - means))
