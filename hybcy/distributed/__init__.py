"""The same problems on many ranks, through PETSc and MPI. Neither is imported before it is used."""

from hybcy.distributed.extra import world
from hybcy.distributed.failures import together

__all__ = ["together", "world"]
