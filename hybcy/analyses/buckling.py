"""Linear buckling: the factors λ on the loads for which (K + λ Kσ) x = 0."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.eigenproblem import Eigenproblem, along_each_axis
from hybcy.analyses.static import solve_static
from hybcy.assembly.geometric_stiffness import geometric_stiffness_terms
from hybcy.assembly.samples import Samples
from hybcy.errors import ProblemError, held_warnings, warn
from hybcy.reference.quadrature import cell_rule
from hybcy.results.modes import BucklingModes
from hybcy.results.solution import state_of
from hybcy.results.state import SolvedState
from hybcy.solvers.eigensolver import NotConverged, Product
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled

#: With less compression than these shares of the tension there is none, and there is only that beside a support.
_NONE, _LOCAL = 1e-6, 0.05
#: A strain below this share of the displacements' range over the body's size is the solver's noise.
_UNSTRAINED = 1e-7


def buckling_modes(problem: DiscreteProblem, count: int) -> BucklingModes:
    eigenproblem = Eigenproblem(problem, count)
    prepared = problem.threaded.prepared(problem.operator, eigenproblem.constraints, eigenproblem.seconds)
    eigenproblem.prepare(prepared)
    with timed(eigenproblem.seconds, "solve"), held_warnings():  # a reference load may have any size
        static = solve_static(problem, 1e-10, reduction=1e-8)
    compression, tension, strain = _stress_levels(state_of(static))
    stretches = ProblemError(
        "The loads only stretch the body, so no positive factor on them buckles it. For a negative one, reverse them"
    )
    if strain <= _UNSTRAINED * np.ptp(static.values, axis=0).max() / np.ptp(static.space.mesh.points, axis=0).max():
        raise ProblemError("The loads cause no stress, so nothing can buckle. Add a load, or hold a heated part")
    if compression <= _NONE * tension:
        raise stretches
    with timed(eigenproblem.seconds, "stress"):
        geometric = _geometric_stiffness(problem, state_of(static), prepared.assembled)
    try:
        values, vectors = eigenproblem.largest(
            prepared, BlockMatrix.from_scipy(prepared.assembled.matrix).multiply, lambda x: -geometric(x), count
        )
    except NotConverged:
        if compression < _LOCAL * tension:
            raise stretches from None
        raise
    # Where a pull has doubled the length, the only thing left to buckle is the material beside a clamp.
    is_real = values > (strain if compression < _LOCAL * tension else 1e-9 * strain)
    if not is_real.any():
        raise stretches
    if not is_real.all():
        warn(f"The loads buckle the body in only {is_real.sum()} of the {count} modes that were asked for")
    values, vectors = values[is_real], vectors[:, is_real]
    vectors = vectors / np.linalg.norm(vectors.reshape(-1, 3, len(values)), axis=1).max(axis=0)
    forces = np.column_stack([-geometric(each) for each in vectors.T]) / values
    return BucklingModes(*eigenproblem.modes(prepared.assembled, vectors, forces), 1 / values, static)


def _geometric_stiffness(problem: DiscreteProblem, state: SolvedState, assembled: Assembled) -> Product:
    """Kσ of the cells, and of rigid parts, which have no stress but are levers for the forces that they pass on."""
    space, case = problem.space, state.case
    terms = partial(geometric_stiffness_terms, state.response, space.layout)
    of_cells = along_each_axis(problem.operator.assemble_scalar(terms))
    loaded = [(each, case.mpc_forces[each.label.number]) for each in case.mpcs if each.label.number in case.mpc_forces]
    parts = [each.geometric_stiffness(forces, space.dof_points) for each, forces in loaded]
    if not (levers := [each for each in parts if each is not None]):
        return of_cells
    matrix = assembled.matrix_inside(csr_array(sum(levers[1:], levers[0])))
    return lambda x: of_cells(x) + matrix @ x


def _stress_levels(static: SolvedState) -> tuple[float, float, float]:
    """The integrals of the greatest compression and of the greatest tension; and the mean strain."""
    sums = np.zeros(4)
    for block in static.space.layout.blocks:
        samples = Samples(block, cell_rule(block.element.shape, 2))
        principal = np.linalg.eigvalsh(static.response(samples))
        gradients = static.elastic_gradients(samples)
        strains = np.abs(gradients + gradients.mT).max(axis=(2, 3)) / 2
        parts = (-principal[..., 0]).clip(0), principal[..., 2].clip(0), strains, 1
        sums += [np.sum(each * samples.measures) for each in parts]
    return sums[0], sums[1], sums[2] / sums[3]
