"""All that a user has said of a problem's supports and loads."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from hybcy._types import Floats
from hybcy.mesh.selection.places import describe, portable_place
from hybcy.mesh.selection.selection_warnings import warn_of_selection
from hybcy.problems.constraints import constraints_of, linked
from hybcy.problems.films import Convection, Film
from hybcy.problems.ledger import Named
from hybcy.problems.links import Link, Linked
from hybcy.problems.loads import Applied, Load
from hybcy.problems.supports import Held, Support
from hybcy.snapshots import snapshot
from hybcy.solvers.linear_system import Constraints
from hybcy.spaces import ContinuousSpace
from hybcy.time_dependence import at_time, depends_on_time

Record = TypeVar("Record")


class Stated(NamedTuple):
    """A record, and what it comes to in the problem's own space."""

    record: Any
    named: Named[Any]


@dataclass(frozen=True, eq=False)
class Conditions:
    """Never changes: each addition gives new ones.

    A record is applied to the space at once, so that the call which gave a wrong place or value is the one that fails.
    """

    space: ContinuousSpace
    stated: tuple[Stated, ...] = ()
    n_calls: int = 0

    @classmethod
    def restated(cls, space: ContinuousSpace, records: Sequence[Any]) -> "Conditions":
        """From the `records` of other conditions, in which films have given way already."""
        named = [Named(k, each.name, _described(each), each.on(space)) for k, each in enumerate(records)]
        for record, each in zip(records, named, strict=True):
            _warn_of_doubts(space, record, each.applied)
        return cls(space, tuple(map(Stated, records, named)), len(records))

    @property
    def records(self) -> tuple[Any, ...]:
        return tuple(each.record for each in self.stated)

    @property
    def supports(self) -> list[Named[Held]]:
        return self._of_kind(Held)

    @property
    def links(self) -> list[Named[Linked]]:
        return self._of_kind(Linked)

    @property
    def films(self) -> list[Named[Film]]:
        return self._of_kind(Film)

    @property
    def loads(self) -> list[Named[Applied]]:
        return self._of_kind(Applied)

    def loads_at(self, temperatures: Floats) -> list[Named[Applied]]:
        """The loads in the order of their calls, and with them the heat that each film lets in."""
        films = [Named(each.number, each.kind, each.where, each.applied.net(temperatures)) for each in self.films]
        return sorted([*self.loads, *films], key=lambda named: named.number)

    def adding(self, record: Support | Load | Convection | Link) -> "Conditions":
        places = [name for name in ("where", "partner") if hasattr(record, name)]
        record = replace(record, **{name: portable_place(self.space.mesh, getattr(record, name)) for name in places})  # type: ignore[type-var]
        applied = record.on(self.space)
        _warn_of_doubts(self.space, record, applied)
        new = Stated(kept(record), Named(self.n_calls, record.name, _described(record), applied))
        earlier = [_beside(old, new) for old in self.stated] if isinstance(applied, Film) else self.stated
        return Conditions(self.space, (*filter(None, earlier), new), self.n_calls + 1)

    def at(self, time: float) -> "Conditions":
        """With the values that depend on the time applied afresh."""
        stated = [
            each._replace(named=replace(each.named, applied=at_time(each.record, time).on(self.space)))
            if depends_on_time(each.record)
            else each
            for each in self.stated
        ]
        return replace(self, stated=tuple(stated))

    def constraints(self, shape: tuple[int, int]) -> Constraints:
        supports = constraints_of([each.applied for each in self.supports], shape)
        return linked(supports, self.links, self.space.dof_points)

    def without(self, kind: type) -> "Conditions":
        return replace(self, stated=tuple(each for each in self.stated if not isinstance(each.record, kind)))

    def without_loads(self) -> "Conditions":
        """Films stay, but from now on give way to new ones."""
        stated = [
            each._replace(record=replace(each.record, gives_way=True)) if isinstance(each.record, Convection) else each
            for each in self.stated
            if not isinstance(each.named.applied, Applied)
        ]
        return replace(self, stated=tuple(stated))

    def _of_kind(self, kind: type) -> list[Named[Any]]:
        return [each.named for each in self.stated if isinstance(each.named.applied, kind)]


def _warn_of_doubts(space: ContinuousSpace, record: Any, applied: Any) -> None:
    if not hasattr(record, "partner"):  # a tie tells what it found
        warn_of_selection(space.mesh, record.where, applied.place)


def _described(record: Any) -> str:
    return describe(record.where) + (f" and {describe(record.partner)}" if hasattr(record, "partner") else "")


def kept(record: Record) -> Record:
    """A record that no later change to the user's variables can reach."""
    parts: dict[str, Any] = {each.name: snapshot(getattr(record, each.name)) for each in fields(record)}  # type: ignore[arg-type]
    return replace(record, **parts)  # type: ignore[type-var]


def summed(loads: Sequence[Named[Applied]], shape: tuple[int, int]) -> Floats:
    vector = np.zeros(shape)
    for named in loads:
        named.applied.loads.add_to(vector)
    return vector


def _beside(old: Stated, film: Stated) -> Stated | None:
    """What is left of an earlier record beside a new film."""
    if not (isinstance(old.record, Convection) and old.record.gives_way):
        return old
    rest = old.named.applied.without(film.named.applied.place)
    record = replace(old.record, replaced_at=(*old.record.replaced_at, film.record.where))
    return Stated(record, replace(old.named, applied=rest)) if rest.terms else None
