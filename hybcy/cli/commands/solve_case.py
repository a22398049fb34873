"""``hybcy solve`` for a case file."""

from argparse import Namespace
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from hybcy import Error, Field, Mesh, mesh_cad, read_mesh
from hybcy._types import Ints
from hybcy.analyses.parallel import together
from hybcy.cli.case_file.case import SPACES, Case, read_case
from hybcy.cli.case_file.problem_setup import StageSetup
from hybcy.cli.commands import solve_deck
from hybcy.cli.commands.mesh_commands import require_picture
from hybcy.cli.console import Console
from hybcy.cli.output_files import Files
from hybcy.cli.summaries.analysis_summary import summary, writer_of
from hybcy.cli.summaries.solution_summary import closing_table
from hybcy.conditions.ties import Mortar
from hybcy.distributed import world
from hybcy.errors import error_context
from hybcy.mesh.touching_parts import defer_touching_warnings, warn_of_touching_parts
from hybcy.problems.problem import Problem, discrete_problem, require_one_mesh
from hybcy.results.series import Series


def run(options: Namespace, console: Console) -> None:
    if solve_deck.is_deck(options.case):
        solve_deck.run(options, console)
        return
    if options.space or options.output or options.no_estimate:
        raise Error(
            "--space, --output and --no-estimate are for decks; a case file has the keys space, output and estimate"
        )
    comm = world() if options.mpi else None
    console.is_silent = comm is not None and comm.rank > 0
    with together(comm):
        _solve(options.case, console, comm)


def _mesh_of(case: Case, files: Files, console: Console, comm: Any) -> Mesh:
    if case.meshing is None:
        with console.step("read", f"Reading {case.mesh.name}"), files.reading():
            return read_mesh(case.mesh, repair=case.repair)
    # One rank meshes for all, so that ranks which share a machine do not compete for it.
    with console.step("mesh", f"Meshing {case.mesh.name}"):
        with together(comm):
            made = mesh_cad(case.mesh, **case.meshing) if comm is None or comm.rank == 0 else None
        return cast(Mesh, made if comm is None else comm.bcast(made))


def _solve(path: Path, console: Console, comm: Any) -> None:
    case = read_case(path)
    for analysis in filter(None, (stage.analysis for stage in case.stages)):
        with error_context(path):
            require_one_mesh(analysis.method, case.solving.get("accuracy"), comm)
    outputs = [] if console.is_silent else [case.output, *(picture.path for picture in case.pictures.values())]
    files = Files([path, case.mesh], outputs)
    for picture in () if console.is_silent else case.pictures.values():
        require_picture(picture.path)
    has_ties = any(call.method == "tie" for stage in case.stages for call in stage.calls)
    make = partial(_mesh_of, case, files, console, comm)
    mesh, has_contacts = defer_touching_warnings(make) if has_ties else (make(), False)
    with console.step("solve", "Solving"), error_context(path):
        space = SPACES[case.space](mesh, curved=case.curved)
        setups = [StageSetup(case, stage, space) for stage in case.stages]
        results = list[Any]()
        for setup in setups:
            if has_contacts:
                warn_of_touching_parts(mesh, _tied_vertices(setup.problem))
            results.append(setup.run(comm, _temperature(results[-1], comm) if results else None))
    if (result := results[-1]) is None:
        return
    with console.step("estimate", "Estimating the error") if case.estimate else nullcontext():
        *earlier, (data, table) = [
            summary(each, setup.summary_options) for each, setup in zip(results, setups, strict=True)
        ]
    with console.step("write", "Writing the results"):
        painters = {"plot": setups[-1].problem.plot, "picture": result.plot}
        writers: dict[Path | None, Any] = {
            each.path: partial(painters[key], **each.options) for key, each in case.pictures.items()
        }
        data["written"] = files.write(writers | {case.output: writer_of(result, case.estimate)})
    if console.forecast:
        data["size"] = console.forecast["size"]
    data["seconds"] = console.seconds
    if earlier:
        data["heat"] = earlier[0][0]
    console.result(data, *(each for _, each in earlier), table | closing_table(data))


def _tied_vertices(problem: Problem[Any]) -> Ints:
    ties = [each.vertices for each in discrete_problem(problem).conditions.mpcs if isinstance(each, Mortar)]
    return np.concatenate([np.empty(0, np.intp), *ties])


def _temperature(heat: Any, comm: Any) -> Field:
    """The last temperature of a heat stage, on every rank."""
    last = heat[-1] if isinstance(heat, Series) else heat
    return last if comm is None else comm.bcast(last and Field(last.space, last.values))
