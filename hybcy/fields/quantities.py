"""What a field reports. Its probes, its summary, its VTU file and its pictures all follow from its quantities."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from hybcy._types import Floats
from hybcy.errors import Error

#: The entries of a 3×3 tensor, in the order in which VTK stores a symmetric one.
SYMMETRIC = {"xx": 0, "yy": 4, "zz": 8, "xy": 1, "yz": 5, "xz": 2}
_COMPONENTS = {1: "", 3: "xyz", 6: SYMMETRIC}


@dataclass(frozen=True)
class Quantity:
    #: Its name in files, in JSON, and in a picture's options.
    name: str
    #: Its name within a sentence.
    label: str
    #: Computes it from the stress or flux. None for the field itself.
    of_response: Callable[[Floats], Floats] | None = None
    #: Which of its extremes a summary states.
    extremes: tuple[str, ...] = ("max",)
    #: A picture's heading, if the label will not do.
    title: str = ""
    #: Whether pictures show it unless told otherwise. If none says so, they show the first.
    is_pictured: bool = False
    #: Whether its components are sorted values, as principal stresses are, and not those of a vector.
    is_ranked: bool = False


class WithError:
    """A value whose error is estimated only when it is asked for, since that can cost a solve."""

    _estimate: Callable[[], float] | None = None

    @cached_property
    def error(self) -> float | None:
        """The estimated error, as a share of the value. Infinite if that has no limit, or the mesh cannot tell."""
        return self._estimate and self._estimate()

    def with_error(self, estimate: Callable[[], float]) -> Self:
        vars(self)["_estimate"] = estimate
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_estimate"} | {"error": self.error}

    def __str__(self) -> str:
        return repr(self) if self.error is None else f"{repr(self)[:-1]}, error={self.error:.2g})"


@dataclass(frozen=True)
class Extremes(WithError):
    """The least and the greatest of some values, and their points.

    Attributes:
        min: Of a vector, its length. Of the principal stresses, the least.
        min_at: The position of its node.
        max: Likewise; of the principal stresses, the greatest.
        max_at: The position of its node.
        error: Of a solution, the estimated error of the extreme of greatest magnitude, as a share of it. Infinite if
            it grows without limit, or if the mesh is too coarse to tell. None for any other field.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> round(space.interpolate(lambda x, y, z: x + y).extremes().max, 9)
        2.0
    """

    min: float
    min_at: tuple[float, ...]
    max: float
    max_at: tuple[float, ...]

    @classmethod
    def of(cls, points: Floats, values: Floats) -> Self:
        """With several values at a point, the greatest comes first."""
        columns = values.reshape(len(values), -1).T
        low, high = columns[-1].argmin(), columns[0].argmax()
        return cls(
            float(columns[-1, low]), tuple(points[low].tolist()), float(columns[0, high]), tuple(points[high].tolist())
        )


def capitalise(label: str) -> str:
    return label[0].upper() + label[1:]


def is_of_response(quantities: Sequence[Quantity], choice: str | None) -> bool:
    """Whether a valid choice of `chosen_scalar` derives from the stress or flux, and not from the field itself."""
    derived = [each for each in quantities if each.of_response]
    return any(each.is_pictured if choice is None else choice.startswith(each.name) for each in derived)


def chosen_scalar(
    quantities: Sequence[Quantity], arrays: dict[str, Floats], choice: str | None, others: Sequence[str] = ()
) -> tuple[str, Floats]:
    """The title and the nodal values of a quantity, of a vector's length, or of a component like ``stress_xx``.

    Ranked values come all together, unless one is named. `others` are further choices that the caller has.
    """
    choices: dict[str, tuple[str, Floats]] = {}
    for quantity in quantities:
        name, title = quantity.name, quantity.title or capitalise(quantity.label)
        columns = arrays[name].reshape(len(arrays[name]), -1).T
        if len(columns) == 1:
            choices[name] = title, columns[0]
        elif quantity.is_ranked:
            choices[name] = title, arrays[name]
        elif len(columns) == 3:
            choices[name] = f"{title}, magnitude", np.linalg.norm(columns, axis=0)
        for component, column in zip("123" if quantity.is_ranked else _COMPONENTS[len(columns)], columns, strict=False):
            choices[f"{name}_{component}"] = f"{title}, {component}", column
    if choice is None:
        choice = next((quantity for quantity in quantities if quantity.is_pictured), quantities[0]).name
    if not isinstance(choice, str) or choice not in choices:
        raise Error(f"The quantity must be one of {', '.join([*choices, *others])}, not {choice!r}")
    return choices[choice]
