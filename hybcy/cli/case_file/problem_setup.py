"""From a case's text to the library's problem."""

from typing import Any

import numpy as np

from hybcy import Error, Field, orthotropic
from hybcy._types import Floats
from hybcy.cli.case_file.case import Case
from hybcy.cli.case_file.keys import Key, Keys, Kind, Table, check_keys, keys_of
from hybcy.cli.case_file.stages import PHYSICS, Call, Stage
from hybcy.cli.summaries.solution_summary import SummaryOptions
from hybcy.errors import error_context, warn
from hybcy.formulas import Formula
from hybcy.geometry.thin_cells import formula_on_mesh
from hybcy.mesh.selection.places import select
from hybcy.problems.problem import Problem
from hybcy.spaces import ContinuousSpace
from hybcy.values import constant

_MOST_TIMES = 100_000


class StageSetup:
    """One stage of a case, in its space. All mistakes that show without a solve are raised at once."""

    def __init__(self, case: Case, stage: Stage, space: ContinuousSpace) -> None:
        self._case, self._stage, self.mesh = case, stage, space.mesh
        self._physics = PHYSICS[stage.problem].problem
        with error_context(f"[{stage.problem}]"):
            self.problem: Problem[Any] = self._physics(
                space, **self._arguments(stage.constants, keys_of(self._physics))
            )
        places = [self._call(call) for call in stage.calls]
        probes = [(call.arguments.get("name", str(k)), self._probe(call)) for k, call in enumerate(case.probes, 1)]
        extremes = [(call.arguments["where"], self._check_place(call)) for call in case.extremes]
        self.summary_options = SummaryOptions(
            stage.problem, case.space, case.estimate, dict(enumerate(places)), probes, extremes
        )
        for key, picture in case.pictures.items():
            if (cut := picture.options.get("cut", "x")) not in ("x", "y", "z"):
                with error_context(f"[{key}]: cut"):
                    Formula(cut, 0, is_condition=True)
        if stage.analysis is not None:
            with error_context(stage.analysis.label):
                keys = keys_of(getattr(self._physics, stage.analysis.method))
                self._analysing = self._arguments(stage.analysis.arguments, keys)

    def run(self, comm: Any, temperature: Field | None) -> Any:
        """The solution, the modes or the series. A `temperature` is that of the stage before."""
        if temperature is not None:
            self._call(
                next(call for call in self._stage.calls[::-1] if call.method == "temperature"), value=temperature
            )
        if (analysis := self._stage.analysis) is None:
            return self.problem.solve(**self._solving(), comm=comm)
        if analysis.method == "modes" and any(call.method in ("spin", "temperature") for call in self._stage.calls):
            warn("The modes are those of the part at rest: stress from a spin or a temperature does not shift them")
        with error_context(analysis.label):
            return getattr(self.problem, analysis.method)(**self._analysing)

    def _solving(self) -> dict[str, Any]:
        """`of` and `where` are meant for the last stage. One before it is solved to the same accuracy in energy."""
        solving = dict(self._case.solving)
        if self._stage is not self._case.stages[-1]:
            return {key: value for key, value in solving.items() if key not in ("of", "where")}
        return solving | ({"where": self._place(solving["where"])} if "where" in solving else {})

    def _call(self, call: Call, **more: Any) -> Any:
        """Call a method of the problem. Returns its place as the case file has it."""
        with error_context(call.label):
            method = getattr(self._physics, call.method)
            arguments = self._arguments(call.arguments, keys_of(method))
            # Until the heat is solved, the part is at its reference.
            blank = {"value": arguments.get("reference", 0.0)} if call.method == "temperature" else {}
            method(self.problem, **blank | arguments | more)
        return call.arguments.get("where", [call.arguments["a"], call.arguments["b"]] if "a" in arguments else None)

    def _place(self, where: object) -> Any:
        if isinstance(where, list):
            return [self._place(part) for part in where]
        if type(where) is int:  # a group that has a number for its name
            where = str(where)
        if not isinstance(where, str):
            raise Error(f"a place is a group's name, a condition, 'boundary' or a list of those, not {where!r}")
        return where

    def _check_place(self, call: Call) -> Any:
        with error_context(call.label):
            select(self.mesh, where := self._place(call.arguments["where"]))  # before the solve, not after it
        return where

    def _arguments(self, table: Table, keys: Keys) -> Table:
        arguments = {}
        for name, given in table.items():
            with error_context(name):
                arguments[name] = self._argument(given, keys[name].takes)
        return arguments

    def _argument(self, given: object, kind: Kind | type) -> Any:
        if isinstance(kind, type):
            return given
        if kind is Kind.TOTAL and isinstance(given, dict):  # as in `times = { end = 60, count = 100 }`
            check_keys(given, {"end": Key(is_required=True), "count": Key(int, is_required=True)}, ())
            if not 1 <= given["count"] <= _MOST_TIMES:
                raise Error(f"the count must be from 1 to {_MOST_TIMES:,}, not {given['count']}")
            return np.linspace(0, constant(self._value(given["end"]), "The end", (1,))[0], given["count"] + 1)
        if kind is Kind.PLACE:
            return self._place(given)
        if kind is Kind.MATERIAL and isinstance(given, dict) and list(given) != ["orthotropic"]:
            # Groups with the same formula must share one object, or they could not overlap.
            values = {repr(part): self._value(part) for part in given.values()}
            return {group: values[repr(part)] for group, part in given.items()}
        value = self._value(given)
        if kind is Kind.TOTAL and callable(value):
            raise Error("a total cannot depend on x, y or z; use [[traction]]")
        return value

    def _value(self, given: object) -> Any:
        """Numbers, or a function of position if any part of the value depends on it."""
        if isinstance(given, dict) and list(given) == ["orthotropic"]:
            keys = {name: Key(Kind.TOTAL, name != "axes") for name in ("young", "poisson", "shear", "axes")}
            check_keys(given["orthotropic"], keys, ())
            return orthotropic(**self._arguments(given["orthotropic"], keys))
        if isinstance(given, str):
            formula = formula_on_mesh(given, self.mesh.points, self.mesh.hexes, self.mesh.tets)
            return float(formula(0, 0, 0)) if formula.is_constant else formula
        if isinstance(given, list):
            parts = [self._value(part) for part in given]
            if any(map(callable, parts)):
                return lambda x, y, z: [part(x, y, z) if callable(part) else part for part in parts]
            return parts
        if type(given) not in (int, float):
            raise Error(f"expected a number, a formula in quotes or a list of those, not {given!r}")
        return given

    def _probe(self, call: Call) -> Floats:
        with error_context(call.label):
            at = [self._value(part) for part in call.arguments["at"]]
            if len(at) != 3 or not all(isinstance(part, int | float) and abs(part) < 1e300 for part in at):
                raise Error(f"at must be three numbers, not {call.arguments['at']!r}")
        return np.array(at, float)
