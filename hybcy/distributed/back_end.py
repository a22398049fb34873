"""The back end for many ranks."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from hybcy._runtime import set_threads, threads
from hybcy.distributed.agreement import digest_system, require_agreement
from hybcy.distributed.collective_errors import together
from hybcy.distributed.distributed_solver import DistributedSolver
from hybcy.distributed.mpi_setup import Comm, check_communicator, petsc, require, start_petsc, thread_share
from hybcy.solvers.iterative_refinement import report_round_off
from hybcy.solvers.linear_system import LinearSystem, Outcome
from hybcy.solvers.stats import timed


class Distributed:
    """Solves over MPI. Reuses its solver while the operator, constraints, ranks and PETSc's options are the same."""

    def __init__(self) -> None:
        self._solver: DistributedSolver | None = None
        self._configuration: object = None

    def solve(self, comm: Comm, system: LinearSystem, tolerance: float) -> Outcome | None:
        """Solve a system that every rank of `comm` has set up alike. Rank 0 gets the outcome."""
        check_communicator(comm)
        # Synchronise first, to learn of any rank that has already failed in an enclosing `together` block.
        with together(comm):
            require("petsc4py")
        seconds: dict[str, float] = {}
        with _share_cores(comm):
            with timed(seconds, "checks"):
                with together(comm):
                    start_petsc(comm)
                    description = digest_system(system, tolerance)
                with together(comm):
                    require_agreement(comm, description)
            solver = self._prepare_solver(comm, system, seconds)
            outcome = solver.solve(comm, system, tolerance)
        with together(comm):  # The user may have made warnings into errors.
            if outcome is not None:
                report_round_off(outcome.stats.residual, outcome.quotient, max(tolerance, system.reduction))
        return outcome and replace(outcome, stats=outcome.stats.after(seconds))

    def _prepare_solver(self, comm: Comm, system: LinearSystem, seconds: dict[str, float]) -> DistributedSolver:
        configuration = comm.allgather(require("mpi4py.MPI").COMM_WORLD.rank), petsc().Options().getAll()
        is_current = (
            self._solver is not None
            and self._configuration == configuration
            and self._solver.operator is system.operator
            and self._solver.constraints.allow_the_same_motions_as(system.constraints)
        )
        if not all(comm.allgather(is_current)) or self._solver is None:
            self._solver = None
            # Python drops objects at different times on different ranks, so PETSc frees them only when told to.
            petsc().garbage_cleanup(comm)
            self._solver = DistributedSolver(comm, system.operator, system.constraints, seconds)
            self._configuration = configuration
        return self._solver


@contextmanager
def _share_cores(comm: Comm) -> Iterator[None]:
    before = threads()
    set_threads(thread_share(comm))
    try:
        yield
    finally:
        set_threads(before)
