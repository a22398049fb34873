"""``hybcy solve`` for a deck of CalculiX or Abaqus."""

from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

from hybcy import Error, read_deck
from hybcy.cli.case_file.case import SPACES
from hybcy.cli.console import Console, Table
from hybcy.cli.output_files import Files
from hybcy.cli.summaries.analysis_summary import summary, writer_of
from hybcy.cli.summaries.solution_summary import Data, SummaryOptions, closing_table
from hybcy.results.displacement import Displacement
from hybcy.results.solution import Solution
from hybcy.results.temperature import Temperature


def is_deck(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".inp")


def run(options: Namespace, console: Console) -> None:
    if options.mpi:
        raise Error("a deck cannot run on MPI ranks; leave out --mpi")
    outputs = options.output or [
        options.case.with_name(options.case.name[: options.case.name.lower().rindex(".inp")] + ending)
        for ending in (".vtu", ".frd")
    ]
    for path in (each for each in outputs if each.suffix.lower() not in (".vtu", ".frd")):
        raise Error(f"the results of a deck are written as .vtu or .frd, and not as {path.name!r}")
    files = Files([options.case], list(outputs))
    with console.step("read", f"Reading {options.case.name}"), files.reading():
        deck = read_deck(options.case)
    with console.step("solve", "Solving"):
        results = deck.solve(SPACES.get(options.space))
    with console.step("estimate", "Estimating the error"):
        summaries = [_summary(result, not options.no_estimate) for result in results]
    with console.step("write", "Writing the results"):
        writers: dict[Path | None, Any] = {}
        for path in outputs:
            if path.suffix.lower() == ".frd":
                writers[path] = partial(deck.write_frd, results=results)
                continue
            for number, result in enumerate(results, 1):
                write = writer_of(result, not options.no_estimate)
                writers[path.with_stem(f"{path.stem}_{number}") if len(results) > 1 else path] = write
        closing = {"written": files.write(writers)}
    data = summaries[-1][0] | closing | {"seconds": console.seconds, "steps": [each for each, _ in summaries]}
    tables: list[Table] = []
    for number, (_, own) in enumerate(summaries, 1):
        for table in own:
            shown = {title: lines for title, lines in table.items() if not tables or title not in ("Mesh", "Repairs")}
            tables.append({"Step": [f"{number} of {len(results)}"] * (len(results) > 1)} | shown)
    console.result(data, *tables[:-1], tables[-1] | closing_table(data))


def _summary(result: Any, estimate: bool) -> tuple[Data, list[Table]]:
    """A coupled step has that of its heat solution first."""
    space = type((result if isinstance(result, Solution) else result[0]).space).__name__.lower()
    problem = "poisson" if isinstance(result, Temperature) else "elasticity"
    data, table = summary(result, SummaryOptions(problem, space, estimate, {}, is_deck=True))
    if not (isinstance(result, Displacement) and isinstance(result.temperature, Temperature)):
        return data, [table]
    heat, tables = _summary(result.temperature, estimate)
    return data | {"heat": heat}, [*tables, table]
