"""Loads on a deck's sides and elements, each of which may have a value of its own."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import Samples, over_faces
from hybcy.decks.elements import Elements
from hybcy.decks.entries import Entries
from hybcy.decks.sides import covering
from hybcy.mesh.selection.places import Selection, select
from hybcy.problems.films import Convection, Film
from hybcy.problems.inertia import per_mass
from hybcy.problems.loads import Applied, measures
from hybcy.spaces import ContinuousSpace


@dataclass(frozen=True, eq=False)
class OnSides:
    where: Selection
    elements: Elements
    entries: Entries


class Pressures(OnSides):
    """Each pushes into its own element, also where that has a neighbour."""

    name: ClassVar[str] = "pressure"

    def on(self, space: ContinuousSpace) -> Applied:
        place = select(space.mesh, self.where)
        unit = NodalLoads.over(over_faces(space.layout, place), lambda samples: -samples.area_vectors, 3)
        inwards = np.column_stack([np.bincount(unit.sources, each, len(place.faces)) for each in unit.values.T])
        sides, faces = covering(place.faces, space.mesh, self.elements, self.entries.keys).nonzero()
        centres = self.elements.points[self.elements.corners[self.entries.keys[sides] // 6]].mean(axis=1)
        depths = np.vecdot(centres - space.mesh.points[place.faces[faces]].mean(axis=1), inwards[faces])
        signs = np.where(place.is_outer[faces], 1, np.sign(depths))
        pressures = np.bincount(faces, signs * self.entries.values[sides, 0], len(place.faces))
        return Applied(place, _scaled(unit, pressures.astype(float)))


class Fluxes(OnSides):
    name: ClassVar[str] = "flux"

    def on(self, space: ContinuousSpace) -> Applied:
        place = select(space.mesh, self.where)
        values = covering(place.faces, space.mesh, self.elements, self.entries.keys).T @ self.entries.values
        unit = NodalLoads.over(over_faces(space.layout, place), measures, 1)
        return Applied(place, replace(unit, values=unit.values * values[unit.sources]))


class Tractions(Fluxes):
    name: ClassVar[str] = "traction"


class Films(OnSides):
    name: ClassVar[str] = "convection"

    def on(self, space: ContinuousSpace) -> Film:
        unit = Convection(self.where, 1.0, 1.0).on(space)
        (sinks, given) = self.entries.values.T
        shares = covering(unit.place.faces, space.mesh, self.elements, self.entries.keys)
        coefficients = (given @ shares)[:, None, None]
        pairs = zip(unit.terms, unit.faces, strict=True)
        terms = [replace(term, constants=term.constants * coefficients[faces]) for term, faces in pairs]
        return replace(unit, terms=terms, loads=_scaled(unit.loads, sinks * given @ shares))


def _scaled(unit: NodalLoads, of_faces: Floats) -> NodalLoads:
    return replace(unit, values=unit.values * of_faces[unit.sources, None])


@dataclass(frozen=True, eq=False)
class InElements:
    """A source; or a force a + B x for each unit of volume, with the three numbers of a and then the nine of B."""

    where: Selection
    name: str
    members: Ints
    values: Floats

    def on(self, space: ContinuousSpace) -> Applied:
        origins, width = space.mesh.provenance.cells, min(self.values.shape[1], 3)
        values = np.zeros((max(origins.max(), self.members.max()) + 1, self.values.shape[1]))
        np.add.at(values, self.members, self.values)

        def density(samples: Samples) -> Floats:
            uniform, slopes = np.hsplit(values[origins[samples.cells]], [width])
            if not slopes.any():
                return uniform.T[..., None]
            return uniform.T[..., None] + np.einsum("cij,jcp->icp", slopes.reshape(-1, 3, 3), samples.positions)

        loads = per_mass(space, 1.0, density, width)
        place = select(space.mesh, self.where)
        return Applied(place.with_faces(place.cells < 0), NodalLoads.nonzero(loads))
