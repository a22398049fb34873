"""What every analysis takes: a physics and its conditions, in one space."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hybcy.analyses.operator import StiffnessOperator
from hybcy.conditions.condition import Condition, sum_loads
from hybcy.conditions.condition_set import ConditionSet
from hybcy.physics.equation import Physics
from hybcy.physics.inertia import Mass
from hybcy.results.resultants import Resultants, resultant_of, unsolved_resultants, volume_resultants
from hybcy.solvers.linear_system import LinearSystem
from hybcy.solvers.threaded import Threaded
from hybcy.spaces import ContinuousSpace


class DiscreteProblem:
    """Keeps its matrix and its preconditioner for as long as changes of the conditions allow."""

    def __init__(self, space: ContinuousSpace, physics: Physics, records: Sequence[Condition] = ()) -> None:
        self.space, self.physics = space, physics
        source = physics.volume_source.on(space.mesh)
        self.operator = StiffnessOperator(space, physics.formulation_on(space.mesh), source)
        self.shape = space.n_dofs, self.operator.formulation.law.components
        self.threaded = Threaded()
        #: The MPI back end, once it has been used.
        self.distributed: Any = None
        self.set_records(records)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"threaded": Threaded(), "distributed": None}

    def set_records(self, records: Sequence[Condition]) -> None:
        self.set_conditions(ConditionSet.from_records(self.space, records))

    def set_conditions(self, conditions: ConditionSet) -> None:
        self.conditions = conditions
        if (films := tuple(conditions.films)) != self.operator.films:
            self.operator = replace(self.operator, films=films)

    def on(self, space: ContinuousSpace) -> "DiscreteProblem":
        """The same problem in another space, which may be on a refined mesh."""
        return DiscreteProblem(space, self.physics, self.conditions.records)

    @property
    def n_unknowns(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def mass(self) -> Mass | None:
        return self.physics.mass_in(self.space)

    def linear_system(self) -> LinearSystem:
        loads = sum_loads(self.conditions.loads_at(np.zeros(self.shape)), self.shape)
        return LinearSystem(self.operator, loads, self.conditions.constraints(self.shape))

    def resultants(self) -> Resultants:
        """Those that are known before a solve."""
        space, conditions, source = self.space, self.conditions, self.operator.volume_source
        loads = [resultant_of(space, [each], [each.loads]) for each in conditions.loads]
        loads += [resultant_of(space, [each], None) for each in conditions.films]
        loads = volume_resultants(space, source.name, source.over(space.layout)) + sorted(loads)
        return unsolved_resultants(space, conditions.supports, conditions.mpcs, loads, self.mass)
