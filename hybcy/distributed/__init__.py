"""The same problems on many ranks, through PETSc and MPI. Neither is imported before it is used."""

from hybcy.distributed.extra import world
from hybcy.distributed.failures import together
from hybcy.distributed.solve import solve_on

__all__ = ["solve_on", "together", "world"]
