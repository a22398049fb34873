"""Formulas and conditions in x, y and z, and formulas in the time t.

Python only parses the text. Each node of the syntax tree is looked up in the tables below, so no other code can run.
All numbers are floats, so a huge integer power cannot stall the program.
"""

import ast
import warnings
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.errors import ProblemError

_Term = Callable[[dict[str, Any]], Any]
#: The left side of a comparison less the right one, as a function of [x, y, z].
Gap = Callable[[list[Any]], Any]

_CONSTANTS = {"pi": np.pi, "e": np.e}
_VARIABLES = ("x", "y", "z")
#: The functions that NumPy has under the same names.
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh")
_AS_IN_NUMPY = (*_TRIGONOMETRIC, "exp", "log", "log10", "sqrt", "hypot", "abs", "sign", "floor", "ceil")
_FUNCTIONS = {name: getattr(np, name) for name in _AS_IN_NUMPY} | {"min": np.minimum, "max": np.maximum}
_OPERATORS: dict[type, np.ufunc] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
#: For each comparison, whether it holds when the left side is below, at, or above the right one.
_COMPARISONS: dict[type, tuple[bool, bool, bool]] = {
    ast.Lt: (True, False, False),
    ast.LtE: (True, True, False),
    ast.Eq: (False, True, False),
    ast.NotEq: (True, False, True),
    ast.GtE: (False, True, True),
    ast.Gt: (False, False, True),
}
#: The two sides of a comparison are equal if moving the point by this share of the mesh's size could make them so.
ROUND_OFF = 1e-6
_MOST_CHARACTERS = 2000
#: Each level of nesting takes a few of Python's 1000 stack frames. A chain such as a + b + c counts as one level.
_MOST_LEVELS = 100


class Formula:
    """A function of position, which gives numbers, or True and False if it `is_condition`.

    Args:
        size: The mesh's extent, by which comparisons judge round-off.
        limit: Gives the most that a comparison may forgive at some ``[point, axis]`` positions, where cells are thin.
    """

    def __init__(
        self,
        text: str,
        size: float,
        limit: Callable[[Gap, Floats], Floats] | None = None,
        *,
        is_condition: bool = False,
    ) -> None:
        self._text, self._size, self._limit, self._is_condition = text, size, limit, is_condition
        self.is_constant, self.is_timed = True, False
        if len(text) > _MOST_CHARACTERS:
            raise ProblemError(f"a formula may have {_MOST_CHARACTERS:,} characters, but this has {len(text):,}")
        self._source = " ".join(text.replace("^", "**").replace("−", "-").split())
        try:
            self._term = (self._condition if is_condition else self._number)(self._parse(), 0)
        except (RecursionError, MemoryError):  # the parser's own limits
            raise self._too_deep() from None
        except OverflowError:
            raise ProblemError(f"{text[:40]!r}... has too long a number") from None

    def __call__(self, x: Floats | float, y: Floats | float, z: Floats | float, t: float | None = None) -> Any:
        if self.is_timed and t is None:
            raise ProblemError(f"{self} uses the time t, which only the supports and loads of heat can, in evolve")
        with np.errstate(all="ignore"):  # the caller reports the point where a value is not finite
            return self._term({"x": x, "y": y, "z": z, "t": t})

    def holds_between(self, corners: Floats) -> Any:
        """Whether the condition holds at the centre of each face, given the ``[face, corner, axis]`` corners.

        Each comparison's two sides are interpolated from the corners. So ``hypot(x, y) == 1`` holds on a facet of that
        cylinder, and ``x == 0 or y == 0`` not on a face that has some corners on each plane.
        """
        with np.errstate(all="ignore"):
            holds = self._term(dict(zip(_VARIABLES, corners.T, strict=True)) | {"is_between": True})
        return np.broadcast_to(holds, len(corners))

    def __str__(self) -> str:
        return repr(self._text)

    def __reduce__(self) -> tuple[Callable[..., "Formula"], tuple[Any, ...]]:
        return partial(type(self), is_condition=self._is_condition), (self._text, self._size, self._limit)

    def _parse(self) -> ast.expr:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(self._source, mode="eval").body
        except (SyntaxError, ValueError) as error:
            if "too many nested" in str(error):
                raise self._too_deep() from None
            hint = "compare with <, <=, ==, >= or >" if self._is_condition else "write it like 2*x + sin(y)"
            raise ProblemError(f"cannot read {self}; {hint}") from None

    def _too_deep(self) -> ProblemError:
        return ProblemError(f"{self._text[:40]!r}... is nested too deeply; a formula may have {_MOST_LEVELS} levels")

    def _check(self, node: ast.expr, depth: int) -> None:
        if depth > _MOST_LEVELS:
            raise self._too_deep()
        if isinstance(node, ast.Tuple):
            raise ProblemError(f"{self} has a stray comma; write numbers like 0.5 and 1500, and a list in [ ]")

    def _number(self, node: ast.expr, depth: int) -> _Term:
        self._check(node, depth)
        inner = partial(self._number, depth=depth + 1)
        match node:
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                number = float(value)
                return lambda point: number
            case ast.Name(name) if name in _CONSTANTS:
                return lambda point: _CONSTANTS[name]
            case ast.Name(name) if name in _VARIABLES or (name == "t" and not self._is_condition):
                self.is_constant, self.is_timed = False, self.is_timed or name == "t"
                return lambda point: point[name]
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                return _compose(_OPERATORS[type(operator)], inner(operand))
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return self._arithmetic(node, depth + 1)
            case ast.IfExp():
                return self._conditional(node, depth + 1)
            case ast.Call(ast.Name(name), arguments, []) if name in _FUNCTIONS:
                if len(arguments) != _FUNCTIONS[name].nin:
                    raise ProblemError(f"{name} takes {_FUNCTIONS[name].nin} argument(s) in {self}")
                return _compose(_FUNCTIONS[name], *map(inner, arguments))
            case ast.Name(name) | ast.Call(ast.Name(name)) if name not in _FUNCTIONS:
                near = get_close_matches(name.lower(), [*_VARIABLES, *_CONSTANTS, *_FUNCTIONS], 1)
                hint = f"did you mean {near[0]}?" if near else "the variables are x, y and z"
                raise ProblemError(f"unknown name {name!r} in {self}; {hint}")
        part = ast.get_source_segment(self._source, node)
        raise ProblemError(f"{part!r} is not a number or an allowed operation, in {self}")

    def _arithmetic(self, node: ast.expr, depth: int) -> _Term:
        """Compile a + b + c to a loop. Python's tree nests it to the left, which would count as many levels."""
        operations = []
        while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            operations.append(node)
            node = node.left
        first = self._number(node, depth)
        rest = [(_OPERATORS[type(each.op)], self._number(each.right, depth)) for each in reversed(operations)]
        return lambda point: reduce(lambda value, step: step[0](value, step[1](point)), rest, first(point))

    def _conditional(self, node: ast.expr, depth: int) -> _Term:
        """Compile a if p else b if q else c to a loop. Python's tree nests it to the right."""
        cases = []
        while isinstance(node, ast.IfExp):
            cases.append((self._condition(node.test, depth), self._number(node.body, depth)))
            node = node.orelse
        otherwise = self._number(node, depth)

        def select(point: dict[str, Any]) -> Any:
            value = otherwise(point)
            for test, body in reversed(cases):
                value = np.where(test(point), body(point), value)
            return value

        return select

    def _condition(self, node: ast.expr, depth: int) -> _Term:
        self._check(node, depth)
        match node:
            case ast.BoolOp(operator, values):
                join = np.logical_and if isinstance(operator, ast.And) else np.logical_or
                parts = [self._condition(value, depth + 1) for value in values]
                return lambda point: reduce(join, (part(point) for part in parts))
            case ast.UnaryOp(ast.Not(), operand):
                return _compose(np.logical_not, self._condition(operand, depth + 1))
            case ast.Compare(left, operators, others) if all(type(op) in _COMPARISONS for op in operators):
                return self._comparisons(operators, [self._number(side, depth + 1) for side in (left, *others)])
        part = ast.get_source_segment(self._source, node)
        raise ProblemError(f"{part!r} is no comparison; join comparisons by and, or and not")

    def _comparisons(self, operators: list[ast.cmpop], sides: list[_Term]) -> _Term:
        def gaps_at(point: dict[str, Any]) -> list[Any]:
            # Evaluate each side once. Otherwise the cost of a < b < c would double with each level of nesting in b.
            return [np.subtract(left, right) for left, right in pairwise([side(point) for side in sides])]

        def holds(point: dict[str, Any]) -> Any:
            is_between = "is_between" in point
            point = {k: v for k, v in point.items() if k != "is_between"}
            gaps = gaps_at(point)
            # Nested comparisons get no tolerance, since its cost would multiply with each level.
            tolerances = [
                0.0 if "is_moved" in point else self._tolerance(pair, point, gap)
                for pair, gap in zip(pairwise(sides), gaps, strict=True)
            ]
            if is_between:
                gaps, tolerances = list(map(_mean_gap, gaps, tolerances)), [0.0] * len(gaps)
            return reduce(np.logical_and, map(_compare, operators, gaps, tolerances))

        return holds

    def _tolerance(self, sides: tuple[_Term, _Term], point: dict[str, Any], gaps: Any) -> Any:
        """How far apart two sides may be and still count as equal."""

        def gap(position: list[Any]) -> Any:
            moved = point | dict(zip(_VARIABLES, position, strict=True)) | {"is_moved": True}
            return np.subtract(sides[0](moved), sides[1](moved))

        position = [point[axis] for axis in _VARIABLES]
        tolerance = gap_tolerance(gap, position, [ROUND_OFF * self._size] * 3, gaps)
        if self._limit is None or not np.any(in_doubt := (gaps != 0) & (np.abs(gaps) <= tolerance)):
            return tolerance
        in_doubt, tolerance, *position = map(np.array, np.broadcast_arrays(in_doubt, tolerance, *position))
        limits = self._limit(gap, np.column_stack([axis[in_doubt] for axis in position]))
        tolerance[in_doubt] = np.fmin(tolerance[in_doubt], limits)
        return tolerance


def gap_tolerance(gap: Gap, position: list[Any], steps: list[Any], here: Any) -> Any:
    """How much a gap, which is `here` at the position, can change with a step along each axis."""
    tolerance = 0.0
    for axis, step in enumerate(steps):
        behind, ahead = (gap([*position[:axis], position[axis] + way * step, *position[axis + 1 :]]) for way in (-1, 1))
        # Take the smaller of the two changes: a discontinuity shows on one side only, and must not widen the tolerance.
        tolerance = tolerance + np.nan_to_num(np.fmin(np.abs(behind - here), np.abs(ahead - here)), posinf=0)
    return tolerance


def _mean_gap(gaps: Any, tolerances: Any) -> Any:
    """The mean gap over a face's corners, the first axis. It is zero only if every gap is within its tolerance."""
    gaps = np.atleast_1d(np.where(np.abs(gaps) <= tolerances, 0.0, gaps))
    mean = gaps.mean(axis=0)
    return np.where(mean == 0, np.abs(gaps).max(axis=0), mean)


def _compare(operator: ast.cmpop, gap: Any, tolerance: Any) -> Any:
    below, at, above = _COMPARISONS[type(operator)]
    return below & (gap < -tolerance) | at & (np.abs(gap) <= tolerance) | above & (gap > tolerance)


def _compose(function: Callable[..., Any], *terms: _Term) -> _Term:
    return lambda point: function(*[term(point) for term in terms])
