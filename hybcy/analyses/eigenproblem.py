"""What vibration and buckling share: an eigenproblem on the motions that the constraints allow."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.failure_causes import explain_failure
from hybcy.conditions.condition import Condition
from hybcy.conditions.multi_point import split_constraint_forces
from hybcy.conditions.ties import warn_of_narrow_joints
from hybcy.errors import ProblemError, SolverError
from hybcy.physics.equation import Physics
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.results.modes import Mode, ModeShapes
from hybcy.results.solution import state_of
from hybcy.results.state import LoadCase, SolvedState
from hybcy.solvers import SolveStats
from hybcy.solvers.eigensolver import Pencil, Product, largest_eigenpairs
from hybcy.solvers.iterative_refinement import warn_of_round_off
from hybcy.solvers.linear_system import Outcome
from hybcy.solvers.sparse.masked import MaskedMatrix
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared
from hybcy.spaces import ContinuousSpace

Analysis = Callable[[DiscreteProblem, int], ModeShapes]


class Eigenproblem:
    """The `count` largest ν with B x = ν K x. Vectors are numbered as the assembled matrix is."""

    def __init__(self, problem: DiscreteProblem, count: int, analysis: Analysis) -> None:
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise ProblemError(f"The number of modes must be a whole number of 1 or more, not {count!r}")
        self.operator, self.count, self.seconds = problem.operator, int(count), dict[str, float]()
        self._case = LoadCase(problem.conditions.supports, [], "inertia", problem.conditions.mpcs, problem.mass)
        self.constraints = problem.conditions.constraints(problem.shape)
        excluded = self.constraints.excluded
        self._rank = np.count_nonzero(~self.constraints.fixed) - (0 if excluded is None else round(excluded.trace()))
        if count > self._rank:
            raise ProblemError(f"{count:,} modes were asked for, but there are only {self._rank:,} free unknowns")
        self._method, self.solves = "direct", 0
        self._reference = _Reference(analysis, problem.physics, problem.conditions.records, self.count)

    def prepare(self, prepared: Prepared) -> None:
        with timed(self.seconds, "setup"), explain_failure(self.operator.space.mesh):
            prepared.solver.preconditioner(n_loads=30 + 3 * self.count)

    def pencil(self, prepared: Prepared, other: Product) -> Pencil:
        """B is the `other`, and K the matrix that was `prepared`.

        Both are projected on the allowed motions. Round-off in the others would grow from step to step.
        """

        def projected(x: Floats) -> Floats:
            return prepared.driving(other(prepared.allowed(x)))

        def inverse(forces: Floats) -> Floats:
            return prepared.solver.inverse(np.where(prepared.fixed, 0.0, forces))

        stiffness = BlockMatrix.from_scipy(prepared.matrix).multiply
        return Pencil(stiffness, projected, inverse, ~prepared.fixed, int(self._rank))

    def largest(self, prepared: Prepared, other: Product, count: int) -> tuple[Floats, Floats]:
        """See `largest_eigenpairs`."""
        with timed(self.seconds, "modes"), explain_failure(self.operator.space.mesh):
            values, vectors, solves = largest_eigenpairs(self.pencil(prepared, other), count)
        self._method, self.solves = prepared.solver.preconditioner().method, self.solves + solves
        return values, np.column_stack([prepared.allowed(each) for each in vectors.T])

    def modes(
        self, assembled: Assembled, eigenvalues: Floats, vectors: Floats, forces: Floats
    ) -> tuple[list[Mode], SolveStats]:
        """The modes, from the `eigenvalues` 1 / ν, the eigenvectors x as columns, and the forces B x / ν."""
        space = self.operator.space
        stiffness = BlockMatrix.from_scipy(assembled.matrix)
        outcomes, cases = [], []
        worst = 0.0
        allowed = self.constraints.projection()
        for vector, force in zip(vectors.T.copy(), forces.T, strict=True):
            sign = np.sign(vector[np.abs(vector).argmax()])
            shape, loads, imbalance = (
                assembled.outside(sign * each) for each in (vector, force, stiffness.multiply(vector) - force)
            )
            imbalance, mpc_forces = split_constraint_forces(self.constraints, imbalance)
            cases.append(replace(self._case, mpc_forces=mpc_forces))
            left = imbalance.ravel() @ allowed
            worst = max(worst, float(np.linalg.norm(left) / np.linalg.norm(loads)) if loads.any() else 0.0)
            outcomes.append((shape, imbalance, loads))
        elastic = vectors.T[forces.any(axis=0)]
        warn_of_round_off(min(map(MaskedMatrix(stiffness).rayleigh_quotient, elastic), default=1.0))
        warn_of_narrow_joints(self._case.mpcs)
        stats = SolveStats(self._method, self.solves, worst, self.seconds)
        state = partial(SolvedState, space, LinearElasticity, self.operator.formulation)
        return [
            Mode(state(cases[k], Outcome(*each, stats), partial(self._reference.solve, k), float(eigenvalues[k])))
            for k, each in enumerate(outcomes)
        ], stats


class _Reference:
    """The same analysis in a richer space, for the error estimate. It is made once, for all modes."""

    def __init__(self, analysis: Analysis, physics: Physics, records: Sequence[Condition], count: int) -> None:
        self._analysis, self._physics, self._records, self._count = analysis, physics, records, count
        self._modes: Sequence[Mode] | None = None

    def solve(self, number: int, space: ContinuousSpace, guess: Floats) -> SolvedState:
        if self._modes is None:
            try:
                self._modes = self._analysis(DiscreteProblem(space, self._physics, self._records), self._count)
            except (ProblemError, SolverError):
                self._modes = []
        if number >= len(self._modes):
            raise SolverError("The richer space gives no such mode")
        return state_of(self._modes[number])


def add_along_each_axis(stiffness: csr_array | bsr_array, scalar: csr_array) -> bsr_array:
    """The sum of K and a scalar matrix for each component. The two matrices have one pattern."""
    blocks = stiffness.data + scalar.data[:, None, None] * np.eye(3)
    return bsr_array((blocks, stiffness.indices, stiffness.indptr), stiffness.shape)


def along_each_axis(scalar: csr_array) -> Product:
    """The product with a scalar matrix, for each component of a vector field."""
    return lambda x: (scalar @ x.reshape(-1, 3)).ravel()
