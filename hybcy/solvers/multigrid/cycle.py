"""The multigrid cycle. Its parts may lie on one machine, or be spread over ranks."""

from typing import Protocol

from hybcy._types import Floats

#: A level with at most this share of the entries of the one above is visited twice, as in a W-cycle.
_REVISIT_SHARE = 0.3


class Matrix(Protocol):
    @property
    def entries(self) -> int: ...
    def multiply(
        self, x: Floats, out: Floats | None = None, factor: float = 1.0, base: Floats | None = None
    ) -> Floats: ...


class Restriction(Protocol):
    def multiply(self, x: Floats) -> Floats: ...


class Smoother(Protocol):
    def start(self, rhs: Floats) -> tuple[Floats, Floats]: ...
    def finish(self, rhs: Floats, x: Floats) -> Floats: ...


class Inverse(Protocol):
    def apply(self, rhs: Floats) -> Floats: ...
    def lowest_mode(self) -> Floats: ...


class Level:
    """One level of the hierarchy, which holds all that lie below it."""

    def __init__(
        self, matrix: Matrix, smoother: Smoother, prolongation: Matrix, restriction: Restriction, below: Inverse
    ) -> None:
        self.matrix, self._smoother, self._below = matrix, smoother, below
        self._prolongation, self._restriction = prolongation, restriction

    def apply(self, rhs: Floats) -> Floats:
        """One cycle from zero. The next call overwrites the result."""
        x, residual = self._smoother.start(rhs)
        self._prolongation.multiply(self._correction(self._restriction.multiply(residual)), x, base=x)
        return self._smoother.finish(rhs, x)

    def lowest_mode(self) -> Floats:
        """The lowest mode of the coarsest level, prolonged to this one. It is a null vector if that level has one."""
        return self._prolongation.multiply(self._below.lowest_mode())

    def _correction(self, rhs: Floats) -> Floats:
        below = self._below
        first = below.apply(rhs)
        if not isinstance(below, Level) or below.matrix.entries > _REVISIT_SHARE * self.matrix.entries:
            return first
        # This residual is computed in double precision, since the second cycle magnifies its error.
        return first.copy() + below.apply(below.matrix.multiply(first, factor=-1.0, base=rhs))
