"""Raises one rank's error on all ranks, so that none is left waiting."""

import atexit
import pickle
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hybcy.distributed.mpi_setup import Comm, require
from hybcy.errors import Error

#: The attribute that marks an exception which every rank is raising.
_ON_ALL_RANKS = "_hybcy_on_all_ranks"
#: How many seconds a rank that fails amid communication waits for the others to fail too.
_PATIENCE = 10.0


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Raise on every rank, at the end of the block, an exception that any rank raised inside it.

    The block may hold further blocks and distributed solves on the same `comm`, but no other communication.
    A rank that fails early meets the others at the end of their next block, and all leave from there.
    """
    try:
        yield
    except BaseException as error:
        if not hasattr(error, _ON_ALL_RANKS):
            comm.allgather(_pickle_portably(error))
            setattr(error, _ON_ALL_RANKS, True)
        raise
    for rank, message in enumerate(comm.allgather(None)):
        if message is not None:
            failure = pickle.loads(message)
            failure.add_note(f"Raised on rank {rank}.")
            setattr(failure, _ON_ALL_RANKS, True)
            raise failure


@contextmanager
def together_or_abort(comm: Comm) -> Iterator[None]:
    """`together`, for a block in which PETSc communicates.

    A rank that fails alone there cannot reach the others, which wait for it inside PETSc. It ends the job.
    """
    with together(comm):
        try:
            yield
        except BaseException as error:
            arrivals, deadline = comm.Ibarrier(), time.monotonic() + _PATIENCE
            while not arrivals.Test():
                if time.monotonic() > deadline:
                    print(f"{type(error).__name__} on rank {comm.rank}: {error}", file=sys.stderr, flush=True)
                    comm.Abort(1)
                time.sleep(0.001)
            raise
        comm.Ibarrier().Wait()


@atexit.register
def _abort_if_alone() -> None:
    """Abort the job if the script died on this rank alone, which would deadlock with the others in MPI_Finalize."""
    error, mpi = getattr(sys, "last_value", None), sys.modules.get("mpi4py.MPI")
    if error is None or mpi is None or hasattr(error, _ON_ALL_RANKS):
        return
    if mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        require("mpi4py.run").set_abort_status(1)


def _pickle_portably(error: BaseException) -> bytes:
    """Pickle an error as the nearest of its classes whose message survives unpickling."""
    with suppress(Exception):
        return _pickle_checked(error, str(error))
    for kind in type(error).__mro__:
        if kind not in (Exception, BaseException, object):
            with suppress(Exception):
                return _pickle_checked(kind(str(error)), str(error))
    return pickle.dumps(Error(f"{type(error).__name__}: {error}"))


def _pickle_checked(error: BaseException, message: str) -> bytes:
    data = pickle.dumps(error)
    if str(pickle.loads(data)) != message:
        raise pickle.PicklingError
    return data
