"""The keys of a case file's tables. Those of a physics are read off its constructor and its methods."""

import inspect
from collections.abc import Callable, Collection
from difflib import get_close_matches
from enum import Enum, auto
from typing import Any, Literal, NamedTuple, get_origin

from numpy.typing import ArrayLike

from hybcy import Error, Field
from hybcy.materials.properties import Constant
from hybcy.mesh.selection.places import Where
from hybcy.time_dependence import SourceByGroup


class Kind(Enum):
    """What a key takes, beside the plain types."""

    ANY = auto()
    PLACE = auto()
    #: Numbers, formulas, or lists of them.
    VALUE = auto()
    #: A value, or a table of them by group.
    MATERIAL = auto()
    #: A value that does not depend on the position.
    TOTAL = auto()


class Key(NamedTuple):
    takes: Kind | type = Kind.ANY
    is_required: bool = False


Keys = dict[str, Key]
Table = dict[str, Any]

_TYPE_NAMES = {str: "text in quotes", bool: "true or false", int: "a whole number", list: "a list", dict: "a table"}


def keys_of(function: Callable[..., Any]) -> Keys:
    """The arguments of a method, or of a problem after its space. Those that can only be None are left out."""
    arguments = [
        each for each in list(inspect.signature(function).parameters.values())[1:] if each.annotation is not None
    ]
    return {each.name: Key(_kind_of(each.annotation), each.default is each.empty) for each in arguments}


def _kind_of(annotation: object) -> Kind | type:
    if annotation is str or get_origin(annotation) is Literal:
        return str
    by_group = [Constant, Constant | None, Constant | Field, SourceByGroup]
    known = {Kind.PLACE: [Where], Kind.MATERIAL: by_group, Kind.TOTAL: [ArrayLike]}
    return next((kind for kind, aliases in known.items() if annotation in aliases), Kind.VALUE)


def check_keys(table: object, keys: Keys, top_level: Collection[str]) -> None:
    """Refuse unknown and missing keys, and wrong types. Keys of the `top_level` get a hint of their own."""
    if not isinstance(table, dict):
        raise Error(f"expected a table with the keys {', '.join(keys)}, not {table!r}")
    for name, value in table.items():
        if name not in keys:
            if name in top_level:
                raise Error(f"the key {name!r} must stand at the top of the file, above the first table")
            raise Error(f"unknown key {name!r}; {hint(name, keys)}")
        if isinstance(takes := keys[name].takes, type) and not isinstance(value, takes):
            raise Error(f"{name} must be {_TYPE_NAMES[takes]}, not {value!r}")
    for name, key in keys.items():
        if key.is_required and name not in table:
            raise Error(f"the key {name!r} is missing")


def hint(word: str, known: Collection[str]) -> str:
    near = get_close_matches(word.lower(), list(known), 1)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
