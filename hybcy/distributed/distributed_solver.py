"""Partitions, assembles and solves a linear system on the ranks of a communicator."""

import time
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Ints
from hybcy.distributed import gamg, parallel_multigrid
from hybcy.distributed.collective_errors import together, together_or_abort
from hybcy.distributed.local_rows import LocalRows, embed_rows, row_range
from hybcy.distributed.mpi_setup import Comm, Ksp
from hybcy.distributed.partition import Numbering, partition_cells
from hybcy.distributed.petsc_krylov import PetscSolve, multigrid_solver, petsc_errors
from hybcy.distributed.petsc_matrix import require_petsc_indices, rows_to_petsc, scalar_numbers
from hybcy.errors import SolverError
from hybcy.indices import places_in
from hybcy.solvers.linear_system import Constraints, LinearSystem, Operator, Outcome, project_matrix
from hybcy.solvers.multigrid.coarse_space import near_null_vectors
from hybcy.solvers.multigrid.coarsening import block_prolongation
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import SolveStats, timed


class DistributedSolver:
    """One partitioned matrix and its solver. Methods are collective, and take whole arrays in the user's numbering."""

    def __init__(self, comm: Comm, operator: Operator, constraints: Constraints, seconds: dict[str, float]) -> None:
        self.operator, self.constraints = operator, constraints
        with timed(seconds, "partition"):
            self._numbering = _partition(comm, operator, constraints)
        self._owned = self._numbering.owned(comm.rank)
        self._is_fixed = constraints.fixed[self._owned].ravel()
        with timed(seconds, "assembly"), together(comm):
            self._stiffness, self._volume_loads, rows = _assemble(operator, constraints, self._numbering, comm.rank)
        with timed(seconds, "setup"), together_or_abort(comm), petsc_errors():
            self._ksp = self._build_ksp(comm, rows)

    def solve(self, comm: Comm, system: LinearSystem, tolerance: float) -> Outcome | None:
        """Solve for the system's loads. Rank 0 gets the outcome, and the others None."""
        start, excluded, values = time.perf_counter(), self.constraints.excluded, system.constraints.values
        with together_or_abort(comm), petsc_errors():
            loads = (system.loads[self._owned] + self._volume_loads).ravel()
            rhs = self._ksp.getOperators()[0].createVecRight()
            rhs.array[:] = loads - self._forces(values)
            if excluded is not None:
                removed = excluded.T @ self._gather(comm, rhs.array).ravel()
                rhs.array -= removed.reshape(values.shape)[self._owned].ravel()
            rhs.array[self._is_fixed] = 0.0
            iteration = PetscSolve(self._ksp, rhs)
            guess = system.first_motion
            guess = None if guess is None else np.where(self._is_fixed, 0.0, guess[self._owned].ravel())
            answer = iteration.solve(tolerance, guess, system.reduction)
            motion = self._gather(comm, np.where(self._is_fixed, 0.0, answer.array))
            unknowns = values + self.constraints.allowed(motion)
            imbalance, volume_loads = (
                self._gather(comm, each, everywhere=False)
                for each in (self._forces(unknowns) - loads, self._volume_loads)
            )
        method = f"PETSc {self._ksp.getType()} with {self._ksp.pc.getType().replace('python', 'multigrid')}"
        stats = SolveStats(method, iteration.count, iteration.residual, {"solve": time.perf_counter() - start})
        return Outcome(unknowns, imbalance, volume_loads, stats, iteration.quotient) if comm.rank == 0 else None

    def _build_ksp(self, comm: Comm, rows: LocalRows) -> Ksp:
        operator, fixed, order = self.operator, self.constraints.fixed, self._numbering.order
        nodes, width, coarse = self._owned, fixed.shape[1], operator.coarse_space()
        n_vertices = len(fixed if coarse is None else coarse.unknowns)
        vertices, is_vertex = order[order < n_vertices], nodes < n_vertices
        weights = None if coarse is None else coarse.prolongation[nodes][:, vertices]
        if gamg.is_requested() or not parallel_multigrid.is_worth_distributing(comm, rows):
            points = operator.points[nodes] - operator.points[:n_vertices].mean(axis=0)
            if weights is not None:
                weights = gamg.expand_prolongation(weights, fixed[nodes], fixed[vertices], is_vertex)
            return gamg.linear_solver(comm, rows_to_petsc(comm, rows), points, is_vertex, weights)
        prolongation = None if weights is None else block_prolongation(weights, ~fixed[nodes], ~fixed[vertices])
        near_null = near_null_vectors(operator.points, width, nodes[is_vertex])
        hierarchy = parallel_multigrid.build_hierarchy(comm, rows, near_null, width, prolongation)
        return multigrid_solver(comm, rows, hierarchy)

    def _forces(self, unknowns: Floats) -> Floats:
        """The rank's rows of K u."""
        return self._stiffness.owned.multiply(unknowns[self._numbering.order[self._stiffness.numbers]].ravel())

    def _gather(self, comm: Comm, owned: Floats, everywhere: bool = True) -> Floats:
        """Gather the ranks' own values into one ``[node, component]`` array, on all ranks or on rank 0 alone."""
        order, width = self._numbering.order, self.constraints.fixed.shape[1]
        by_rank = np.empty((len(order) if everywhere or comm.rank == 0 else 0, width))
        target = [by_rank, width * np.diff(self._numbering.starts)] if len(by_rank) else None
        (comm.Allgatherv if everywhere else comm.Gatherv)(np.ascontiguousarray(owned), target)
        by_node = np.empty_like(by_rank)
        by_node[order[: len(by_rank)]] = by_rank
        return by_node


def _partition(comm: Comm, operator: Operator, constraints: Constraints) -> Numbering:
    """Partition the mesh on the last rank, while the first checks that no rigid-body mode is left free."""
    last = comm.size - 1
    with together(comm):
        require_petsc_indices(constraints.fixed.size, "unknowns")
        if comm.rank == 0:
            operator.require_restraint(constraints)
        if comm.rank == last:
            owner = operator.at_nodes(partition_cells(*operator.cell_graph(), comm.size))
            numbering = Numbering.of(operator.points, owner, comm.size)
        else:
            numbering = Numbering(np.empty(len(operator.points), np.int32), np.empty(comm.size + 1, np.intp))
    comm.Bcast(numbering.order, last)
    comm.Bcast(numbering.starts, last)
    return numbering


def _assemble(
    operator: Operator, constraints: Constraints, numbering: Numbering, rank: int
) -> tuple[LocalRows, Floats, LocalRows]:
    """Assemble a rank's rows of K, of the volume loads, and of the constrained matrix Tᵀ K T + Eᵀ D E."""
    first, end = numbering.starts[rank : rank + 2]
    numbers = places_in(numbering.order, len(numbering.order))
    fixed = constraints.fixed
    is_wanted = (numbers >= first) & (numbers < end)
    excluded = constraints.excluded
    width = fixed.shape[1]
    if excluded is not None:  # a row of Tᵀ K T needs the rows of K of the nodes that are constrained to it
        is_wanted |= (abs(excluded) @ is_wanted.repeat(width)).reshape(-1, width).any(axis=1)
    piece = operator.piece(is_wanted, numbers)
    matrix, local_numbers = BlockMatrix.from_scipy(piece.matrix), numbers[piece.nodes]
    if matrix.entries and not np.isfinite([matrix.values.min(), matrix.values.max()]).all():
        raise SolverError("The matrix holds NaN or infinity")
    own = slice(*map(int, np.searchsorted(local_numbers, [first, end])))
    rows = stiffness = LocalRows(replace(matrix, block=width), local_numbers, own, fixed[piece.nodes].ravel())
    if excluded is not None and first < end:
        rows = LocalRows.of(row_range(_project_rows(stiffness, excluded, numbering.order), first, end), first)
        rows = replace(rows, fixed=fixed[numbering.order[rows.numbers]].ravel())
    return stiffness, piece.loads[own], rows


def _project_rows(stiffness: LocalRows, excluded: csr_array, order: Ints) -> BlockMatrix:
    """Apply the multi-point constraints, in the global numbering. Only the rank's own rows are complete."""
    matrix, numbers = stiffness.matrix, stiffness.numbers
    matrix = embed_rows(replace(matrix, indices=numbers[matrix.indices], columns=len(order)), numbers, len(order))
    unknowns = scalar_numbers(order, matrix.block)
    return BlockMatrix.from_scipy(project_matrix(matrix.to_scipy(), excluded[unknowns][:, unknowns], matrix.block))
