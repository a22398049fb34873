"""What the solutions of all physics share."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from typing import TypeVar, overload

import numpy as np

from hybcy._types import Floats
from hybcy.errors import describe_error
from hybcy.fields import Field
from hybcy.fields.nodal_mesh import NodalValues
from hybcy.fields.quantities import SYMMETRIC, Extremes, chosen_scalar, is_of_response
from hybcy.mesh.selection.places import Where
from hybcy.results.error_estimates.estimate import Estimate, estimate_error
from hybcy.results.error_estimates.extreme_errors import Assessment, assess_field, assess_response, response_errors
from hybcy.results.peaks import Peak, Singularities, find_peak
from hybcy.results.state import SolvedState
from hybcy.solvers import SolveStats
from hybcy.spaces import ContinuousSpace, Hyb2


class Solution(Field):
    """A field that solves a problem. It never changes, whatever becomes of the problem.

    Attributes:
        stats: Iterations, the true residual, and seconds by phase.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), source=3)
        >>> problem.fix("x0")
        >>> solution = problem.solve()
        >>> print(solution.values.max().round(2))
        1.5
    """

    space: ContinuousSpace

    def __init__(self, state: SolvedState) -> None:
        super().__init__(state.space, state.unknowns if state.law.components == 3 else state.unknowns[:, 0])
        self._state, self.stats = state, state.outcome.stats

    def reaction(self, where: Where) -> Floats | float:
        """The total that the supports exert on the body through a place: a force, or the heat that flows in.

        Where supports have just that place, only the directions that they hold count.

        Args:
            where: A place at which something is fixed.

        Examples:
            >>> round(solution.reaction("x0"), 6)
            -3.0
        """
        total = self._state.reactions_at(where).values.sum(axis=0)
        return total if len(total) == 3 else float(total[0])

    @cached_property
    def estimate(self) -> Estimate:
        """How wrong the solution is, and where. In `Hyb1` and `Hyb12` this costs a rough solve in `Hyb2`."""
        self._state.check_material()
        return estimate_error(self._state)

    @cached_property
    def peak(self) -> Peak:
        """The greatest von Mises stress or heat flux, and whether refinement would make it grow without limit."""
        name = self._state.physics.peak_quantity.name
        mesh, quantities, arrays = self._nodal
        peak = find_peak(self._singularities, mesh.points, chosen_scalar(quantities, arrays, name)[1])
        return peak.with_error(lambda: self._assess(name, None).error)

    def extremes(self, quantity: str | None = None, where: Where | None = None) -> Extremes:
        """As `Field.extremes`, with the estimated ``error`` of the extreme of greatest magnitude.

        Examples:
            >>> solution.extremes("heat_flux").error < 0.05
            True
        """

        def error() -> float:
            found = self._assess(quantity, where)
            return math.inf if found.cause else found.error

        return super().extremes(quantity, where).with_error(error)

    def write(self, path: str | PathLike[str], *, estimate: bool = False) -> None:
        """Write a ``.vtu`` file for ParaView. With `estimate`, it has each cell's part of that as ``error``.

        Examples:
            >>> solution.write("heat.vtu", estimate=True)
        """
        self._nodal.mesh.write(path, self._nodal.arrays, {"error": self.estimate.cells} if estimate else {})

    @cached_property
    def _singularities(self) -> Singularities:
        return Singularities(self._state)

    @cached_property
    def _cell_errors(self) -> Floats:
        return response_errors(self._state, self.estimate)

    def _assess(self, quantity: str | None, where: Where | None) -> Assessment:
        mesh, quantities, arrays = self._nodal
        values = chosen_scalar(quantities, arrays, quantity)[1]
        nodes = np.arange(len(values)) if where is None else mesh.nodes_at(where)
        if not is_of_response(quantities, quantity):
            return assess_field(values, nodes, self.estimate)
        return assess_response(
            self.space.mesh, mesh, values, nodes, self._cell_errors, self.estimate, self._singularities
        )

    def __deepcopy__(self, memo: dict[int, object]) -> "Solution":
        return self

    def _of_cells(self) -> dict[str, tuple[str, Callable[[], Floats]]]:
        return {"error": ("Estimated error, each cell's part", lambda: self.estimate.cells)}

    def _remark_on(self, quantity: str | None) -> list[str]:
        """A picture is not worth the second solve that an estimate in a first-order space needs."""
        if not isinstance(self.space, Hyb2) and "estimate" not in vars(self):
            return []
        found = self._assess(quantity, None)
        return ["which grows with refinement" if found.cause else describe_error(found.error)]

    def _compute_nodal(self) -> NodalValues:
        state, arrays = self._state, {}
        state.check_material()
        mesh, response = state.recovered
        for quantity in state.physics.quantities:
            array = mesh.values(self.values) if quantity.of_response is None else quantity.of_response(response)
            arrays[quantity.name] = array.reshape(-1, 9)[:, list(SYMMETRIC.values())] if array.ndim == 3 else array
        return NodalValues(mesh, state.physics.quantities, arrays)


def state_of(solution: Solution) -> SolvedState:
    return solution._state  # noqa: SLF001


def assess_extreme(solution: Solution, quantity: str | None, where: Where | None) -> Assessment:
    return solution._assess(quantity, where)  # noqa: SLF001


S = TypeVar("S", bound=Solution)


class Solutions(Sequence[S]):
    """The solutions of one analysis, such as its modes."""

    def __init__(self, solutions: Sequence[S], stats: SolveStats) -> None:
        self._solutions, self.stats = solutions, stats

    @overload
    def __getitem__(self, index: int) -> S: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[S]: ...
    def __getitem__(self, index: int | slice) -> S | Sequence[S]:
        return self._solutions[index]

    def __len__(self) -> int:
        return len(self._solutions)
