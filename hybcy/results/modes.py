"""Natural modes and buckling modes."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from hybcy._types import Floats
from hybcy.errors import ProblemError
from hybcy.fields.field import nodal_values
from hybcy.fields.nodal_mesh import NodalValues
from hybcy.results.displacement import Displacement
from hybcy.results.solution import Solution, Solutions
from hybcy.solvers import SolveStats


class Mode(Displacement):
    """One shape. Its size means nothing, and so neither does that of its stresses.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0, density=1)
        >>> problem.fix("x0")
        >>> isinstance(problem.modes(1)[0], hybcy.Mode)
        True
    """

    def _compute_nodal(self) -> NodalValues:
        """Pictures show the displacement by default, and not the stress."""
        nodal = super()._compute_nodal()
        return nodal._replace(quantities=[replace(each, is_pictured=False) for each in nodal.quantities])


class ModeShapes(Solutions[Mode]):
    """Displacement fields, in rising order of their eigenvalues.

    Attributes:
        stats: Its `iterations` count the solves, and its `residual` is that of the worst mode.
    """

    #: What the eigenvalues are called, in the plural and the singular.
    _names: ClassVar[tuple[str, str]]

    def __init__(self, modes: Sequence[Mode], stats: SolveStats, eigenvalues: Floats) -> None:
        super().__init__(modes, stats)
        self._eigenvalues = eigenvalues

    def write(self, path: str | PathLike[str]) -> None:
        """Write one ``.vtu`` file, with the vectors ``mode_1``, ``mode_2``, … and the eigenvalues as field data.

        Examples:
            >>> modes.write("modes.vtu")
        """
        mesh = nodal_values(self[0]).mesh
        arrays = {f"mode_{number}": mesh.values(mode.values) for number, mode in enumerate(self, 1)}
        mesh.write(path, arrays, {}, {self._names[0]: self._eigenvalues})

    def plot(self, path: str | PathLike[str] | None = None, *, mode: int = 1, **options: Any) -> Any:
        """Draw a mode, counted from 1, with the options of a field's picture. Needs the extra ``plot``.

        Examples:
            >>> figure = modes.plot("mode.png", mode=2, width=300)
        """
        if not isinstance(mode, int | np.integer) or not 1 <= mode <= len(self):
            raise ProblemError(f"The mode to draw must be a number from 1 to {len(self)}, not {mode!r}")
        title = f"Mode {mode}, {self._names[1]} {self._eigenvalues[mode - 1]:.5g}"
        return self[mode - 1].plot(path, **{"title": title} | options)

    def __repr__(self) -> str:
        values = ", ".join(f"{value:.6g}" for value in self._eigenvalues)
        return f"<{type(self).__name__} with the {self._names[0]} {values}>"


class Modes(ModeShapes):
    """A sequence of natural modes, each with xᵀ M x = 1, in rising order of frequency.

    Attributes:
        frequencies: In cycles for each unit of time. Each free motion gives an exact zero.
        effective_masses: ``(n, 3)``: the mass that each mode moves when the supports are shaken along x, y and z.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0, density=1)
        >>> problem.fix("x0")
        >>> modes = problem.modes(4)
        >>> print(modes.frequencies[3].round(), modes.effective_masses[3, 0].round(2))  # √(E / ρ) / 4, and 8 / π²
        250.0 0.81
    """

    _names = "frequencies", "frequency"

    def __init__(self, modes: Sequence[Mode], stats: SolveStats, frequencies: Floats, effective_masses: Floats) -> None:
        super().__init__(modes, stats, frequencies)
        self.frequencies, self.effective_masses = frequencies, effective_masses


class BucklingModes(ModeShapes):
    """A sequence of shapes of buckling, each with a largest displacement of 1.

    Attributes:
        factors: On the loads.
        static: The solution under the loads themselves.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0)
        >>> problem.fix("x0")
        >>> problem.force("x1", (-100, 0, 0))
        >>> modes = problem.buckling(2)
        >>> bool(1000 < modes.factors[0] <= modes.factors[1])
        True
    """

    _names = "factors", "factor"

    def __init__(self, modes: Sequence[Mode], stats: SolveStats, factors: Floats, static: Solution) -> None:
        super().__init__(modes, stats, factors)
        self.factors, self.static = factors, static
