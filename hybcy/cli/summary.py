"""What a run found, as plain data and as a table of text."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.cli.console import Table
from hybcy.cli.model import Model
from hybcy.errors import format_point, warn

Data = dict[str, Any]

_TITLES = {
    "displacement": "Displacement",
    "von_mises": "Von Mises",
    "temperature": "Temperature",
    "heat_flux": "Heat flux",
}
#: In text, a component below this share of its vector is the solver's noise, and shows as 0.
_NOISE = 1e-8


def solution_data(model: Model, solution: Any) -> Data:
    nodal, arrays = solution._nodal()
    # A place that several tables fix, say one for each axis, has one reaction.
    supports = {str(c.arguments["where"]): c.arguments["where"] for c in model.case.calls if c.method == "fix"}
    return {
        "problem": model.case.problem,
        "space": model.case.space,
        "unknowns": solution.values.size,
        "mesh": model.mesh.report.as_dict(),
        "solver": asdict(solution.stats),
        "extremes": {name: _extremes(nodal.points, arrays[name]) for name in _TITLES if name in arrays},
        "reactions": [
            {"where": where, "total": np.asarray(solution.reaction(model.place(where))).tolist()}
            for where in supports.values()
        ],
        "probes": [
            _probe(call.arguments.get("name", str(number)), at, solution)
            for number, (call, at) in enumerate(zip(model.case.probes, model.probes, strict=True), 1)
        ],
    }


def _extremes(points: Floats, array: Floats) -> Data:
    values = array if array.ndim == 1 else np.linalg.norm(array, axis=1)
    low, high = values.argmin(), values.argmax()
    return {
        "min": float(values[low]),
        "min_at": points[low].tolist(),
        "max": float(values[high]),
        "max_at": points[high].tolist(),
    }


def _probe(name: str, at: Floats, solution: Any) -> Data:
    if solution.values.ndim == 2:
        fields = {"displacement": solution, "stress": solution.stress, "von_mises": solution.von_mises}
    else:
        fields = {"temperature": solution, "heat_flux": solution.flux}
    if np.isnan(solution(at)).any():
        warn(f"probe {name} at {format_point(at)} lies outside the mesh")
        return {"name": name, "at": at.tolist()} | dict.fromkeys(fields)
    return {"name": name, "at": at.tolist()} | {key: field(at).tolist() for key, field in fields.items()}


def mesh_table(report: Data) -> Table:
    return {
        "Mesh": [
            f"{report['n_hexes']:,} hexes ({report['hex_share']:.0%} of the volume), "
            f"{report['n_tets']:,} tets, {report['n_vertices']:,} vertices"
        ],
        "Repairs": [f"{repair}: {count:,}" for repair, count in report["repairs"].items()] or ["none"],
    }


def solution_table(data: Data) -> Table:
    solver, seconds = data["solver"], data["seconds"]
    method = solver["method"] + f", {solver['iterations']} iterations" * (solver["iterations"] > 1)
    table = mesh_table(data["mesh"]) | {
        "Solved": [
            f"{data['unknowns']:,} unknowns in {data['space'].capitalize()}; {method}, "
            f"residual {solver['residual']:.0e}"
        ],
        "Time": [", ".join(f"{phase} {spent:.2f} s" for phase, spent in seconds.items())],
    }
    for name, found in data["extremes"].items():
        ends = ("min", "max") if name == "temperature" else ("max",)
        table[_TITLES[name]] = [f"{end} {_text(found[end])} at {_text(found[f'{end}_at'])}" for end in ends]
    table["Reactions" if data["problem"] == "elasticity" else "Heat inflow"] = [
        f"{_text(reaction['total'])} at {reaction['where']}" for reaction in data["reactions"]
    ]
    table["Probes"] = [line for probe in data["probes"] for line in _probe_lines(probe)]
    table["Wrote"] = data["written"] or ['nothing; add output = "result.vtu" to the case to keep the result']
    return table


def _probe_lines(probe: Data) -> list[str]:
    values = {name: probe[name] for name in _TITLES if probe.get(name) is not None}
    lines = [f"  {_TITLES[name].lower().replace('mises', 'Mises')} {_text(v)}" for name, v in values.items()]
    return [f"{probe['name']} at {_text(probe['at'])}", *(lines or ["  outside the mesh"])]


def _text(value: float | list[float]) -> str:
    if not isinstance(value, list):
        return f"{value + 0.0:.6g}"
    vector = np.array(value)
    return format_point(np.where(np.abs(vector) < _NOISE * np.abs(vector).max(), 0, vector))
