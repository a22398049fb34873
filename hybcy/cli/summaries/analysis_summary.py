"""The summary of each kind of result, as plain data and as a table of text."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial, singledispatch
from pathlib import Path
from typing import Any

import numpy as np

from hybcy.assembly.incompatible_modes import Enhanced
from hybcy.cli.console import Table
from hybcy.cli.summaries.accuracy import warn_of_a_large_error
from hybcy.cli.summaries.solution_summary import (
    Data,
    SummaryOptions,
    opening_data,
    opening_table,
    solution_data,
    solution_table,
)
from hybcy.errors import percent
from hybcy.results.modes import BucklingModes, Modes, ModeShapes
from hybcy.results.resultants import Resultants, unsolved_resultants
from hybcy.results.series import Series
from hybcy.results.solution import Solution, state_of

_MOST_TIMES_SHOWN = 11


def writer_of(result: Any, estimate: bool) -> Callable[[Path], object]:
    """Only the file of a single solution can hold the estimate."""
    write: Callable[..., object] = result.write
    return partial(write, estimate=estimate) if isinstance(result, Solution) else write


@singledispatch
def summary(result: Any, options: SummaryOptions) -> tuple[Data, Table]:
    data = solution_data(options, result)
    warn_of_a_large_error(data, options.hyb2, can_refine=not options.is_deck)
    return data, solution_table(data, options, state_of(result))


@summary.register
def _(result: Modes, options: SummaryOptions) -> tuple[Data, Table]:
    case = state_of(result[0]).case
    resultants = unsolved_resultants(result[0].space, case.supports, case.mpcs, [], case.mass)
    data, table = _of_shapes(result, resultants, options, "frequency", 0.5 * bool(result.frequencies[-1]))
    data |= {"frequencies": result.frequencies.tolist(), "effective_masses": result.effective_masses.tolist()}
    shares = result.effective_masses / data["mass"]["total"]
    rows = [f"{number:<5}{frequency:<12.6g}" for number, frequency in enumerate(result.frequencies, 1)]
    table["Modes"] = [f"{'':<5}{'frequency':<12}effective mass in x, y and z"] + [
        f"{row:<17}" + "".join(f"{share:7.1%}" for share in own)
        for row, own in zip([*rows, "all"], [*shares, shares.sum(axis=0)], strict=True)
    ]
    return data, table | {
        title: lines for title, lines in resultants.table().items() if title not in ("Loads", "Balance")
    }


@summary.register
def _(result: BucklingModes, options: SummaryOptions) -> tuple[Data, Table]:
    resultants = state_of(result.static).resultants
    data, table = _of_shapes(result, resultants, options, "factor", 1.0)
    table["Factors"] = [f"{number:<5}{factor:.6g}" for number, factor in enumerate(result.factors, 1)]
    return data | {"factors": result.factors.tolist()}, table | resultants.table()


@summary.register(Series)
def _(result: Series[Any], options: SummaryOptions) -> tuple[Data, Table]:
    """All but the history is of the last time."""
    data = solution_data(options, result[-1])
    points = np.reshape([at for _, at in options.probes], (-1, 3))
    warn_of_a_large_error(data, options.hyb2, can_refine=False)
    history = [
        {
            "time": time,
            "min": float(each.values.min()),
            "max": float(each.values.max()),
            "probes": each(points).tolist(),
        }
        for time, each in zip(result.times.tolist(), result, strict=True)
    ]
    table = solution_table(data, options, state_of(result[-1]))
    table["Solved"] = [table["Solved"][0].partition(", residual")[0] + f" in {result.steps:,} steps"]
    shown = [history[k] for k in np.unique(np.linspace(0, len(history) - 1, _MOST_TIMES_SHOWN).round().astype(int))]
    rows = [["time", "min", "max", *(name for name, _ in options.probes)]]
    rows += [[f"{value:.6g}" for value in (each["time"], each["min"], each["max"], *each["probes"])] for each in shown]
    table["History"] = ["".join(f"{entry:<13}" for entry in row).rstrip() for row in rows]
    return data | {"solver": asdict(result.stats), "steps": result.steps, "history": history}, table


def _of_shapes(
    shapes: ModeShapes, resultants: Resultants, options: SummaryOptions, noun: str, power: float
) -> tuple[Data, Table]:
    """An eigenvalue is 1 / (1 − e²) times the true one, for a shape with the error e in energy.

    The last shape is the least accurate, unless first-order cells lock in an earlier one.
    """
    data = opening_data(options, shapes[-1], shapes.stats, resultants)
    warn_of_a_large_error(data, options.hyb2, can_refine=False)
    lines = []
    if data["estimate"] is not None and power:
        is_compared = data["estimate"]["method"] != "recovery"
        excess = [(1 - each.estimate.relative**2) ** -power - 1 for each in (shapes if is_compared else shapes[-1:])]
        # Incompatible modes can make a body too soft.
        is_mixed = is_compared and isinstance(state_of(shapes[-1]).formulation, Enhanced)
        lines = [f"the last {noun} is {'off' if is_mixed else 'too high'} by about {percent(excess[-1])}"]
        if max(excess) > 1.5 * excess[-1]:
            lines.append(f"and {noun} {np.argmax(excess) + 1} by about {percent(max(excess))}")
        if options.space != "hyb2" and not is_compared:
            lines.append(f"and by far more if walls are thin; set {options.hyb2}")
    return data, opening_table(data, options, "solves") | {"Accuracy": lines, "Time": []}
