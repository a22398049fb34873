"""Finds the coefficients of a form, by calling it on arrays.

A bilinear form is Σ C[r, s] Dr v Ds u, where D takes the value or a derivative of one component. With u and v as unit
vectors along two leading axes, one call gives all of C by broadcasting, however many shape functions an element has. A
second call, on random numbers, checks that the form is linear.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from hybcy._types import Floats, Ints
from hybcy.assembly.samples import Samples
from hybcy.errors import ProblemError, format_point
from hybcy.fields import Field
from hybcy.reference.quadrature import Rule
from hybcy.spaces import Space

Form = Callable[..., Any]

#: Each component has four slots: its value and its three derivatives. These are the slots of each attribute.
PARTS = {"value": [0], "grad": [1, 2, 3]}
#: Two sets of random values for each of v and u. Their signs are opposite, so that a form with an `abs` is caught.
_TEST_VALUES = np.random.default_rng(0).uniform(0.3, 0.9, (2, 12, 2)) * np.array([[[1, -1]], [[-1, 1]]])
#: Scales for v and u in the check of linearity. A small nonlinear term shows at a very large scale or at zero.
_TEST_SCALES = (1, 1), (1e8, 1), (1, 1e8), (0, 1), (1, 0)
_TOLERANCE = 1e-9
#: A field's value on a face is extrapolated from this share of the way to the cell's centre, and from twice as far.
_INWARDS = 1e-5
_ADVICE = (
    "Work on the leading axes alone: (u.grad * v.grad).sum(axis=0), np.einsum('ij...,j...->i...', ...), and "
    "np.tensordot(b, u.grad, 1) for a constant b. np.dot and `@` take the last axes, which are those of the points"
)


class Domain(Enum):
    CELLS, OUTER_FACES, INNER_FACES = auto(), auto(), auto()


class Argument:
    """A function at quadrature points, as a form gets it: u, v, or one of the `fields`.

    Its arrays end in axes that broadcast against x, y and z. Index only the leading axes that are named here.

    Examples:
        >>> def advection(u: hybcy.Argument, v: hybcy.Argument, x, y, z):
        ...     return u.grad[0] * v.value
        >>> hybcy.assemble_matrix(hybcy.Hyb1(hybcy.cube_mesh(1)), advection).shape
        (8, 8)
    """

    def __init__(self, parts: Callable[[str], Floats]) -> None:
        self._parts = parts

    @property
    def value(self) -> Floats:
        """The value; for three components, ``value[i]``."""
        return self._parts("value")

    @property
    def grad(self) -> Floats:
        """``grad[j]`` = ∂u/∂xⱼ; for three components, ``grad[i][j]`` = ∂uᵢ/∂xⱼ."""
        return self._parts("grad")

    @property
    def normal(self) -> Floats:
        """On an outer surface, the outward unit vector ``normal[j]``."""
        return self._parts("normal")


class Integrand:
    """A user's integrand: a linear form in v, or a bilinear form in u and v if `order` is 2.

    Attributes:
        used: For v and then u, the attributes that the form has read so far.
    """

    def __init__(
        self, form: Form, order: int, width: int, space: Space, fields: Mapping[str, Field], domain: Domain
    ) -> None:
        self._form, self._order, self.width, self._space = form, order, width, space
        self._fields, self._domain = fields, domain
        self.used: list[set[str]] = [set() for _ in range(order)]

    def slots(self, parts: set[str]) -> Ints:
        """The slots, out of ``4 * width``, that hold these attributes of u or v."""
        of_one = np.array(sorted(k for part in parts for k in PARTS[part]), int)
        return np.add.outer(4 * np.arange(self.width), of_one).ravel()

    def coefficients(self, samples: Samples, slots: list[Ints]) -> Floats:
        """The coefficients C for some slots of v and u, as ``[v, u, cell, point]``. The last two axes may be 1 long."""
        size = 4 * self.width
        cached = dict[tuple[str, str], Floats]()
        units = [np.expand_dims(np.eye(size)[:, own], (2 - k, 3, 4)) for k, own in enumerate(slots)]
        counts = (len(slots[0]), len(slots[-1]) if self._order == 2 else 1)
        found = self._evaluate(samples, units, counts, cached)
        test_values = [
            np.where(np.isin(np.arange(size), own)[:, None], each[:size], 0)
            for own, each in zip(slots, _TEST_VALUES, strict=False)
        ]
        actual = self._evaluate(samples, [each[:, :, None, None, None] for each in test_values], (2, 1), cached)[:, 0]
        weights = test_values[0][slots[0], None] * (test_values[1][slots[1]] if self._order == 2 else 1)
        expected = np.einsum("rst,rscp->tcp", weights, found)
        if not (np.isfinite(expected).all() and np.isfinite(actual).all()):
            self._raise(samples, ~np.isfinite(expected + actual), "gives NaN or infinity")
        if (is_off := np.abs(actual - expected) > _TOLERANCE * max(found.max(), -found.min())).any():
            self._raise(samples, is_off, self._not_linear)
        return found

    def check_on_sample(self, samples: Samples) -> Floats:
        """All coefficients on a few cells, with the checks that are too slow for every cell."""
        slots = [self.slots(set(PARTS))] * self._order
        found, shape = self.coefficients(samples, slots), samples.positions.shape[1:]
        expected = np.broadcast_to(found, (*found.shape[:2], *shape))
        for cell in range(shape[0]):
            alone = self.coefficients(Samples(samples.block[cell : cell + 1], _first_point(samples.rule)), slots)
            if np.abs(alone[..., 0, 0] - expected[..., cell, 0]).max() > _TOLERANCE * np.abs(found).max():
                raise ProblemError(f"The form mixes its points, as a sum or a norm with no axis does. {_ADVICE}")
        trials = np.random.default_rng(0).uniform(-1, 1, (2, 4 * self.width, 1, 1, *shape))
        for sizes in _TEST_SCALES:
            functions = [size * each for size, each in zip(sizes, trials, strict=True)][: self._order]
            expected = found * functions[0][:, 0] * (functions[1][:, 0, 0] if self._order == 2 else 1)
            misfits = self._evaluate(samples, functions, (1, 1), {})[0] - expected.sum(axis=(0, 1))
            if (is_off := ~(np.abs(misfits) <= _TOLERANCE * np.abs(found).max() * np.prod(sizes[: self._order]))).any():
                self._raise(samples, is_off, self._not_linear)
        return found

    @property
    def _not_linear(self) -> str:
        nouns = "u and v, one factor of each in every term" if self._order == 2 else "v, one factor in every term"
        return f"is not linear in {nouns}; or it has `@`, or a sum with no axis. It fails"

    @staticmethod
    def _raise(samples: Samples, is_wrong: np.ndarray, fault: str) -> None:
        _, cell, point = np.argwhere(is_wrong)[0]
        raise ProblemError(f"The form {fault} at {format_point(samples.positions[:, cell, point])}")

    def _evaluate(
        self, samples: Samples, functions: list[Floats], counts: tuple[int, int], cached: dict[Any, Floats]
    ) -> Floats:
        shape = (*counts, *samples.positions.shape[1:])
        try:
            result = self._call(samples, functions, cached, lambda array: array)
        except ProblemError:
            raise
        except TypeError as error:
            raise ProblemError(
                f"The form fails on its arrays ({error}). Write u.value and u.grad, and not u; use NumPy's functions, "
                "and not those of `math`; and pass each Field by `fields`"
            ) from error
        except ValueError:
            # A form that stacks its arrays needs them all in one shape, which takes more arithmetic.
            try:
                result = self._call(
                    samples, functions, cached, lambda each: np.broadcast_to(each, each.shape[:-4] + shape)
                )
            except ValueError as error:
                raise ProblemError(f"The form fails on its arrays ({error}). {_ADVICE}") from error
        if not isinstance(result, np.ndarray | float | int | np.number) or np.asarray(result).dtype.kind not in "fiub":
            kind = result.dtype if isinstance(result, np.ndarray) else type(result).__name__
            raise ProblemError(f"The form must give an array of real numbers, not {kind}")
        found = np.asarray(result, float)
        if found.ndim == 0 and found == 0:
            return np.zeros((*counts, 1, 1))
        if found.ndim != 4 or any(size not in (1, whole) for size, whole in zip(found.shape, shape, strict=True)):
            raise ProblemError(
                f"The form must give one number at each point, in a shape that fits {shape}, not {found.shape}. "
                + _ADVICE
            )
        return np.broadcast_to(found, (*counts, *found.shape[2:]))

    def _call(
        self, samples: Samples, functions: list[Floats], cached: dict[Any, Floats], expand: Callable[[Floats], Floats]
    ) -> Any:
        def argument(key: int | str) -> Argument:
            def part(name: str) -> Floats:
                if name == "grad" and self._domain is Domain.INNER_FACES:
                    raise ProblemError(
                        "A gradient differs on the two sides of an inner surface, so a form has none there"
                    )
                if name != "normal" and isinstance(key, int):
                    self.used[key].add(name)
                    array = functions[key].reshape(self.width, 4, *functions[key].shape[1:])
                    array = (array[:, 0] if name == "value" else array[:, 1:])[0 if self.width == 1 else slice(None)]
                else:
                    if (key, name) not in cached:
                        found = self._normals(samples) if name == "normal" else self._field_at(samples, str(key), name)
                        cached[key, name] = found[..., None, None, :, :]
                    array = cached[key, name]
                return as_strided(expand(array), writeable=False)

            return Argument(part)

        positions = as_strided(expand(samples.positions[:, None, None]), writeable=False)
        with np.errstate(all="ignore"):
            fields = {name: argument(name) for name in self._fields}
            return self._form(*map(argument, reversed(range(self._order))), *positions, **fields)

    def _normals(self, samples: Samples) -> Floats:
        if self._domain is not Domain.OUTER_FACES:
            raise ProblemError("A form has a `normal` only where `where` is a part of the outer surface")
        return samples.area_vectors / samples.measures

    def _field_at(self, samples: Samples, name: str, part: str) -> Floats:
        field, shape = self._fields[name], samples.positions.shape[1:]
        if field.space is self._space:
            unknowns = field.values.reshape(len(field.values), -1)
            found = samples.values(unknowns) if part == "value" else samples.gradients(unknowns).transpose(2, 3, 0, 1)
            return np.ascontiguousarray(found[0] if field.values.ndim == 1 else found)
        at, points = field if part == "value" else field.gradient, samples.positions.reshape(3, -1).T
        if self._domain is Domain.CELLS:
            found = at(points)
        else:  # where two bodies touch, each face must get the field of its own
            near, far = (at(samples.moved_inwards(steps * _INWARDS).reshape(3, -1).T) for steps in (1, 2))
            found = 2 * near - far
        if np.isnan(found).any():
            raise ProblemError(
                f"The mesh of the field {name!r} does not reach {format_point(points[np.isnan(found).nonzero()[0][0]])}"
            )
        return np.moveaxis(found, 0, -1).reshape(*found.shape[1:], *shape)


@cache
def _first_point(rule: Rule) -> Rule:
    return replace(rule, points=rule.points[:1], weights=rule.weights[:1])
