"""Assembles a user's bilinear and linear forms into matrices and vectors."""

import inspect
import numbers
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import bsr_array, csr_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.formulations import gradient_rule
from hybcy.assembly.load_vectors import load_degree
from hybcy.assembly.matrices import mass_rule
from hybcy.assembly.samples import SURFACE_DEGREE, Samples, by_face
from hybcy.assembly.terms import Term, assemble_terms_in_runs
from hybcy.errors import ProblemError
from hybcy.fields import Field
from hybcy.forms.integrand import Domain, Form, Integrand
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import Region, Where, describe, parts_of, select_parts, union
from hybcy.mesh.selection.selection_warnings import warn_of_selection
from hybcy.reference.quadrature import Rule, cell_rule, face_rule
from hybcy.spaces import Space
from hybcy.spaces.layout import Block
from hybcy.spaces.space import layout_of

#: Cells are integrated in chunks with about this many coefficients, which stay in the cache.
_NUMBERS_AT_A_TIME = 2**18
#: The highest default degree with fields. Integrating the mass of Hyb2's junction tets exactly takes hundreds of
#: points, which would make a Newton step five times as slow.
_DEGREE_WITH_FIELDS = 9
_SAMPLE_CELLS, _HIGHEST_DEGREE = 16, 20


def assemble_matrix(
    space: Space,
    form: Form,
    *,
    components: int = 1,
    where: Where | None = None,
    fields: Mapping[str, Field] | None = None,
    degree: int | None = None,
) -> csr_array | bsr_array:
    """The matrix Aᵢⱼ = ∫ form(φⱼ, φᵢ, x, y, z) of a bilinear form. Its rows are v's, and it need not be symmetric.

    Args:
        space: Any of the spaces.
        form: ``form(u, v, x, y, z)``, on arrays. u and v are each an `Argument`.
        components: 1; or 3, which gives 3×3 blocks with the unknown ``3 * i + axis``.
        where: A group of cells, or a surface. By default all cells.
        fields: By name; the form gets each as a further `Argument` of that name.
        degree: Of the quadrature, on the reference cell. By default, products of two gradients get the rule of
            `stiffness_matrix`, and the rest that of `mass_matrix`. With `fields`, all get the second, up to degree 9.

    Raises:
        ProblemError: If the form is not linear in u and in v, or gives the wrong shape or NaN.

    Examples:
        >>> space = hybcy.Hyb2(hybcy.cube_mesh(2))
        >>> matrix = hybcy.assemble_matrix(space, lambda u, v, x, y, z: (u.grad * v.grad).sum(axis=0))
        >>> bool(abs(matrix - hybcy.stiffness_matrix(space)).max() < 1e-13)
        True
    """
    integral = _Integral(space, form, 2, components, where, fields, degree)

    def terms() -> Iterator[tuple[int, int, Term]]:
        for chunk in integral.chunks():
            constants = np.zeros((*chunk.coefficients.shape[2:], 16 * components**2))
            places = np.add.outer(4 * components * chunk.slots[0], chunk.slots[1]).ravel()
            constants[..., places] = chunk.coefficients.reshape(len(places), *constants.shape[:2]).transpose(1, 2, 0)
            term = Term("form", chunk.samples.block, chunk.samples.rule, constants, is_symmetric=False)
            yield chunk.number, chunk.row, term

    return assemble_terms_in_runs(integral.layout, [block for block, _ in integral.pieces], terms(), components)


def assemble_vector(
    space: Space,
    form: Form,
    *,
    components: int = 1,
    where: Where | None = None,
    fields: Mapping[str, Field] | None = None,
    degree: int | None = None,
) -> Floats:
    """The vector bᵢ = ∫ form(φᵢ, x, y, z) of a linear form.

    Args:
        space: Any of the spaces.
        form: ``form(v, x, y, z)``, on arrays. v is an `Argument`.
        components: 1; or 3, with the unknown ``3 * i + axis``.
        where: A group of cells, or a surface. By default all cells.
        fields: By name; the form gets each as a further `Argument` of that name.
        degree: Of the quadrature, on the reference cell. With `fields`, the default is that of `assemble_matrix`, so
            that a residual and its Jacobian agree.

    Examples:
        >>> space = hybcy.Hyb1(hybcy.cube_mesh(2))
        >>> flux = hybcy.assemble_vector(space, lambda v, x, y, z: x * v.normal[0] * v.value, where="boundary")
        >>> print(flux.sum().round(9))
        1.0
    """
    integral = _Integral(space, form, 1, components, where, fields, degree)
    vector = np.zeros((space.n_dofs, components))
    for chunk in integral.chunks():
        samples = chunk.samples
        loads = np.zeros((4 * components, *samples.dets.shape))
        loads[chunk.slots[0]] = chunk.coefficients[:, 0]
        loads = loads.reshape(components, 4, *samples.dets.shape)
        if (chunk.slots[0] % 4 == 0).any():
            samples.add_loads(loads[:, 0] * (samples.dets * samples.rule.weights), vector)
        if (chunk.slots[0] % 4).any():
            samples.add_divergence(-loads[:, 1:].transpose(2, 3, 0, 1), vector)
    return vector.ravel()


class _TermGroup(NamedTuple):
    """The terms that share a quadrature rule: some slots of v and of u, and which pairs of those are included."""

    slots: list[Ints]
    is_included: Mask
    is_of_gradients: bool


class _Chunk(NamedTuple):
    """Consecutive cells of one piece, with the form's coefficients per unit volume."""

    number: int
    row: int
    samples: Samples
    slots: list[Ints]
    coefficients: Floats


class _Integral:
    """A form and its domain. Each of the `pieces` is a block of cells and, on a surface, their local face."""

    def __init__(
        self,
        space: Space,
        form: Form,
        order: int,
        width: int,
        where: Where | None,
        fields: Mapping[str, Field] | None,
        degree: int | None,
    ) -> None:
        self.layout = layout_of(space)
        self._order = order
        self._degree = degree
        fields = fields or {}
        _check_arguments(form, order, width, fields, degree)
        self.pieces: list[tuple[Block, int | None]]
        if where is None:
            self.layout, domain = self.layout.with_cells_in_cache_order(), Domain.CELLS
            self.pieces = [(block, None) for block in self.layout.blocks]
        else:
            self.pieces, domain = _select_pieces(space, where)
        self._integrand = Integrand(form, order, width, space, fields, domain)
        self._has_fields = bool(fields)

    def chunks(self) -> Iterator[_Chunk]:
        integrand = self._integrand
        block, face = max(self.pieces, key=lambda piece: len(piece[0]))
        rows = np.unique(np.linspace(0, len(block) - 1, _SAMPLE_CELLS).astype(np.intp))
        shape = block.element.shape
        samples = Samples(block[rows], cell_rule(shape, 2) if face is None else face_rule(shape, face, 2))
        sampled = integrand.check_on_sample(samples)
        used = [set(each) for each in integrand.used]
        for group in self._group_terms(used, face is not None) if all(used) else ():
            own = sampled[group.slots[0]][:, group.slots[1] if self._order == 2 else [0]] * group.is_included
            yield from self._chunks_of(group, self._has_fields or bool(np.ptp(own, axis=(2, 3)).any()))
        if integrand.used != used:
            raise ProblemError("The form must read the same attributes of u and v at each call; use np.where, not if")

    def _group_terms(self, used: list[set[str]], is_surface: bool) -> Iterator[_TermGroup]:
        """Group the terms by quadrature rule: products of gradients need fewer points than the rest.

        With fields all terms share one rule, because one term of a residual gives terms of both kinds in its Jacobian,
        and the two must be consistent.
        """
        test, *trial = (self._integrand.slots(each) for each in used)
        is_gradient = np.outer(test % 4, trial[0] % 4 if trial else [1]) > 0
        if self._has_fields or is_surface or self._degree is not None:
            is_gradient[:] = False
        for is_of_gradients, is_included in (True, is_gradient), (False, ~is_gradient):
            rows, columns = np.flatnonzero(is_included.any(axis=1)), np.flatnonzero(is_included.any(axis=0))
            if len(rows):
                slots = [test[rows], *(each[columns] for each in trial)]
                yield _TermGroup(slots, is_included[rows][:, columns, None, None], is_of_gradients)

    def _chunks_of(self, group: _TermGroup, varies: bool) -> Iterator[_Chunk]:
        for number, (block, face) in enumerate(self.pieces):
            rule, slots = self._rule(block, face, group.is_of_gradients, varies), group.slots
            step = _NUMBERS_AT_A_TIME // ((4 * self._integrand.width) ** self._order * len(rule.weights)) + 1
            for row in range(0, len(block), step):
                samples = Samples(block[row : row + step], rule)
                coefficients = self._integrand.coefficients(samples, slots)
                coefficients = coefficients if group.is_included.all() else coefficients * group.is_included
                if face is not None:
                    coefficients = coefficients * (samples.measures / (samples.dets * rule.weights))
                yield _Chunk(number, row, samples, slots, coefficients)

    def _rule(self, block: Block, face: int | None, is_of_gradients: bool, varies: bool) -> Rule:
        shape = block.element.shape
        if face is not None:
            return face_rule(shape, face, SURFACE_DEGREE if self._degree is None else self._degree)
        if self._degree is not None:
            return cell_rule(shape, self._degree)
        if is_of_gradients:
            return gradient_rule(block, varies)
        if self._has_fields:
            rule = min(mass_rule(block, varies), cell_rule(shape, _DEGREE_WITH_FIELDS), key=_n_points)
            return max(rule, gradient_rule(block, varies), key=_n_points)
        return mass_rule(block, varies) if self._order == 2 else cell_rule(shape, load_degree(block, varies))


def _n_points(rule: Rule) -> int:
    return len(rule.weights)


def _select_pieces(space: Space, where: Where) -> tuple[list[tuple[Block, int | None]], Domain]:
    mesh, parts = space.mesh, select_parts(space.mesh, where)
    place = union(parts)
    if all(len(part.solids) for part in parts):
        return [(block[rows], None) for block, rows, _ in space.layout.by_block(place.solids)], Domain.CELLS
    for given, part in zip(parts_of(where), parts, strict=True):
        if part.is_solid or not len(part.faces) or any(_fills_a_cell(mesh, each) for each in part.regions):
            raise ProblemError(
                f"A form is integrated over groups of cells or over surfaces, and {describe(given)} is no surface. "
                "An inner one must be a group of faces. For a region, multiply the form by a condition such as (x < 1)"
            )
    warn_of_selection(mesh, where, place)
    domain = Domain.OUTER_FACES if place.is_outer.all() else Domain.INNER_FACES
    return [(block, face) for block, face, _ in by_face(space.layout, place)], domain


def _fills_a_cell(mesh: Mesh, region: Region) -> bool:
    full = [cells[np.isin(cells, region.vertices).all(axis=1)] for cells in (mesh.hexes, mesh.tets)]
    centres = np.vstack([mesh.points[cells].mean(axis=1) for cells in full])
    return region.condition is not None and bool(len(centres) and np.any(region.condition(*centres.T)))


def _check_arguments(form: Form, order: int, width: int, fields: Mapping[str, Field], degree: int | None) -> None:
    if not isinstance(width, numbers.Integral) or width not in (1, 3):
        raise ProblemError(f"A form has 1 or 3 components, not {width!r}")
    if degree is not None and not (isinstance(degree, numbers.Integral) and 0 <= degree <= _HIGHEST_DEGREE):
        raise ProblemError(f"The degree must be a whole number from 0 to {_HIGHEST_DEGREE}, not {degree!r}")
    if not isinstance(fields, Mapping) or not all(isinstance(each, Field) for each in fields.values()):
        raise ProblemError(
            "The fields must be a dict of hybcy.Field by name, such as {'w': hybcy.Field(space, values)}"
        )
    names = ["u", "v", "x", "y", "z"][2 - order :]
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(form).bind(*names, **fields)
    except TypeError:
        wanted = ", ".join([*names, *map(str, fields)])
        raise ProblemError(f"The form must be a function of ({wanted}); further arguments come from `fields`") from None
