"""The solution of an elastic problem."""

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.fields import Field
from hybcy.fields.nodal_mesh import NodalValues
from hybcy.fields.quantities import Quantity
from hybcy.mesh.selection.places import Where
from hybcy.physics.linear_elasticity import PRINCIPAL_STRESSES, STRESS, VON_MISES
from hybcy.physics.thermal_strain import ThermalStrain
from hybcy.results.solution import Solution
from hybcy.values import constant

_TEMPERATURE = Quantity("temperature", "temperature")


class Displacement(Solution):
    """The solution of an `Elasticity` problem.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0)
        >>> problem.fix("x0")
        >>> problem.force("x1", (-100, 0, 0))
        >>> u = problem.solve()
        >>> print(u([[1, 0.5, 0.5]])[0, 0].round(9))
        -0.0001
    """

    @property
    def temperature(self) -> Field | None:
        """The temperature that strains it, if that was given as a field."""
        strain = self._state.formulation.free_strain
        return strain.field if isinstance(strain, ThermalStrain) else None

    def stress(self, points: ArrayLike) -> Floats:
        """The ``(n, 3, 3)`` stress at ``(n, 3)`` points, between its recovered values at the nodes; NaN outside.

        Examples:
            >>> print(u.stress([[0.5, 0.5, 0.5]])[0, 0, 0].round(6))
            -100.0
        """
        return self._state.probe(STRESS, points)

    def von_mises(self, points: ArrayLike) -> Floats:
        """The von Mises stress √(3/2 s : s) of the deviator s, at ``(n, 3)`` points; NaN outside the mesh.

        Examples:
            >>> print(u.von_mises([[0.5, 0.5, 0.5]]).round(6))
            [100.]
        """
        return self._state.probe(VON_MISES, points)

    def principal_stresses(self, points: ArrayLike) -> Floats:
        """The ``(n, 3)`` principal stresses at ``(n, 3)`` points, largest first; NaN outside the mesh.

        Examples:
            >>> print(u.principal_stresses([[0.5, 0.5, 0.5]])[0, 2].round(6))
            -100.0
        """
        return self._state.probe(PRINCIPAL_STRESSES, points)

    def reaction_moment(self, where: Where, about: ArrayLike = (0, 0, 0)) -> Floats:
        """The moment of the forces that make up the `reaction`, about a point.

        Examples:
            >>> print(u.reaction_moment("x0", about=(0, 0, 0))[1:].round(6))
            [ 50. -50.]
        """
        point = constant(about, "The point of a moment", (3,))
        forces = self._state.reactions_at(where)
        return np.cross(self.space.dof_points[forces.dofs] - point, forces.values).sum(axis=0)

    def _compute_nodal(self) -> NodalValues:
        mesh, quantities, arrays = nodal = super()._compute_nodal()
        if self.temperature is None:
            return nodal
        arrays[_TEMPERATURE.name] = mesh.values(self.temperature.values)
        return NodalValues(mesh, (*quantities, _TEMPERATURE), arrays)
