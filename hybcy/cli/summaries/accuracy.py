"""How far an answer can be trusted, in plain words."""

from typing import Any

from hybcy.errors import describe_error, percent, warn
from hybcy.results.resultants import as_text

#: Above this error in energy, displacements are off by more than 4%.
_LARGE = 0.2
_EXACT = 1e-4
#: By the physics: what the field and its response are called.
_NOUNS = {"elasticity": ("displacements", "stresses"), "poisson": ("temperature differences", "heat fluxes")}


def warn_of_a_large_error(data: dict[str, Any], hyb2: str, can_refine: bool) -> None:
    if data["estimate"] is None or (error := data["estimate"]["relative"]) <= _LARGE or data["solver"]["history"]:
        return
    cures = [hyb2] * (data["space"] != "hyb2") + ["accuracy = 0.05"] * can_refine
    effect = f", and {_NOUNS[data['problem']][0]} are off by about {percent(error**2)}" * can_refine
    warn(
        f"The mesh is too coarse for this space: the error is about {percent(error)} in energy{effect}. "
        + (f"Set {', and for more '.join(cures)}" if cures else "Use smaller cells")
    )


def accuracy_lines(data: dict[str, Any]) -> list[str]:
    if data["estimate"] is None:
        return []
    error = data["estimate"]["relative"]
    (field, response) = _NOUNS[data["problem"]]
    if error < _EXACT:
        return [f"the error is below {percent(_EXACT)} in energy"]
    lines = [
        f"the error is about {percent(error)} in energy: {field} are off by about {percent(error**2)},",
        f"{response} by about {percent(error)} on average, and their peaks by more",
    ]
    is_blind = data["space"] != "hyb2" and data["estimate"]["method"] == "recovery" and data["problem"] == "elasticity"
    return lines + ["thin walls may be far worse: no check in Hyb2 could be made"] * is_blind


def round_lines(data: dict[str, Any]) -> list[str]:
    return [f"{each['unknowns']:,} unknowns, error {percent(each['error'])}" for each in data["solver"]["history"]]


def peak_lines(peak: dict[str, Any]) -> list[str]:
    error = [] if peak["error"] is None else [describe_error(peak["error"])]
    if peak["cause"] is None:
        return error
    lines = [f"this peak is at {peak['cause']}, and will grow as the mesh is refined"]
    if peak["away"] is not None:
        value, at = as_text(peak["away"]), as_text(peak["away_at"])
        lines.append(f"max {value} at {at}, {peak['distance']:.2g} or more from such places")
    return lines + error
