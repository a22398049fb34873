"""A deck's results at its own nodes, as a .frd file holds them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.decks.model_data.nodes import Nodes
from hybcy.errors import ProblemError
from hybcy.fields.field import nodal_values
from hybcy.io.atomic import whole_file
from hybcy.io.formats.frd import LARGEST_ID, Cells, Frame, write_frd
from hybcy.results.displacement import Displacement
from hybcy.results.modes import BucklingModes, Modes, ModeShapes
from hybcy.results.solution import Solution

Result = Solution | Modes | BucklingModes


def write_results(path: Path, nodes: Nodes, results: Sequence[Result], times: Sequence[float]) -> None:
    """`times` has the total time at the end of each step."""
    if isinstance(results, Solution | ModeShapes) or not all(
        isinstance(each, Solution | ModeShapes) for each in results
    ):
        raise ProblemError("The results must be the list that this deck's `solve` gave")
    elements, used = nodes.elements, np.flatnonzero(nodes.is_solid)
    node_ids = _usable(elements.node_ids)
    used = used[np.argsort(node_ids[used], kind="stable")]
    blocks = [Cells(shape, node_ids[rows]) for shape, rows in elements.blocks]
    with whole_file(path) as draft:
        frames = _frames(nodes, used, results, times if len(times) == len(results) else range(1, len(results) + 1))
        write_frd(draft, node_ids[used], nodes.points[used], _usable(elements.ids), blocks, frames)


def _usable(ids: Ints) -> Ints:
    """The deck's own numbers; or 1, 2, … if they repeat, as those of instances do, or are too long for the format."""
    is_usable = len(np.unique(ids)) == len(ids) and ids.min() >= 1 and ids.max() <= LARGEST_ID
    return ids if is_usable else np.arange(1, len(ids) + 1)


def _frames(nodes: Nodes, used: Ints, results: Sequence[Result], times: Sequence[float]) -> Iterator[Frame]:
    for step, (result, time) in enumerate(zip(results, times, strict=True), 1):
        if isinstance(result, Modes):
            for number, (mode, frequency) in enumerate(zip(result, result.frequencies, strict=True), 1):
                yield Frame(step, "frequency", frequency, _arrays(nodes, used, mode), number)
        elif isinstance(result, BucklingModes):
            for solution, factor in zip([result.static, *result], [0.0, *result.factors], strict=True):
                yield Frame(step, "buckle", factor, _arrays(nodes, used, solution))
        else:
            yield Frame(step, "static", time, _arrays(nodes, used, result))


def _arrays(nodes: Nodes, used: Ints, solution: Solution) -> dict[str, Floats]:
    if solution.space.mesh is not nodes.mesh:
        raise ProblemError("The results are those of another deck")
    sampling = nodes.within(solution.space).sampling[used]
    (mesh, _, arrays) = nodal_values(solution)
    if not isinstance(solution, Displacement):
        return {"NDTEMP": sampling @ solution.values[:, None], "FLUX": sampling @ mesh.at_unknowns(arrays["heat_flux"])}
    found = {"DISP": sampling @ solution.values}
    if isinstance(solution.temperature, Solution):
        found |= _arrays(nodes, used, solution.temperature)
    elif solution.temperature is not None:
        found["NDTEMP"] = sampling @ solution.temperature.values[:, None]
    return found | {"STRESS": sampling @ mesh.at_unknowns(arrays["stress"])}
