"""Neumann conditions: tractions, pressures, heat fluxes, and total forces and moments."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import Samples, over_edges, over_faces, over_solids
from hybcy.conditions.condition import AppliedLoad, ByFace, evaluate_on_faces, select_faces
from hybcy.errors import ProblemError, format_point, warn
from hybcy.mesh.selection.places import Place, Where, describe, parts_of, select
from hybcy.mesh.selection.vertex_sets import select_spanned
from hybcy.spaces import ContinuousSpace
from hybcy.values import Value


@dataclass(frozen=True, eq=False)
class SurfaceLoad:
    """A heat flux or a traction."""

    where: Where
    value: Value | ByFace
    components: int
    name: str

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        def point_loads(faces: Ints, samples: Samples) -> Floats:
            return evaluate_on_faces(self.value, faces, samples, f"The {self.name}", self.components) * samples.measures

        place = select_faces(space, self.where, f"A {self.name}")
        return AppliedLoad(place, NodalLoads.over(over_faces(space.layout, place), point_loads, self.components))


@dataclass(frozen=True, eq=False)
class Pressure:
    """Pushes against the outward normal. Given `ByFace`, it may also push on an inner face, into the place's cell."""

    where: Where
    value: Value | ByFace
    name: ClassVar[str] = "pressure"

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        def point_loads(faces: Ints, samples: Samples) -> Floats:
            return -evaluate_on_faces(self.value, faces, samples, "The pressure", 1) * samples.area_vectors

        place = select_faces(space, self.where, "A pressure")
        if not place.is_outer.all() and not isinstance(self.value, ByFace):
            raise ProblemError(
                f"{np.count_nonzero(~place.is_outer):,} of the faces lie inside the body, where a pressure "
                "has no side to push from. Give a traction there."
            )
        return AppliedLoad(place, NodalLoads.over(over_faces(space.layout, place), point_loads, 3))


@dataclass(frozen=True, eq=False)
class TotalLoad:
    """A force and a moment, spread over faces by area; else over cells by volume, edges by length, or vertices.

    The force is spread evenly. The moment about the place's centre varies linearly, as a rigid motion does.
    """

    where: Where
    name: str
    force: Floats
    moment: Floats
    #: A point on the force's line; by default the place's centre.
    at: Floats | None = None

    def on(self, space: ContinuousSpace) -> AppliedLoad:
        place = select_spanned(space.mesh, self.where)
        origin = space.mesh.points[place.vertices()[0]] if len(place.vertices()) else space.mesh.points[0]
        moments = _first_moments(space, place, origin)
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
        return AppliedLoad(place, replace(moments, values=loads))


def _first_moments(space: ContinuousSpace, place: Place, origin: Floats) -> NodalLoads:
    """∫ φi (1, x − origin) over the place's faces; without any, over its cells, or else its edges or vertices."""

    def at_points(rows: Ints, samples: Samples) -> Floats:
        return np.concatenate([samples.measures[None], (samples.positions - origin[:, None, None]) * samples.measures])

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
