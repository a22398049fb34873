"""What vibration and buckling share: an eigenproblem on the allowed motions, and a sequence of shapes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats
from hybcy.errors import ProblemError, SolverError
from hybcy.problems.conditions import Conditions
from hybcy.problems.constraints import link_forces
from hybcy.problems.discretisation import Discretisation
from hybcy.problems.displacement import Displacement
from hybcy.problems.inertia import Mass
from hybcy.problems.ledger import Ledger, entry_of
from hybcy.problems.limits import explain
from hybcy.problems.solution import LoadCase, Solutions
from hybcy.solvers import SolveStats
from hybcy.solvers.eigensolver import NotConverged, Pencil, Product, largest_eigenpairs
from hybcy.solvers.linear_system import Outcome
from hybcy.solvers.sparse.matrix import BlockMatrix
from hybcy.solvers.stats import timed
from hybcy.solvers.threaded import Assembled, Prepared


class Mode(Displacement):
    """One shape. Its size means nothing, and so neither does that of its stresses.

    Examples:
        >>> problem = hybcy.Elasticity(hybcy.Hyb2(hybcy.cube_mesh(2)), young=1e6, poisson=0, density=1)
        >>> problem.fix("x0")
        >>> isinstance(problem.modes(1)[0], hybcy.Mode)
        True
    """

    quantities = tuple(replace(each, is_pictured=False) for each in Displacement.quantities)


class Shapes(Solutions[Mode]):
    """Displacement fields, in rising order of their eigenvalues.

    Attributes:
        stats: Its `iterations` count the solves, and its `residual` is that of the worst mode.
    """

    #: The attribute that holds the eigenvalues, and their name in a file.
    figures: ClassVar[str]

    def __init__(self, modes: Sequence[Mode], stats: SolveStats, ledger: Ledger) -> None:
        super().__init__(modes, stats)
        self.ledger = ledger

    def write(self, path: str | PathLike[str]) -> None:
        """Write one ``.vtu`` file, with the vectors ``mode_1``, ``mode_2``, … and the eigenvalues as field data.

        Examples:
            >>> modes.write("modes.vtu")
        """
        mesh = self[0].nodal.mesh
        arrays = {f"mode_{number}": mesh.values(mode.values) for number, mode in enumerate(self, 1)}
        mesh.write(path, arrays, {}, {self.figures: getattr(self, self.figures)})

    def plot(self, path: str | PathLike[str] | None = None, *, mode: int = 1, **options: Any) -> Any:
        """Draw a mode, counted from 1, with the options of a field's picture. Needs the extra ``plot``.

        Examples:
            >>> figure = modes.plot("mode.png", mode=2, width=300)
        """
        if not isinstance(mode, int | np.integer) or not 1 <= mode <= len(self):
            raise ProblemError(f"The mode to draw must be a number from 1 to {len(self)}, not {mode!r}")
        return self[mode - 1].plot(path, **{"title": f"Mode {mode}, {self._caption(mode - 1)}"} | options)

    def __repr__(self) -> str:
        values = ", ".join(f"{value:.6g}" for value in getattr(self, self.figures))
        return f"<{type(self).__name__} with the {self.figures} {values}>"

    def _caption(self, index: int) -> str:
        raise NotImplementedError


class Eigenproblem:
    """Its vectors are in the order of an `Assembled`."""

    def __init__(self, operator: Discretisation, conditions: Conditions, mass: Mass | None, count: int) -> None:
        self.operator, self.count, self.seconds = operator, count, dict[str, float]()
        self._case = LoadCase(conditions.supports, [], "inertia", conditions.links, mass)
        self.constraints = conditions.constraints((operator.space.n_dofs, 3))
        excluded = self.constraints.excluded
        self._rank = np.count_nonzero(~self.constraints.fixed) - (0 if excluded is None else round(excluded.trace()))
        if count > self._rank:
            raise ProblemError(f"{count:,} modes were asked for, but there are only {self._rank:,} free unknowns")
        self._method, self._solves = "direct", 0

    def prepare(self, prepared: Prepared) -> None:
        with timed(self.seconds, "setup"):
            self._explained(lambda: prepared.solver.preconditioner(n_loads=30 + 3 * self.count))

    def largest(self, prepared: Prepared, stiffness: Product, other: Product, count: int) -> tuple[Floats, Floats]:
        """See `eigen.largest`."""
        inverse = partial(prepared.within, prepared.solver.inverse)
        pencil = Pencil(stiffness, other, inverse, self.constraints.fixed.size, int(self._rank))
        with timed(self.seconds, "modes"):
            values, vectors, self._solves = self._explained(lambda: largest_eigenpairs(pencil, count))
        self._method = prepared.solver.preconditioner().method
        return values, vectors

    def modes(self, assembled: Assembled, vectors: Floats, forces: Floats) -> tuple[list[Mode], SolveStats, Ledger]:
        """From columns x and the forces that should balance K x."""
        space = self.operator.space
        stiffness = BlockMatrix.from_scipy(assembled.matrix)
        outcomes = []
        worst = 0.0
        allowed = self.constraints.projection()
        for vector, force in zip(vectors.T.copy(), forces.T, strict=True):
            sign = np.sign(vector[np.abs(vector).argmax()])
            shape, loads, imbalance = (
                assembled.outside(sign * each) for each in (vector, force, stiffness.multiply(vector) - force)
            )
            imbalance = link_forces(self.constraints, imbalance)[0]
            left = imbalance.ravel() @ allowed
            worst = max(worst, float(np.linalg.norm(left) / np.linalg.norm(loads)) if loads.any() else 0.0)
            outcomes.append((shape, imbalance, loads))
        stats = SolveStats(self._method, self._solves, worst, self.seconds)
        modes = [Mode(space, self.operator.formulation, self._case, Outcome(*each, stats), None) for each in outcomes]
        supports, links = (
            [entry_of(space, [each], None) for each in kind] for kind in (self._case.supports, self._case.links)
        )
        return modes, stats, Ledger(supports, [], False, links, self._case.mass)

    def _explained(self, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except SolverError as error:
            if not isinstance(error, NotConverged):
                explain(error, self.operator.space.mesh)
            raise


def along_each_axis(scalar: csr_array) -> Product:
    """The product with a scalar matrix, for each component of a vector field."""
    return lambda x: (scalar @ x.reshape(-1, 3)).ravel()
