"""Linear systems on many ranks, through PETSc and MPI. Neither is imported before it is used."""

from hybcy.distributed.back_end import Distributed
from hybcy.distributed.extra import world
from hybcy.distributed.failures import together

__all__ = ["Distributed", "together", "world"]
