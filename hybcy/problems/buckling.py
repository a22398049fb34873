"""Linear buckling."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.assembly.formulations import gradient_rule
from hybcy.assembly.samples import Samples
from hybcy.assembly.terms import Term, constants_of
from hybcy.errors import ProblemError, held_warnings, warn
from hybcy.problems.shapes import Eigenproblem, Shapes, along_each_axis
from hybcy.problems.solution import Solution
from hybcy.reference.quadrature import cell_rule
from hybcy.solvers.eigensolver import NotConverged, Product
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Threaded
from hybcy.spaces.layout import Layout

#: With less compression than these shares of the tension there is none, and there is only that beside a support.
_NONE, _LOCAL = 1e-6, 0.05
#: A strain below this share of the displacements' range over the body's size is the solver's noise.
_UNSTRAINED = 1e-7


class BucklingModes(Shapes):
    """A sequence of shapes of buckling, each with a largest displacement of 1.

    Attributes:
        factors: On the loads.
        static: The solution under the loads themselves.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0)
        >>> problem.fix("x0")
        >>> problem.force("x1", (-100, 0, 0))
        >>> modes = problem.buckling(2)
        >>> bool(1000 < modes.factors[0] <= modes.factors[1])
        True
    """

    figures = "factors"
    factors: Floats
    static: Solution

    def _caption(self, index: int) -> str:
        return f"factor {self.factors[index]:.5g}"


def buckling_modes(problem: Eigenproblem, back_end: Threaded, solve: Callable[[], Solution | None]) -> BucklingModes:
    prepared = back_end.prepared(problem.operator, problem.constraints, problem.seconds)
    problem.prepare(prepared)
    with timed(problem.seconds, "solve"), held_warnings():  # a reference load may have any size
        static = solve()
    assert static is not None
    compression, tension, strain = _stress_levels(static)
    stretches = ProblemError(
        "The loads only stretch the body, so no positive factor on them buckles it. For a negative one, reverse them"
    )
    if strain <= _UNSTRAINED * np.ptp(static.values, axis=0).max() / np.ptp(static.space.mesh.points, axis=0).max():
        raise ProblemError("The loads cause no stress, so nothing can buckle. Add a load, or hold a heated part")
    if compression <= _NONE * tension:
        raise stretches
    with timed(problem.seconds, "stress"):
        softening = along_each_axis(problem.operator.beside(lambda layout: _softening_terms(static, layout)))
        softening = _with_links(softening, static, prepared.assembled)
    try:
        values, vectors = problem.largest(
            prepared, BlockMatrix.from_scipy(prepared.assembled.matrix).multiply, softening, problem.count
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
        warn(f"The loads buckle the body in only {is_real.sum()} of the {problem.count} modes that were asked for")
    values, vectors = values[is_real], vectors[:, is_real]
    vectors = vectors / np.linalg.norm(vectors.reshape(-1, 3, len(values)), axis=1).max(axis=0)
    forces = np.column_stack([softening(each) for each in vectors.T]) / values
    shapes, stats, _ = problem.modes(prepared.assembled, vectors, forces)
    modes = BucklingModes(shapes, stats, static.ledger)
    modes.factors, modes.static = 1 / values, static
    return modes


def _with_links(of_cells: Product, static: Solution, assembled: Assembled) -> Product:
    """A rigid part has no stress, but it is a lever for the forces that it passes on."""
    forces, points = static.case.link_forces, static.space.dof_points
    parts = [each.applied.softening(forces[each.number], points) for each in static.case.links if each.number in forces]
    if not (levers := [each for each in parts if each is not None]):
        return of_cells
    matrix = assembled.matrix_inside(csr_array(sum(levers[1:], levers[0])))
    return lambda x: of_cells(x) + matrix @ x


def _softening_terms(static: Solution, layout: Layout) -> list[Term]:
    """−∫ ∇φi · σ ∇φj has the form of a conduction. The stress is found in the solution's own numbering."""
    terms = []
    for block, own in zip(layout.blocks, static.space.layout.blocks, strict=True):
        rule = gradient_rule(block, True)
        if block.element.shape == "tet" and block.element.degree == 2:
            rule = max(rule, cell_rule("tet", 3), key=lambda each: len(each.weights))
        same = own[next(static.space.layout.by_block(block.cells))[1]]
        stresses = constants_of(
            lambda samples: -static.response(samples).reshape(len(samples.cells), -1, 9), True, same, rule
        )
        terms.append(Term("diffusion", block, rule, stresses))
    return terms


def _stress_levels(static: Solution) -> tuple[float, float, float]:
    """The integrals of the greatest compression and of the greatest tension; and the mean strain."""
    sums = np.zeros(4)
    for block in static.space.layout.blocks:
        samples = Samples(block, cell_rule(block.element.shape, 2))
        principal = np.linalg.eigvalsh(static.response(samples))
        gradients = static.strained(samples)
        strains = np.abs(gradients + gradients.mT).max(axis=(2, 3)) / 2
        parts = (-principal[..., 0]).clip(0), principal[..., 2].clip(0), strains, 1
        sums += [np.sum(each * samples.measures) for each in parts]
    return sums[0], sums[1], sums[2] / sums[3]
