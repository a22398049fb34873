"""What vibration and buckling share: an eigenproblem on the motions that the constraints allow."""

from functools import partial

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.failure_causes import explain_failure
from hybcy.conditions.multi_point import split_constraint_forces
from hybcy.errors import ProblemError
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.results.modes import Mode
from hybcy.results.state import LoadCase, SolvedState
from hybcy.solvers import SolveStats
from hybcy.solvers.eigensolver import Pencil, Product, largest_eigenpairs
from hybcy.solvers.iterative_refinement import warn_of_round_off
from hybcy.solvers.linear_system import Outcome
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared


class Eigenproblem:
    """The `count` largest ν with B x = ν K x. Vectors are numbered as the assembled matrix is."""

    def __init__(self, problem: DiscreteProblem, count: int) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise ProblemError(f"The number of modes must be a whole number of 1 or more, not {count!r}")
        self.operator, self.count, self.seconds = problem.operator, int(count), dict[str, float]()
        self._case = LoadCase(problem.conditions.supports, [], "inertia", problem.conditions.mpcs, problem.mass)
        self.constraints = problem.conditions.constraints(problem.shape)
        excluded = self.constraints.excluded
        self._rank = np.count_nonzero(~self.constraints.fixed) - (0 if excluded is None else round(excluded.trace()))
        if count > self._rank:
            raise ProblemError(f"{count:,} modes were asked for, but there are only {self._rank:,} free unknowns")
        self._method, self._solves = "direct", 0

    def prepare(self, prepared: Prepared) -> None:
        with timed(self.seconds, "setup"), explain_failure(self.operator.space.mesh):
            prepared.solver.preconditioner(n_loads=30 + 3 * self.count)

    def largest(self, prepared: Prepared, stiffness: Product, other: Product, count: int) -> tuple[Floats, Floats]:
        """See `largest_eigenpairs`."""
        inverse = partial(prepared.within, prepared.solver.inverse)
        pencil = Pencil(stiffness, other, inverse, self.constraints.fixed.size, int(self._rank))
        with timed(self.seconds, "modes"), explain_failure(self.operator.space.mesh):
            values, vectors, self._solves = largest_eigenpairs(pencil, count)
        self._method = prepared.solver.preconditioner().method
        return values, vectors

    def modes(self, assembled: Assembled, vectors: Floats, forces: Floats) -> tuple[list[Mode], SolveStats]:
        """The modes, from the eigenvectors x as columns and the forces B x / ν that should balance K x."""
        space = self.operator.space
        stiffness = BlockMatrix.from_scipy(assembled.matrix)
        outcomes = []
        worst = 0.0
        allowed = self.constraints.projection()
        for vector, force in zip(vectors.T.copy(), forces.T, strict=True):
            sign = np.sign(vector[np.abs(vector).argmax()])
            shape, loads, imbalance = (
                assembled.outside(sign * each) for each in (vector, force, stiffness.multiply(vector) - force)
            )
            imbalance = split_constraint_forces(self.constraints, imbalance)[0]
            left = imbalance.ravel() @ allowed
            worst = max(worst, float(np.linalg.norm(left) / np.linalg.norm(loads)) if loads.any() else 0.0)
            outcomes.append((shape, imbalance, loads))
        elastic = vectors.T[forces.any(axis=0)]
        warn_of_round_off(min(map(MaskedMatrix(stiffness).rayleigh_quotient, elastic), default=1.0))
        stats = SolveStats(self._method, self._solves, worst, self.seconds)
        state = partial(SolvedState, space, LinearElasticity, self.operator.formulation, self._case)
        return [Mode(state(Outcome(*each, stats))) for each in outcomes], stats


def along_each_axis(scalar: csr_array) -> Product:
    """The product with a scalar matrix, for each component of a vector field."""
    return lambda x: (scalar @ x.reshape(-1, 3)).ravel()
