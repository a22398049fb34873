"""Linear buckling: the factors λ on the loads for which (K + λ Kσ) x = 0.

Tension gives negative factors. Where those are far nearer to zero than the positive ones, Lanczos's method sees
nothing else. So the problem is shifted by a factor s below the lowest one: −Kσ x = ν (K + s Kσ) x, with λ = s + 1 / ν.
"""

from itertools import islice

import numpy as np

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.eigenproblem import Eigenproblem
from hybcy.analyses.failure_causes import explain_failure
from hybcy.analyses.static import solve_static
from hybcy.analyses.stress_levels import NOISE, STRETCHED, StressLevels
from hybcy.analyses.stress_stiffening import GeometricStiffness
from hybcy.errors import ProblemError, held_warnings, warn
from hybcy.results.modes import BucklingModes
from hybcy.results.solution import state_of
from hybcy.solvers.eigensolver import NotConverged, bound_spectrum
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Prepared

#: The search ends at the factor that gives this compressive strain. A continuum is unstable long before.
_MOST_STRAIN = 1e3
#: So many of Lanczos's steps show any positive ν above the share `_VISIBLE` of the largest negative one.
_PROBING_STEPS, _VISIBLE = 20, 0.1
#: Each shift goes this share of the way to the lowest factor that the probing leaves possible.
_CAUTION = 0.6


def buckling_modes(problem: DiscreteProblem, count: int) -> BucklingModes:
    eigenproblem = Eigenproblem(problem, count, buckling_modes)
    prepared = problem.threaded.prepared(problem.operator, eigenproblem.constraints, eigenproblem.seconds)
    eigenproblem.prepare(prepared)
    with timed(eigenproblem.seconds, "solve"), held_warnings():  # a reference load may have any size
        static = solve_static(problem, 1e-10)
    with timed(eigenproblem.seconds, "stress"):
        levels = StressLevels.of(state_of(static))
        geometric = GeometricStiffness(eigenproblem, state_of(static), prepared.assembled)
    strain, shortening = levels.strains.max(), levels.shortenings.max()
    if strain <= NOISE * np.ptp(static.values, axis=0).max() / np.ptp(static.space.mesh.points, axis=0).max():
        raise ProblemError("The loads cause no stress, so nothing can buckle. Add a load, or hold a heated part")
    if shortening <= NOISE * strain and geometric.levers is None:
        raise ProblemError(STRETCHED)
    limit = _MOST_STRAIN / (shortening if shortening > NOISE * strain else strain)
    with timed(eigenproblem.seconds, "shift"), explain_failure(problem.space.mesh):
        shift, prepared = _find_shift(eigenproblem, prepared, geometric, limit)
    values, vectors = _find_modes(eigenproblem, prepared, geometric, count)
    if not (is_real := values > 1 / limit).any():
        raise ProblemError(STRETCHED)
    factors, vectors = shift + 1 / values[is_real], vectors[:, is_real]
    vectors = vectors / np.linalg.norm(vectors.reshape(-1, 3, len(factors)), axis=1).max(axis=0)
    forces = np.column_stack([geometric.negated(each) for each in vectors.T]) * factors
    modes, stats = eigenproblem.modes(prepared.assembled, factors, vectors, forces)
    of_levers = 0 if geometric.levers is None else -factors * (vectors * (geometric.levers @ vectors)).sum(axis=0)
    levels.check_modes(list(map(state_of, modes)), factors, of_levers > np.abs((vectors * forces).sum(axis=0)) / 2)
    if len(factors) < count:
        warn(f"The loads buckle the body in only {len(factors)} of the {count} modes that were asked for, or far later")
    return BucklingModes(modes, stats, factors, static)


def _find_shift(
    eigenproblem: Eigenproblem, prepared: Prepared, geometric: GeometricStiffness, limit: float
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
    raise ProblemError(STRETCHED)


def _find_modes(
    eigenproblem: Eigenproblem, prepared: Prepared, geometric: GeometricStiffness, count: int
) -> tuple[Floats, Floats]:
    """No shift helps factors that are thousands of times the lowest. Those are left out if they do not converge."""
    try:
        return eigenproblem.largest(prepared, geometric.negated, count)
    except NotConverged:
        if count == 1:
            raise
    return _find_modes(eigenproblem, prepared, geometric, count // 2)
