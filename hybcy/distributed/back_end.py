"""The back end for many ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from hybcy._runtime import set_threads, threads
from hybcy.distributed.agreement import describe, require_agreement
from hybcy.distributed.extra import Comm, check_communicator, petsc, require, start_petsc, thread_share
from hybcy.distributed.failures import together
from hybcy.distributed.ranks import Ranks
from hybcy.solvers.iterative_refinement import report_round_off
from hybcy.solvers.linear_system import LinearSystem, Outcome
from hybcy.solvers.stats import timed


class Distributed:
    """Keeps the last solver while the operator, the allowed motions, the ranks and PETSc's options are the same."""

    def __init__(self) -> None:
        self._ranks: Ranks | None = None
        self._setting: object = None

    def solve(self, comm: Comm, system: LinearSystem, tolerance: float) -> Outcome | None:
        """Solve a system that every rank of `comm` has set up alike. Rank 0 gets the outcome."""
        check_communicator(comm)
        # First of all, meet any rank that has failed already in an enclosing block.
        with together(comm):
            require("petsc4py")
        seconds: dict[str, float] = {}
        with _sharing_cores(comm):
            with timed(seconds, "checks"):
                with together(comm):
                    start_petsc(comm)
                    description = describe(system, tolerance)
                with together(comm):
                    require_agreement(comm, description)
            ranks = self._prepared(comm, system, seconds)
            outcome = ranks.solve(comm, system, tolerance)
        with together(comm):  # The user may have made warnings into errors.
            if outcome is not None and outcome.stats.residual > max(tolerance, system.reduction):
                report_round_off(outcome.stats.residual, tolerance)
        return outcome and replace(outcome, stats=outcome.stats.after(seconds))

    def _prepared(self, comm: Comm, system: LinearSystem, seconds: dict[str, float]) -> Ranks:
        setting = comm.allgather(require("mpi4py.MPI").COMM_WORLD.rank), petsc().Options().getAll()
        is_current = (
            self._ranks is not None
            and self._setting == setting
            and self._ranks.operator is system.operator
            and self._ranks.constraints.allow_the_same_motions_as(system.constraints)
        )
        if not all(comm.allgather(is_current)) or self._ranks is None:
            self._ranks = None
            # Python drops objects at different times on different ranks, so PETSc frees them only when told to.
            petsc().garbage_cleanup(comm)
            self._ranks, self._setting = Ranks(comm, system.operator, system.constraints, seconds), setting
        return self._ranks


@contextmanager
def _sharing_cores(comm: Comm) -> Iterator[None]:
    before = threads()
    set_threads(thread_share(comm))
    try:
        yield
    finally:
        set_threads(before)
