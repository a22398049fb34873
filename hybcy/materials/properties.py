"""Material constants: given once, by cell group or by position, and checked before any kernel sees them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import ProblemError, format_point
from hybcy.geometry.maps import Maps
from hybcy.geometry.points import Points, move_inwards
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import find_group
from hybcy.values import Value, evaluate


class ByCell(ABC):
    """A constant that has been checked, and shared out among the cells of one mesh. It never changes."""

    #: A number for each cell, equal where they have one material.
    regions: Ints
    #: Whether it can differ within a cell.
    varies: bool

    @abstractmethod
    def at(self, cells: Ints, positions: Floats) -> Floats:
        """``[cell, point, component]``, at ``[axis, cell, point]`` positions."""

    def __deepcopy__(self, memo: dict[int, object]) -> "ByCell":
        return self


Constant = Value | Mapping[str, Value] | ByCell

#: A function jumps where it changes at once by more than this share.
_JUMP = 1e-3
#: Of a temperature, a change below this share is round-off.
_ROUND_OFF = 1e-9
#: A function's limit at a face is extrapolated from points at one and two times this share of the way to the centre.
_INWARDS = 0.01


@dataclass(frozen=True)
class Kind:
    """A kind of material constant, with the values that it may take."""

    name: str
    requirement: str
    #: Which columns of a ``[component, point]`` array meet the requirement.
    is_possible: Callable[[Floats], Mask]
    sizes: tuple[int, ...] = (1,)
    #: False for a property of a surface, such as a film coefficient.
    fills_cells: bool = True
    #: Like `values.evaluate`.
    evaluate: Callable[[Value, Floats, str, tuple[int, ...]], Floats] = evaluate
    #: False for a temperature. Its zero is arbitrary, so its size says nothing about that of a jump.
    has_true_zero: bool = True


def as_tensor(components: Floats) -> Floats:
    """Nine components from one, or from the three of a diagonal."""
    if len(components) == 9:
        return components
    tensor = np.zeros((9, *components.shape[1:]))
    tensor[::4] = components
    return tensor


def is_positive_definite(components: Floats) -> Mask:
    if len(components) < 9:
        return np.all(components > 0, axis=0)
    tensors = components.T.reshape(-1, *(math.isqrt(len(components)),) * 2)
    skew = np.abs(tensors - tensors.transpose(0, 2, 1)).max(axis=(1, 2))
    return (skew <= 1e-10 * np.abs(components).max(axis=0)) & (np.linalg.eigvalsh(tensors)[:, 0] > 0)


def _is_stable_ratio(ratio: Floats) -> Mask:
    return (ratio[0] > -1) & (ratio[0] < 0.5)


def _is_number(components: Floats) -> Mask:
    return np.isfinite(components[0])


def _is_not_negative(components: Floats) -> Mask:
    return components[0] >= 0


def _is_symmetric(components: Floats) -> Mask:
    tensors = as_tensor(components)
    return np.abs(tensors[[1, 2, 5]] - tensors[[3, 6, 7]]).max(axis=0) <= 1e-10 * np.abs(tensors).max(axis=0)


CONDUCTIVITY = Kind(
    "The conductivity", "positive (a tensor symmetric and positive definite)", is_positive_definite, (1, 3, 9)
)
DENSITY = Kind("The density", "positive", is_positive_definite)
CAPACITY = Kind("The capacity", "positive", is_positive_definite)
EXPANSION = Kind("The expansion", "symmetric", _is_symmetric, (1, 3, 9))
TEMPERATURE = Kind("The temperature", "a number", _is_number, has_true_zero=False)
INITIAL_TEMPERATURE = replace(TEMPERATURE, name="The initial temperature")
SOURCE = Kind("The source", "a number", _is_number)
YOUNG = Kind("Young's modulus", "positive", is_positive_definite)
POISSON = Kind("Poisson's ratio", "above -1 and below 0.5", _is_stable_ratio)
FILM = Kind("The convection coefficient", "zero or positive", _is_not_negative, fills_cells=False)


class Property:
    """A material constant over a mesh.

    Attributes:
        varies: Whether it can differ within a cell.
        regions: Where it is given by group, a number for each cell. Groups with equal values share one.
    """

    def __init__(self, kind: Kind, value: Constant, mesh: Mesh) -> None:
        self._kind, self._by_cell = kind, value if isinstance(value, ByCell) else None
        self.regions: Ints | None
        if isinstance(value, ByCell):
            self.regions, self.varies, self.is_uniform = value.regions, value.varies, False
            return
        given = dict(value) if isinstance(value, Mapping) else {"": value}
        self._names = [kind.name + (f" of {group!r}" if group else "") for group in given]
        self._pieces: list[Value] = [
            piece if callable(piece) else self._constant(piece, name)
            for name, piece in zip(self._names, given.values(), strict=True)
        ]
        self.regions = self._share_out(list(given), mesh) if isinstance(value, Mapping) else None
        self.varies = any(map(callable, self._pieces))
        self.is_uniform = not self.varies and len(self._pieces) == 1

    def at(self, points: Points) -> Floats:
        """``[cell, point, component]``; an axis along which nothing changes has length 1.

        Where a function jumps at a face, a point on it gets the value on its own cell's side.
        """
        if self.is_uniform:
            return np.reshape(np.asarray(self._pieces[0], float), (1, 1, -1))
        if not self.varies:
            return self._evaluate(points.cells, np.zeros((3, len(points.cells), 1)))
        return self._on_own_side(points.maps, points.positions, points.is_on_a_face())

    def at_nodes(self, maps: Maps, positions: Floats) -> Floats:
        """``[cell, node, component]`` at the ``[axis, cell, node]`` positions of nodes, each on its own cell's side."""
        return self._on_own_side(maps, positions, np.array(self.varies))

    def least_jump(self, sizes: Floats, spread: float) -> Floats:
        """The change that counts as a jump, at values of these `sizes` in a function whose range is `spread`."""
        return _JUMP * sizes if self._kind.has_true_zero else _JUMP * spread + _ROUND_OFF * sizes

    def _on_own_side(self, maps: Maps, positions: Floats, is_on_a_face: Mask) -> Floats:
        values = self._evaluate(maps.cells, positions)
        if not (self._kind.fills_cells and is_on_a_face.any()):
            return values
        near, far = (self._evaluate(maps.cells, move_inwards(maps, positions, steps * _INWARDS)) for steps in (1, 2))
        limits = 2 * near - far
        gaps, slopes, sizes = (np.abs(each).max(axis=2) for each in (values - limits, near - far, limits))
        is_jump = is_on_a_face & (gaps > 10 * slopes + self.least_jump(sizes, 0))
        return np.where(is_jump[..., None], limits, values)

    def _evaluate(self, cells: Ints, positions: Floats) -> Floats:
        if self._by_cell is not None:
            return self._by_cell.at(cells, positions)
        numbers = np.zeros(len(cells), int) if self.regions is None else self.regions[cells]
        found = []
        for number in np.flatnonzero(np.bincount(numbers)):
            rows, name = numbers == number, self._names[number]
            values = self._kind.evaluate(self._pieces[number], positions[:, rows], name, self._kind.sizes)
            found.append((rows, self._check_values(values, name, positions[:, rows]) if self.varies else values))
        return join_pieces(found, positions.shape[1:])

    def _constant(self, value: Value, name: str) -> Floats:
        """A number, or a square matrix."""
        values = self._check_values(
            self._kind.evaluate(value, np.zeros((3, 1)), name, self._kind.sizes)[:, 0], name, None
        )
        if len(values) <= 3:
            return np.diag(values) if len(values) == 3 else values.reshape(())
        return values.reshape(math.isqrt(len(values)), -1)

    def _check_values(self, values: Floats, name: str, positions: Floats | None) -> Floats:
        columns = values.reshape(len(values), -1)
        possible = self._kind.is_possible(columns)
        if not possible.all():
            bad = int(np.argmin(possible))
            found = f"{columns[0, bad]:g}" if len(columns) == 1 else format_point(columns[:, bad])
            found = found if len(columns) <= 9 else "not"
            where = "" if positions is None else f" at {format_point(positions.reshape(3, -1)[:, bad])}"
            raise ProblemError(f"{name} must be {self._kind.requirement}, but is {found}{where}")
        return values

    def _share_out(self, groups: list[str], mesh: Mesh) -> Ints:
        name = self._kind.name
        piece_of_cell = np.full(len(mesh.hexes) + len(mesh.tets), -1, np.int32)
        for number, group in enumerate(groups):
            cells = find_group(mesh, group).cells
            if not len(cells):
                raise ProblemError(f"{name} is given for {group!r}, which is not a group of cells")
            piece = self._pieces[number]
            first_alike = next(k for k, other in enumerate(self._pieces) if np.array_equal(other, piece))  # type: ignore[arg-type]
            for other in np.unique(piece_of_cell[cells]):
                if other not in (-1, first_alike):
                    raise ProblemError(f"{name} differs between {groups[other]!r} and {group!r}, which overlap")
            piece_of_cell[cells] = first_alike
        missed = np.flatnonzero(piece_of_cell < 0)
        if len(missed):
            first, n_hexes = missed[0], len(mesh.hexes)
            corners = mesh.hexes[first] if first < n_hexes else mesh.tets[first - n_hexes]
            holders = [repr(known) for known, group in mesh.groups.items() if first in group.cells]
            raise ProblemError(
                f"{name} is not given for {len(missed):,} cells, such as the one at "
                f"{format_point(mesh.points[corners].mean(axis=0))}, in {' and '.join(holders) or 'no group'}"
            )
        return piece_of_cell


def join_pieces(pieces: Sequence[tuple[Mask | slice, Floats]], shape: tuple[int, ...]) -> Floats:
    """``[cell, point, component]`` from ``[component, cell, point]`` pieces; tensors if one needs it."""
    sizes = {len(values) for _, values in pieces}
    is_tensor = not sizes.isdisjoint({3, 9})
    result = np.empty((*shape, 9 if is_tensor else max(sizes, default=1)))
    for rows, values in pieces:
        result[rows] = np.moveaxis(as_tensor(values) if is_tensor else values, 0, -1)
    return result
