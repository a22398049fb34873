"""Places on a mesh: what a name, a condition, a group, a predicate or a list of those selects."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.errors import ProblemError
from hybcy.formulas import Formula
from hybcy.geometry.facets import sides_of
from hybcy.geometry.thin_cells import formula_on_mesh
from hybcy.io.groups import Group, padded_faces
from hybcy.mesh.face_rows import distinct, outer_faces, rows_in, wanted_faces
from hybcy.mesh.mesh_data import MeshData
from hybcy.reference.element import Element


class Outer(Enum):
    """Stands for the boundary of whichever mesh it is used on."""

    SURFACE = "the outer surface"


@dataclass(frozen=True, eq=False)
class Selection:
    """A group that the mesh does not list, and what messages call it."""

    name: str
    group: Group


Predicate = Callable[[Floats, Floats, Floats], Mask]
Where = str | Group | Outer | Selection | Predicate | Sequence[str | Group | Outer | Selection | Predicate]


@dataclass(frozen=True, eq=False)
class Region:
    """A set of vertices that is selected directly, by a vertex group or a predicate."""

    vertices: Ints
    #: The vertices that lie on no selected face.
    lone: Ints
    #: Whether they fill some cells, and so stand for a part of the volume.
    is_solid: bool
    condition: Formula | None

    def holds(self, points: Floats, entities: Ints) -> Mask:
        """Which edges, quads or hexes lie wholly in the set, not counting those of its faces.

        An edge that merely joins two vertices of those faces is left out, since it may cut through the body.
        """
        is_selected = np.zeros(len(entities), bool)
        if not len(self.lone) and self.condition is None:
            return is_selected
        marks = np.zeros(len(points), np.uint8)
        marks[self.vertices], marks[self.lone] = 1, 2
        rows = np.flatnonzero(marks[entities].min(axis=1, initial=1))
        is_selected[rows] = self.is_solid or (marks[entities[rows]] == 2).any(axis=1)
        if self.condition is not None:
            corners = points[entities[rows]]
            is_selected[rows] |= self.condition(*corners.mean(axis=1).T)
            is_selected[rows] &= self.condition.holds_between(corners)
        return is_selected


@dataclass(frozen=True, eq=False)
class Place:
    #: Four vertices for each face; a triangle repeats its last one.
    faces: Ints
    #: A cell that has each face.
    cells: Ints
    #: Whether each face is on the outer surface.
    is_outer: Mask
    #: Edges that a group names.
    edges: Ints
    #: The cells that a cell group selects.
    solids: Ints
    regions: tuple[Region, ...]

    @property
    def held(self) -> Ints:
        """The vertices that vertex groups and predicates select directly."""
        return np.unique(np.concatenate([self.solids[:0], *(region.vertices for region in self.regions)]))

    @property
    def is_solid(self) -> bool:
        return len(self.solids) > 0 or any(region.is_solid for region in self.regions)

    def vertices(self) -> Ints:
        return np.unique(np.concatenate([self.faces, self.edges, self.held], axis=None))

    def with_faces(self, rows: Mask) -> "Place":
        return replace(self, faces=self.faces[rows], cells=self.cells[rows], is_outer=self.is_outer[rows])

    def all_edges(self) -> Ints:
        """The named edges and the sides of the faces, with repeats."""
        return np.vstack([self.edges, sides_of(self.faces)])

    def holds(self, points: Floats, entities: Ints) -> Mask:
        """Which edges, quads or hexes belong to its faces, its edges or its regions."""
        is_selected = np.zeros(len(entities), bool)
        for region in self.regions:
            is_selected |= region.holds(points, entities)
        if entities.shape[1] in (2, 4):
            is_selected |= rows_in(entities, self.all_edges() if entities.shape[1] == 2 else self.faces)
        return is_selected

    def holds_nodes(self, points: Floats, cells: Ints, corners: Ints, element: Element) -> Mask:
        """A ``[cell, node]`` mask for a discontinuous space. Selected cells do not select their neighbours' nodes."""
        is_selected = np.zeros((len(cells), len(element.nodes)), bool)
        if len(self.solids):
            return is_selected | np.isin(cells, self.solids)[:, None]
        is_corner = np.isin(corners, self.vertices())
        near = np.flatnonzero(is_corner.any(axis=1))
        for node, between in enumerate(element.nodes):
            if len(between) == 1:
                is_selected[:, node] = is_corner[:, between[0]]
            else:
                is_selected[near, node] = self.holds(points, corners[near][:, between])
        return is_selected


def select(mesh: MeshData, where: Where) -> Place:
    """The union of what `where` names. Raises ProblemError if any part of it selects nothing."""
    return union(select_parts(mesh, where))


def select_parts(mesh: MeshData, where: Where) -> list[Place]:
    parts = parts_of(where)
    if not parts:
        raise ProblemError("An empty list selects nothing")
    return [place_of(mesh, resolve_place(mesh, part), part) for part in parts]


def union(places: list[Place]) -> Place:
    faces, cells, is_outer, edges, solids = (
        np.concatenate([getattr(place, part.name) for place in places]) for part in fields(Place)[:5]
    )
    once = distinct(faces)
    regions = tuple(region for place in places for region in place.regions)
    return Place(faces[once], cells[once], is_outer[once], edges[distinct(edges)], np.unique(solids), regions)


def parts_of(where: Where) -> list[Any]:
    return list(where) if isinstance(where, list | tuple | set | frozenset) else [where]


def portable_place(mesh: MeshData, where: Where) -> Where:
    """The same place, in terms that hold for any mesh with the same groups."""
    known: dict[Any, Any] = {group: name for name, group in mesh.groups.items()} | {mesh.boundary: Outer.SURFACE}
    return tuple(known[resolve_place(mesh, part)] if isinstance(part, Group) else part for part in parts_of(where))


def describe(where: Where) -> str:
    """A place as it appears in messages."""
    if isinstance(where, list | tuple):
        return ", ".join(map(describe, where))
    if isinstance(where, str):
        return repr(where)
    if isinstance(where, Group):
        return "the group"
    if isinstance(where, Selection):
        return where.name
    if isinstance(where, Outer):
        return where.value
    return f"the condition {where}" if isinstance(where, Formula) else "the predicate"


def find_group(mesh: MeshData, name: str) -> Group:
    """The group of that name. Failing that, the only one that matches without regard to case, and then to spaces."""
    if name in mesh.groups:
        return mesh.groups[name]
    alike = [known for known in mesh.groups if known.casefold() == str(name).casefold()]
    alike = alike or [known for known in mesh.groups if _fold_name(known) == _fold_name(str(name))]
    if len(alike) == 1:
        return mesh.groups[alike[0]]
    if alike:
        raise ProblemError(f"The name {name!r} could mean any of the groups {describe(alike)}")
    known = f"its groups are {describe(sorted(mesh.groups))}" if mesh.groups else "it has no groups"
    raise ProblemError(f"The mesh has no group {name!r}; {known}")


def _fold_name(name: str) -> str:
    return name.casefold().replace(" ", "")


def resolve_place(mesh: MeshData, where: object) -> Group | Predicate:
    """One place as a group or a predicate. Text is a group's name, or else "boundary", or else a condition."""
    if isinstance(where, str) and where.casefold() not in map(str.casefold, mesh.groups):
        if where.casefold() == "boundary":
            return mesh.boundary
        if re.search("[<=>]", where):
            return formula_on_mesh(where, mesh.points, mesh.hexes, mesh.tets, is_condition=True)
    if isinstance(where, str):
        return find_group(mesh, where)
    if isinstance(where, Group) and mesh.ancestry is not None and where in mesh.ancestry.groups:
        name = mesh.ancestry.groups[where]
        return mesh.boundary if name is None else mesh.groups[name]
    if isinstance(where, Selection):
        return where.group
    if where is Outer.SURFACE:
        return mesh.boundary
    if isinstance(where, Group) and where is not mesh.boundary and where not in mesh.groups.values():
        raise ProblemError("The group belongs to another mesh")
    if not isinstance(where, Group) and not callable(where):
        raise ProblemError(
            "A place is a group's name, a condition in quotes, mesh.boundary, a predicate f(x, y, z) or a list of "
            f"those, not {where!r}"
        )
    return where


def place_of(mesh: MeshData, group: Group | Predicate, where: Any = None) -> Place:
    """What one group or predicate selects. `where` is what the user called it."""
    faces, cells = outer_faces(mesh)
    condition = group if isinstance(group, Formula) else None
    is_inherited = np.zeros(len(faces), bool)
    if not isinstance(group, Group):
        where, is_selected = group, vertices_satisfying(mesh, group)
        if mesh.ancestry is not None:
            is_inherited, descendants = mesh.ancestry.inherit(mesh.points, faces, is_selected, condition)
            is_selected = is_selected | descendants
        group = Group(vertices=np.flatnonzero(is_selected))
    if not len(group):
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        box = ", ".join(f"{axis} from {a:.6g} to {b:.6g}" for axis, a, b in zip("xyz", low, high, strict=True))
        raise ProblemError(f"Nothing is selected by {describe(where)}; the mesh has {box}")

    named = padded_faces(group.quads, group.triangles)
    held = group.vertices
    solids = group.cells if len(group) == len(group.cells) else group.cells[:0]
    if group is mesh.boundary:
        chosen, named = np.ones(len(faces), bool), named[:0]
    elif len(solids):
        chosen = np.isin(cells, solids)
    else:
        chosen = rows_in(faces, named) | np.isin(faces, held).all(axis=1)
    if condition is not None:
        chosen[chosen] = condition.holds_between(mesh.points[faces[chosen]])
    faces, cells = faces[chosen | is_inherited], cells[chosen | is_inherited]
    inner_faces, inner_cells = wanted_faces(mesh, named[~rows_in(named, faces)])
    return Place(
        np.vstack([faces, inner_faces]),
        np.concatenate([cells, inner_cells]),
        np.arange(len(faces) + len(inner_faces)) < len(faces),
        group.edges,
        solids,
        (_region(mesh, held, faces, condition),) if len(held) else (),
    )


def whole_body(mesh: MeshData) -> Place:
    none = Group()
    return Place(none.quads, none.cells, np.empty(0, bool), none.edges, np.arange(len(mesh.hexes) + len(mesh.tets)), ())


def _region(mesh: MeshData, vertices: Ints, faces: Ints, condition: Formula | None) -> Region:
    lone = np.setdiff1d(vertices, faces)
    marks = np.zeros(len(mesh.points), np.uint8)
    marks[vertices], marks[lone] = 1, 2
    filled = (marks[cells[marks[cells[:, 0]] > 0]] for cells in (mesh.hexes, mesh.tets))
    is_solid = len(lone) > 0 and any((each.all(axis=1) & (each == 2).any(axis=1)).any() for each in filled)
    return Region(vertices, lone, is_solid, condition)


def vertices_satisfying(mesh: MeshData, predicate: Predicate) -> Mask:
    answer = np.asarray(predicate(*mesh.points.T.copy()))
    if answer.dtype != bool or answer.shape not in ((), (len(mesh.points),)):
        raise ProblemError(
            f"A predicate must give True or False for each of the {len(mesh.points):,} vertices, "
            f"not an array of shape {answer.shape} and type {answer.dtype}"
        )
    return np.broadcast_to(answer, len(mesh.points))
