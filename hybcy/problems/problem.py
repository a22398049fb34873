"""What `Poisson` and `Elasticity` share."""

import math
import numbers
import threading
from collections.abc import Callable
from copy import copy
from os import PathLike
from typing import Any, Generic, TypeVar, cast, overload

from hybcy.analyses.adaptivity import Goal, solve_adaptively
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.parallel import solve_on_ranks
from hybcy.conditions.condition import Condition
from hybcy.conditions.condition_set import ConditionSet
from hybcy.conditions.ties import Tie
from hybcy.errors import ProblemError, table_lines
from hybcy.mesh.selection.places import Where, portable_place
from hybcy.physics.equation import Physics
from hybcy.results.solution import Solution, state_of
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.space import layout_of

S = TypeVar("S", bound=Solution)


class Problem(Generic[S]):
    """Its methods make records of conditions, and call the analyses. Their arguments are a case file's keys too."""

    def __init__(self, space: ContinuousSpace, physics: Physics) -> None:
        layout_of(space)
        if not isinstance(space, ContinuousSpace):
            raise ProblemError(f"{type(space).__name__} is discontinuous, so no problem can be solved in it")
        self._discrete = DiscreteProblem(space, physics)
        # The back ends keep work arrays between solves, so threads must take turns.
        self._lock = threading.RLock()
        #: The last solution, until the problem changes.
        self._solution: Solution | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_discrete": copy(self._discrete), "_lock": None, "_solution": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @property
    def space(self) -> ContinuousSpace:
        """The space that it was given."""
        return self._discrete.space

    def tie(self, a: Where, b: Where, gap: float | None = None) -> None:
        """Bond two outer surfaces whose meshes need not match. The same place twice stands for its two bodies.

        Args:
            a, b: Outer faces. A flat place may also stand for its two sides.
            gap: How far apart they may lie. The default, 0.15 of a face, bridges two meshes of one curved surface.

        Examples:
            >>> cube = hybcy.cube_mesh(1, split=0)
            >>> pair = hybcy.Mesh([*cube.points, *cube.points + (1.01, 0, 0)], [*cube.hexes, *cube.hexes + 8])
            >>> bar = hybcy.Poisson(hybcy.Hyb1(pair))
            >>> bar.tie("x == 1", "x == 1.01")
            >>> bar.fix("x == 0")
            >>> bar.flux("x == 2.01", 5)
            >>> print(bar.solve().values.max().round(6))
            10.0
        """
        if gap is not None and not (isinstance(gap, numbers.Real) and 0 <= gap < math.inf):
            raise ProblemError(f"The gap of a tie must be a length, not {gap!r}")
        self._add(Tie(a, b, gap))

    def clear_loads(self) -> None:
        """Remove the loads that methods have added, to start another load case on the same supports.

        In a heat problem, convection stays until a new one is given on the same faces.

        Examples:
            >>> problem.clear_loads()
            >>> print(abs(problem.solve().gradient([[0.5, 0.5, 0.5]])).max().round(9))
            0.0
        """
        self._change(ConditionSet.without_loads)

    @overload
    def solve(
        self,
        tolerance: float = 1e-10,
        accuracy: float | None = None,
        *,
        of: str | None = ...,
        where: Where | None = ...,
        max_unknowns: int = ...,
    ) -> S: ...
    @overload
    def solve(
        self,
        tolerance: float = 1e-10,
        accuracy: float | None = None,
        *,
        of: str | None = ...,
        where: Where | None = ...,
        max_unknowns: int = ...,
        comm: Any,
    ) -> S | None: ...
    def solve(
        self,
        tolerance: float = 1e-10,
        accuracy: float | None = None,
        *,
        of: str | None = None,
        where: Where | None = None,
        max_unknowns: int = 2_000_000,
        comm: Any = None,
    ) -> S | None:
        """Solve until the residual is below `tolerance` times the loads.

        The matrix is kept for the next solve, and so is its preconditioner while the same unknowns are fixed.

        Args:
            tolerance: Between 0 and 1.
            accuracy: Refine the mesh until ``estimate.relative`` is below this. The solution's space is the refined
                one, and the problem stays as it is.
            of: A quantity, as in `Field.extremes`. The accuracy is then that of its extreme of greatest magnitude, or
                where that is infinite, of the greatest one away from there.
            where: The place in which that extreme is wanted; by default the whole part.
            max_unknowns: Refinement stops short of this, with a warning and the answer on the finest mesh.
            comm: An mpi4py communicator to solve on, with PETSc. Rank 0 gets the solution, the others None.

        Raises:
            ProblemError: If the supports leave a body free.
            SolverError: If the solve does not converge.

        Examples:
            >>> problem.solve(accuracy=0.05).estimate.relative < 0.05
            True
        """
        require_share("tolerance", tolerance)
        if accuracy is not None:
            require_share("accuracy", accuracy)
        if not isinstance(max_unknowns, numbers.Real) or not 1 <= max_unknowns < math.inf:
            raise ProblemError(f"max_unknowns must be a positive number, not {max_unknowns!r}")
        if (of is not None and accuracy is None) or (where is not None and of is None):
            raise ProblemError("`of` says what the `accuracy` is of, and `where` where; each needs the one before it")
        where = None if where is None else portable_place(self.space.mesh, where)
        with self._lock:
            if accuracy is None:
                solution = solve_on_ranks(comm, self._discrete, float(tolerance))
            else:
                goal = Goal(float(accuracy), float(tolerance), int(max_unknowns), of, where)
                solution = solve_adaptively(self._discrete, goal, comm)
            self._solution = solution
        return cast(S | None, solution)

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the supports and loads on the part, and write the picture to `path` if one is given.

        Needs the extra ``plot``.

        Args:
            path: A ``.png``, ``.jpg``, ``.svg`` or ``.pdf`` file.
            options: Such as `view` and `cut`; see :doc:`pictures`.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> figure = problem.plot("loads.png", width=300)
        """
        from hybcy.problems.load_picture import plot_problem

        return plot_problem(self._discrete.conditions, self._discrete.resultants(), path, **options)

    def __repr__(self) -> str:
        space = repr(self.space).strip("<>").replace(f" {self.space.n_dofs:,} ", f" {self._discrete.n_unknowns:,} ")
        return f"<{type(self).__name__} in {space}>"

    def __str__(self) -> str:
        """Each support's and load's area, total and point of action. Reactions are those of the last solve."""
        table = (self._discrete.resultants() if self._solution is None else state_of(self._solution).resultants).table()
        return "\n".join([repr(self).strip("<>"), *table_lines(table, 10)])

    def _add(self, record: Condition) -> None:
        self._change(lambda conditions: conditions.with_record(record))

    def _change(self, change: Callable[[ConditionSet], ConditionSet]) -> None:
        with self._lock:
            self._discrete.set_conditions(change(self._discrete.conditions))
            self._solution = None


def require_share(name: str, share: float) -> None:
    if not isinstance(share, numbers.Real) or not 0 < share < 1:
        raise ProblemError(f"The {name} must be a number between 0 and 1, not {share!r}")


def require_one_mesh(analysis: str, accuracy: float | None, comm: Any) -> None:
    if accuracy is not None:
        raise ProblemError(f"{analysis} cannot refine to an accuracy. Refine the mesh, and compare the two answers")
    if comm is not None:
        raise ProblemError(f"{analysis} cannot run on MPI ranks; only static solves can")


def discrete_problem(problem: Problem[Any]) -> DiscreteProblem:
    return problem._discrete  # noqa: SLF001
