"""Studies 1, 2 and 6: how fast does the error of the Poisson problem fall?

The unit cube is a grid of n³ cells whose inner vertices are moved by up to 10% of an edge. All its hexes, none,
or a fifth of them are split into six tets. The paper expects an L2 rate of 2 and conjectures an H1 rate of 1.
"""

from functools import cache

import numpy as np
import sines
from contenders import ALL, HYB2, Contender, progress, timed
from record import Panel, Record

import hybcy


def sizes(order: int, quick: bool) -> list[int]:
    if quick:
        return [8, 16] if order == 1 else [4, 8]
    return [8, 16, 32, 48] if order == 1 else [4, 8, 16, 32]


def rate(coarse: dict, fine: dict, error: str = "L2 error") -> float:
    return float(np.log(coarse[error] / fine[error]) / np.log(fine["n"] / coarse["n"]))


@cache
def measured(contender: Contender, n: int, distortion: float) -> dict:
    progress(f"Poisson: {contender.name}, n = {n}, {distortion:.0%} distortion")
    mesh = hybcy.cube_mesh(n, distortion, contender.split)
    u, seconds = timed(lambda: sines.poisson(contender.space(mesh)))
    return {
        "space": contender.name,
        "n": n,
        "unknowns": u.space.n_dofs,
        "unknowns^(1/3)": u.space.n_dofs ** (1 / 3),
        "L2 error": u.error(sines.temperature),
        "H1 error": u.gradient_error(sines.temperature_gradient),
        "seconds": seconds,
        "iterations": u.stats.iterations,
    }


def all_runs(quick: bool) -> list[dict]:
    return [measured(contender, n, 0.1) for contender in ALL for n in sizes(contender.order, quick)]


def summary(contender: Contender, error: str, quick: bool, distortion: float = 0.1) -> dict:
    """The errors from n = 8 to 32, and the rate between those ends."""
    ns = sizes(contender.order, quick) if quick else [8, 16, 32]
    runs = [measured(contender, n, distortion) for n in ns]
    name = contender.name if distortion == 0.1 else f"{contender.name}, {distortion:.0%} distortion"
    errors = {f"n = {run['n']}": run[error] for run in runs}
    return {"space": name, **errors, "rate": rate(runs[0], runs[-1], error)}


def rates(error: str, quick: bool) -> list[dict]:
    return [*(summary(contender, error, quick) for contender in ALL), summary(HYB2, error, quick, 0.2)]


def error_by_size(record: Record, options) -> None:
    """Poisson: L2 error against unknowns"""
    record.table("l2", rates("L2 error", options.quick))
    record.plot("l2", Panel("Poisson", all_runs(options.quick), x="unknowns^(1/3)"))
    rows = []
    for distortion in (0.1, 0.2):
        warp = hybcy.cube_mesh(sizes(2, options.quick)[-1], distortion).report.quad_warp
        rows.append({"distortion": f"{distortion:.0%}", "mean warp, °": warp.mean, "largest, °": warp.largest})
    record.table("warp", rows)


def error_by_time(record: Record, options) -> None:
    """Poisson: L2 error against time"""
    runs = all_runs(options.quick)
    columns = ["space", "n", "unknowns", "L2 error", "iterations", "seconds"]
    shown = [run for run in runs if run["n"] in (16, 32)]
    record.table("time", [{column: run[column] for column in columns} for run in shown])
    record.plot("time", Panel("Poisson: space, assembly and solve", runs, x="seconds"))


def gradient_error_by_size(record: Record, options) -> None:
    """Poisson: the H1 rate"""
    record.table("h1", rates("H1 error", options.quick))
    record.plot("h1", Panel("Poisson", all_runs(options.quick), x="unknowns^(1/3)", y="H1 error"))
