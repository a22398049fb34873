"""Linear systems on many ranks, through PETSc and MPI. Neither is imported before it is used."""

from hybcy.distributed.back_end import Distributed
from hybcy.distributed.collective_errors import together
from hybcy.distributed.mpi_setup import world

__all__ = ["Distributed", "together", "world"]
