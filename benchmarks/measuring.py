"""Clocks and gauges."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

MB, GIB = 1e6, 2**30
#: No further round starts after this.
_SECONDS_FOR_A_RACE = 11


def timed(work):
    """The result, and the seconds that it took."""
    start = time.perf_counter()
    result = work()
    return result, time.perf_counter() - start


def race(rivals, rounds=3):
    """The median seconds of each rival.

    They take turns, since a shared machine's speed drifts. Within a turn, short work is repeated and its best counts.
    """
    seconds = {name: [] for name in rivals}
    start = time.perf_counter()
    for done in range(rounds):
        if done and time.perf_counter() - start > _SECONDS_FOR_A_RACE:
            break
        for name, work in rivals.items():
            turn = [timed(work)[1]]
            while sum(turn) < 0.3 and len(turn) < 5:
                turn.append(timed(work)[1])
            seconds[name].append(min(turn))
    return {name: float(np.median(times)) for name, times in seconds.items()}


def require_close(found, expected, tolerance, what):
    difference = np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)
    if not difference <= tolerance:
        raise SystemExit(f"{what} disagrees by {difference:.1e}")


def _status(key):
    return 1024 * int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def peak_bytes():
    """The most memory that this process has held. Linux only."""
    return _status("VmHWM")


def with_peak(work):
    """The result, and how far the work raised the memory in use at its peak. Run it in a fresh process."""
    Path("/proc/self/clear_refs").write_text("5")
    before = _status("VmRSS")
    return work(), peak_bytes() - before


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def times(ratio):
    return f"{ratio:.1f}×"
