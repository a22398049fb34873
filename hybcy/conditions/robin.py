"""Robin conditions: convection, which adds to the matrix as well as to the loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.load_vectors import NodalLoads
from hybcy.assembly.samples import Samples, over_faces
from hybcy.assembly.terms import Term
from hybcy.conditions.condition import AppliedLoad, ByFace, DiscreteCondition, evaluate_on_faces, select_faces
from hybcy.materials.properties import FILM, Constant, Property
from hybcy.mesh.face_rows import rows_in
from hybcy.mesh.selection.places import Place, Where, select
from hybcy.spaces import ContinuousSpace
from hybcy.spaces.layout import Layout
from hybcy.values import Value


@dataclass(eq=False)
class RobinBC(DiscreteCondition):
    """Convection in one space."""

    #: The matrix terms ∫ h φi φj.
    terms: list[Term]
    #: For each term, its rows of the place's faces.
    faces: Sequence[Ints]
    #: ∫ h ambient φi.
    loads: NodalLoads

    def terms_in(self, layout: Layout) -> list[Term]:
        """The terms in a renumbered or partial layout of the same space."""
        return [
            replace(term, block=block[rows], constants=term.constants[picks])
            for term in self.terms
            for block, rows, picks in layout.by_block(term.block.cells)
        ]

    def outflow(self, temperatures: Floats) -> NodalLoads:
        """∫ h u φi, with the same entries as the `loads`."""
        conductances = {Samples(term.block, term.rule): term.constants[..., 0] for term in self.terms}
        runs = zip(self.faces, conductances, strict=True)
        return NodalLoads.over(runs, lambda rows, samples: samples.values(temperatures) * conductances[samples], 1)

    def net_inflow(self, temperatures: Floats) -> AppliedLoad:
        """∫ h (ambient − u) φi."""
        loads = replace(self.loads, values=self.loads.values - self.outflow(temperatures).values)
        return AppliedLoad(self.place, loads, label=self.label)

    def without(self, other: Place) -> "RobinBC":
        """The same condition, on those of its faces that are not in another place."""
        place, terms, faces = self.place, [], []
        is_kept = ~rows_in(place.faces, other.faces)
        new_rows = np.cumsum(is_kept) - 1
        for term, rows in zip(self.terms, self.faces, strict=True):
            if len(kept := np.flatnonzero(is_kept[rows])):
                terms.append(replace(term, block=term.block[kept], constants=term.constants[kept]))
                faces.append(new_rows[rows[kept]])
        loads = self.loads[is_kept[self.loads.sources]]
        loads = replace(loads, sources=new_rows[loads.sources])
        return RobinBC(place.with_faces(is_kept), terms, faces, loads, label=self.label)


@dataclass(frozen=True, eq=False)
class Convection:
    """Lets ``coefficient * (ambient − u)`` flow in."""

    where: Where
    coefficient: Constant | ByFace
    ambient: Value | ByFace
    #: Whether it is left over from an earlier load case, so that new convection on the same faces replaces it.
    is_replaceable: bool = False
    #: The places where that has happened.
    replaced_at: tuple[Where, ...] = ()
    name: ClassVar[str] = "convection"

    def on(self, space: ContinuousSpace) -> RobinBC:
        given = self.coefficient
        coefficient = given if isinstance(given, ByFace) else Property(FILM, given, space.mesh)
        place = select_faces(space, self.where, "Convection")
        runs = list(over_faces(space.layout, place))
        conductances = {
            samples: samples.measures[..., None]
            * (coefficient.values[faces, None] if isinstance(coefficient, ByFace) else coefficient.at(samples))
            for faces, samples in runs
        }

        def point_loads(faces: Ints, samples: Samples) -> Floats:
            ambient = evaluate_on_faces(self.ambient, faces, samples, "The ambient temperature", 1)
            return ambient * conductances[samples][..., 0]

        terms = [Term("surface_mass", samples.block, samples.rule, each) for samples, each in conductances.items()]
        film = RobinBC(place, terms, [rows for rows, _ in runs], NodalLoads.over(runs, point_loads, 1))
        for where in self.replaced_at:
            film = film.without(select(space.mesh, where))
        return film
