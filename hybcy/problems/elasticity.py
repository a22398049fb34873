"""The public class for linear elasticity."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.analyses.buckling import buckling_modes
from hybcy.analyses.modal import natural_modes
from hybcy.conditions.body_loads import BodyLoad
from hybcy.conditions.dirichlet import Fix, Slide
from hybcy.conditions.neumann import Pressure, SurfaceLoad, TotalLoad
from hybcy.conditions.rigid_bodies import Rigid
from hybcy.errors import ProblemError, warn
from hybcy.fields import Field
from hybcy.materials.properties import Constant
from hybcy.mesh.selection.places import Where
from hybcy.physics.inertia import Mass, mass_of
from hybcy.physics.linear_elasticity import LinearElasticity
from hybcy.physics.thermal_strain import BodyTemperature
from hybcy.problems.problem import Problem, require_one_mesh
from hybcy.results.displacement import Displacement
from hybcy.results.modes import BucklingModes, Modes
from hybcy.snapshots import snapshot
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value, constant


class Elasticity(Problem[Displacement]):
    """div σ + body force = 0, with σ = C (ε − α ΔT). The surface is free wherever nothing else is said.

    Each constant is a value, a function of position, or a dict of those by cell group.

    Args:
        space: `Hyb1`, `Hyb12` or `Hyb2` on the mesh.
        young, poisson: Of an isotropic material.
        stiffness: In their place, C as a positive definite 6×6 matrix: xx, yy, zz, xy, yz, xz, with engineering
            shears. A function gives ``(6, 6, n)``. See `orthotropic`.
        density: For `gravity`, `spin` and `modes`.
        expansion: α, for `temperature`: a number, a diagonal or a 3×3 tensor.
        body_force: Force for each unit of volume.
        formulation: ``"enhanced"`` adds incompatible modes to the Q1 hexes. They cure locking in bending and
            near ν = 0.5, pass the patch test, and give up exact continuity. P1 tets still lock.

    Examples:
        >>> space = hybcy.Hyb2(hybcy.cube_mesh(2))
        >>> problem = hybcy.Elasticity(space, young=1e6, poisson=0, density=1, expansion=1e-5)
        >>> problem.fix("x0")
        >>> problem.force("x1", (-100, 0, 0))
        >>> print(problem.solve()([[1, 0.5, 0.5]])[0, 0].round(9))
        -0.0001
    """

    def __init__(
        self,
        space: ContinuousSpace,
        *,
        young: Constant | None = None,
        poisson: Constant | None = None,
        stiffness: Constant | None = None,
        density: Constant | None = None,
        expansion: Constant | None = None,
        body_force: Value | None = None,
        formulation: Literal["standard", "enhanced"] = "standard",
    ) -> None:
        constants: tuple[Any, ...] = snapshot((young, poisson, stiffness, density, expansion, body_force, formulation))
        self._physics = LinearElasticity(*constants)
        super().__init__(space, self._physics)

    @property
    def mass(self) -> float:
        """∫ ρ. It needs a density."""
        return self._known_mass().total

    @property
    def centre_of_gravity(self) -> Floats:
        """∫ ρ x, over the mass."""
        return self._known_mass().centre.copy()

    def fix(self, where: Where, value: Value = 0.0, axes: str = "xyz") -> None:
        """Prescribe the displacement along some `axes`: one number for all, or their part of a triple.

        Args:
            where: A place: a group's name, ``"boundary"``, a condition, a predicate, or a list of those.
            value: A number, a triple, or a function ``f(x, y, z)`` that gives either.
            axes: Some of the letters x, y and z. Where supports overlap, the later one holds.

        Examples:
            >>> problem.fix("x1", 0.001, axes="x")
            >>> print(problem.solve().reaction("x0")[0].round(6))
            -1000.0
        """
        if not isinstance(axes, str) or not axes or not set(axes.lower()) <= set("xyz"):
            raise ProblemError(f"The axes must be some of the letters x, y and z, not {axes!r}")
        is_fixed = tuple(axis in axes.lower() for axis in "xyz")
        self._add(Fix(where, value, is_fixed, "The fixed displacement"))

    def slide(self, where: Where) -> None:
        """Allow no motion along the faces' normals: a roller, a plane of symmetry at any angle, a pin in a bore.

        The faces can pull as well as push. Cylinders, cones and spheres are recognised, and have their true normals.

        Args:
            where: Faces.

        Examples:
            >>> problem.slide("x1")
            >>> print(problem.solve().reaction("x1")[0].round(6))
            100.0
        """
        self._add(Slide(where))

    def traction(self, where: Where, value: Value) -> None:
        """Add a force for each unit of area, σ n = value.

        Args:
            where: Faces.
            value: A triple, or a function of position that gives one.

        Examples:
            >>> problem.traction("y1", (0, 0, 7))
            >>> print(problem.solve().reaction("x0")[2].round(6))
            -7.0
        """
        self._add(SurfaceLoad(where, value, 3, "traction"))

    def pressure(self, where: Where, value: Value) -> None:
        """Add a pressure, σ n = −value · n; positive pushes in.

        Args:
            where: Outer faces.
            value: A number, or a function ``f(x, y, z)``.

        Examples:
            >>> problem.pressure("x1", 50)
            >>> print(problem.solve().reaction("x0")[0].round(6))
            150.0
        """
        self._add(Pressure(where, value))

    def rigid(self, where: Where) -> None:
        """Let a place move only as one rigid body, u = a + θ × x. Supports and loads may act on it.

        Args:
            where: A place: a group's name, ``"boundary"``, a condition, a predicate, or a list of those.

        Examples:
            >>> problem.rigid("x >= 0.5")
            >>> print(problem.solve().von_mises([[0.9, 0.5, 0.5]]).round(6))
            [0.]
        """
        self._add(Rigid(where))

    def force(self, where: Where, total: ArrayLike, at: ArrayLike | None = None) -> None:
        """Spread a total force over faces by area; else over cells by volume, edges by length, or vertices.

        Args:
            where: Of parts of several kinds, those of a lower kind get nothing, with a warning.
            total: A triple.
            at: A remote point of action. The place then takes the force's `moment` too, and gains no stiffness.

        Examples:
            >>> problem.force("x1", (0, 0, -10), at=(3, 0.5, 0.5))
            >>> print(problem.solve().reaction_moment("x0", about=(0, 0.5, 0.5))[1].round(6))
            -30.0
        """
        point = None if at is None else constant(at, "The point of action", (3,))
        self._add(TotalLoad(where, "force", constant(total, "The total force", (3,)), np.zeros(3), point))

    def moment(self, where: Where, total: ArrayLike) -> None:
        """Spread a moment over a place, by loads that grow with the distance from its centre.

        Args:
            where: As for `force`.
            total: A triple. The loads add no stiffness.

        Examples:
            >>> problem.moment("x1", (8, 0, 0))
            >>> print(problem.solve().reaction_moment("x0", about=(0, 0.5, 0.5))[0].round(6))
            -8.0
        """
        self._add(TotalLoad(where, "moment", np.zeros(3), constant(total, "The total moment", (3,))))

    def gravity(self, vector: ArrayLike) -> None:
        """Add the weight, ρ g for each unit of volume.

        Args:
            vector: g, such as (0, 0, −9810) in mm and s.

        Examples:
            >>> problem.gravity((0, 0, -9.81))
            >>> print(problem.solve().reaction("x0")[2].round(6))
            9.81
        """
        density = self._physics.require("density", "Gravity")
        self._add(BodyLoad("gravity", density, constant(vector, "The gravity", (3,))[None]))

    def spin(self, rate: ArrayLike, point: ArrayLike = (0, 0, 0), axis: ArrayLike = (0, 0, 1)) -> None:
        """Add the centrifugal force of a steady turn about a line, at a rate in radians for each unit of time.

        Args:
            rate: ω; the force is ρ ω² r.
            point: On the line.
            axis: Along the line.

        Examples:
            >>> problem.spin(10, point=(0, 0, 0), axis=(0, 0, 1))
            >>> print(problem.solve().reaction("x0")[1].round(6))
            -50.0
        """
        direction = constant(axis, "The axis", (3,))
        if not direction.any():
            raise ProblemError("The axis of a spin must be a direction, not (0, 0, 0)")
        velocity = constant(rate, "The rate", (1,)) * direction / np.linalg.norm(direction)
        density = self._physics.require("density", "A spin")
        self._add(BodyLoad.centrifugal(density, velocity, constant(point, "The point", (3,))))

    def temperature(self, value: Constant | Field, reference: Constant | Field = 0.0) -> None:
        """Strain the body by ``expansion * (value − reference)``, in place of any earlier temperature.

        The value may be a solution of `Poisson`, on any mesh of the part.

        Args:
            value: A value, a dict of values by cell group, or a field. The result has a field as its `temperature`.
            reference: The temperature of no strain. Stresses leave out the free expansion.

        Examples:
            >>> problem.temperature(50, reference=20)
            >>> problem.fix("boundary")
            >>> print(problem.solve().stress([[0.5, 0.5, 0.5]])[0, 0, 0].round(6))
            -300.0
        """
        record = BodyTemperature(self._physics, *snapshot((value, reference)))
        self._change(lambda conditions: conditions.without(BodyTemperature).with_record(record))

    def modes(self, n: int, *, accuracy: None = None, comm: None = None) -> Modes:
        """The `n` lowest modes of free vibration, K x = ω² M x. Loads have no part in it, and supports hold still.

        A free body gives its six frequencies of zero first.

        Args:
            n: At most the free unknowns.
            accuracy, comm: Only None: modes are found on one mesh and one machine.

        Examples:
            >>> print(problem.modes(4).frequencies[3].round())  # along x: √(E / ρ) / 4
            250.0
        """
        require_one_mesh("modes", accuracy, comm)
        with self._lock:
            return natural_modes(self._discrete, n)

    def buckling(self, n: int = 1, *, accuracy: None = None, comm: None = None) -> BucklingModes:
        """The `n` lowest factors on all present loads at which the body buckles, (K + λ Kσ) x = 0, with their shapes.

        Args:
            n: At most the free unknowns.
            accuracy, comm: Only None, as for `modes`.

        Raises:
            ProblemError: If the loads only stretch the body.

        Examples:
            >>> factor = problem.buckling().factors[0]
            >>> problem.force("x1", (-100, 0, 0))
            >>> print((factor / problem.buckling().factors[0]).round(6))
            2.0
        """
        require_one_mesh("buckling", accuracy, comm)
        if any(isinstance(each, TotalLoad) and each.at is not None for each in self._discrete.conditions.records):
            warn(
                "In buckling, a force's remote point `at` gives its moment but is no lever. "
                "If the force acts through an arm that turns with the part, mesh the arm"
            )
        with self._lock:
            return buckling_modes(self._discrete, n)

    def _known_mass(self) -> Mass:
        return self._discrete.mass or mass_of(self.space, self._physics.require("density", "The mass"))
