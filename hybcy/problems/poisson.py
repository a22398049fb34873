"""Heat conduction."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.assembly.formulations import Standard
from hybcy.errors import ProblemError
from hybcy.fields import Field
from hybcy.fields.quantities import Quantity
from hybcy.materials.laws import Fourier
from hybcy.materials.properties import CAPACITY, Constant, Property
from hybcy.mesh.selection.places import Where
from hybcy.problems.evolution import Evolution, Series
from hybcy.problems.films import Convection
from hybcy.problems.loads import PerArea, PerVolume
from hybcy.problems.problem import Problem, require_continuous, require_one_mesh, require_share
from hybcy.problems.solution import Solution
from hybcy.problems.statement import Statement
from hybcy.problems.supports import Fix
from hybcy.snapshots import snapshot
from hybcy.spaces import ContinuousSpace
from hybcy.time_dependence import Source, Timed
from hybcy.values import Value

_HEAT_FLUX = Quantity("heat_flux", "heat flux", np.asarray)


class Temperature(Solution):
    """The solution of a `Poisson` problem.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> print(problem.solve()([[0.4, 0.5, 0.5]]).round(6))
        [22.]
    """

    quantities = (Quantity("temperature", "temperature", extremes=("min", "max")), _HEAT_FLUX)
    peaking = _HEAT_FLUX

    def flux(self, points: ArrayLike) -> Floats:
        """The heat flux −κ ∇u at ``(n, 3)`` points; NaN outside the mesh.

        Examples:
            >>> print(problem.solve().flux([[0.9, 0.2, 0.2]])[0, 0].round(6))
            -10.0
        """
        return self.probe(_HEAT_FLUX, points)


class Poisson(Problem[Temperature]):
    """c ∂u/∂t − div(κ ∇u) = source; `solve` finds the steady state. The surface is insulated unless more is said.

    For `evolve`, the source and the values of supports and loads may be functions ``f(x, y, z, t)``.

    Args:
        space: `Hyb1`, `Hyb12` or `Hyb2` on the mesh.
        conductivity: κ: a number, a 3×3 tensor, a function of position, or a dict of those by cell group.
        source: Heat for each unit of volume.
        capacity: c, for each unit of volume: the density times the specific heat.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> print(problem.solve()([[1, 0.5, 0.5]]).round(6))
        [25.]
    """

    tables = ("fix", "flux", "convection", "tie")
    analyses = ("evolve",)
    reactions_title = "Heat inflow"
    solution_type = Temperature

    def __init__(
        self,
        space: ContinuousSpace,
        *,
        conductivity: Constant = 1.0,
        source: Source = 0.0,
        capacity: Constant | None = None,
    ) -> None:
        require_continuous(space)
        given: dict[str, Any] = snapshot(
            {"conductivity": conductivity, "source": Timed.if_so(source), "capacity": capacity}
        )
        if capacity is not None:
            Property(CAPACITY, capacity, space.mesh)
        volume_load = PerVolume(given["source"], 1, "source")
        law = Fourier(given["conductivity"], space.mesh)
        super().__init__(space, Standard(law), volume_load, Statement(Poisson, given))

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
        self._add(PerArea(where, Timed.if_so(value), 1, "flux"))

    def convection(self, where: Where, coefficient: Constant, ambient: Source) -> None:
        """Let ``coefficient * (ambient − u)`` flow in through each unit of area.

        Films add up, except that a new one replaces, on its own faces, those given before the last `clear_loads`.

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
        initial: Value | Field,
        times: ArrayLike,
        tolerance: float = 1e-4,
        *,
        accuracy: None = None,
        comm: None = None,
    ) -> Series[Temperature]:
        """The temperature at each of some rising `times`, from the `initial` one at time 0. It chooses its own steps.

        Args:
            initial: A value, or a field on any mesh of the part.
            times: Steps land on each.
            tolerance: The error allowed in each step, over the temperature's change so far.
            accuracy, comm: Only None: the steps run on one mesh and one machine.

        Examples:
            >>> print(problem.evolve(initial=20, times=[1, 10])[-1].values.max().round(2))
            25.0
        """
        require_one_mesh("evolve", accuracy, comm)
        require_share("tolerance", tolerance)
        if (capacity := self._blank.constants["capacity"]) is None:
            raise ProblemError("evolve needs the 'capacity', which is missing among the constants of the conduction")
        with self._lock:
            return Evolution(self._operator, self._conditions, capacity).series(Temperature, initial, times, tolerance)
