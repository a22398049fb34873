"""What the solutions of all physics share."""

from collections.abc import Callable, Sequence
from functools import cached_property
from os import PathLike
from typing import TypeVar, overload

from hybcy._types import Floats
from hybcy.fields import Field
from hybcy.fields.nodal_mesh import NodalMesh, NodalValues
from hybcy.fields.quantities import SYMMETRIC, chosen_scalar
from hybcy.mesh.selection.places import Where
from hybcy.results.error_estimates.estimate import Estimate, estimate_error
from hybcy.results.peaks import Peak, find_peak
from hybcy.results.state import SolvedState
from hybcy.results.stress_recovery import recover_at_nodes
from hybcy.solvers import SolveStats
from hybcy.spaces import ContinuousSpace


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
        mesh, quantities, arrays = self._nodal
        _, values = chosen_scalar(quantities, arrays, self._state.physics.peak_quantity.name)
        return find_peak(self._state, mesh.points, values)

    def write(self, path: str | PathLike[str], *, estimate: bool = False) -> None:
        """Write a ``.vtu`` file for ParaView. With `estimate`, it has each cell's part of that as ``error``.

        Examples:
            >>> solution.write("heat.vtu", estimate=True)
        """
        self._nodal.mesh.write(path, self._nodal.arrays, {"error": self.estimate.cells} if estimate else {})

    def __deepcopy__(self, memo: dict[int, object]) -> "Solution":
        return self

    def _of_cells(self) -> dict[str, tuple[str, Callable[[], Floats]]]:
        return {"error": ("Estimated error, each cell's part", lambda: self.estimate.cells)}

    def _compute_nodal(self) -> NodalValues:
        state, arrays = self._state, {}
        state.check_material()
        mesh = NodalMesh(self.space, state.dividers)
        response = recover_at_nodes(mesh, self.space.layout, state.response)
        for quantity in state.physics.quantities:
            array = mesh.values(self.values) if quantity.of_response is None else quantity.of_response(response)
            arrays[quantity.name] = array.reshape(-1, 9)[:, list(SYMMETRIC.values())] if array.ndim == 3 else array
        return NodalValues(mesh, state.physics.quantities, arrays)


def state_of(solution: Solution) -> SolvedState:
    return solution._state  # noqa: SLF001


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
