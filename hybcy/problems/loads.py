"""Loads as records, which can be applied to any space on the part."""

from dataclasses import dataclass, replace
from typing import ClassVar, Protocol

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.loads import NodalLoads, volume_loads
from hybcy.assembly.samples import Samples, over_edges, over_faces, over_solids
from hybcy.errors import ProblemError, format_point, warn
from hybcy.mesh.selection.places import Place, Where, describe, parts_of, select, select_parts, union, whole_body
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Layout
from hybcy.values import Value, constant, evaluate


@dataclass(frozen=True, eq=False)
class Applied:
    """A load in one space."""

    place: Place
    loads: NodalLoads


class Load(Protocol):
    @property
    def where(self) -> Where: ...
    @property
    def name(self) -> str: ...
    def on(self, space: ContinuousSpace) -> Applied: ...


@dataclass(frozen=True, eq=False)
class PerVolume:
    """A source or a body force. It is summed together with the matrix, so ranks share that work."""

    value: Value
    components: int
    #: What messages call it.
    name: str

    def __post_init__(self) -> None:
        if not callable(self.value):
            constant(self.value, f"The {self.name}", (self.components,))

    def over(self, layout: Layout) -> Floats:
        return volume_loads(layout, self.value, f"The {self.name}", (self.components,))


@dataclass(frozen=True, eq=False)
class PerArea:
    """A flux or a traction."""

    where: Where
    value: Value
    components: int
    name: str

    def on(self, space: ContinuousSpace) -> Applied:
        def point_loads(samples: Samples) -> Floats:
            return evaluate(self.value, samples.positions, f"The {self.name}", (self.components,)) * samples.measures

        place = faces_at(space, self.where, f"A {self.name}")
        return Applied(place, NodalLoads.over(over_faces(space.layout, place), point_loads, self.components))


@dataclass(frozen=True, eq=False)
class Pressure:
    """Pushes against the outward normal."""

    where: Where
    value: Value
    name: ClassVar[str] = "pressure"

    def on(self, space: ContinuousSpace) -> Applied:
        def point_loads(samples: Samples) -> Floats:
            return -evaluate(self.value, samples.positions, "The pressure", (1,)) * samples.area_vectors

        place = faces_at(space, self.where, "A pressure")
        if not place.is_outer.all():
            raise ProblemError(
                f"{np.count_nonzero(~place.is_outer):,} of the faces lie inside the body, where a pressure "
                "has no side to push from. Give a traction there."
            )
        return Applied(place, NodalLoads.over(over_faces(space.layout, place), point_loads, 3))


@dataclass(frozen=True, eq=False)
class Resultant:
    """A force and a moment, spread over faces by area; else over cells by volume, edges by length, or vertices.

    The force is spread evenly. The moment about the place's centre varies linearly, as a rigid motion does.
    """

    where: Where
    name: str
    force: Floats
    moment: Floats
    #: A point on the force's line; by default the place's centre.
    at: Floats | None = None

    def on(self, space: ContinuousSpace) -> Applied:
        place = select_spanned(space.mesh, self.where)
        origin = space.mesh.points[place.vertices()[0]] if len(place.vertices()) else space.mesh.points[0]
        moments = _moments(space, place, origin)
        _warn_of_idle_parts(space, self.where, self.name, moments)
        shares, firsts = np.hsplit(moments.values / moments.values[:, 0].sum(), [1])
        centre = origin + firsts.sum(axis=0)
        moment = self.moment + (0 if self.at is None else np.cross(self.at - centre, self.force))
        loads = shares * self.force
        if moment.any():
            arms = space.dof_points[moments.dofs] - centre
            firsts = firsts - shares * (centre - origin)
            inertia = np.vdot(arms, firsts) * np.eye(3) - firsts.T @ arms
            turn = np.linalg.lstsq(inertia, moment, rcond=1e-10)[0]
            round_off = 1e-12 * np.abs(self.force).max() * np.abs(space.mesh.points).max()
            if np.abs(inertia @ turn - moment).max() > 1e-6 * np.abs(moment).max() + round_off:
                raise ProblemError(
                    f"A moment of {format_point(moment)} cannot act on {describe(self.where)}: a point takes none, and "
                    "a straight line none about itself. Give a face"
                )
            loads += np.cross(turn, firsts)
        return Applied(place, replace(moments, values=loads))


def _moments(space: ContinuousSpace, place: Place, origin: Floats) -> NodalLoads:
    """∫ φi (1, x − origin) over the largest kind of thing that the place has."""

    def at_points(samples: Samples) -> Floats:
        return np.concatenate([measures(samples), (samples.positions - origin[:, None, None]) * samples.measures])

    def at_vertices(vertices: Ints, sizes: Floats) -> Floats:
        return sizes * np.column_stack([np.ones(len(vertices)), space.mesh.points[vertices] - origin])

    if len(place.faces):
        return NodalLoads.over(over_faces(space.layout, place), at_points, 4)
    if len(place.solids):
        found = NodalLoads.over(over_solids(space.layout, place.solids), at_points, 4)
        return NodalLoads.at(found.dofs, found.values)
    if not len(place.edges):
        return NodalLoads.at(place.held, at_vertices(place.held, np.ones(1)))
    found = NodalLoads.over(over_edges(space.layout, place.edges), at_points, 4)
    # An edge that no cell has, such as a beam's, gives half to each end.
    ends = np.delete(place.edges, found.sources, axis=0)
    halves = np.linalg.norm(np.diff(space.mesh.points[ends], axis=1), axis=2).repeat(2, axis=0) / 2
    return NodalLoads.at(np.append(found.dofs, ends), np.vstack([found.values, at_vertices(ends.ravel(), halves)]))


def _warn_of_idle_parts(space: ContinuousSpace, where: Where, noun: str, shares: NodalLoads) -> None:
    """A line has no area and a point no length, so beside a larger kind of place they get nothing."""
    for part in parts_of(where):
        place = select(space.mesh, part)
        if not place.is_solid and len(idle := np.setdiff1d(place.vertices(), shares.dofs)):
            warn(
                f"The {noun} is spread over the larger parts of its place, and {len(idle):,} vertices of "
                f"{describe(part)} get none, such as the one at {format_point(space.mesh.points[idle[0]])}. "
                f"Give each part its own {noun}"
            )


def on_all(space: ContinuousSpace, loads: Floats) -> Applied:
    return Applied(whole_body(space.mesh), NodalLoads.at(np.arange(space.n_dofs), loads))


def measures(samples: Samples) -> Floats:
    return samples.measures[None]


def faces_at(space: ContinuousSpace, where: Where, user: str) -> Place:
    parts = select_parts(space.mesh, where)
    idle = [given for given, part in zip(parts_of(where), parts, strict=True) if not len(part.faces)]
    if len(idle) == len(parts):
        raise ProblemError(f"{user} needs faces, but {describe(where)} selects no whole face of the surface")
    if idle:
        warn(f"{user} needs faces, so it leaves out {describe(idle)}, which selects no whole face of the surface")
    return union(parts)
