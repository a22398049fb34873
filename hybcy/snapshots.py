"""Copies a user's function with the variables that it reads, so that later changes to those do not alter it."""

import builtins
import copy
import dis
import functools
import sysconfig
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, TypeVar, cast

from hybcy.formulas import Formula

T = TypeVar("T")

#: Functions under these folders are assumed not to depend on globals that change, so their globals are not copied.
_INSTALLED = (*(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")), str(Path(__file__).parent))


class Snapshot:
    """A copy of a function, with copies of its closure, its defaults and the globals that it names."""

    #: Marks a callable that never changes, and so needs no copy.
    _is_snapshot = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = _copy_value(function, {})

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Snapshot":
        return self

    def __getstate__(self) -> bytes:
        import cloudpickle  # pickle itself cannot store a lambda

        return cloudpickle.dumps(self._function)

    def __setstate__(self, state: bytes) -> None:
        import cloudpickle

        self._function = cloudpickle.loads(state)


def snapshot(value: T) -> T:
    """Deep-copy a value, a selection, or a dict or tuple of those. A function that occurs twice is copied once."""
    taken: dict[int, Snapshot] = {}

    def freeze(part: Any) -> Any:
        if isinstance(part, Mapping):
            return {key: freeze(each) for key, each in part.items()}
        if isinstance(part, tuple):
            return tuple(map(freeze, part))
        if isinstance(part, Formula) or getattr(part, "_is_snapshot", False) is True or not callable(part):
            return _copy_value(part, {})
        if id(part) not in taken:
            taken[id(part)] = Snapshot(part)
        return taken[id(part)]

    return cast(T, freeze(value))


def _copy_value(value: Any, memo: dict[int, Any]) -> Any:
    """Like `copy.deepcopy`, but copies functions too. What cannot be copied, such as an open file, is shared."""
    if id(value) in memo:
        return memo[id(value)]
    # Keep the original alive, as `deepcopy` does. Otherwise a later object could take its id, and so its copy.
    memo.setdefault(id(memo), []).append(value)
    if isinstance(value, FunctionType):
        return _copy_function(value, memo)
    if isinstance(value, MethodType):
        return MethodType(_copy_value(value.__func__, memo), _copy_value(value.__self__, memo))
    if isinstance(value, functools.partial):
        return functools.partial(*_copy_value((value.func, *value.args), {}), **_copy_value(value.keywords, memo))
    if type(value) is dict:
        memo[id(value)] = {}
        memo[id(value)].update({key: _copy_value(each, memo) for key, each in value.items()})
        return memo[id(value)]
    if type(value) is list:
        memo[id(value)] = []
        memo[id(value)].extend([_copy_value(each, memo) for each in value])
        return memo[id(value)]
    if type(value) is tuple:
        return tuple(_copy_value(each, memo) for each in value)
    try:
        if _is_plain_object(value) and (clone := copy.copy(value)) is not value:  # may hold functions
            memo[id(value)] = clone
            vars(clone).update({name: _copy_value(each, memo) for name, each in vars(clone).items()})
            return clone
        return copy.deepcopy(value, memo)
    except Exception:
        return value


def _is_plain_object(value: Any) -> bool:
    """Whether all of an object's state is in its attributes."""
    return hasattr(value, "__dict__") and not hasattr(value, "__deepcopy__") and not isinstance(value, Collection)


def _copy_function(function: FunctionType, memo: dict[int, Any]) -> FunctionType:
    code, old_cells = function.__code__, function.__closure__ or ()
    is_installed = code.co_filename.startswith(_INSTALLED)
    uses = [step for inner in _code_objects(code) for step in dis.get_instructions(inner)] if not is_installed else []
    names = {step.argval for step in uses if step.opname == "LOAD_GLOBAL"}
    names -= vars(builtins).keys() - function.__globals__.keys()
    if (is_installed and not old_cells) or not names <= function.__globals__.keys():  # a name is still to be defined
        return function
    scope: dict[str, Any] = function.__globals__ if is_installed else {"__builtins__": builtins}
    cells = tuple(CellType() if _is_filled(cell) else cell for cell in old_cells)
    memo[id(function)] = clone = FunctionType(code, scope, function.__name__, None, cells)
    attributes = {step.argval for step in uses if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    if not is_installed:
        scope["__name__"] = function.__globals__.get("__name__")
        scope.update((name, _copy_variable(function.__globals__[name], attributes, memo)) for name in names)
    for cell, old in zip(cells, old_cells, strict=True):
        if cell is not old:
            cell.cell_contents = _copy_variable(old.cell_contents, attributes, memo)
    clone.__defaults__, clone.__kwdefaults__ = _copy_value((function.__defaults__, function.__kwdefaults__), memo)
    vars(clone).update(vars(function))
    return clone


def _copy_variable(value: Any, attributes: set[str], memo: dict[int, Any]) -> Any:
    """Copy a variable. If it is a user's own module, such as one of settings, copy the `attributes` that are read."""
    if not isinstance(value, ModuleType) or (getattr(value, "__file__", None) or _INSTALLED[0]).startswith(_INSTALLED):
        return _copy_value(value, memo)
    clone = ModuleType(value.__name__)
    for name, each in vars(value).items():
        vars(clone)[name] = _copy_value(each, memo) if name in attributes else each
    clone.__name__ = f"{value.__name__} as it was"  # under its own name, a pickle would refer to the original
    return clone


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _is_filled(cell: CellType) -> bool:
    return cell != CellType()
