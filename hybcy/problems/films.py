"""Convection: the one load that is also a part of the matrix."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.loads import NodalLoads
from hybcy.assembly.samples import Samples, over_faces
from hybcy.assembly.terms import Term
from hybcy.materials.properties import FILM, Constant, Property
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.selection.places import Place, Where, select
from hybcy.problems.loads import Applied, faces_at
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Layout
from hybcy.values import Value, evaluate


@dataclass(frozen=True, eq=False)
class Film:
    """Convection in one space."""

    place: Place
    #: ∫ h φi φj, and for each term the rows of the place's faces.
    terms: list[Term]
    faces: Sequence[Ints]
    #: ∫ h ambient φi.
    loads: NodalLoads

    def terms_in(self, layout: Layout) -> list[Term]:
        """The terms on those cells that a layout of the same space has."""
        return [
            replace(term, block=block[rows], constants=term.constants[picks])
            for term in self.terms
            for block, rows, picks in layout.by_block(term.block.cells)
        ]

    def outflow(self, temperatures: Floats) -> NodalLoads:
        """∫ h u φi, entry for entry like the `loads`."""
        conductances = {Samples(term.block, term.rule): term.constants[..., 0] for term in self.terms}
        runs = zip(self.faces, conductances, strict=True)
        return NodalLoads.over(runs, lambda samples: samples.values(temperatures) * conductances[samples], 1)

    def net(self, temperatures: Floats) -> Applied:
        """∫ h (ambient − u) φi."""
        return Applied(self.place, replace(self.loads, values=self.loads.values - self.outflow(temperatures).values))

    def without(self, other: Place) -> "Film":
        """The same film, off the faces of another place."""
        place, terms, faces = self.place, [], []
        is_kept = ~rows_in(place.faces, other.faces)
        new_rows = np.cumsum(is_kept) - 1
        for term, rows in zip(self.terms, self.faces, strict=True):
            if len(kept := np.flatnonzero(is_kept[rows])):
                terms.append(replace(term, block=term.block[kept], constants=term.constants[kept]))
                faces.append(new_rows[rows[kept]])
        loads = self.loads[is_kept[self.loads.sources]]
        return Film(place.with_faces(is_kept), terms, faces, replace(loads, sources=new_rows[loads.sources]))


@dataclass(frozen=True, eq=False)
class Convection:
    """Lets ``coefficient * (ambient − u)`` flow in."""

    where: Where
    coefficient: Constant
    ambient: Value
    #: Whether it belongs to an earlier load case, so that a new film takes its place.
    gives_way: bool = False
    #: The places where one has.
    replaced_at: tuple[Where, ...] = ()
    name: ClassVar[str] = "convection"

    def on(self, space: ContinuousSpace) -> Film:
        coefficient = Property(FILM, self.coefficient, space.mesh)
        place = faces_at(space, self.where, "Convection")
        runs = list(over_faces(space.layout, place))
        conductances = {samples: coefficient.at(samples) * samples.measures[..., None] for _, samples in runs}

        def point_loads(samples: Samples) -> Floats:
            ambient = evaluate(self.ambient, samples.positions, "The ambient temperature", (1,))
            return ambient * conductances[samples][..., 0]

        terms = [Term("surface_mass", samples.block, samples.rule, each) for samples, each in conductances.items()]
        film = Film(place, terms, [rows for rows, _ in runs], NodalLoads.over(runs, point_loads, 1))
        for where in self.replaced_at:
            film = film.without(select(space.mesh, where))
        return film
