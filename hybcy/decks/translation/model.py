"""From a deck's cards to the records of each step's problems."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hybcy._types import Floats
from hybcy.conditions.condition import Condition
from hybcy.decks.history_data.entries import Entries, Reader, Table
from hybcy.decks.history_data.steps import Step, steps_of
from hybcy.decks.model_data.element_faces import with_sides_kept
from hybcy.decks.model_data.elements import Elements
from hybcy.decks.model_data.local_axes import node_frames
from hybcy.decks.model_data.nodes import Nodes
from hybcy.decks.model_data.sections import Sections
from hybcy.decks.syntax.card import Cards
from hybcy.decks.translation.calculix_differences import warn_of_differences
from hybcy.decks.translation.coupling_cards import bodies_and_couplings, equations_of, sides_in_use
from hybcy.decks.translation.coupling_groups import CouplingGroup, group_by_references
from hybcy.decks.translation.distributed_loads import ON_FACES, body_load, face_condition
from hybcy.decks.translation.nodal_loads import nodal_loads_of
from hybcy.decks.translation.nodal_supports import supports_of
from hybcy.decks.translation.tie_cards import adjust_slave_nodes, ties_of
from hybcy.errors import warn
from hybcy.io.parsing.numbering import join
from hybcy.io.raw import RawMesh
from hybcy.mesh import Mesh
from hybcy.mesh.selection.places import select
from hybcy.mesh.touching_parts import defer_touching_warnings, warn_of_touching_parts

_NONE = Entries(np.empty(0, np.int64), np.empty((0, 1)), np.empty(0, object), np.empty(0, np.intp))
#: For a field of 3 components and of 1: the tables of its supports, of its nodal loads, and of its other loads.
_TABLES = {
    3: (
        Table.DISPLACEMENTS,
        Table.FORCES,
        Table.PRESSURES,
        Table.TRACTIONS,
        Table.GRAVITY,
        Table.SPINS,
        Table.BODY_FORCES,
    ),
    1: (Table.FIXED_TEMPERATURES, Table.HEAT_FLOWS, Table.FLUXES, Table.FILMS, Table.SOURCES),
}


class Model:
    """All that a deck says. Every fault that shows without a space is raised at once.

    Attributes:
        constants: The material constants, by the number of the field's components: 1 for heat, 3 for elasticity.
        records: For each step, its conditions by the same keys.
    """

    def __init__(self, raw: RawMesh, elements: Elements, cards: Cards) -> None:
        reader = Reader(elements)
        self.elements, self.steps = elements, steps_of(cards, reader)
        sides = [step.state[table].keys for step in self.steps for table in step.state.keys() & set(ON_FACES)]
        raw = with_sides_kept(raw, elements, join([*sides, *map(elements.sides_of, sides_in_use(cards))]))
        self.mesh, has_contacts = defer_touching_warnings(lambda: Mesh.from_raw(raw))
        self.nodes = Nodes(elements, self.mesh, node_frames(cards, raw.points))
        self._ties = list(ties_of(cards, self.nodes))
        if (adjusted := adjust_slave_nodes(raw, self._ties, self.nodes)) is not None:
            elements.points = adjusted.points
            self.mesh, has_contacts = defer_touching_warnings(lambda: Mesh.from_raw(adjusted))
            self.nodes = Nodes(elements, self.mesh, self.nodes.frames)
            self._ties = list(ties_of(cards, self.nodes))
        self._sections = Sections(cards, elements, self.mesh)
        rigid = list(bodies_and_couplings(cards, self.nodes))
        self._constraints = {
            width: group_by_references(equations_of(cards, self.nodes, width) + rigid * (width == 3))
            for width in (1, 3)
        }
        for step in self.steps:
            warn_of_differences(step, self.nodes, rigid)
        self.initial = np.zeros(len(self.nodes))
        for card in (each for each in cards if each.name == "INITIALCONDITIONS"):
            for _, entries in reader.entries(card):
                self.initial[entries.keys] = entries.values[:, 0]
        self.constants: dict[int, dict[str, Any]] = {}
        if any(step.conducts for step in self.steps):
            self.constants[1] = self._sections.of_conduction()
        if any(step.deforms for step in self.steps):
            self.constants[3] = self._sections.of_elasticity(any(step.procedure == "FREQUENCY" for step in self.steps))
        self.records = [
            {
                width: list(self._records(step, width))
                for width, is_due in ((1, step.conducts), (3, step.deforms))
                if is_due
            }
            for step in self.steps
        ]
        if has_contacts:
            self._warn_of_loose_contacts()

    def temperatures(self, step: Step, earlier: Floats) -> Floats:
        """At the nodes."""
        values, given = earlier.copy(), step.state.get(Table.TEMPERATURES, _NONE)
        values[given.keys] = given.values[:, 0]
        if np.ptp(values[self.nodes.is_solid]):
            self.nodes.warn_if_moved(given.keys, "temperature")
        return values

    def _records(self, step: Step, width: int) -> Iterator[Condition]:
        held, loads = (step.state.get(table, _NONE) for table in _TABLES[width][:2])
        loads = _NONE if step.procedure == "FREQUENCY" else loads
        couplings = [CouplingGroup(each, self.nodes, width, held, loads) for each in self._constraints[width]]
        yield from supports_of(self.nodes, held, width)
        yield from self._ties
        yield from (record for group in couplings for record in group.records())
        if width == 3:
            self._warn_of_idle_values(step, held, couplings)
        members, dofs = loads.nodes_and_dofs(width)
        is_direct = self.nodes.is_solid[members] & (dofs < 3)
        is_used = np.any([is_direct, *(group.takes(loads) for group in couplings)], axis=0)
        if len(lost := members[~is_used & loads.values.any(axis=1)]):
            cause = "solid elements take no moment" if self.nodes.is_solid[lost[0]] else "no element or link has it"
            warn(f"The load at {self.nodes.name(lost[0])} is left out, as {cause} (such loads: {len(lost):,})")
        yield from nodal_loads_of(self.nodes, loads[is_direct], width)
        for table in () if step.procedure == "FREQUENCY" else _TABLES[width][2:]:
            for name, entries in step.state.get(table, _NONE).by_place():
                if table in ON_FACES:
                    yield face_condition(table, name, entries, self.mesh, self.elements)
                else:
                    yield body_load(table, name, entries, self.mesh, self._sections, len(self.elements))

    def _warn_of_idle_values(self, step: Step, held: Entries, couplings: Sequence[CouplingGroup]) -> None:
        members, dofs = held.nodes_and_dofs(3)
        is_used = np.any([dofs < 3, *(each.takes(held) for each in couplings)], axis=0)
        if len(idle := members[~is_used & (held.values[:, 0] != 0)]):
            warn(f"The rotation of {self.nodes.name(idle[0])} is left out, as the nodes of solid elements have none")
        if (step.is_heated or Table.TEMPERATURES in step.state) and not self._sections.expand:
            warn("No material has an *EXPANSION, so the temperatures strain nothing")

    def _warn_of_loose_contacts(self) -> None:
        """Parts that touch are meant to, where ties or constraints join them."""
        places = [place for tie in self._ties for place in (tie.where, tie.partner)]
        members = join([each.members for width in (1, 3) for group in self._constraints[width] for each in group])
        vertices = [self.nodes.vertices[members], *(select(self.mesh, place).vertices() for place in places)]
        warn_of_touching_parts(self.mesh, np.setdiff1d(np.concatenate(vertices), -1))
