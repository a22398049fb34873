"""The spaces that the studies compare, and how they are timed."""

import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import hybcy


class Contender(NamedTuple):
    """A space, and the share of a grid's hexes that are split into tets for it."""

    name: str
    space: type
    split: float
    order: int


# The classical elements need no code: they are the hybrid spaces on meshes of one kind of cell.
P1 = Contender("P1", hybcy.Hyb1, split=1.0, order=1)
Q1 = Contender("Q1", hybcy.Hyb1, split=0.0, order=1)
HYB1 = Contender("Hyb1", hybcy.Hyb1, split=0.2, order=1)
HYB12 = Contender("Hyb12", hybcy.Hyb12, split=0.2, order=1)
P2 = Contender("P2", hybcy.Hyb2, split=1.0, order=2)
Q2 = Contender("Q2", hybcy.Hyb2, split=0.0, order=2)
HYB2 = Contender("Hyb2", hybcy.Hyb2, split=0.2, order=2)

HYBRIDS = [HYB1, HYB12, HYB2]
ALL = [P1, Q1, HYB1, HYB12, P2, Q2, HYB2]


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result and the seconds that it took. Short work is repeated, as its first run is mostly set-up."""
    seconds = []
    while len(seconds) < 2 and sum(seconds) < 0.3:
        start = time.perf_counter()
        result = work(*arguments)
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def progress(message: str) -> None:
    print(f"  {message}", file=sys.stderr, flush=True)
