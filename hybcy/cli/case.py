"""Reads a case file, and checks all that can be checked without its mesh."""

import os
import tomllib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hybcy import Error
from hybcy.io.content import as_text, load

#: The keys of each table. Those that end in ``?`` may be left out.
_PROBLEMS = {"elasticity": "young poisson body_force? formulation?", "poisson": "conductivity? source?"}
_METHODS = {
    "elasticity": {
        "fix": "where value? axes?",
        "traction": "where value",
        "pressure": "where value",
        "force": "where total",
    },
    "poisson": {"fix": "where value?", "flux": "where value", "convection": "where coefficient ambient"},
}
_SETTINGS = "mesh version? space? curved? repair? tolerance? output? picture? probe?"
_PICTURE = "path quantity? scale? limits? view? cut? edges? title? width?"
_PROBE = "at name?"
#: The type of each key that takes only one.
_TYPES = (
    dict.fromkeys(["mesh", "space", "output", "path", "name", "title", "cut", "axes", "formulation"], str)
    | dict.fromkeys(["curved", "repair", "edges"], bool)
    | {"version": int, "at": list}
)
_TYPE_NAMES = {str: "text in quotes", bool: "true or false", int: "a whole number", list: "a list"}
_SPACES = ("hyb1", "hyb12", "hyb2")
_VERSION = 1

Table = dict[str, Any]


@dataclass(frozen=True)
class Call:
    """One table such as ``[[fix]]``."""

    method: str
    label: str
    arguments: Table


@dataclass(frozen=True)
class Case:
    """A case file with its defaults filled in. Formulas and places are still text."""

    mesh: Path
    repair: bool
    space: str
    curved: bool
    problem: str
    constants: Table
    calls: list[Call]
    probes: list[Call]
    tolerance: float
    output: Path | None
    picture: Path | None
    picture_options: Table


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Say where in the case an error comes from."""
    try:
        yield
    except Error as error:
        error.args = (f"{place}: {error}",)
        raise


def read_case(path: Path) -> Case:
    with blaming(path):
        top = _parsed(path)
        if top.get("version", _VERSION) != _VERSION:
            raise Error(f"this release reads case files of version {_VERSION}, not {top['version']!r}")
        methods = {method for each in _METHODS.values() for method in each}
        _check_keys(top, " ".join([_SETTINGS, *(f"{key}?" for key in [*_PROBLEMS, *sorted(methods)])]))
        problems = [name for name in _PROBLEMS if name in top]
        if len(problems) != 1:
            raise Error("a case needs one table [elasticity] or [poisson], and not both")
        problem = problems[0]
        if foreign := sorted((methods - _METHODS[problem].keys()) & top.keys()):
            raise Error(f"[[{foreign[0]}]] is not for [{problem}], which takes {', '.join(_METHODS[problem])}")
        with blaming(f"[{problem}]"):
            _check_keys(top[problem], _PROBLEMS[problem])
        if (space := top.get("space", "hyb1").lower()) not in _SPACES:
            raise Error(f"unknown space {space!r}; {_hint(space, _SPACES)}")
        if not top.get("output", ".vtu").lower().endswith(".vtu"):
            raise Error(f"the output is a VTU file, so {top['output']!r} must end in .vtu")
        picture = {"path": top["picture"]} if isinstance(top.get("picture"), str) else top.get("picture")
        if picture is not None:
            with blaming("[picture]"):
                _check_keys(picture, _PICTURE)
        return Case(
            mesh=_located(path, top["mesh"]),
            repair=top.get("repair", True),
            space=space,
            curved=top.get("curved", True),
            problem=problem,
            constants=top[problem],
            calls=[call for method, keys in _METHODS[problem].items() for call in _calls(top, method, keys)],
            probes=list(_calls(top, "probe", _PROBE)),
            tolerance=top.get("tolerance", 1e-10),
            output=_located(path, top["output"]) if "output" in top else None,
            picture=_located(path, picture.pop("path")) if picture else None,
            picture_options=picture or {},
        )


def _parsed(path: Path) -> Table:
    data = as_text(load(path))
    try:
        return tomllib.loads(data.decode())
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise Error(f"line {line} is not UTF-8 text; save the case file as UTF-8") from None
    except (ValueError, RecursionError) as error:
        hint = "; write paths with /" if "\\" in str(error) or "hex value" in str(error) else ""
        raise Error(f"a case file is TOML, and this is not: {error}{hint}") from None


def _located(case: Path, name: str) -> Path:
    return case.parent / os.path.expanduser(name.replace("\\", "/"))  # noqa: PTH111 (Path's can raise)


def _calls(top: Table, method: str, keys: str) -> Iterator[Call]:
    tables = top.get(method, [])
    tables = tables if isinstance(tables, list) else [tables]
    for number, table in enumerate(tables, 1):
        label = f"[[{method}]]" + f" number {number}" * (len(tables) > 1)
        with blaming(label):
            _check_keys(table, keys)
        yield Call(method, label, table)


def _check_keys(table: object, keys: str) -> None:
    is_optional = {key.removesuffix("?"): key.endswith("?") for key in keys.split()}
    if not isinstance(table, dict):
        raise Error(f"expected a table with the keys {', '.join(is_optional)}, not {table!r}")
    for key, value in table.items():
        if key not in is_optional:
            if key in _SETTINGS.replace("?", "").split():
                raise Error(f"the key {key!r} must stand at the top of the file, above the first table")
            raise Error(f"unknown key {key!r}; {_hint(key, is_optional)}")
        if key in _TYPES and not isinstance(value, _TYPES[key]):
            raise Error(f"{key} must be {_TYPE_NAMES[_TYPES[key]]}, not {value!r}")
    for key, optional in is_optional.items():
        if not optional and key not in table:
            raise Error(f"the key {key!r} is missing")


def _hint(word: str, known: Collection[str]) -> str:
    near = get_close_matches(word.lower(), list(known), 1)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
