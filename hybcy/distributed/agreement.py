"""Ranks that were given different problems would solve a blend of them, and say nothing."""

import zlib
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.distributed.extra import Comm
from hybcy.distributed.partition import restricted
from hybcy.errors import ProblemError
from hybcy.problems.problem import Problem

#: A checksum of the exact parts of something, and sums of its floating-point parts.
Digest = tuple[int, Floats]

_SAMPLED_CELLS = 200
#: Machines of different kinds round differently.
ROUND_OFF = 1e-12


def describe(problem: Problem[Any], fixed: Mask, values: Floats, tolerance: float) -> dict[str, Digest]:
    """Digests of a problem. Functions cannot be compared, so their integrals on some cells stand for them."""
    layout = problem.space._layout
    sample, _ = restricted(layout, _sampled_cells(problem), np.arange(layout.n_dofs))
    return {
        "mesh or space": _digest([block.dofs for block in layout.blocks], [layout.points]),
        "supports": _digest([fixed], [values]),
        "material": _digest([], [problem._matrix(sample).data, *films(problem)]),
        "loads": _digest([], [problem._applied_loads(), problem._volume_loads(sample)]),
        "tolerance": _digest([], [np.array([tolerance])]),
    }


def films(problem: Problem[Any]) -> list[Floats]:
    """The conductances of convection: the one part of a matrix that can be added to after a solve."""
    return [film.constants for film in getattr(problem, "_films", ())]


def require_agreement(comm: Comm, description: dict[str, Digest]) -> None:
    for name, (checksum, sums) in comm.bcast(description).items():
        own_checksum, own_sums = description[name]
        same = own_checksum == checksum and own_sums.shape == sums.shape
        if not same or (np.abs(own_sums - sums) > ROUND_OFF * sums[:, :1]).any():
            raise ProblemError(
                f"Ranks 0 and {comm.rank} differ in the {name}. Every rank must set up the same, whole problem."
            )


def _sampled_cells(problem: Problem[Any]) -> list[Ints]:
    """For each block, rows spread through it, and those that hold the first cell of a group."""
    firsts = [group.cells[0] for group in problem.space.mesh.groups.values() if len(group.cells)]
    blocks = problem.space._layout.blocks
    step = sum(map(len, blocks)) // _SAMPLED_CELLS + 1
    return [
        np.union1d(np.arange(0, len(block), step), np.flatnonzero(np.isin(block.cells, firsts))) for block in blocks
    ]


def _digest(exact: list[np.ndarray], rounded: list[Floats]) -> Digest:
    checksum = 0
    for array in exact:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    # Irregular weights tell an array from its own permutations.
    sums = [(np.abs(array).sum(), np.sin(np.arange(array.size)) @ array.ravel()) for array in rounded]
    return checksum, np.reshape(sums, (-1, 2))
