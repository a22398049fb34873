"""The rigid offset: the uniform temperature or rigid motion that best fits the prescribed values of each part.

It costs no energy, but it would inflate the right-hand side that the tolerance is measured against, and drown small
differences in round-off. So it is subtracted before a solve, and added again afterwards.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.conditions.multi_point import dirichlet_part
from hybcy.conditions.rigid_motions.bodies import Bodies, support_projections
from hybcy.conditions.robin import RobinBC
from hybcy.solvers.linear_system import Constraints, Outcome
from hybcy.solvers.multigrid.coarse_space import rigid_motions
from hybcy.spaces import Space


def rigid_offset(space: Space, constraints: Constraints, films: Sequence[RobinBC]) -> Floats | None:
    """The ``[dof, component]`` offset; None if it is zero."""
    if not constraints.values.any() and not any(film.loads.values.any() for film in films):
        return None
    bodies, constraints = Bodies(space, constraints), dirichlet_part(constraints)
    part_of = np.empty(space.n_dofs, np.intp)
    part_of[bodies.dofs.indices] = bodies.parts.repeat(np.diff(bodies.dofs.indptr))
    if constraints.fixed.shape[1] == 1:
        return _uniform_temperatures(part_of, constraints, films)[part_of, None]
    return _best_rigid_motions(space.dof_points, part_of, constraints)


def subtract_offset(offset: Floats, constraints: Constraints) -> Constraints:
    values = constraints.values - offset
    excluded = 0 if constraints.excluded is None else (constraints.excluded @ values.ravel()).reshape(values.shape)
    return replace(constraints, values=np.where(constraints.fixed, values, excluded))


def add_offset(offset: Floats | None, constraints: Constraints, outcome: Outcome) -> Outcome:
    """The outcome of the problem as it was given, with its fixed values to the last bit."""
    if offset is None:
        return outcome
    return replace(outcome, unknowns=np.where(constraints.fixed, constraints.values, outcome.unknowns + offset))


def _uniform_temperatures(part_of: Ints, constraints: Constraints, films: Sequence[RobinBC]) -> Floats:
    """For each part the middle of its fixed temperatures, or without any the mean ambient one."""
    n_parts, fixed = part_of.max() + 1, np.flatnonzero(constraints.fixed)
    heat, conductance = np.zeros((2, n_parts))
    for film in films:
        parts = part_of[film.loads.dofs]
        heat += np.bincount(parts, film.loads.values[:, 0], n_parts)
        conductance += np.bincount(parts, film.outflow(np.ones((len(part_of), 1))).values[:, 0], n_parts)
    temperatures = np.divide(heat, conductance, out=np.zeros(n_parts), where=conductance > 0)
    low, high = np.full(n_parts, np.inf), np.full(n_parts, -np.inf)
    np.minimum.at(low, part_of[fixed], constraints.values[fixed, 0])
    np.maximum.at(high, part_of[fixed], constraints.values[fixed, 0])
    temperatures[low <= high] = low[low <= high] / 2 + high[low <= high] / 2
    return temperatures


def _best_rigid_motions(points: Floats, part_of: Ints, constraints: Constraints) -> Floats:
    """Fitted to the prescribed values by least squares, about the centre of each part's supports."""
    dofs, projections = support_projections(constraints)
    n_parts, parts = part_of.max() + 1, part_of[dofs]
    centres, sizes = np.zeros((n_parts, 3)), np.zeros(n_parts)
    np.add.at(centres, parts, points[dofs] / np.bincount(parts)[parts, None])
    np.maximum.at(sizes, parts, np.abs(points[dofs] - centres[parts]).max(axis=1))
    arms = (points - centres[part_of]) / np.where(sizes > 0, sizes, 1)[part_of, None]
    seen = projections @ rigid_motions(arms[dofs])
    normal, right = np.zeros((n_parts, 6, 6)), np.zeros((n_parts, 6, 1))
    np.add.at(normal, parts, seen.mT @ seen)
    np.add.at(right, parts, seen.mT @ constraints.values[dofs, :, None])
    amounts = (np.linalg.pinv(normal, 1e-12, hermitian=True) @ right)[part_of, :, 0]
    return amounts[:, :3] + np.cross(amounts[:, 3:], arms)
