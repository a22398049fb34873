"""A function in a space."""

import logging
from collections.abc import Callable
from functools import cached_property
from os import PathLike
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from hybcy._types import Floats
from hybcy.assembly.samples import Probes, Samples, at_points, over_cells
from hybcy.errors import ProblemError, warn
from hybcy.fields.nodal_mesh import NodalMesh, NodalValues
from hybcy.fields.quantities import Extremes, Quantity, chosen_scalar
from hybcy.mesh.selection.places import Where
from hybcy.spaces import Space
from hybcy.spaces.layout import Block
from hybcy.spaces.space import layout_of
from hybcy.values import Value, evaluate

_log = logging.getLogger("hybcy")

#: Two meshes of one curved solid differ by less than this share of their volume.
_LARGE_UNSHARED = 0.05


class Distance(float):
    """A relative L2 distance. ``unshared`` is the share of the two meshes' volume that only one covers.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> round(space.interpolate(3).distance(space.interpolate(2)), 9)
        0.5
    """

    unshared: float

    def __new__(cls, distance: float, unshared: float = 0.0) -> Self:
        self = super().__new__(cls, distance)
        self.unshared = unshared
        return self


class Field:
    """A scalar or vector function in a space.

    Args:
        space: The space.
        values: Its unknowns, of shape ``(n_dofs,)`` or ``(n_dofs, 3)``. They are copied.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> field = hybcy.Field(space, 2 * space.dof_points[:, 0])
        >>> print(field([[0.3, 0.5, 0.5]]).round(9))
        [0.6]
    """

    _is_snapshot: ClassVar[bool] = True

    def __init__(self, space: Space, values: ArrayLike) -> None:
        n = layout_of(space).n_dofs
        array = _real_array(values, "A field's values")
        if array.shape not in ((n,), (n, 3)):
            raise ProblemError(f"A field's values must have the shape ({n},) or ({n}, 3), not {array.shape}")
        self._space, self._values = space, array.copy()
        self._values.flags.writeable = False
        if not np.isfinite(array).all():
            dof = np.argmin(np.isfinite(self._unknowns).all(axis=1))
            raise ProblemError(f"A field's values must be finite, but that of unknown {dof} is {array[dof]}")

    @property
    def space(self) -> Space:
        """The space."""
        return self._space

    @property
    def values(self) -> Floats:
        """The read-only unknowns, which are the field's values at ``space.dof_points``."""
        return self._values

    @property
    def _unknowns(self) -> Floats:
        return self._values.reshape(len(self._values), -1)

    def __call__(self, points: ArrayLike) -> Floats:
        """The values at ``(n, 3)`` points; NaN outside the mesh, beyond a small margin round its curved faces.

        Examples:
            >>> print(field([[0.25, 0, 0], [2, 0, 0]]).round(9))
            [0.5 nan]
        """
        return _values_at(self, points, with_margin=True)

    def gradient(self, points: ArrayLike) -> Floats:
        """The gradient at ``(n, 3)`` points, as ``(n, 3)`` or ``[point, component, axis]``; NaN outside.

        Examples:
            >>> print(field.gradient([[0.3, 0.5, 0.5]])[0, 0].round(9))
            2.0
        """
        return evaluate_at_points(
            self.space, points, (*self._values.shape[1:], 3), lambda probes: probes.gradients(self._unknowns)
        )

    def error(self, exact: Value) -> float:
        """‖u − exact‖ / ‖exact‖ in L2.

        Args:
            exact: A number, a triple, or a function ``f(x, y, z)`` that gives either.

        Examples:
            >>> round(field.error(lambda x, y, z: 4 * x), 9)
            0.5
        """
        return self._relative_error(exact, "The exact solution", lambda samples: samples.values(self._unknowns))

    def gradient_error(self, exact_gradient: Value) -> float:
        """‖∇u − exact‖ / ‖exact‖ in L2. A vector field's exact gradient has a triple for each component.

        Examples:
            >>> round(field.gradient_error((4, 0, 0)), 9)
            0.5
        """

        def gradients(samples: Samples) -> Floats:
            return np.moveaxis(samples.gradients(self._unknowns).reshape(*samples.dets.shape, -1), 2, 0)

        return self._relative_error(exact_gradient, "The exact gradient", gradients)

    def distance(self, other: "Field") -> Distance:
        """‖self − other‖ / ‖other‖ in L2, over the volume that the two meshes have in common.

        The result is a float whose attribute ``unshared`` is the share of the volume that is not common.
        Above 5% that also gives a warning.

        Examples:
            >>> other = hybcy.Hyb2(hybcy.cube_mesh(3)).interpolate(lambda x, y, z: 4 * x)
            >>> round(field.distance(other), 9)
            0.5
        """
        if not isinstance(other, Field):
            raise TypeError(f"A distance is taken to another Field, not to {type(other).__name__}")
        if self._values.ndim != other.values.ndim:
            raise ProblemError("A scalar field and a vector field have no distance")
        # The difference has kinks at the faces of both meshes, and the finer mesh's rule sees more of them.
        fine, coarse = sorted([self, other], key=lambda field: -field.space.layout.geometry.n_cells)
        sums, unknowns = np.zeros(3), fine.values.reshape(fine.space.n_dofs, -1)
        for samples in over_cells(fine.space.layout, lambda block: 5):
            here = samples.values(unknowns).reshape(unknowns.shape[1], -1)
            there = _values_at(coarse, samples.positions.reshape(3, -1).T, with_margin=False).reshape(-1, len(here)).T
            common = ~np.isnan(there[0])
            squares = [(here - there) ** 2, (here if fine is other else there) ** 2, np.ones((1, len(common)))]
            sums += [np.sum(part.sum(axis=0) * samples.measures.ravel(), where=common) for part in squares]
        difference, norm, volume = sums
        if volume <= 0:
            raise ProblemError("The two meshes have no volume in common")
        unshared = max(0.0, 1 - volume / (_volume(self.space) + _volume(other.space) - volume))
        message = f"{unshared:.2%} of the two meshes' volume is not common; the distance leaves it out"
        if unshared > _LARGE_UNSHARED:
            warn(message)
        _log.info(message)
        return Distance(_ratio_of_norms(difference, norm, "The other field"), unshared)

    def write(self, path: str | PathLike[str]) -> None:
        """Write a ``.vtu`` file for ParaView, with the mesh's groups. Curved tets become quadratic cells.

        Examples:
            >>> field.write("field.vtu")
        """
        self._nodal.mesh.write(path, self._nodal.arrays, {})

    def plot(self, path: str | PathLike[str] | None = None, **options: Any) -> Any:
        """Draw the field, and write the picture to `path` if one is given. Needs the extra ``plot``.

        Args:
            path: A ``.png``, ``.jpg``, ``.svg`` or ``.pdf`` file.
            options: Such as `quantity`, `view` and `cut`; see :doc:`pictures`.

        Returns:
            A Matplotlib figure.

        Examples:
            >>> figure = field.plot("field.png", limits=(0, 4), width=300)
        """
        from hybcy.fields.pictures import plot_field

        return plot_field(self.space, self._nodal, self._of_cells(), self._remark_on, path, **options)

    def extremes(self, quantity: str | None = None, where: Where | None = None) -> Extremes:
        """The least and the greatest value at the nodes, and where they are.

        Args:
            quantity: As for a picture, but not the error. By default the von Mises stress, or else the field.
            where: A place; by default the whole body. On a group of cells, only their own material counts.

        Examples:
            >>> round(field.extremes(where="x1").min, 9)
            2.0
        """
        mesh, quantities, arrays = self._nodal
        nodes = slice(None) if where is None else mesh.nodes_at(where)
        return Extremes.of(mesh.points[nodes], chosen_scalar(quantities, arrays, quantity)[1][nodes])

    @cached_property
    def _nodal(self) -> NodalValues:
        return self._compute_nodal()

    def __getstate__(self) -> dict[str, Any]:
        """Cached results are left out. They refer to elements, which are told apart by identity."""
        cached = [name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)]
        return {name: value for name, value in vars(self).items() if name not in cached}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._values.flags.writeable = False

    def __repr__(self) -> str:
        return f"<{'Scalar' if self._values.ndim == 1 else 'Vector'} field in {self.space}>"

    def _of_cells(self) -> dict[str, tuple[str, Callable[[], Floats]]]:
        """The cell data that a picture can show: for each name, a title and a function that computes the values."""
        return {}

    def _remark_on(self, quantity: str | None) -> list[str]:
        """What a picture says of the extreme of a quantity, beside its value."""
        return []

    def _compute_nodal(self) -> NodalValues:
        mesh = NodalMesh(self.space)
        return NodalValues(mesh, (Quantity("u", "field"),), {"u": mesh.values(self._values)})

    def _relative_error(self, exact: Value, name: str, ours: Callable[[Samples], Floats]) -> float:
        def degree(block: Block) -> int:
            return 2 * min(block.element.degree, 2) + 3

        difference = norm = 0.0
        for samples in over_cells(self.space.layout, degree):
            found = ours(samples)
            expected = evaluate(exact, samples.positions, name, (len(found),))
            difference += np.sum((found - expected) ** 2 * samples.measures)
            norm += np.sum(expected**2 * samples.measures)
        return _ratio_of_norms(difference, norm, name)


def nodal_values(field: Field) -> NodalValues:
    """A field's quantities at the nodes, as its files and pictures show them."""
    return field._nodal  # noqa: SLF001


def _values_at(field: Field, points: ArrayLike, with_margin: bool) -> Floats:
    unknowns = field.values.reshape(field.space.n_dofs, -1)
    return evaluate_at_points(
        field.space,
        points,
        field.values.shape[1:],
        lambda probes: np.moveaxis(probes.values(unknowns), 0, 2),
        with_margin,
    )


def evaluate_at_points(
    space: Space,
    points: ArrayLike,
    shape: tuple[int, ...],
    quantity: Callable[[Probes], Floats],
    with_margin: bool = True,
) -> Floats:
    """A quantity of this shape at each of a user's points; NaN outside."""
    array = _real_array(points, "Points")
    if array.shape[-1:] != (3,):
        raise ProblemError(f"Points must have the shape (n, 3), not {array.shape}")
    result = np.full((array.size // 3, *shape), np.nan)
    for numbers, probes in at_points(space, array.reshape(-1, 3), with_margin):
        result[numbers] = quantity(probes).reshape(-1, *shape)
    return result.reshape(array.shape[:-1] + shape)


def _volume(space: Space) -> float:
    """The first-order spaces have flat faces, whatever the mesh has."""
    if space.mesh.mid_nodes is None:
        return space.mesh.volume
    return sum(samples.measures.sum() for samples in over_cells(space.layout, lambda block: block.maps.det_degree))


def _ratio_of_norms(difference: float, norm: float, name: str) -> float:
    if norm <= 0:
        raise ProblemError(f"{name} is zero everywhere, so nothing can be relative to it")
    return float(np.sqrt(max(difference, 0) / norm))


def _real_array(values: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(values).astype(np.float64, order="C", casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise ProblemError(f"{name} must be an array of real numbers: {error}") from None
