"""Conditions that link unknowns to each other, as records that can be applied to any space on the part."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.linalg import qr
from scipy.sparse import csr_array, eye_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.loads import NodalLoads
from hybcy.errors import ProblemError
from hybcy.indices import scalar_unknowns
from hybcy.mesh.selection.places import Place, Where, describe, select_parts, union
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import ContinuousSpace


class Equations(NamedTuple):
    """``rows @ u = targets``, over the scalar unknowns."""

    rows: csr_array
    targets: Floats
    #: The unknown that each row is best solved for.
    pivots: Ints


class Linked(ABC):
    """A link in one space."""

    place: Place
    #: The unknowns that it binds.
    dofs: Ints
    #: For a summary: what was linked, beside the area.
    note: str = ""
    leaves_no_strain = False
    #: Whether it resists some rigid motion, and so has a reaction.
    is_anchored = False

    @abstractmethod
    def equations(self, is_taken: Mask) -> Equations:
        """`is_taken` marks the ``[dof, component]`` unknowns that supports or earlier links have a say in."""

    def softening(self, forces: NodalLoads, points: Floats) -> csr_array | None:
        """For buckling: the stiffness that is lost where the link turns while it exerts these forces on the body."""
        return None


class Link(Protocol):
    @property
    def where(self) -> Where: ...
    @property
    def name(self) -> str: ...
    def on(self, space: ContinuousSpace) -> Linked: ...


@dataclass(frozen=True, eq=False)
class Rigid:
    where: Where
    name: ClassVar[str] = "rigid"

    def on(self, space: ContinuousSpace) -> "RigidBody":
        parts = select_parts(space.mesh, self.where)
        dofs = space.dofs_at(union(parts))
        if len(dofs) < 2:
            raise ProblemError(f"A rigid place needs more than the one point of {describe(self.where)}")
        return RigidBody(span_vertices(space.mesh, parts), dofs, space.dof_points)


class RigidBody(Linked):
    """Every unknown follows a few among them, the leaders, which are far apart.

    Attributes:
        motion: The six amounts of `rigid_motions` about the `centre`, as rows over the scalar unknowns.
    """

    leaves_no_strain = True

    def __init__(self, place: Place, dofs: Ints, points: Floats) -> None:
        self.place, self.dofs, self.centre = place, dofs, points[dofs].mean(axis=0)
        size = np.abs(points[dofs] - self.centre).max()
        modes = rigid_motions((points[dofs] - self.centre) / size).reshape(-1, 6)
        _, triangle, order = qr(modes.T, mode="economic", pivoting=True)
        leaders = order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-6)]  # a line cannot turn about itself
        unknowns = scalar_unknowns(dofs, 3)
        amounts = np.linalg.pinv(modes[leaders], 1e-6)
        own = csr_array(eye_array(3 * len(points), format="csr")[unknowns])
        self.motion = csr_array(csr_array(amounts / np.repeat([1, size], 3)[:, None]) @ own[leaders])
        followers = np.delete(np.arange(len(unknowns)), leaders)
        rows = csr_array(own[followers] - csr_array(modes[followers] @ amounts) @ own[leaders])
        self._equations = Equations(rows, np.zeros(len(followers)), unknowns[followers])

    def equations(self, is_taken: Mask) -> Equations:
        return self._equations

    def softening(self, forces: NodalLoads, points: Floats) -> csr_array:
        return lever_softening(self.motion[3:], forces.values, points[forces.dofs] - self.centre)


def lever_softening(turn: csr_array, forces: Floats, arms: Floats) -> csr_array:
    """A rigid turn θ = ``turn @ u`` moves the end of an arm r by a further θ × (θ × r) / 2, against the force there."""
    moments = forces.T @ arms
    return csr_array(turn.T @ csr_array(np.trace(moments) * np.eye(3) - (moments + moments.T) / 2) @ turn)
