"""Products with matrices whose rows are spread over the ranks. Vectors hold a rank's own unknowns."""

from hybcy._types import Floats, Ints
from hybcy.distributed.mpi_setup import Comm, petsc
from hybcy.distributed.petsc_matrix import indices
from hybcy.solvers.sparse.matrix import BlockMatrix


class Halo:
    """The ghost exchange: moves values from their owners to the ranks that use them. Every method is collective."""

    def __init__(self, comm: Comm, numbers: Ints, n_owned: int, block: int) -> None:
        self._owned = petsc().Vec().createMPI((block * n_owned, None), comm=comm)
        self._used = petsc().Vec().createSeq(block * len(numbers), comm=petsc().COMM_SELF)
        wanted = petsc().IS().createBlock(block, indices(numbers), comm=petsc().COMM_SELF)
        self._scatter = petsc().Scatter().create(self._owned, wanted, self._used, None)

    def gather(self, owned: Floats) -> Floats:
        """Fetch the values at the nodes in `numbers`. The next call overwrites the result."""
        self._owned.array[:] = owned
        self._scatter.scatter(self._owned, self._used)
        return self._used.array

    def scatter_add(self, shares: Floats) -> Floats:
        """Sum each rank's contributions on the owning ranks: the transpose of `gather`."""
        self._used.array[:], self._owned.array[:] = shares, 0.0
        self._scatter.scatter(self._used, self._owned, addv=True, mode=True)
        return self._owned.array.copy()


class DistributedMatrix:
    """A rank's rows, whose columns are the nodes of a halo."""

    def __init__(self, comm: Comm, rows: BlockMatrix, halo: Halo) -> None:
        self._rows, self._halo = rows, halo
        self.entries: int = comm.allreduce(rows.entries)

    def multiply(self, x: Floats, out: Floats | None = None, factor: float = 1.0, base: Floats | None = None) -> Floats:
        return self._rows.multiply(self._halo.gather(x), out, factor, base)


class DistributedTranspose:
    """The transpose of a `DistributedMatrix`."""

    def __init__(self, rows: BlockMatrix, halo: Halo) -> None:
        self._columns, self._halo = rows.transposed(), halo

    def multiply(self, x: Floats) -> Floats:
        return self._halo.scatter_add(self._columns.multiply(x))
