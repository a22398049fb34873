"""The packages of the extra ``mpi``, imported when they are first needed."""

import importlib
from types import ModuleType
from typing import Any

from hybcy.errors import Error

#: An ``mpi4py.MPI.Intracomm``.
Comm = Any


def require(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library.
        cause = str(error).partition("\n")[0]
        raise Error(
            f"A distributed solve needs {name.partition('.')[0]}, from the extra `mpi`: "
            f"pip install 'hybcy[mpi]' ({cause})"
        ) from error


def world() -> Comm:
    """``MPI.COMM_WORLD``."""
    return require("mpi4py.MPI").COMM_WORLD
