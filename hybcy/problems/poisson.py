"""The public class for heat conduction."""

from numpy.typing import ArrayLike

from hybcy.analyses.transient import solve_transient
from hybcy.conditions.dirichlet import Fix
from hybcy.conditions.neumann import SurfaceLoad
from hybcy.conditions.robin import Convection
from hybcy.fields import Field
from hybcy.materials.properties import Constant
from hybcy.mesh.selection.places import Where
from hybcy.physics.heat_conduction import HeatConduction
from hybcy.problems.problem import Problem, require_one_mesh, require_share
from hybcy.results.series import Series
from hybcy.results.temperature import Temperature
from hybcy.snapshots import snapshot
from hybcy.spaces import ContinuousSpace
from hybcy.time_dependence import Source, SourceByGroup, Timed


class Poisson(Problem[Temperature]):
    """c ∂u/∂t − div(κ ∇u) = source; `solve` finds the steady state. The surface is insulated unless more is said.

    For `evolve`, the source and the values of supports and loads may be functions ``f(x, y, z, t)``.

    Args:
        space: `Hyb1`, `Hyb12` or `Hyb2` on the mesh.
        conductivity: κ: a number, a 3×3 tensor, a function of position, or a dict of those by cell group.
        source: Heat for each unit of volume: a number, a function, or a dict of those by cell group.
        capacity: c, for each unit of volume: the density times the specific heat.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> print(problem.solve()([[1, 0.5, 0.5]]).round(6))
        [25.]
    """

    def __init__(
        self,
        space: ContinuousSpace,
        *,
        conductivity: Constant = 1.0,
        source: SourceByGroup = 0.0,
        capacity: Constant | None = None,
    ) -> None:
        super().__init__(space, HeatConduction(*snapshot((conductivity, Timed.if_so(source), capacity))))

    def fix(self, where: Where, value: Source = 0.0) -> None:
        """Prescribe the temperature. Where supports overlap, the later one holds.

        Args:
            where: A place: a group's name, ``"boundary"``, a condition, a predicate, or a list of those.
            value: A number, or a function ``f(x, y, z)``.

        Examples:
            >>> problem.fix("x0", 30)
            >>> print(problem.solve().values.max().round(6))
            35.0
        """
        self._add(Fix(where, Timed.if_so(value), (True,), "The fixed temperature"))

    def flux(self, where: Where, value: Source) -> None:
        """Add heat for each unit of area, κ ∂u/∂n = value; positive flows in.

        Args:
            where: Faces.
            value: A number, or a function ``f(x, y, z)``.

        Examples:
            >>> problem.flux("y1", 5)
            >>> round(problem.solve().reaction("x0"), 6)
            -15.0
        """
        self._add(SurfaceLoad(where, Timed.if_so(value), 1, "flux"))

    def convection(self, where: Where, coefficient: Constant, ambient: Source) -> None:
        """Let ``coefficient * (ambient − u)`` flow in through each unit of area.

        Several on one face add up, but a new one replaces those that were given there before the last `clear_loads`.

        Args:
            where: Faces.
            coefficient: A number, a function of position, or a dict of those by cell group.
            ambient: A number, or a function ``f(x, y, z)``.

        Examples:
            >>> problem.convection("x1", coefficient=2, ambient=15)
            >>> print(problem.solve().values.max().round(6))  # it takes out all 10
            20.0
        """
        self._add(Convection(where, Timed.if_so(coefficient), Timed.if_so(ambient)))

    def evolve(
        self,
        initial: Constant | Field,
        times: ArrayLike,
        tolerance: float = 1e-4,
        *,
        accuracy: None = None,
        comm: None = None,
    ) -> Series[Temperature]:
        """The temperature at each of some rising `times`, from the `initial` one at time 0. It chooses its own steps.

        Args:
            initial: A number, a function of position, a dict of those by cell group, or a field on
                any mesh of the part.
            times: Steps land on each.
            tolerance: The error allowed at each node in each step, over its body's change since the loads last jumped.
            accuracy, comm: Only None: the steps run on one mesh and one machine.

        Examples:
            >>> print(problem.evolve(initial=20, times=[1, 10])[-1].values.max().round(2))
            25.0
        """
        require_one_mesh("evolve", accuracy, comm)
        require_share("tolerance", tolerance)
        with self._lock:
            return solve_transient(self._discrete, initial, times, tolerance)
