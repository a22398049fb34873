"""What a run found, as plain data and as a table of text."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.cli.accuracy import accuracy_lines, peak_lines, round_lines
from hybcy.cli.console import Table
from hybcy.errors import format_point, warn
from hybcy.fields.quantities import Quantity, capitalise
from hybcy.problems import PHYSICS
from hybcy.problems.ledger import NOISE, Entry, Ledger, as_text
from hybcy.problems.solution import Solution
from hybcy.solvers import SolveStats

Data = dict[str, Any]


@dataclass(frozen=True)
class Wishes:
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


def opening_data(wishes: Wishes, field: Solution, stats: SolveStats, ledger: Ledger) -> Data:
    """What every analysis reports."""
    estimate = field.estimate if wishes.estimate else None
    return {
        "problem": wishes.problem,
        "space": wishes.space,
        "unknowns": field.values.size,
        "mesh": field.space.mesh.report.as_dict(),
        "solver": asdict(stats),
        "estimate": estimate and {"relative": estimate.relative, "method": estimate.method},
        "mass": ledger.mass and {"total": ledger.mass[0], "centre": ledger.mass[1].tolist()},
        "links": [_entry(entry, wishes) | {"note": entry.note} for entry in ledger.links],
    }


def solution_data(wishes: Wishes, solution: Solution) -> Data:
    ledger = solution.ledger
    return opening_data(wishes, solution, solution.stats, ledger) | {
        "extremes": _extremes(solution, None),
        "peak": asdict(solution.peak),
        "places": [{"where": given, "extremes": _extremes(solution, where)} for given, where in wishes.extremes],
        "reactions": [_entry(entry, wishes) for entry in ledger.supports],
        "loads": [_entry(entry, wishes) for entry in ledger.loads],
        "balance": ledger.balance(),
        "probes": [_probe(name, at, solution) for name, at in wishes.probes],
    }


def _entry(entry: Entry, wishes: Wishes) -> Data:
    figures = {name: getattr(entry, name) for name in ("area", "total", "at", "moment")}
    return {"kind": entry.kind, "where": wishes.places.get(entry.number, entry.where or None)} | figures


def _extremes(solution: Solution, where: Any) -> Data:
    return {each.name: asdict(solution.extremes(each.name, where)) for each in solution.quantities if each.extremes}


def _probe(name: str, at: Floats, solution: Solution) -> Data:
    found: Data = {"name": name, "at": at.tolist()}
    if np.isnan(solution(at)).any():
        warn(f"probe {name} at {format_point(at)} lies outside the mesh")
        return found | dict.fromkeys(quantity.name for quantity in solution.quantities)
    return found | {quantity.name: solution.probe(quantity, at).tolist() for quantity in solution.quantities}


def size_table(forecast: Data) -> Table:
    return {"Size": [f"{forecast['size']:g}"]} if "size" in forecast else {}


def mesh_table(report: Data, wishes: Wishes | None = None) -> Table:
    curved = f"{report['n_curved']:,} cells curved" if report["n_curved"] else "no cell curved"
    if report["n_curved"] and wishes and wishes.space != "hyb2":
        curved += f", but {wishes.space.capitalize()} leaves the surface faceted; {wishes.hyb2} follows it"
    return {
        "Mesh": [
            f"{report['n_hexes']:,} hexes ({report['hex_share']:.0%} of the volume), "
            f"{report['n_tets']:,} tets, {report['n_vertices']:,} vertices; {curved}"
        ],
        "Repairs": [f"{repair}: {count:,}" for repair, count in report["repairs"].items()] or ["none"],
    }


def opening_table(data: Data, wishes: Wishes, counted: str = "iterations") -> Table:
    """Rows that are left empty keep a place for those of the `closing_table`."""
    solver = data["solver"]
    unknowns = f"{data['unknowns']:,} unknowns in {data['space'].capitalize()}"
    method = solver["method"] + f", {solver['iterations']} {counted}" * (solver["iterations"] > 1)
    solved = f"{unknowns}; {method}, residual {solver['residual']:.0e}"
    return mesh_table(data["mesh"], wishes) | {"Size": [], "Solved": [solved]}


def closing_table(data: Data) -> Table:
    return size_table(data) | {
        "Time": [", ".join(f"{phase} {spent:.2f} s" for phase, spent in data["seconds"].items())],
        "Wrote": data["written"] or ['nothing; add output = "result.vtu" to the case to keep the result'],
    }


def solution_table(data: Data, wishes: Wishes, ledger: Ledger) -> Table:
    table = opening_table(data, wishes) | {"Rounds": round_lines(data), "Accuracy": accuracy_lines(data), "Time": []}
    physics = PHYSICS[data["problem"]]
    stated = [quantity for quantity in physics.solution_type.quantities if quantity.extremes]
    for quantity in stated:
        table[capitalise(quantity.label)] = _extreme_lines(quantity, data["extremes"])
    table[capitalise(physics.solution_type.peaking.label)] += peak_lines(data["peak"])
    table["Places"] = [line for place in data["places"] for line in _place_lines(place, stated)]
    table[physics.reactions_title] = [
        f"{as_text(entry.total, NOISE * entry.gross)} at {reaction['where']}"
        for entry, reaction in zip(ledger.supports, data["reactions"], strict=True)
    ]
    table |= ledger.table()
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
