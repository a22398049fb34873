"""Checks that all ranks were given the same problem. Otherwise they would silently solve a mixture."""

import zlib

import numpy as np

from hybcy._types import Floats
from hybcy.distributed.mpi_setup import Comm
from hybcy.errors import ProblemError
from hybcy.solvers.linear_system import LinearSystem

#: A checksum of the exact parts of something, and sums of its floating-point parts.
Digest = tuple[int, Floats]

#: The relative difference that is allowed, since machines of different kinds round differently.
ROUND_OFF = 1e-12


def digest_system(system: LinearSystem, tolerance: float) -> dict[str, Digest]:
    constraints, parts = system.constraints, system.operator.fingerprints()
    excluded = [] if constraints.excluded is None else [constraints.excluded.data]
    values = constraints.values if system.rigid_offset is None else constraints.values + system.rigid_offset
    parts["supports"] = [constraints.fixed], [values, *excluded]
    parts["loads"] = [], [system.loads, *parts["loads"][1]]
    parts["tolerance"] = [], [np.array([tolerance])]
    return {name: _digest(*arrays) for name, arrays in parts.items()}


def require_agreement(comm: Comm, description: dict[str, Digest]) -> None:
    for name, (checksum, sums) in comm.bcast(description).items():
        own_checksum, own_sums = description[name]
        same = own_checksum == checksum and own_sums.shape == sums.shape
        if not same or (np.abs(own_sums - sums) > ROUND_OFF * sums[:, :1]).any():
            raise ProblemError(
                f"Ranks 0 and {comm.rank} differ in the {name}. Every rank must set up the same, whole problem."
            )


def _digest(exact: list[np.ndarray], rounded: list[Floats]) -> Digest:
    checksum = 0
    for array in exact:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    # The sum with irregular weights changes when an array is permuted.
    sums = [(np.abs(array).sum(), np.sin(np.arange(array.size)) @ array.ravel()) for array in rounded]
    return checksum, np.reshape(sums, (-1, 2))
