"""Estimates the cell size that suits a part, the number of tets, and whether memory and time suffice."""

import math

from hybcy._runtime import memory

#: Tets per volume of size³, per surface area of size², and per edge of the part. Fitted to real parts.
_IN_A_CUBE, _ON_A_SQUARE, _AT_AN_EDGE = 4.2, 3.0, 12.0
#: The default size divides the volume into this many cubes. A thin part gets more, up to this many surface squares.
_CUBES, _MOST_SQUARES = 2000, 6000
#: Both are optimistic, so that nothing is refused that might succeed.
_BYTES_FOR_A_TET, _TETS_IN_A_SECOND = 1500, 60e3
#: Keeps the counts finite.
_LEAST_SIZE = 1e-60


def default_size(volume: float, area: float) -> float:
    """The default size, to two digits. It is at most the mean wall thickness, where that is affordable."""
    thickness = 2 * volume / area
    size = min((volume / _CUBES) ** (1 / 3), thickness)
    return float(f"{max(size, math.sqrt(area / _MOST_SQUARES)):.2g}")


def tet_count(volume: float, area: float, n_edges: int, size: float) -> float:
    size = min(max(size, _LEAST_SIZE), 1 / _LEAST_SIZE)
    return _IN_A_CUBE * volume / size**3 + _ON_A_SQUARE * area / size**2 + _AT_AN_EDGE * n_edges


def format_count(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}" if count < 1e12 else f"{count:.0e}"


def obstacle(n_tets: float, size: float, seconds: float) -> str | None:
    """Why this many tets cannot be made, and what to do; None if they can."""
    in_memory = memory() / (_BYTES_FOR_A_TET * n_tets)
    in_time = seconds * _TETS_IN_A_SECOND / n_tets
    if min(in_memory, in_time) >= 1:
        return None
    enough = max(size, _LEAST_SIZE) * (8 / min(in_memory, in_time)) ** (1 / 3)
    if in_memory < 1:
        need = f"{format_count(_BYTES_FOR_A_TET * n_tets / 1e9)} GB of memory, of {memory() / 1e9:.3g} GB"
        remedy = ""
    else:
        need = f"{format_count(seconds / in_time)} s, and the time limit is {seconds:g} s"
        remedy = ", or a longer limit"
    return f"they need over {need}. Try sizes of {enough:.2g} or more{remedy}; is the size in the part's unit?"
