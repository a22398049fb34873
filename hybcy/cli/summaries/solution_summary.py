"""What a run found, as plain data and as a table of text."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.cli.console import Table
from hybcy.cli.summaries.accuracy import accuracy_lines, peak_lines, round_lines
from hybcy.errors import format_point, warn
from hybcy.fields.quantities import Quantity, capitalise
from hybcy.results.resultants import NOISE, Resultant, Resultants, as_text
from hybcy.results.solution import Solution, state_of
from hybcy.results.state import SolvedState
from hybcy.solvers import SolveStats

Data = dict[str, Any]


@dataclass(frozen=True)
class SummaryOptions:
    """What a summary is to say, and in which words."""

    problem: str
    space: str
    estimate: bool
    #: By the number of a support or a load: its place as the user gave it.
    places: dict[int, Any]
    probes: Sequence[tuple[str, Floats]] = ()
    #: Each place as the user gave it, and as the library takes it.
    extremes: Sequence[tuple[Any, Any]] = ()
    #: A deck has no keys, and cannot be refined.
    is_deck: bool = False

    @property
    def hyb2(self) -> str:
        """How the user asks for that space."""
        return "--space hyb2" if self.is_deck else 'space = "hyb2"'


def opening_data(options: SummaryOptions, field: Solution, stats: SolveStats, resultants: Resultants) -> Data:
    """What every analysis reports."""
    estimate = field.estimate if options.estimate else None
    return {
        "problem": options.problem,
        "space": options.space,
        "unknowns": field.values.size,
        "mesh": field.space.mesh.report.as_dict(),
        "solver": asdict(stats),
        "estimate": estimate and {"relative": estimate.relative, "method": estimate.method},
        "mass": resultants.mass and {"total": resultants.mass[0], "centre": resultants.mass[1].tolist()},
        "links": [_entry(entry, options) | {"note": entry.note} for entry in resultants.mpcs],
    }


def solution_data(options: SummaryOptions, solution: Solution) -> Data:
    resultants = state_of(solution).resultants
    return opening_data(options, solution, solution.stats, resultants) | {
        "extremes": _extremes(solution, None),
        "peak": asdict(solution.peak) | {"error": solution.peak.error if options.estimate else None},
        "places": [{"where": given, "extremes": _extremes(solution, where)} for given, where in options.extremes],
        "reactions": [_entry(entry, options) for entry in resultants.supports],
        "loads": [_entry(entry, options) for entry in resultants.loads],
        "balance": resultants.balance(),
        "probes": [_probe(name, at, solution) for name, at in options.probes],
    }


def _entry(entry: Resultant, options: SummaryOptions) -> Data:
    figures = {name: getattr(entry, name) for name in ("area", "total", "at", "moment")}
    return {"kind": entry.kind, "where": options.places.get(entry.number, entry.where or None)} | figures


def _extremes(solution: Solution, where: Any) -> Data:
    return {
        each.name: asdict(solution.extremes(each.name, where))
        for each in state_of(solution).physics.quantities
        if each.extremes
    }


def _probe(name: str, at: Floats, solution: Solution) -> Data:
    found: Data = {"name": name, "at": at.tolist()}
    if np.isnan(solution(at)).any():
        warn(f"probe {name} at {format_point(at)} lies outside the mesh")
        return found | dict.fromkeys(quantity.name for quantity in state_of(solution).physics.quantities)
    return found | {
        quantity.name: state_of(solution).probe(quantity, at).tolist()
        for quantity in state_of(solution).physics.quantities
    }


def size_table(forecast: Data) -> Table:
    return {"Size": [f"{forecast['size']:g}"]} if "size" in forecast else {}


def mesh_table(report: Data, options: SummaryOptions | None = None) -> Table:
    curved = f"{report['n_curved']:,} cells curved" if report["n_curved"] else "no cell curved"
    if report["n_curved"] and options and options.space != "hyb2":
        curved += f", but {options.space.capitalize()} leaves the surface faceted; {options.hyb2} follows it"
    return {
        "Mesh": [
            f"{report['n_hexes']:,} hexes ({report['hex_share']:.0%} of the volume), "
            f"{report['n_tets']:,} tets, {report['n_vertices']:,} vertices; {curved}"
        ],
        "Repairs": [f"{repair}: {count:,}" for repair, count in report["repairs"].items()] or ["none"],
    }


def opening_table(data: Data, options: SummaryOptions, counted: str = "iterations") -> Table:
    """Rows that are left empty keep a place for those of the `closing_table`."""
    solver = data["solver"]
    unknowns = f"{data['unknowns']:,} unknowns in {data['space'].capitalize()}"
    method = solver["method"] + f", {solver['iterations']} {counted}" * (solver["iterations"] > 1)
    solved = f"{unknowns}; {method}, residual {solver['residual']:.0e}"
    return mesh_table(data["mesh"], options) | {"Size": [], "Solved": [solved]}


def closing_table(data: Data) -> Table:
    return size_table(data) | {
        "Time": [", ".join(f"{phase} {spent:.2f} s" for phase, spent in data["seconds"].items())],
        "Wrote": data["written"] or ['nothing; add output = "result.vtu" to the case to keep the result'],
    }


def solution_table(data: Data, options: SummaryOptions, state: SolvedState) -> Table:
    table = opening_table(data, options) | {"Rounds": round_lines(data), "Accuracy": accuracy_lines(data), "Time": []}
    physics, resultants = state.physics, state.resultants
    stated = [quantity for quantity in physics.quantities if quantity.extremes]
    for quantity in stated:
        table[capitalise(quantity.label)] = _extreme_lines(quantity, data["extremes"])
    table[capitalise(physics.peak_quantity.label)] += peak_lines(data["peak"])
    table["Places"] = [line for place in data["places"] for line in _place_lines(place, stated)]
    table["Reactions" if state.law.components == 3 else "Heat inflow"] = [
        f"{as_text(entry.total, NOISE * entry.gross)} at {reaction['where']}"
        for entry, reaction in zip(resultants.supports, data["reactions"], strict=True)
    ]
    table |= resultants.table()
    table["Probes"] = [line for probe in data["probes"] for line in _probe_lines(probe, stated)]
    return table


def _extreme_lines(quantity: Quantity, extremes: Data) -> list[str]:
    found = extremes[quantity.name]
    return [f"{end} {as_text(found[end])} at {as_text(found[f'{end}_at'])}" for end in quantity.extremes]


def _place_lines(place: Data, quantities: list[Quantity]) -> list[str]:
    lines = [f"  {each.label} {line}" for each in quantities for line in _extreme_lines(each, place["extremes"])]
    return [str(place["where"]), *lines]


def _probe_lines(probe: Data, quantities: list[Quantity]) -> list[str]:
    lines = [f"  {each.label} {as_text(probe[each.name])}" for each in quantities if probe[each.name] is not None]
    return [f"{probe['name']} at {as_text(probe['at'])}", *(lines or ["  outside the mesh"])]
