"""The arguments, and how a run ends."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from hybcy import Error, __version__
from hybcy.cad.meshing import CELLS
from hybcy.cli.arguments import named_size, view, with_views_joined
from hybcy.cli.case_file.case import SPACES
from hybcy.cli.commands import mesh_commands, solve_case
from hybcy.cli.console import Console

_CASE = """a case file, in full in docs/command-line.md:

  mesh = "bracket.msh"      # or a CAD file; paths start from the case file's folder
  space = "hyb2"            # second order, for stresses; the default is "hyb1"
  output = "bracket.vtu"
  picture = "bracket.png"

  [elasticity]              # or [poisson], with [[fix]], [[flux]] and [[convection]]
  young = 210e3
  poisson = 0.3

  [[fix]]
  where = "bolt_holes"      # a group, a list, "boundary", or a condition: "x < 0.01"

  [[force]]                 # also [[traction]], [[pressure]] and [[slide]]
  where = "pin_hole"
  total = [0, 0, -1000]
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see `{self.prog} --help`\n")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and give its exit code."""
    parser = _parser()
    options = parser.parse_args(with_views_joined(list(sys.argv[1:] if arguments is None else arguments)))
    if "run" not in options:
        parser.print_help()
        return 2
    console = Console(as_json=getattr(options, "json", False))
    # Unwinding removes unfinished files and ends Gmsh.
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        return _run(options, console)
    except KeyboardInterrupt:
        console.fail("interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would complain
        return 141
    finally:
        signal.signal(signal.SIGTERM, previous)


def _run(options: argparse.Namespace, console: Console) -> int:
    try:
        with console.listening():
            options.run(options, console)
    except Error as error:
        console.fail(str(error))
    except MemoryError:
        console.fail("there is not enough memory; try a coarser mesh")
    else:
        return 0
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="hybcy", description="Heat conduction and elasticity on hex-dominant meshes.")
    parser.add_argument("--version", action="version", version=f"hybcy {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, run: object, summary: str, epilog: str) -> argparse.ArgumentParser:
        added = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        added.set_defaults(run=run)
        return added

    solving = command("solve", solve_case.run, "solve a case file, or a deck of CalculiX or Abaqus", _CASE)
    solving.add_argument("case", type=Path, metavar="CASE", help="a TOML file, or a deck whose name ends in .inp")
    of_decks = solving.add_argument_group("for a deck")
    of_decks.add_argument("--space", choices=SPACES, type=str.lower, help="default: by the deck's elements")
    of_decks.add_argument(
        "--output",
        type=Path,
        action="append",
        metavar="FILE",
        help="a .vtu or .frd file; may be repeated (default: both, beside the deck)",
    )
    of_decks.add_argument("--no-estimate", action="store_true", help="do not estimate the error")
    solving.add_argument("--mpi", action="store_true", help="share the work among the ranks of mpirun")

    example = "example:\n  hybcy check part.inp --offenders bad.vtu --picture part.png"
    checking = command("check", mesh_commands.check, "report on a mesh, its repairs and its groups", example)
    checking.add_argument("mesh", type=Path, metavar="MESH", help="a mesh file")
    checking.add_argument(
        "--offenders", type=Path, metavar="VTU", help="write the cells at fault, also of a refused mesh"
    )

    example = "example:\n  hybcy convert part.bdf part.vtu"
    converting = command("convert", mesh_commands.convert, "repair a mesh and write it in another format", example)
    converting.add_argument("mesh", type=Path, metavar="IN", help="a mesh file")

    example = "example:\n  hybcy mesh part.step part.msh --size 2 --picture faces.png"
    meshing = command("mesh", mesh_commands.mesh, "make a mesh of a CAD part, and list its faces", example)
    meshing.add_argument("cad", type=Path, metavar="CAD", help="a STEP, IGES, BREP, STL or .geo file")
    meshing.add_argument("--size", type=float, metavar="H", help="the length of a cell's edge (default: from the part)")
    meshing.add_argument("--cells", choices=CELLS, default=CELLS[0], help="tets makes no hexes (default: %(default)s)")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    meshing.add_argument("--sizes", type=named_size, metavar="NAME=H", help="finer sizes by group", **several)
    meshing.add_argument(
        "--time-limit", type=float, default=120, metavar="S", help="seconds for the whole run (default: 120)"
    )
    meshing.add_argument("--no-bond", action="store_true", help="mesh each solid on its own, also where solids touch")

    for each in converting, meshing:
        each.add_argument("output", type=Path, metavar="OUT", help="the result; .msh and .vtu keep all groups")
    for each in checking, meshing:
        each.add_argument("--picture", type=Path, metavar="PNG", help="draw the mesh, with its groups' names")
        each.add_argument("--groups", metavar="NAME", help="list and draw only these; * and ? are wildcards", **several)
        each.add_argument("--view", type=view, default="iso", help="where to look from: iso, +x, -z, or 1,-1,1")
    for each in checking, converting:
        each.add_argument("--no-repair", action="store_true", help="refuse a mesh that needs any repair")
    for each in solving, checking, converting, meshing:
        each.add_argument("--json", action="store_true", help="print the summary as JSON")
    return parser
