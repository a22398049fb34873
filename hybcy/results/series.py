"""The solutions of a transient analysis."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, TypeVar

from hybcy._types import Floats
from hybcy.io.formats.vtk.pvd_writer import write_series
from hybcy.results.solution import Solution, Solutions
from hybcy.solvers import SolveStats

S = TypeVar("S", bound=Solution)


class Series(Solutions[S]):
    """A solution at each of some `times`.

    Attributes:
        times: As they were asked for.
        steps: How many were taken between them, rejected ones included.
        stats: Its `iterations` are those of all steps.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> series = problem.evolve(20, [0.1, 10])
        >>> print(series.times, series[-1].values.max().round(2))
        [ 0.1 10. ] 25.0
    """

    def __init__(self, solutions: Sequence[S], times: Floats, steps: int, stats: SolveStats) -> None:
        super().__init__(solutions, stats)
        self.times, self.steps = times, steps

    def write(self, path: str | PathLike[str]) -> None:
        """Write a ``.pvd`` file, which ParaView plays, and beside it a ``.vtu`` file for each time.

        Examples:
            >>> series.write("heating.pvd")
        """
        write_series(path, self.times.tolist(), [solution.write for solution in self])

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the last solution, with the options of a field's picture. Needs the extra ``plot``.

        Examples:
            >>> figure = series.plot("last.png", width=300)
        """
        return self[-1].plot(path, **{"title": f"Time {self.times[-1]:g}"} | options)

    def __repr__(self) -> str:
        return f"<Series of {len(self):,} solutions up to the time {self.times[-1]:g}, in {self.steps:,} steps>"
