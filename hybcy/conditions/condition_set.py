"""All supports, loads and constraints of a problem, in one space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any, TypeVar

from hybcy._types import Floats
from hybcy.conditions.condition import AppliedLoad, Condition, DiscreteCondition, Label
from hybcy.conditions.dirichlet import DirichletBC, apply_dirichlet_conditions
from hybcy.conditions.multi_point import MultiPointConstraint, apply_mpcs
from hybcy.conditions.robin import Convection, RobinBC
from hybcy.mesh.selection.places import Where, describe, portable_place
from hybcy.mesh.selection.selection_warnings import warn_of_selection
from hybcy.snapshots import snapshot
from hybcy.solvers.linear_system import Constraints
from hybcy.spaces import ContinuousSpace
from hybcy.time_dependence import at_time, depends_on_time

Discrete = TypeVar("Discrete", bound=DiscreteCondition)


@dataclass(frozen=True, eq=False)
class ConditionSet:
    """Immutable: each change gives a new set.

    A record is applied to the space at once, so that the call which gave a wrong place or value is the one that fails.
    """

    space: ContinuousSpace
    #: Each record with its discrete form, in the order of the calls.
    pairs: tuple[tuple[Any, Any], ...] = ()
    n_calls: int = 0

    @classmethod
    def from_records(cls, space: ContinuousSpace, records: Sequence[Condition]) -> "ConditionSet":
        return cls(space, tuple((each, _apply(each, space, k)) for k, each in enumerate(records)), len(records))

    @property
    def records(self) -> tuple[Condition, ...]:
        return tuple(record for record, _ in self.pairs)

    @property
    def supports(self) -> list[DirichletBC]:
        return self._of_kind(DirichletBC)

    @property
    def mpcs(self) -> list[MultiPointConstraint]:
        return self._of_kind(MultiPointConstraint)  # type: ignore[type-abstract]

    @property
    def films(self) -> list[RobinBC]:
        return self._of_kind(RobinBC)

    @property
    def loads(self) -> list[AppliedLoad]:
        return self._of_kind(AppliedLoad)

    def loads_at(self, temperatures: Floats) -> list[AppliedLoad]:
        """The loads in the order of their calls, with the heat that convection lets in at these temperatures."""
        return sorted([*self.loads, *(each.net_inflow(temperatures) for each in self.films)], key=attrgetter("label"))

    def constraints(self, shape: tuple[int, int]) -> Constraints:
        strain = next(filter(None, (each.free_strain() for each in self.loads)), None)
        return apply_mpcs(apply_dirichlet_conditions(self.supports, shape), self.mpcs, self.space.dof_points, strain)

    def with_record(self, record: Any) -> "ConditionSet":
        """The set keeps a snapshot, which no later change to the user's variables can reach."""
        places = {name: portable_place(self.space.mesh, where) for name, where in _places(record).items()}
        record = replace(record, **places)
        discrete = _apply(record, self.space, self.n_calls)
        record = replace(record, **{each.name: snapshot(getattr(record, each.name)) for each in fields(record)})
        earlier = self._without_replaced_films(record, discrete) if isinstance(discrete, RobinBC) else self.pairs
        return ConditionSet(self.space, (*earlier, (record, discrete)), self.n_calls + 1)

    def at(self, time: float) -> "ConditionSet":
        """The same conditions, with the values that they have at a time."""
        pairs = list(self.pairs)
        for k, (record, old) in enumerate(self.pairs):
            if depends_on_time(record):
                pairs[k] = record, _apply(at_time(record, time), self.space, old.label.number, check_place=False)
        return replace(self, pairs=tuple(pairs))

    def without(self, kind: type) -> "ConditionSet":
        return replace(self, pairs=tuple(pair for pair in self.pairs if not isinstance(pair[0], kind)))

    def without_loads(self) -> "ConditionSet":
        """Drop the loads. Convection stays until a new one is set on the same faces."""
        pairs = [
            (replace(record, is_replaceable=True) if isinstance(record, Convection) else record, discrete)
            for record, discrete in self.pairs
            if not isinstance(discrete, AppliedLoad)
        ]
        return replace(self, pairs=tuple(pairs))

    def _without_replaced_films(self, new: Convection, film: RobinBC) -> Iterator[tuple[Any, Any]]:
        for record, discrete in self.pairs:
            if not (isinstance(record, Convection) and record.is_replaceable):
                yield record, discrete
            elif (rest := discrete.without(film.place)).terms:
                yield replace(record, replaced_at=(*record.replaced_at, new.where)), rest

    def _of_kind(self, kind: type[Discrete]) -> list[Discrete]:
        return [discrete for _, discrete in self.pairs if isinstance(discrete, kind)]


def _apply(record: Condition, space: ContinuousSpace, number: int, check_place: bool = True) -> DiscreteCondition:
    discrete, places = record.on(space), _places(record)
    discrete.label = Label(number, record.name, " and ".join(map(describe, places.values())))
    if check_place and len(places) == 1:  # a tie gives its own warnings
        warn_of_selection(space.mesh, record.where, discrete.place)
    return discrete


def _places(record: Condition) -> dict[str, Where]:
    return {name: getattr(record, name) for name in ("where", "partner") if hasattr(record, name)}
