"""The exceptions and warnings of hybcy, and helpers that format their messages."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from hybcy._types import Floats

_PACKAGE = str(Path(__file__).parent)
_held: ContextVar[list[str] | None] = ContextVar("held_warnings", default=None)


class Error(Exception):
    """The base of every error that hybcy raises on purpose.

    Examples:
        >>> issubclass(hybcy.MeshError, hybcy.Error)
        True
    """


class MeshError(Error, ValueError):
    """A mesh or a mesh file that cannot be used.

    Examples:
        >>> hybcy.cube_mesh(0)
        Traceback (most recent call last):
        hybcy.errors.MeshError: n must be a whole number of at least 1, not 0
    """

    #: The corners of the cells at fault, one ``(n, 4 | 5 | 6 | 8, 3)`` array for each shape.
    offenders: tuple[Floats, ...] = ()


class ProblemError(Error, ValueError):
    """Materials, loads or supports that do not make a solvable problem.

    Examples:
        >>> hybcy.Poisson(hybcy.Hyb1(hybcy.cube_mesh(1)), conductivity=-1)
        Traceback (most recent call last):
        hybcy.errors.ProblemError: The conductivity must be positive ...
    """


class SolverError(Error, RuntimeError):
    """A solve that did not converge.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> hybcy.preconditioner(hybcy.stiffness_matrix(space), space)  # nothing is fixed
        Traceback (most recent call last):
        hybcy...Error: ...
    """


class MeshWarning(UserWarning):
    """Something that the user should look at, although the work goes on.

    Examples:
        >>> import warnings
        >>> warnings.simplefilter("error", hybcy.MeshWarning)  # stop at any warning
    """


def warn(message: str) -> None:
    """Issue a `MeshWarning` that points at the caller's line outside this package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MeshWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this thread's warnings instead of issuing them, for work that may be discarded."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextmanager
def error_context(place: object) -> Iterator[None]:
    """Prefix an error's message with its source, such as a file or a key. A file's name is not repeated."""
    try:
        yield
    except Error as error:
        error.args = (f"{place}: {str(error).removeprefix(f'{Path(str(place)).name}: ')}",)
        raise


def format_point(point: Floats) -> str:
    """A position as it appears in messages."""
    return "(" + ", ".join(f"{x:.6g}" for x in np.asarray(point) + 0.0) + ")"


def percent(share: float) -> str:
    return "too large to tell" if share == np.inf else f"{float(f'{100 * share:.2g}'):g}%"


def describe_error(share: float) -> str:
    """The error of a peak, as it stands beside it."""
    return f"error about {percent(share)}" if share < np.inf else "on too coarse a mesh to tell the error"


def table_lines(table: Mapping[str, Sequence[str]], width: int) -> list[str]:
    """Format a table of two columns: each title in a column of this width, beside the first of its lines."""
    return [
        f"{'' if row else title:<{width}}{line}" for title, lines in table.items() for row, line in enumerate(lines)
    ]
