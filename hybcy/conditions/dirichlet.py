"""Dirichlet conditions: prescribed temperatures, and displacements along the axes or along a surface's normal."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.sparse import coo_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.conditions.condition import DiscreteCondition, select_faces
from hybcy.conditions.directions import DISTINCT, pseudo_inverses, sum_of_squares
from hybcy.errors import warn
from hybcy.geometry.normals import surface_normals
from hybcy.indices import pairs_with_equal
from hybcy.mesh.selection.places import Where, describe, select_parts, union
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.solvers.linear_system import Constraints
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value, evaluate

#: The cosine above which two facets at a vertex are of one smooth surface.
_LIKE_NORMALS = 0.5


@dataclass(eq=False)
class DirichletBC(DiscreteCondition):
    """A support in one space: the conditions ``directions[k] · u[dofs[k]] = values[k]``."""

    #: All unknowns at the place, whichever of their components are held.
    extent: Ints
    dofs: Ints
    #: ``[condition, component]`` unit vectors.
    directions: Floats
    values: Floats
    #: The row of the place's faces that each condition belongs to. None if they hold on all of the place alike.
    faces: Ints | None = None

    @property
    def leaves_no_strain(self) -> bool:
        """Whether the support prescribes every component, as a clamp does."""
        return self.faces is None and len(self.dofs) >= self.directions.shape[1] * len(self.extent)

    @property
    def is_along_axes(self) -> bool:
        return self.faces is None and bool((self.directions.max(axis=1) == 1).all())


@dataclass(frozen=True, eq=False)
class Fix:
    """Prescribes some components of the field."""

    where: Where
    value: Value
    #: For each component, whether it is prescribed.
    is_fixed: tuple[bool, ...]
    #: What messages call the value.
    noun: str

    @property
    def name(self) -> str:
        return "fix" if all(self.is_fixed) else f"fix in {''.join(itertools.compress('xyz', self.is_fixed))}"

    def on(self, space: ContinuousSpace) -> DirichletBC:
        parts = select_parts(space.mesh, self.where)
        width = len(self.is_fixed)
        axes = np.flatnonzero(self.is_fixed)
        dofs = space.dofs_at(union(parts))
        values = evaluate(self.value, space.dof_points[dofs].T, self.noun, (1, 3) if width == 3 else (1,))
        values = np.broadcast_to(values, (width, len(dofs)))[axes]
        directions = np.eye(width)[axes].repeat(len(dofs), axis=0)
        return DirichletBC(span_vertices(space.mesh, parts), dofs, np.tile(dofs, len(axes)), directions, values.ravel())


@dataclass(frozen=True, eq=False)
class Slide:
    """Allows no motion along the normals of some faces."""

    where: Where
    name: ClassVar[str] = "slide"

    def on(self, space: ContinuousSpace) -> DirichletBC:
        place = select_faces(space, self.where, "Sliding")
        on_faces = NodalLoads.over(over_faces(space.layout, place), lambda rows, samples: samples.measures[None], 1)
        dofs, faces = on_faces.dofs, on_faces.sources
        mesh = space.mesh
        n_exact = mesh.ancestry.n_roots if mesh.ancestry else len(mesh.points)
        surface = mesh.points, n_exact, mesh.mid_nodes, place.faces, place.is_outer
        normals, is_guessed = surface_normals(*surface, faces, space.dof_points[dofs])
        if is_guessed.any():
            warn(
                f"Sliding on {describe(self.where)} takes some normals from facets, which fit no plane, cylinder, "
                "cone or sphere. They may resist a motion that the true surface allows"
            )
            normals[is_guessed] = _smooth_normals(dofs, normals, is_guessed)
        return DirichletBC(place, space.dofs_at(place), dofs, normals, np.zeros(len(dofs)), faces)


def _smooth_normals(dofs: Ints, normals: Floats, is_guessed: Mask) -> Floats:
    """Average each facet normal with the similar normals at its node. An exact normal outweighs facet normals."""
    ours, theirs = pairs_with_equal(dofs[is_guessed], dofs)
    cosines = np.vecdot(normals[is_guessed][ours], normals[theirs])
    weights = np.sign(cosines) * (np.abs(cosines) > _LIKE_NORMALS) * np.where(is_guessed[theirs], 1, 1e12)
    sums = np.zeros((np.count_nonzero(is_guessed), 3))
    np.add.at(sums, ours, weights[:, None] * normals[theirs])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def apply_dirichlet_conditions(supports: Sequence[DirichletBC], shape: tuple[int, int]) -> Constraints:
    """All supports as u = T q + g.

    Where prescribed values overlap, the later one holds. Oblique supports bind only the axes that those leave free.
    """
    fixed, values = np.zeros(shape, bool), np.zeros(shape)
    for held in supports:
        if held.is_along_axes:
            entries = held.dofs, held.directions.argmax(axis=1)
            fixed[entries], values[entries] = True, held.values
    oblique = [held for held in supports if not held.is_along_axes]
    if not oblique:
        return Constraints(fixed, values)

    dofs, rows = np.unique(np.concatenate([held.dofs for held in oblique]), return_inverse=True)
    normals = np.concatenate([held.directions for held in oblique])
    misfits = np.vecdot(normals, values[dofs[rows]]) - np.concatenate([held.values for held in oblique])
    # The means of n nᵀ and of n (n · g − c) over the free axes: the normal equations of n · u = c.
    free = normals * ~fixed[dofs[rows]] / np.sqrt(np.bincount(rows))[rows, None]
    inverses, projections = pseudo_inverses(sum_of_squares(free, rows, len(dofs)), DISTINCT)
    gaps = np.zeros((len(dofs), 3))
    np.add.at(gaps, rows, free * (misfits / np.sqrt(np.bincount(rows))[rows])[:, None])
    values[dofs] -= (inverses @ gaps[..., None])[..., 0]

    # A direction that lies along an axis is cheaper as a fixed unknown than as a row of the projection.
    is_axis = np.abs(projections - np.eye(3)).max(axis=2) < 1e-12
    fixed[dofs] |= is_axis
    projections *= ~(fixed[dofs][:, :, None] | fixed[dofs][:, None, :])
    node, row, column = np.nonzero(np.abs(projections) > 1e-12)
    if not len(node):
        return Constraints(fixed, values)
    entries = 3 * dofs[node] + row, 3 * dofs[node] + column
    return Constraints(fixed, values, coo_array((projections[node, row, column], entries), (fixed.size,) * 2).tocsr())
