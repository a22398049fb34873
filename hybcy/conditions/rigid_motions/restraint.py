"""Finds, before a solve, the bodies that nothing holds.

Cells joined by faces form a body, which can move only as a whole. Bodies that share a vertex or an edge
must move alike there, and satisfy the MPCs. A problem is well posed when those and the supports leave no motion free.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu

from hybcy._types import Floats, Ints, Mask
from hybcy.conditions.multi_point import dirichlet_part
from hybcy.conditions.rigid_motions.bodies import Bodies, support_projections
from hybcy.errors import ProblemError, format_point
from hybcy.indices import scalar_unknowns
from hybcy.solvers.linear_system import Constraints
from hybcy.spaces import Space

#: A motion is free if the supports move by less than this share of what the body does.
_FREE = 1e-6
#: The same threshold where supports act along normals, which are only as exact as the mesh file's digits.
_FREE_BESIDE_NORMALS = 3e-5
#: Fixed nodes resist a rotation if they lie off its axis by this share of their spacing.
_OFF_LINE = 0.05
#: Nodes that are nearer than this share of the body's size coincide.
_LEAST_SPACING = 1e-11


def check_temperatures(space: Space, constraints: Constraints, anchored: Mask) -> None:
    """Raise ProblemError unless each connected part has an `anchored` dof."""
    bodies = Bodies(space, constraints)
    is_held = np.bincount(bodies.parts, bodies.dofs @ anchored.astype(float)) > 0
    if not is_held.all():
        others = int((~is_held).sum()) - 1
        raise ProblemError(
            f"{bodies.describe(int(np.argmin(is_held[bodies.parts])))} has no fixed temperature and no "
            f"convection{f', nor have {others} more' if others else ''}, so its temperature is not determined. "
            "Fix it somewhere."
        )


def check_motions(space: Space, constraints: Constraints) -> None:
    """Raise ProblemError if the constraints leave some body free to move."""
    bodies = Bodies(space, constraints)
    restraints = _Restraints(bodies, constraints)
    loose = restraints.loose_bodies()
    for body in loose:
        if len(motions := restraints.free_motions(body, restraints.is_still | restraints.is_joined)):
            raise _error(bodies, body, motions)
    if loose:  # each is free alone, but together they may still lock, as a tripod does
        _check_mechanism(bodies, loose, restraints)


def free_motions(space: Space, constraints: Constraints) -> Floats:
    """Columns over the scalar unknowns, which span the motions that strain nothing and meet the constraints."""
    bodies = Bodies(space, constraints)
    restraints = _Restraints(bodies, constraints)
    if not (loose := restraints.loose_bodies()):
        return np.empty((3 * space.n_dofs, 0))
    resistances, amounts = np.linalg.eigh(_resistance(bodies, loose, restraints).toarray())
    amounts = amounts[:, resistances <= restraints.free**2 * resistances[-1]]
    motions = np.zeros((space.n_dofs, 3, amounts.shape[1]))
    for body, own in zip(loose, np.split(amounts, len(loose)), strict=True):
        motions[bodies.dofs_of(body)] = bodies.modes(body, bodies.dofs_of(body)) @ own
    motions[constraints.fixed] = 0
    return motions.reshape(3 * space.n_dofs, -1)


class _Restraints:
    """What resists the bodies' motions: the supports, and the dofs of bodies that are known to stay still."""

    def __init__(self, bodies: Bodies, constraints: Constraints) -> None:
        self._bodies, self._fixed = bodies, dirichlet_part(constraints).fixed
        self._dofs, self._projections = support_projections(constraints)
        self.is_supported = np.zeros(len(constraints.fixed), bool)
        self.is_supported[self._dofs] = True
        self.is_still = np.zeros_like(self.is_supported)
        self.is_joined = np.bincount(bodies.dofs.indices, minlength=len(self.is_still)) > 1
        self.is_joined[bodies.mpc_rows.indices // 3] = True
        self.free = _FREE if dirichlet_part(constraints).excluded is None else _FREE_BESIDE_NORMALS

    def loose_bodies(self) -> list[int]:
        """A body that is held also holds the dofs that it shares, so go round until no more follow."""
        loose, before = list(range(self._bodies.count)), -1
        while len(loose) != before:
            before, remaining = len(loose), []
            for body in loose:
                if len(self.free_motions(body, self.is_still)):
                    remaining.append(body)
                else:
                    self.is_still[self._bodies.dofs_of(body)] = True
            loose = remaining
        return loose

    def resisted_modes(self, body: int, dofs: Ints, is_still: Mask) -> Floats:
        """The part of the body's ``[dof, axis, mode]`` that is not allowed."""
        modes = self._bodies.modes(body, dofs)
        resisted = modes * is_still[dofs, None, None]
        partly = self.is_supported[dofs] & ~is_still[dofs]
        resisted[partly] = self._projections[np.searchsorted(self._dofs, dofs[partly])] @ modes[partly]
        return resisted

    def free_motions(self, body: int, is_still: Mask) -> Floats:
        """Rows that span the combinations of the body's modes that nothing resists."""
        dofs = self._bodies.dofs_of(body)
        dofs = dofs[self.is_supported[dofs] | is_still[dofs]]
        motions = _null_space(self.resisted_modes(body, dofs, is_still), self.free)
        is_fixed = self._fixed[dofs] | is_still[dofs, None]
        if not len(motions) or len(fixed := dofs[is_fixed.any(axis=1)]) < 3:
            return motions
        # The edge of a thin sheet is all but a line. Its nodes tell it from one, since they lie a cell apart.
        spacing = self._bodies.spacing(body, fixed)
        if not _LEAST_SPACING < spacing < self.free / _OFF_LINE:
            return motions
        allowed = _null_space(self._bodies.modes(body, dofs) * is_fixed[..., None], _OFF_LINE * spacing)
        _, cosines, mixes = np.linalg.svd(motions @ allowed.T, False)
        return mixes[cosines > 0.99] @ allowed


def _null_space(resisted: Floats, share: float) -> Floats:
    """Rows that span the motions which are resisted by less than a share of the most."""
    _, strengths, motions = np.linalg.svd(np.vstack([resisted.reshape(-1, 6), np.zeros((6, 6))]), False)
    return motions[strengths <= share * strengths[0]]


def _error(bodies: Bodies, body: int, motions: Floats) -> ProblemError:
    return ProblemError(
        f"{bodies.describe(body)} is free to {_describe_motions(motions, *bodies.frame(body))}. "
        "Fix more places or more axes."
    )


def _resistance(bodies: Bodies, loose: list[int], restraints: _Restraints) -> csr_array:
    """A quadratic form in the six modes of each loose body: how far they violate supports, joints and MPCs."""
    entries, modes, resisted, columns = [], [], [], []
    for number, body in enumerate(loose):
        dofs = bodies.dofs_of(body)
        dofs = dofs[restraints.is_supported[dofs] | restraints.is_joined[dofs]]
        entries.append(scalar_unknowns(dofs, 3))
        modes.append(bodies.modes(body, dofs))
        resisted.append(restraints.resisted_modes(body, dofs, restraints.is_still))
        columns.append(np.tile(6 * number + np.arange(6), 3 * len(dofs)))
    entry = np.concatenate(entries)
    starts = np.arange(0, 6 * len(entry) + 1, 6)
    moves, held = (
        csr_array((np.concatenate(each, axis=None), np.concatenate(columns), starts), (len(entry), 6 * len(loose)))
        for each in (modes, resisted)
    )
    order = np.argsort(entry, kind="stable")
    joined = np.flatnonzero(np.diff(entry[order]) == 0)
    gaps = moves[order[joined]] - moves[order[joined + 1]]
    unknowns, first = np.unique(entry, return_index=True)
    strains = bodies.mpc_rows[:, unknowns] @ moves[first]
    strains.data[np.abs(strains.data) < 1e-9] = 0  # an MPC within one free body leaves only round-off
    return csr_array(held.T @ held + gaps.T @ gaps + strains.T @ strains)


def _check_mechanism(bodies: Bodies, loose: list[int], restraints: _Restraints) -> None:
    """Look for a motion of all the `loose` bodies that nothing resists. Inverse iteration finds the softest."""
    stiffness = _resistance(bodies, loose, restraints)
    threshold = restraints.free**2 * (stiffness.diagonal().max() or 1.0)
    factor = splu((stiffness + 0.01 * threshold * eye_array(6 * len(loose))).tocsc())
    motion = np.random.default_rng(0).standard_normal(6 * len(loose))
    for _ in range(8):
        motion = factor.solve(motion)
        motion /= np.linalg.norm(motion)
    if motion @ stiffness @ motion <= threshold:
        by_body = motion.reshape(-1, 6)
        sizes = np.linalg.norm(by_body, axis=1)
        number = int(sizes.argmax())
        raise _error(bodies, loose[number], by_body[[number]] / sizes[number])


def _describe_motions(motions: Floats, centre: Floats, size: float) -> str:
    """Words for the span of some orthonormal rows of (translation, rotation)."""
    if len(motions) == 6:
        return "move and rotate in every direction, as nothing holds it"
    mixing, turning, _ = np.linalg.svd(motions[:, 3:])
    motions = mixing.T @ motions
    n_rotations = int((turning > 1e-4).sum())
    words = []
    if n_rotations < len(motions):
        words.append("move along " + " and ".join(_directions(motions[n_rotations:, :3])))
    if n_rotations:
        shift, spin = motions[:n_rotations, :3], motions[:n_rotations, 3:]
        # The point that moves least, and of several such the nearest to the centre.
        turns = np.cross(spin[:, None], np.eye(3)).transpose(0, 2, 1).reshape(-1, 3)
        pivot = centre + size * np.linalg.lstsq(turns, -shift.ravel(), rcond=1e-4)[0]
        pivot[np.abs(pivot) < 1e-6 * size] = 0
        if n_rotations == 3:
            words.append(f"rotate about the point {format_point(pivot)}")
        else:
            lines = "the line" if n_rotations == 1 else "lines"
            words.append(f"rotate about {lines} along {' and '.join(_directions(spin))} through {format_point(pivot)}")
    return ", and to ".join(words)


def _directions(vectors: Floats) -> list[str]:
    """Names for the span of some vectors: axes where they will do."""
    basis = np.linalg.svd(vectors, full_matrices=False)[2]
    axes = [name for name, length in zip("xyz", (basis**2).sum(axis=0), strict=True) if length > 1 - 1e-8]
    return axes if len(axes) == len(basis) else [format_point(direction.round(4)) for direction in basis]
