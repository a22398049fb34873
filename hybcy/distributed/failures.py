"""An error on one rank ends all ranks, and leaves none waiting."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hybcy.distributed.extra import Comm
from hybcy.errors import Error

#: The attribute that marks an exception which every rank is raising.
_EVERYWHERE = "_hybcy_on_all_ranks"


@contextmanager
def together(comm: Comm) -> Iterator[None]:
    """Raise on every rank, at the end of the block, an exception that any rank raised inside it.

    The block may hold further blocks and distributed solves on the same `comm`, but no other communication.
    A rank that fails early meets the others at the end of their next block, and all leave from there.
    """
    try:
        yield
    except BaseException as error:
        if not hasattr(error, _EVERYWHERE):
            comm.allgather(_portable(error))
            setattr(error, _EVERYWHERE, True)
        raise
    for rank, message in enumerate(comm.allgather(None)):
        if message is not None:
            failure = pickle.loads(message)
            failure.add_note(f"Raised on rank {rank}.")
            setattr(failure, _EVERYWHERE, True)
            raise failure


def _portable(error: BaseException) -> bytes:
    """The error pickled, as the nearest of its classes that comes back with the same message."""
    with suppress(Exception):
        return _pickled(error, str(error))
    for kind in type(error).__mro__:
        if kind not in (Exception, BaseException, object):
            with suppress(Exception):
                return _pickled(kind(str(error)), str(error))
    return pickle.dumps(Error(f"{type(error).__name__}: {error}"))


def _pickled(error: BaseException, message: str) -> bytes:
    data = pickle.dumps(error)
    if str(pickle.loads(data)) != message:
        raise pickle.PicklingError
    return data
