"""Linear buckling: the factors λ on the loads for which (K + λ Kσ) x = 0.

Tension gives negative factors. Where those are far nearer to zero than the positive ones, Lanczos's method sees
nothing else. So the problem is shifted by a factor s below the lowest one: −Kσ x = ν (K + s Kσ) x, with λ = s + 1 / ν.
"""

from itertools import islice
from typing import NamedTuple, cast

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, vstack
from scipy.sparse.linalg import lsqr

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.eigenproblem import Eigenproblem, add_along_each_axis, along_each_axis
from hybcy.analyses.failure_causes import explain_failure
from hybcy.analyses.static import solve_static
from hybcy.assembly.geometric_stiffness import geometric_stiffness_terms
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import over_cells
from hybcy.conditions.multi_point import CombinedConstraints, dirichlet_part, mpc_equations
from hybcy.errors import ProblemError, held_warnings, warn
from hybcy.results.modes import BucklingModes
from hybcy.results.solution import state_of
from hybcy.results.state import SolvedState
from hybcy.solvers.eigensolver import NotConverged, bound_spectrum
from hybcy.solvers.linear_system import Constraints
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared
from hybcy.topology._bodies import label_bodies

#: A strain below this share of the greatest, or of the displacements' range over the body's size, is noise.
_NOISE = 1e-8
#: A body is only stretched if its compression is below this share of its tension. There is some beside any clamp.
_LOCAL = 0.05
#: The search ends at the factor that gives this compressive strain. A continuum is unstable long before.
_MOST_STRAIN = 1e3
#: So many of Lanczos's steps show any positive ν above the share `_VISIBLE` of the largest negative one.
_PROBING_STEPS, _VISIBLE = 20, 0.1
#: Each shift goes this share of the way to the lowest factor that the probing leaves possible.
_CAUTION = 0.6
#: The weight of the reactions beside that of equilibrium, in a least-squares fit. Equilibrium is off by its square.
_SPRINGS = 1e-4

_STRETCHED = (
    "The loads only stretch the body, so no positive factor on them buckles it. For a negative one, reverse them"
)


def buckling_modes(problem: DiscreteProblem, count: int) -> BucklingModes:
    eigenproblem = Eigenproblem(problem, count, buckling_modes)
    prepared = problem.threaded.prepared(problem.operator, eigenproblem.constraints, eigenproblem.seconds)
    eigenproblem.prepare(prepared)
    with timed(eigenproblem.seconds, "solve"), held_warnings():  # a reference load may have any size
        static = solve_static(problem, 1e-10)
    with timed(eigenproblem.seconds, "stress"):
        levels = _StressLevels.of(state_of(static))
        geometric = _GeometricStiffness(eigenproblem, state_of(static), prepared.assembled)
    strain, shortening = levels.strains.max(), levels.shortenings.max()
    if strain <= _NOISE * np.ptp(static.values, axis=0).max() / np.ptp(static.space.mesh.points, axis=0).max():
        raise ProblemError("The loads cause no stress, so nothing can buckle. Add a load, or hold a heated part")
    if shortening <= _NOISE * strain and geometric.levers is None:
        raise ProblemError(_STRETCHED)
    limit = _MOST_STRAIN / (shortening if shortening > _NOISE * strain else strain)
    with timed(eigenproblem.seconds, "shift"), explain_failure(problem.space.mesh):
        shift, prepared = _find_shift(eigenproblem, prepared, geometric, limit)
    values, vectors = _find_modes(eigenproblem, prepared, geometric, count)
    if not (is_real := values > 1 / limit).any():
        raise ProblemError(_STRETCHED)
    factors, vectors = shift + 1 / values[is_real], vectors[:, is_real]
    vectors = vectors / np.linalg.norm(vectors.reshape(-1, 3, len(factors)), axis=1).max(axis=0)
    forces = np.column_stack([geometric.negated(each) for each in vectors.T]) * factors
    modes, stats = eigenproblem.modes(prepared.assembled, factors, vectors, forces)
    first = vectors[:, 0]
    is_levered = (
        geometric.levers is not None and -factors[0] * first @ geometric.levers @ first > first @ forces[:, 0] / 2
    )
    levels.check_mode(state_of(modes[0]), factors[0], is_levered)
    if len(factors) < count:
        warn(f"The loads buckle the body in only {len(factors)} of the {count} modes that were asked for, or far later")
    return BucklingModes(modes, stats, factors, static)


class _GeometricStiffness:
    """Kσ of the cells, and of rigid parts, which have no stress but are levers for the forces that they pass on."""

    def __init__(self, eigenproblem: Eigenproblem, static: SolvedState, assembled: Assembled) -> None:
        self._stiffness = assembled.matrix
        self._cells = eigenproblem.operator.assemble_scalar(
            lambda layout: geometric_stiffness_terms(static.response, static.space.layout, layout)
        )
        levers = _lever_stiffness(eigenproblem.constraints, static)
        self.levers = None if levers is None else assembled.matrix_inside(levers)

    def negated(self, x: Floats) -> Floats:
        """−Kσ x."""
        return -along_each_axis(self._cells)(x) - (0 if self.levers is None else self.levers @ x)

    def shifted(self, shift: float) -> bsr_array:
        """K + s Kσ."""
        matrix = add_along_each_axis(self._stiffness, shift * self._cells)
        if self.levers is not None:
            matrix = bsr_array(matrix + (shift * self.levers).tobsr((3, 3)))
            matrix.sort_indices()
        return matrix


def _find_shift(
    eigenproblem: Eigenproblem, prepared: Prepared, geometric: _GeometricStiffness, limit: float
) -> tuple[float, Prepared]:
    """Raise the shift from zero until the greatest ν stands out, and give the solver for it.

    The shift stays below the lowest factor, so its matrix is definite.
    """
    shift = 0.0
    while shift < limit:
        low = high = 0.0
        ends = bound_spectrum(eigenproblem.pencil(prepared, geometric.negated), prepared.matrix.diagonal())
        for step, (low, high) in enumerate(islice(ends, _PROBING_STEPS)):
            eigenproblem.solves += 1
            if step >= 4 and high > -low / 2:
                break
        if high >= -low / 2:
            return shift, prepared
        shift += _CAUTION / max(high, -low * _VISIBLE)
        prepared = Prepared(prepared.assembled, eigenproblem.constraints, geometric.shifted(shift))
        eigenproblem.prepare(prepared)
    raise ProblemError(_STRETCHED)


def _find_modes(
    eigenproblem: Eigenproblem, prepared: Prepared, geometric: _GeometricStiffness, count: int
) -> tuple[Floats, Floats]:
    """No shift helps factors that are thousands of times the lowest. Those are left out if they do not converge."""
    try:
        return eigenproblem.largest(prepared, geometric.negated, count)
    except NotConverged:
        if count == 1:
            raise
    return _find_modes(eigenproblem, prepared, geometric, count // 2)


def _lever_stiffness(constraints: Constraints, static: SolvedState) -> csr_array | None:
    loaded = [
        each for each in static.case.mpcs if each.leaves_no_strain and each.label.number in static.case.mpc_forces
    ]
    if not loaded:
        return None
    # A rigid place and the supports on it can push against each other with any forces that balance. Of those, take
    # the ones that leave the least reactions, as equal springs would. That does not depend on how equations are written.
    rows, allowed = mpc_equations(constraints), dirichlet_part(constraints).projection()
    held, reactions = eye_array(allowed.shape[0]) - allowed, static.outcome.imbalance.ravel()
    weighted = csr_array(vstack([allowed, _SPRINGS * held]) @ rows.T)
    targets = np.append(0 * reactions, _SPRINGS * (held @ reactions))
    multipliers = lsqr(weighted, targets, atol=1e-13, btol=1e-13, conlim=1e12)[0]
    parts = []
    for each in loaded:
        own = cast(CombinedConstraints, constraints).numbers == each.label.number
        forces = (multipliers[own] @ rows[own]).reshape(-1, 3)
        static.case.mpc_forces[each.label.number].add_to(forces)
        parts.append(each.geometric_stiffness(NodalLoads.nonzero(forces), static.space.dof_points))
    levers = [each for each in parts if each is not None]
    return csr_array(sum(levers[1:], levers[0])) if levers else None


class _StressLevels(NamedTuple):
    """By cell, under the loads themselves."""

    #: The integrals of the greatest compression and of the greatest tension.
    compressions: Floats
    tensions: Floats
    #: The greatest strain, and the part of it that is due to compression.
    strains: Floats
    shortenings: Floats

    @classmethod
    def of(cls, static: SolvedState) -> "_StressLevels":
        levels = np.empty((4, static.space.layout.geometry.n_cells))
        for samples in over_cells(static.space.layout, lambda block: 2):
            principal = np.linalg.eigvalsh(static.response(samples))
            stresses = np.array([-principal[..., 0], principal[..., 2]]).clip(0)
            gradients = static.elastic_gradients(samples)
            strains = np.linalg.norm(gradients + gradients.mT, axis=(2, 3)) / 2
            shares = stresses[0] / np.maximum(stresses.max(axis=0), 1e-300)
            levels[:2, samples.cells] = (stresses * samples.measures).sum(axis=2)
            levels[2:, samples.cells] = strains.max(axis=1), (shares * strains).max(axis=1)
        return cls(*levels)

    def check_mode(self, mode: SolvedState, factor: float, is_levered: bool) -> None:
        """Linear theory also buckles the material beside the clamp of a stretched body. Refuse that, or warn of it.

        A mode that `is_levered` is driven by a rigid arm, and needs no compression in the cells.
        """
        energies, volumes = np.empty((2, len(self.strains)))
        for samples in over_cells(mode.space.layout, lambda block: 2):
            energies[samples.cells] = ((mode.energy_roots(samples) ** 2).sum(axis=2) * samples.measures).sum(axis=1)
            volumes[samples.cells] = samples.measures.sum(axis=1)
        strain = factor * np.average(self.strains, weights=energies)
        topology = mode.space.mesh.topology
        bodies = label_bodies(topology.hex_neighbours, topology.tet_neighbours)[1]
        excess = (self.compressions - _LOCAL * self.tensions) * (self.strains > _NOISE * self.strains.max())
        if strain > 1 and (np.bincount(bodies, excess) <= 0).all():
            raise ProblemError(_STRETCHED)
        if strain > 1:
            warn(f"At the lowest factor the material that buckles has a strain of {strain:.0%}, so it fails far sooner")
        elif not is_levered and excess @ (energies / volumes) < 0:
            warn(
                "The lowest mode lies in material that the loads mainly stretch. A thin sheet does wrinkle so, but "
                "long cells beside a clamp give false modes. Look at its shape, and refine there or ask for more modes"
            )
