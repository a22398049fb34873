"""The back end for one machine."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._types import Floats
from hybcy.indices import places_in
from hybcy.solvers.linear_system import Constraints, LinearSystem, Operator, Outcome, project_matrix
from hybcy.solvers.multigrid.coarse_space import near_null_vectors
from hybcy.solvers.solver import Solver
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed


class Threaded:
    """Keeps the matrix while the operator is the same, and its solver while the allowed motions are too."""

    def __init__(self) -> None:
        self._assembled: Assembled | None = None
        self._prepared: Prepared | None = None

    def solve(self, system: LinearSystem, tolerance: float) -> Outcome:
        seconds: dict[str, float] = {}
        outcome = self.prepared(system.operator, system.constraints, seconds).solve(system, tolerance)
        return replace(outcome, stats=outcome.stats.after(seconds))

    def prepared(self, operator: Operator, constraints: Constraints, seconds: dict[str, float]) -> "Prepared":
        if self._assembled is not None and self._assembled.operator is not operator:
            self._assembled = self._prepared = None
        with timed(seconds, "checks"):
            if self._prepared is None or not self._prepared.constraints.allow_the_same_motions_as(constraints):
                operator.require_restraint(constraints)
                self._prepared = None
        with timed(seconds, "assembly"):
            self._assembled = self._assembled or Assembled(operator)
            self._prepared = self._prepared or Prepared(self._assembled, constraints)
        return self._prepared


class Assembled:
    """An operator's matrix and loads, numbered for the cache whatever the order of the user's mesh."""

    def __init__(self, operator: Operator) -> None:
        piece = operator.whole()
        self.operator, self.order, self.matrix, self.loads = operator, piece.nodes, piece.matrix, piece.loads
        self._places = None if piece.nodes is None else places_in(piece.nodes, len(piece.nodes))

    def inside(self, by_node: np.ndarray) -> np.ndarray:
        return by_node if self.order is None else by_node.take(self.order, 0)

    def matrix_inside(self, matrix: csr_array) -> csr_array:
        """From one over the operator's scalar unknowns."""
        order = self.inside(np.arange(self.loads.size).reshape(self.loads.shape)).ravel()
        return matrix[order][:, order]

    def outside(self, vector: Floats) -> Floats:
        by_node = vector.reshape(self.loads.shape)
        return by_node if self._places is None else by_node.take(self._places, 0)


class Prepared:
    """A solver for the motions that some constraints allow, with the operator's matrix or another of its kind."""

    def __init__(
        self, assembled: Assembled, constraints: Constraints, matrix: csr_array | bsr_array | None = None
    ) -> None:
        self.assembled, self.constraints = assembled, constraints
        matrix = assembled.matrix if matrix is None else matrix
        operator, width = assembled.operator, constraints.fixed.shape[1]
        self._excluded = constraints.excluded
        if self._excluded is not None:
            self._excluded = assembled.matrix_inside(self._excluded)
            matrix = project_matrix(matrix, self._excluded, width)
        near_null = near_null_vectors(assembled.inside(operator.points), width)
        coarse = operator.coarse_space()
        coarse = coarse and coarse.renumbered(assembled.order)
        self.fixed = assembled.inside(constraints.fixed).ravel()
        #: Tᵀ K T + Eᵀ D E.
        self.matrix = matrix
        self.solver = Solver(matrix, self.fixed, near_null, coarse)

    def allowed(self, motion: Floats) -> Floats:
        """T q, in the assembled order."""
        motion = np.where(self.fixed, 0.0, motion)
        return motion if self._excluded is None else motion - self._excluded @ motion

    def driving(self, forces: Floats) -> Floats:
        """Tᵀ f, in the assembled order."""
        return np.where(self.fixed, 0.0, forces if self._excluded is None else forces - self._excluded.T @ forces)

    def within(self, inverse: Callable[[Floats], Floats], forces: Floats) -> Floats:
        """T · inverse · Tᵀ, in the assembled order: the allowed motion that some forces give."""
        return self.allowed(inverse(self.driving(forces)))

    def solve(self, system: LinearSystem, tolerance: float) -> Outcome:
        assembled, excluded = self.assembled, self._excluded
        matrix = BlockMatrix.from_scipy(assembled.matrix)
        loads = (assembled.inside(system.loads) + assembled.loads).ravel()
        values = assembled.inside(system.constraints.values).ravel()
        guess = system.first_motion
        guess = None if guess is None else assembled.inside(guess).ravel()
        driving = matrix.multiply(values, factor=-1.0, base=loads) if values.any() else loads
        if excluded is not None:
            driving = driving - excluded.T @ driving
        motion, stats = self.solver.solve(driving, np.zeros_like(values), tolerance, guess, system.reduction)
        unknowns = values + self.allowed(motion)
        imbalance = matrix.multiply(unknowns) - loads
        unknowns, imbalance, volume_loads = map(assembled.outside, (unknowns, imbalance, assembled.loads))
        return Outcome(unknowns, imbalance, volume_loads, stats)
