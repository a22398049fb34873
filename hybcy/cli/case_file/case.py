"""Reads a case file, and checks all that can be checked without its mesh."""

import os
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybcy import Error, Hyb1, Hyb2, Hyb12
from hybcy.cad.meshing import is_cad
from hybcy.cli.case_file.keys import Key, Table, check_keys, hint
from hybcy.cli.case_file.stages import STAGE_KEYS, Call, Stage, calls_of, stages_of
from hybcy.cli.case_file.typos import explain, split_number
from hybcy.errors import error_context
from hybcy.io.parsing.file_content import as_text, load
from hybcy.spaces import ContinuousSpace

SPACES: dict[str, type[ContinuousSpace]] = {"hyb1": Hyb1, "hyb12": Hyb12, "hyb2": Hyb2}
#: The arguments of `mesh_cad`, which checks their values.
_MESHING = {"size": Key(), "cells": Key(str), "sizes": Key(dict), "time_limit": Key(), "bond": Key(bool)}
_SETTINGS = {
    "mesh": Key(str, is_required=True),
    **_MESHING,
    "version": Key(int),
    "space": Key(str),
    "curved": Key(bool),
    "repair": Key(bool),
    "tolerance": Key(),
    "accuracy": Key(),
    "of": Key(str),
    "where": Key(),
    "max_unknowns": Key(),
    "estimate": Key(bool),
    "output": Key(str),
    "picture": Key(),
    "plot": Key(),
    "probe": Key(),
    "extremes": Key(),
}
_PLOT = {
    "path": Key(str, is_required=True),
    "view": Key(),
    "cut": Key(str),
    "edges": Key(bool),
    "title": Key(str),
    "width": Key(),
}
_PICTURES = {
    "plot": _PLOT,
    "picture": _PLOT | {"quantity": Key(), "scale": Key(), "limits": Key(), "marker": Key(bool), "mode": Key(int)},
}
_PROBE = {"at": Key(list, is_required=True), "name": Key(str)}
_EXTREMES = {"where": Key(is_required=True)}
_VERSION = 1
_DEEPEST = 20
_TOO_DEEP = f"lists and tables may be nested {_DEEPEST} deep, and these are deeper; remove some brackets"
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
#: What was meant by the folders and files whose first letter TOML takes for an escape.
_UNESCAPED = str.maketrans({"\b": "/b", "\t": "/t", "\n": "/n", "\f": "/f", "\r": "/r", "\x1b": "/e", "\\": "/"})


@dataclass(frozen=True)
class Picture:
    path: Path
    options: Table


@dataclass(frozen=True)
class Case:
    """A case file with its defaults filled in. Formulas and places are still text."""

    mesh: Path
    #: The arguments of `mesh_cad`; None unless `mesh` is a CAD file.
    meshing: Table | None
    repair: bool
    space: str
    curved: bool
    stages: list[Stage]
    probes: list[Call]
    extremes: list[Call]
    #: The arguments of `solve`.
    solving: Table
    estimate: bool
    output: Path | None
    #: By their keys: "picture" for the solution, and "plot" for the supports and loads.
    pictures: dict[str, Picture]


def read_case(path: Path) -> Case:
    with error_context(path):
        top = _parse_toml(path)
        if top.get("version", _VERSION) != _VERSION:
            raise Error(f"this release reads case files of version {_VERSION}, not {top['version']!r}")
        check_keys(top, _SETTINGS | dict.fromkeys(sorted(STAGE_KEYS), Key()), _SETTINGS)
        stages = stages_of(top, _SETTINGS)
        if (space := top.get("space", "hyb1").lower()) not in SPACES:
            raise Error(f"unknown space {space!r}; {hint(space, SPACES)}")
        output = _resolve_path(path, "output", top["output"]) if "output" in top else None
        analysis = stages[-1].analysis and stages[-1].analysis.method
        suffix = ".pvd" if analysis == "evolve" else ".vtu"
        if not top.get("output", suffix).lower().endswith(suffix):
            raise Error(f"the output is a {suffix[1:].upper()} file, so {top['output']!r} must end in {suffix}")
        if isinstance(top.get("picture"), dict) and "mode" in top["picture"] and analysis not in ("modes", "buckling"):
            raise Error("[picture]: the key 'mode' is for [modes] and [buckling]")
        mesh = _resolve_path(path, "mesh", top["mesh"])
        return Case(
            mesh=mesh,
            meshing=_meshing(mesh, top),
            repair=top.get("repair", True),
            space=space,
            curved=top.get("curved", True),
            stages=stages,
            probes=list(calls_of(top, "probe", _PROBE, _SETTINGS)),
            extremes=list(calls_of(top, "extremes", _EXTREMES, _SETTINGS)),
            solving={key: top[key] for key in ("tolerance", "accuracy", "of", "where", "max_unknowns") if key in top},
            estimate=top.get("estimate", True),
            output=output,
            pictures={key: _picture(path, key, top[key]) for key in _PICTURES if key in top},
        )


def _meshing(mesh: Path, top: Table) -> Table | None:
    given = {key: top[key] for key in _MESHING if key in top}
    if not is_cad(mesh):
        if given:
            raise Error(f"the key {next(iter(given))!r} is for a CAD file, and {mesh.name} is a mesh already")
        return None
    if not top.get("repair", True):
        raise Error(f"repair = false is for a mesh file; the mesh of {mesh.name} is always repaired")
    return given


def _picture(case: Path, key: str, given: Any) -> Picture:
    if isinstance(given, str):
        return Picture(_resolve_path(case, key, given), {})
    with error_context(f"[{key}]"):
        check_keys(given, _PICTURES[key], _SETTINGS)
    return Picture(_resolve_path(case, "path", given.pop("path")), given)


def _parse_toml(path: Path) -> Table:
    data = as_text(load(path))
    try:
        text = data.decode()
        top = tomllib.loads(text)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Error(f"line {line} is not UTF-8 text; save the case file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise Error(explain(text, error)) from None
    except ValueError:  # Python's limit on the digits of an integer
        raise Error("a number has too many digits; write it like 2.1e5") from None
    except RecursionError:
        raise Error(_TOO_DEEP) from None
    for name, value in top.items():
        with error_context(name):
            _check_depth(value, 0)
    if advice := split_number(text):
        raise Error(advice)
    return top


def _check_depth(value: object, depth: int) -> None:
    if isinstance(value, list | dict):
        if depth == _DEEPEST:
            raise Error(_TOO_DEEP)
        for part in value.values() if isinstance(value, dict) else value:
            _check_depth(part, depth + 1)


def _resolve_path(case: Path, key: str, name: str) -> Path:
    if _CONTROL.search(name):
        meant = _CONTROL.sub("", name.strip("\n").rstrip().translate(_UNESCAPED))
        raise Error(
            f"{key} has a control character, as a backslash in double quotes makes one: {name!r}; "
            f'write paths with /, as in `{key} = "{meant}"`'
        )
    return case.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (Path's can raise)
