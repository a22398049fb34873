"""The solution of a heat problem."""

from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.physics.heat_conduction import HEAT_FLUX
from hybcy.results.solution import Solution


class Temperature(Solution):
    """The solution of a `Poisson` problem.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> print(problem.solve()([[0.4, 0.5, 0.5]]).round(6))
        [22.]
    """

    def flux(self, points: ArrayLike) -> Floats:
        """The heat flux −κ ∇u at ``(n, 3)`` points; NaN outside the mesh.

        Examples:
            >>> print(problem.solve().flux([[0.9, 0.2, 0.2]])[0, 0].round(6))
            -10.0
        """
        return self._state.probe(HEAT_FLUX, points)
