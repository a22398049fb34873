"""What all physics share: supports, loads, and the way to a solution."""

import math
import numbers
import threading
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, cast, overload

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.formulations import Standard
from hybcy.assembly.loads import NodalLoads
from hybcy.errors import ProblemError, SolverError, table_lines
from hybcy.mesh.selection.places import Where
from hybcy.problems.adaptivity import Goal, solve_adaptively
from hybcy.problems.conditions import Conditions, summed
from hybcy.problems.constraints import link_forces
from hybcy.problems.datum import datum_of, relative_to, with_datum
from hybcy.problems.discretisation import Discretisation
from hybcy.problems.films import Convection
from hybcy.problems.inertia import Mass
from hybcy.problems.ledger import Ledger, entry_of, volume_entries
from hybcy.problems.limits import explain
from hybcy.problems.links import Link
from hybcy.problems.loads import Load, PerVolume
from hybcy.problems.ranks import distributed, together
from hybcy.problems.solution import LoadCase, Solution
from hybcy.problems.statement import Statement
from hybcy.problems.supports import Support
from hybcy.problems.ties import Mortar, Tie
from hybcy.solvers.linear_system import LinearSystem, Outcome
from hybcy.solvers.threaded import Threaded
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.space import layout_of
from hybcy.time_dependence import needs_a_time

if TYPE_CHECKING:
    from hybcy.distributed import Distributed

S = TypeVar("S", bound=Solution)


class Problem(Generic[S]):
    """A physics is a subclass. A case file's keys are the arguments of its constructor and of its `tables`."""

    #: The methods that a case file may call, in the order in which it does.
    tables: ClassVar[tuple[str, ...]]
    #: The methods that it may call in place of `solve`.
    analyses: ClassVar[tuple[str, ...]]
    #: What a summary calls the reactions.
    reactions_title: ClassVar[str]
    solution_type: ClassVar[type[Solution]]

    def __init__(self, space: ContinuousSpace, formulation: Standard, volume_load: PerVolume, blank: Statement) -> None:
        """`blank` would make the same problem, without its supports and loads."""
        self._operator = Discretisation(space, formulation, volume_load)
        self._conditions = Conditions(space)
        self._blank = blank
        self._start_afresh()

    def _start_afresh(self) -> None:
        # The back ends keep work arrays between solves, so threads must take turns.
        self._lock, self._threaded = threading.RLock(), Threaded()
        self._distributed: Distributed | None = None
        #: The last solution, until the problem changes.
        self._solution: Solution | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | dict.fromkeys(["_lock", "_threaded", "_distributed", "_solution"])

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._start_afresh()

    @property
    def space(self) -> ContinuousSpace:
        """The space that it was given."""
        return self._operator.space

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

        In a heat problem, films of convection stay, until a new one is given on the same faces.

        Examples:
            >>> problem.clear_loads()
            >>> print(abs(problem.solve().gradient([[0.5, 0.5, 0.5]])).max().round(9))
            0.0
        """
        with self._lock:
            self._conditions, self._solution = self._conditions.without_loads(), None

    @overload
    def solve(self, tolerance: float = 1e-10, accuracy: float | None = None, *, max_unknowns: int = ...) -> S: ...
    @overload
    def solve(
        self, tolerance: float = 1e-10, accuracy: float | None = None, *, max_unknowns: int = ..., comm: Any
    ) -> S | None: ...
    def solve(
        self,
        tolerance: float = 1e-10,
        accuracy: float | None = None,
        *,
        max_unknowns: int = 2_000_000,
        comm: Any = None,
    ) -> S | None:
        """Solve until the residual is below `tolerance` times the loads.

        The matrix is kept for the next solve, and so is its preconditioner while the same unknowns are fixed.

        Args:
            tolerance: Between 0 and 1.
            accuracy: Refine the mesh until ``estimate.relative`` is below this. The solution's space is the refined
                one, and the problem stays as it is.
            max_unknowns: Refinement stops short of this, with a warning and the best answer so far.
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
        with self._lock:
            if accuracy is None:
                solution = self.solved(float(tolerance), comm)
            else:
                solution = solve_adaptively(self, Goal(float(accuracy), float(tolerance), int(max_unknowns)), comm)
            self._solution = solution
        return cast(S | None, solution)

    def solved(
        self, tolerance: float, comm: Any = None, guess: Floats | None = None, reduction: float = 0.0
    ) -> Solution | None:
        """In the problem's own space. See `LinearSystem` for the last two arguments."""
        for record in filter(needs_a_time, (self._operator.volume_load, *self._conditions.records)):
            raise ProblemError(
                f"A value of {record.name!r} depends on the time, so there is no steady state. Use evolve"
            )
        system = self.linear_system()
        datum = datum_of(self.space, system.constraints, self._operator.films)
        guess = guess if guess is None or datum is None else guess - datum
        relative = replace(self._relative_to(datum, system), guess=guess, reduction=reduction)
        outcome = self._by_a_back_end(relative, tolerance, comm)
        with together(comm):
            if outcome is None:
                return None
            imbalance, of_links = link_forces(system.constraints, outcome.imbalance)
            return self._solution_of(
                with_datum(datum, system.constraints, replace(outcome, imbalance=imbalance)), of_links
            )

    @property
    def n_unknowns(self) -> int:
        return self.space.n_dofs * self._operator.formulation.law.components

    @property
    def tied_vertices(self) -> Ints:
        ties = [each.applied.vertices for each in self._conditions.links if isinstance(each.applied, Mortar)]
        return np.concatenate([np.empty(0, np.intp), *ties])

    @property
    def statement(self) -> Statement:
        return replace(self._blank, records=self._conditions.records)

    def restate(self, records: Sequence[Any]) -> None:
        self._adopt(Conditions.restated(self.space, records))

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
        from hybcy.problems.pictures import plot_problem

        return plot_problem(self._conditions, self._unsolved_ledger(), path, **options)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} in {repr(self.space).strip('<>')}>"

    def __str__(self) -> str:
        """Each support's and load's area, total and point of action. Reactions are those of the last solve."""
        table = (self._unsolved_ledger() if self._solution is None else self._solution.ledger).table()
        return "\n".join([repr(self).strip("<>"), *table_lines(table, 10)])

    def linear_system(self) -> LinearSystem:
        shape = self.space.n_dofs, self._operator.formulation.law.components
        loads = summed(self._conditions.loads_at(np.zeros(shape)), shape)
        return LinearSystem(self._operator, loads, self._conditions.constraints(shape))

    def _add(self, record: Support | Load | Convection | Link) -> None:
        with self._lock:
            self._adopt(self._conditions.adding(record))

    def _adopt(self, conditions: Conditions) -> None:
        self._conditions, self._solution = conditions, None
        if (films := tuple(each.applied for each in conditions.films)) != self._operator.films:
            self._operator = replace(self._operator, films=films)

    def _relative_to(self, datum: Floats | None, system: LinearSystem) -> LinearSystem:
        if datum is None:
            return system
        loads = summed(self._conditions.loads_at(datum), datum.shape)
        return LinearSystem(system.operator, loads, relative_to(datum, system.constraints), datum)

    def _by_a_back_end(self, system: LinearSystem, tolerance: float, comm: Any) -> Outcome | None:
        try:
            if comm is None:
                return self._threaded.solve(system, tolerance)
            self._distributed = self._distributed or distributed().Distributed()
            return self._distributed.solve(comm, system, tolerance)
        except SolverError as error:
            explain(error, self.space.mesh)
            raise

    def _solution_of(self, outcome: Outcome, of_links: dict[int, NodalLoads]) -> Solution:
        operator, conditions = self._operator, self._conditions
        loads = conditions.loads_at(outcome.unknowns)
        case = LoadCase(conditions.supports, loads, operator.volume_load.name, conditions.links, self._mass, of_links)
        return self.solution_type(self.space, self._formulation, case, outcome, self.statement)

    @property
    def _formulation(self) -> Standard:
        return self._operator.formulation

    @property
    def _mass(self) -> Mass | None:
        return None

    def _unsolved_ledger(self) -> Ledger:
        space, conditions, volume_load = self.space, self._conditions, self._operator.volume_load
        loads = [entry_of(space, [each], [each.applied.loads]) for each in conditions.loads]
        loads += [entry_of(space, [each], None) for each in conditions.films]
        return Ledger(
            [entry_of(space, [each], None) for each in conditions.supports],
            volume_entries(space, volume_load.name, volume_load.over(space.layout)) + sorted(loads),
            is_solved=False,
            links=[entry_of(space, [each], None) for each in conditions.links],
            mass=self._mass,
        )


def require_share(name: str, share: float) -> None:
    if not isinstance(share, numbers.Real) or not 0 < share < 1:
        raise ProblemError(f"The {name} must be a number between 0 and 1, not {share!r}")


def require_one_mesh(analysis: str, accuracy: float | None, comm: Any) -> None:
    if accuracy is not None:
        raise ProblemError(f"{analysis} cannot refine to an accuracy. Refine the mesh, and compare the two answers")
    if comm is not None:
        raise ProblemError(f"{analysis} cannot run on MPI ranks; only static solves can")


def require_continuous(space: ContinuousSpace) -> None:
    layout_of(space)
    if not isinstance(space, ContinuousSpace):
        raise ProblemError(f"{type(space).__name__} is discontinuous, so no problem can be solved in it")
