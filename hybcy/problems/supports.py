"""Supports as records, which can be applied to any space on the part."""

import itertools
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import over_faces
from hybcy.errors import warn
from hybcy.geometry.normals import surface_normals
from hybcy.indices import pairs_with_equal
from hybcy.mesh.selection.places import Place, Where, describe, select_parts, union
from hybcy.mesh.selection.vertex_sets import span_vertices
from hybcy.problems.loads import faces_at, measures
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value, evaluate

#: The cosine above which two facets at a vertex are of one smooth surface.
_LIKE_NORMALS = 0.5


@dataclass(frozen=True, eq=False)
class Held:
    """A support in one space: the conditions ``directions[k] · u[dofs[k]] = values[k]``."""

    place: Place
    #: The unknowns at the place as it was given.
    extent: Ints
    dofs: Ints
    #: ``[condition, component]`` unit vectors.
    directions: Floats
    values: Floats
    #: The row of the place's faces that each condition belongs to. None if they hold on all of the place alike.
    faces: Ints | None = None

    @property
    def leaves_no_strain(self) -> bool:
        """Whether it holds every component."""
        return self.faces is None and len(self.dofs) >= self.directions.shape[1] * len(self.extent)

    @property
    def is_along_axes(self) -> bool:
        return self.faces is None and bool((self.directions.max(axis=1) == 1).all())


class Support(Protocol):
    @property
    def where(self) -> Where: ...
    @property
    def name(self) -> str: ...
    def on(self, space: ContinuousSpace) -> Held: ...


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

    def on(self, space: ContinuousSpace) -> Held:
        parts = select_parts(space.mesh, self.where)
        width = len(self.is_fixed)
        axes = np.flatnonzero(self.is_fixed)
        dofs = space.dofs_at(union(parts))
        values = evaluate(self.value, space.dof_points[dofs].T, self.noun, (1, 3) if width == 3 else (1,))
        values = np.broadcast_to(values, (width, len(dofs)))[axes]
        directions = np.eye(width)[axes].repeat(len(dofs), axis=0)
        return Held(span_vertices(space.mesh, parts), dofs, np.tile(dofs, len(axes)), directions, values.ravel())


@dataclass(frozen=True, eq=False)
class Slide:
    """Allows no motion along the normals of some faces."""

    where: Where
    name: ClassVar[str] = "slide"

    def on(self, space: ContinuousSpace) -> Held:
        place = faces_at(space, self.where, "Sliding")
        on_faces = NodalLoads.over(over_faces(space.layout, place), measures, 1)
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
            normals[is_guessed] = _smoothed(dofs, normals, is_guessed)
        return Held(place, space.dofs_at(place), dofs, normals, np.zeros(len(dofs)), faces)


def _smoothed(dofs: Ints, normals: Floats, is_guessed: Mask) -> Floats:
    """Each guess becomes the mean of the like normals at its unknown. True ones among them outweigh the rest."""
    ours, theirs = pairs_with_equal(dofs[is_guessed], dofs)
    cosines = np.vecdot(normals[is_guessed][ours], normals[theirs])
    weights = np.sign(cosines) * (np.abs(cosines) > _LIKE_NORMALS) * np.where(is_guessed[theirs], 1, 1e12)
    sums = np.zeros((np.count_nonzero(is_guessed), 3))
    np.add.at(sums, ours, weights[:, None] * normals[theirs])
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)
