"""``hybcy solve``."""

from argparse import Namespace
from contextlib import nullcontext
from functools import partial
from itertools import filterfalse
from pathlib import Path
from typing import Any

from hybcy import Error, Field, Mesh, mesh_cad, read_mesh
from hybcy.cli import decks
from hybcy.cli.analyses import summary
from hybcy.cli.case import SPACES, Case, read_case
from hybcy.cli.console import Console
from hybcy.cli.files import Files
from hybcy.cli.keys import blaming
from hybcy.cli.meshes import require_picture
from hybcy.cli.model import Model
from hybcy.cli.summary import closing_table
from hybcy.distributed import together, world
from hybcy.errors import held_warnings, warn
from hybcy.mesh.inputs import checked
from hybcy.mesh.repair.contact import contact_warnings, is_of_contact
from hybcy.mesh.repair.draft import Draft
from hybcy.problems.evolution import Series
from hybcy.problems.problem import require_one_mesh
from hybcy.problems.solution import Solution


def run(options: Namespace, console: Console) -> None:
    if decks.is_deck(options.case):
        decks.run(options, console)
        return
    if options.space or options.output or options.no_estimate:
        raise Error(
            "--space, --output and --no-estimate are for decks; a case file has the keys space, output and estimate"
        )
    comm = world() if options.mpi else None
    console.is_silent = comm is not None and comm.rank > 0
    with nullcontext() if comm is None else together(comm):
        _solve(options.case, console, comm)


def _meshed(case: Case, comm: Any) -> Mesh:
    """One rank meshes for all, as Gmsh's result differs from run to run."""
    mesh = None
    with nullcontext() if comm is None else together(comm):
        if comm is None or comm.rank == 0:
            mesh = mesh_cad(case.mesh, **case.meshing or {})
    shared: Any = mesh if comm is None else comm.bcast(mesh)
    return shared


def _solve(path: Path, console: Console, comm: Any) -> None:
    case = read_case(path)
    for analysis in filter(None, (stage.analysis for stage in case.stages)):
        with blaming(path):
            require_one_mesh(analysis.method, case.solving.get("accuracy"), comm)
    outputs = [] if console.is_silent else [case.output, *(picture.path for picture in case.pictures.values())]
    files = Files([path, case.mesh], outputs)
    for picture in () if console.is_silent else case.pictures.values():
        require_picture(picture.path)
    has_ties = any(call.method == "tie" for stage in case.stages for call in stage.calls)
    with held_warnings() if has_ties else nullcontext(list[str]()) as doubts:
        if case.meshing is None:
            with console.step("read", f"Reading {case.mesh.name}"), files.reading():
                mesh = read_mesh(case.mesh, repair=case.repair)
        else:
            with console.step("mesh", f"Meshing {case.mesh.name}"):
                mesh = _meshed(case, comm)
    for doubt in filterfalse(is_of_contact, doubts):
        warn(doubt)
    with console.step("solve", "Solving"), blaming(path):
        space = SPACES[case.space](mesh, curved=case.curved)
        models = [Model(case, stage, space) for stage in case.stages]
        results = list[Any]()
        for model in models:
            if any(map(is_of_contact, doubts)):  # only what the ties leave apart
                for doubt in contact_warnings(Draft(checked(mesh.to_raw())), model.problem.tied_vertices):
                    warn(doubt)
            results.append(model.run(comm, _temperature(results[-1], comm) if results else None))
    if (result := results[-1]) is None:
        return
    with console.step("estimate", "Estimating the error") if case.estimate else nullcontext():
        *earlier, (data, table) = [summary(each, model.wishes) for each, model in zip(results, models, strict=True)]
    with console.step("write", "Writing the results"):
        painters = {"plot": models[-1].problem.plot, "picture": result.plot}
        writers: dict[Path | None, Any] = {
            each.path: partial(painters[key], **each.options) for key, each in case.pictures.items()
        }
        write = partial(result.write, estimate=case.estimate) if isinstance(result, Solution) else result.write
        data["written"] = files.write(writers | {case.output: write})
    if console.forecast:
        data["size"] = console.forecast["size"]
    data["seconds"] = console.seconds
    if earlier:
        data["heat"] = earlier[0][0]
    console.result(data, *(each for _, each in earlier), table | closing_table(data))


def _temperature(heat: Any, comm: Any) -> Field:
    """Every rank needs the last one."""
    last = heat[-1] if isinstance(heat, Series) else heat
    field: Field = last if comm is None else comm.bcast(last and Field(last.space, last.values))
    return field
