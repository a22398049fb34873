"""The physics of a case file: one problem, or a heat problem and then its thermal stress."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from hybcy import Error
from hybcy.cli.case_file.keys import Key, Keys, Table, check_keys, keys_of
from hybcy.errors import error_context
from hybcy.problems.elasticity import Elasticity
from hybcy.problems.poisson import Poisson


class _Tables(NamedTuple):
    problem: Any
    #: The methods that a case file may call, in the order in which it does.
    conditions: list[str]
    #: The methods that it may call in place of `solve`.
    analyses: list[str]


_SOLID = "fix slide traction pressure force moment gravity spin rigid tie temperature"
#: By the name of the problem's table.
PHYSICS = {
    "elasticity": _Tables(Elasticity, _SOLID.split(), ["modes", "buckling"]),
    "poisson": _Tables(Poisson, ["fix", "flux", "convection", "tie"], ["evolve"]),
}
_METHODS = {method for physics in PHYSICS.values() for method in (*physics.conditions, *physics.analyses)}
#: All that may stand at the top of a file, beside the settings.
STAGE_KEYS = {*PHYSICS, *_METHODS}
#: The problems of a coupled case, in the order in which they run.
_COUPLED = ["poisson", "elasticity"]


@dataclass(frozen=True)
class Call:
    """One table such as ``[[fix]]``."""

    method: str
    label: str
    arguments: Table


@dataclass(frozen=True)
class Stage:
    problem: str
    constants: Table
    calls: list[Call]
    #: What runs in place of `solve`.
    analysis: Call | None


def stages_of(top: Table, settings: Collection[str]) -> list[Stage]:
    problems = [name for name in _COUPLED if name in top]
    if not problems:
        raise Error(f"a case needs a table {' or '.join(f'[{name}]' for name in PHYSICS)}")
    for method in sorted(_METHODS & top.keys()):
        takers = [name for name in problems if method in (*PHYSICS[name].conditions, *PHYSICS[name].analyses)]
        if not takers:
            known = ", ".join(PHYSICS[problems[0]].conditions)
            raise Error(f"[[{method}]] is not for [{problems[0]}], which takes {known}")
        if len(takers) > 1 and method != "tie":
            raise Error(f"with both physics, write [[poisson.{method}]] or [[elasticity.{method}]] for [[{method}]]")
    stages = [_stage(top, name, settings, is_heated=len(problems) > 1) for name in problems]
    if len(stages) > 1 and not any(
        call.method == "temperature" and "value" not in call.arguments for call in stages[1].calls
    ):
        raise Error(
            "a case with both [poisson] and [elasticity] needs a table [temperature] with the `reference` at which the "
            "part has no strain, and with no `value`, which the heat solution gives"
        )
    return stages


def calls_of(owner: Table, method: str, keys: Keys, settings: Collection[str], prefix: str = "") -> Iterator[Call]:
    tables = owner.get(method, [])
    tables = tables if isinstance(tables, list) else [tables]
    for number, table in enumerate(tables, 1):
        label = f"[[{prefix}{method}]]" + f" number {number}" * (len(tables) > 1)
        with error_context(label):
            check_keys(table, keys, settings)
        yield Call(method, label, table)


def _stage(top: Table, problem: str, settings: Collection[str], is_heated: bool) -> Stage:
    """A method's tables stand at the top of the file, or within that of its physics."""
    physics, own = PHYSICS[problem], top[problem]
    methods, constants = (*physics.conditions, *physics.analyses), keys_of(physics.problem)
    with error_context(f"[{problem}]"):
        if isinstance(own, dict) and "orthotropic" in own and "stiffness" in constants.keys() - own.keys():
            own["stiffness"] = {"orthotropic": own.pop("orthotropic")}
        given = {key: value for key, value in own.items() if key not in methods} if isinstance(own, dict) else own
        check_keys(given, constants, settings)
    calls: list[Call] = []
    for method in methods:
        keys = keys_of(getattr(physics.problem, method))
        if method == "temperature" and is_heated:
            keys["value"] = Key(keys["value"].takes)
        for owner, prefix in (top, ""), (own, f"{problem}."):
            if type(owner.get(method)) is int and "n" in keys:  # as in `modes = 10`
                owner[method] = {"n": owner[method]}
            calls += calls_of(owner, method, keys, settings, prefix)
    analyses = [call for call in calls if call.method in physics.analyses]
    if len(analyses) > 1:
        raise Error(f"a case runs one analysis, but this has {' and '.join(call.label for call in analyses)}")
    return Stage(problem, given, [call for call in calls if call not in analyses], next(iter(analyses), None))
