"""The static analysis on MPI ranks. Where the communicator is None, all of it runs in this process."""

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar, cast

from hybcy._types import Floats
from hybcy.analyses.discrete_problem import DiscreteProblem
from hybcy.analyses.failure_causes import explain_failure
from hybcy.analyses.static import StaticSystem, solve_static
from hybcy.results.solution import Solution

S = TypeVar("S")
T = TypeVar("T")


def solve_on_ranks(
    comm: Any, problem: DiscreteProblem, tolerance: float, guess: Floats | None = None, reduction: float = 0.0
) -> Solution | None:
    """`solve_static`, for a problem that every rank has set up alike. Rank 0 gets the solution."""
    if comm is None:
        return solve_static(problem, tolerance, guess, reduction)
    static = StaticSystem(problem, guess, reduction)
    problem.distributed = problem.distributed or _distributed().Distributed()
    with explain_failure(problem.space.mesh):
        outcome = problem.distributed.solve(comm, static.system, tolerance)
    with together(comm):
        return None if outcome is None else static.solution(outcome)


def _distributed() -> Any:
    """That package is imported only when needed, since it changes how a failing MPI job ends."""
    return importlib.import_module("hybcy.distributed")


def together(comm: Any) -> AbstractContextManager[None]:
    return nullcontext() if comm is None else cast(AbstractContextManager[None], _distributed().together(comm))


def on_first_rank(comm: Any, work: Callable[[S], T], solution: S | None) -> T:
    """Do some work on the solution, which only rank 0 has, and give the result to all ranks."""
    with together(comm):
        result = None if solution is None else work(solution)
    return cast(T, result if comm is None else comm.bcast(result))
