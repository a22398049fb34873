"""Imports and starts MPI and PETSc when they are first needed, and divides the cores among the ranks."""

import functools
import importlib
import os
import sys
from types import ModuleType
from typing import Any

import numpy as np

from hybcy._runtime import set_threads, threads
from hybcy.errors import Error, ProblemError

#: An ``mpi4py.MPI.Intracomm``.
Comm = Any
#: PETSc's objects.
Mat = Any
Vec = Any
Ksp = Any


def require(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library.
        cause = str(error).partition("\n")[0]
        raise Error(
            f"A distributed solve needs {name.partition('.')[0]}, from the extra `mpi`: "
            f"pip install 'hybcy[mpi]' ({cause})"
        ) from error


@functools.cache
def world() -> Comm:
    """``MPI.COMM_WORLD``. All ranks must call this, and from then on they share out each machine's cores."""
    comm = require("mpi4py.MPI").COMM_WORLD
    set_threads(thread_share(comm))
    return comm


def check_communicator(comm: Comm) -> None:
    if not isinstance(comm, require("mpi4py.MPI").Intracomm) or not comm:
        raise ProblemError(f"comm must be an mpi4py communicator such as MPI.COMM_WORLD, not {comm!r}")


def thread_share(comm: Comm) -> int:
    """The threads that this rank may run beside the other ranks that use its cores."""
    machine = comm.Split_type(require("mpi4py.MPI").COMM_TYPE_SHARED)
    cores = set(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))
    sharers = sum(bool(cores & others) for others in machine.allgather(cores))
    machine.Free()
    return min(threads(), max(len(cores) // sharers, 1))


def start_petsc(comm: Comm) -> None:
    """Start PETSc on `comm`. By default it starts on COMM_WORLD, and waits for ranks that may not take part."""
    is_world = comm.size == require("mpi4py.MPI").COMM_WORLD.size
    if "petsc4py.PETSc" not in sys.modules:
        require("petsc4py").init(comm=None if is_world else comm.Dup())
    if petsc().ScalarType is not np.float64:
        raise Error(f"PETSc was built for {petsc().ScalarType.__name__}, but hybcy needs real doubles")


def petsc() -> ModuleType:
    return require("petsc4py.PETSc")
