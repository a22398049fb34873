"""Holds a rigid motion that the supports leave free and the loads do not drive, as decks often do."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.linalg import qr

from hybcy._types import Ints
from hybcy.conditions.dirichlet import DirichletBC
from hybcy.conditions.rigid_motions.restraint import free_motions
from hybcy.errors import format_point, warn
from hybcy.io.groups import Group
from hybcy.mesh.selection.places import Selection, select
from hybcy.solvers.linear_system import LinearSystem
from hybcy.spaces import ContinuousSpace

#: Loads balance if their work on a motion is below this share of the sum of its terms. Decks round their numbers.
_BALANCED = 1e-5


@dataclass(frozen=True, eq=False)
class Pins:
    where: Selection
    vertices: Ints
    axes: Ints
    name: ClassVar[str] = "pin"

    def on(self, space: ContinuousSpace) -> DirichletBC:
        place, directions = select(space.mesh, self.where), np.eye(3)[self.axes]
        return DirichletBC(place, np.unique(self.vertices), self.vertices, directions, np.zeros(len(self.axes)))


def pin_free_motions(space: ContinuousSpace, system: LinearSystem) -> Pins | None:
    """Supports that take no force. None if nothing is free, or if the loads would move it."""
    points = space.mesh.points
    motions = free_motions(space, system.constraints)
    gross = np.abs(system.loads).sum() * np.abs(motions).max(axis=0, initial=0)
    if not motions.shape[1] or (np.abs(system.loads.ravel() @ motions) > _BALANCED * gross).any():
        return None
    vertices, axes = np.divmod(qr(motions[: points.size].T, mode="r", pivoting=True)[1][: motions.shape[1]], 3)
    places = map(format_point, points[vertices[:6]])
    held = [f"{'xyz'[axis]} at {place}" for place, axis in zip(places, axes, strict=False)]
    warn(
        "The supports leave a rigid motion free, but the loads do not drive it. So stresses are determined, and "
        f"displacements are taken as zero in {', '.join(held)}{', and more' * (len(axes) > 6)}"
    )
    return Pins(Selection("free motions", Group(vertices=np.unique(vertices).astype(np.int32))), vertices, axes)
