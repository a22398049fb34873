"""The statistics of a solve: its method, iterations, residual and timings."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Round:
    """One round of adaptive refinement.

    Attributes:
        unknowns: The number of scalar unknowns, fixed ones included.
        error: The estimated relative error in the energy norm.
        iterations: The iterations of the round's solve.
        seconds: Wall time, with the estimate and the refinement.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> problem.solve(accuracy=0.01).stats.history[0].unknowns == problem.space.n_dofs
        True
    """

    unknowns: int
    error: float
    iterations: int
    seconds: float


@dataclass(frozen=True, repr=False)
class SolveStats:
    """How a system was solved, how well, and where the time went.

    Examples:
        >>> problem = hybcy.Poisson(hybcy.Hyb2(hybcy.cube_mesh(2)), conductivity=2, capacity=1)
        >>> problem.fix("x0", 20)
        >>> problem.flux("x1", 10)
        >>> problem.solve().stats.residual < 1e-10
        True
    """

    #: ``"multigrid"`` or ``"direct"``.
    method: str
    #: The number of iterations of conjugate gradients.
    iterations: int
    #: ‖b − Ax‖ / ‖b‖ over the free unknowns, computed afresh from the answer.
    residual: float
    #: Wall time by phase.
    seconds: dict[str, float]
    #: The rounds of an adaptive solve. The figures above are those of the last round.
    history: tuple[Round, ...] = ()

    def after(self, seconds: dict[str, float]) -> Self:
        """A copy with the timings of some earlier phases put first."""
        return replace(self, seconds=seconds | self.seconds)

    def __repr__(self) -> str:
        steps = f"{self.iterations} iteration{'' if self.iterations == 1 else 's'}"
        phases = ", ".join(f"{phase} {seconds:.3g} s" for phase, seconds in self.seconds.items())
        return f"<SolveStats: {self.method}, {steps}, residual {self.residual:.1e}; {phases}>"


@contextmanager
def timed(seconds: dict[str, float], phase: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    seconds[phase] = time.perf_counter() - start
