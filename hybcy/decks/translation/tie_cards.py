"""The *TIE card: CalculiX's rules for which slave nodes are tied and moved, on top of a mortar tie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.assembly.mortar import Overlap
from hybcy.conditions.ties import REACH, Mortar, Tie, facing_sides, mortar_bonds, nodal_bond, tied_shares
from hybcy.decks.model_data.nodes import Nodes
from hybcy.decks.syntax.card import Card
from hybcy.decks.translation.coupling_cards import nodes_on, surface_of
from hybcy.errors import warn
from hybcy.geometry.surface import Surface
from hybcy.io.formats.abaqus.names import plain
from hybcy.io.mid_nodes import Middles, MidNodes
from hybcy.io.raw import RawMesh
from hybcy.kernels._rows import find_rows
from hybcy.mesh.selection.places import Selection, select
from hybcy.spaces import ContinuousSpace

#: CalculiX's default tolerance is this share of the mean distance from a master triangle's centre to a side.
_DEFAULT_TOLERANCE = 0.025
#: That distance, over the square root of the triangle's area.
_CENTRE_TO_SIDE = 0.41
#: CalculiX's triangles in a face, by whether it has mid-nodes and whether it is a quad.
_TRIANGLES = np.array([[1, 2], [4, 6]])
#: A node that is nearer to the master than this share of a face is off by the deck's rounding, and is not moved.
_ROUNDING = 1e-4


@dataclass(frozen=True, eq=False)
class DeckTie:
    """A mortar tie on the slave faces that have no loose node, and a nodal tie at the other nodes in reach."""

    where: Selection
    partner: Selection
    nodes: Nodes
    #: Names the line, for messages.
    place: str
    tolerance: float
    #: The slave's nodes; those of them within the tolerance; and those that are opposite the master but beyond it.
    members: Ints
    near: Ints
    far: Ints
    #: Where the `near` nodes belong, after their adjustment.
    positions: Floats
    name: ClassVar[str] = "tie"

    def on(self, space: ContinuousSpace) -> Mortar:
        dofs, names = self.nodes.within(space).dofs, f"{self.where.name} and {self.partner.name}"
        slave, master = facing_sides(space, select(space.mesh, self.where), select(space.mesh, self.partner), names)
        others = np.setdiff1d(np.flatnonzero(self.nodes.is_solid), self.members)
        has_loose, has_unpaired = (
            np.count_nonzero(np.isin(slave.dofs, dofs[each]) & (slave.dofs >= 0), axis=1) > 0
            for each in (np.append(others, self.far), np.setdiff1d(self.members, self.near))
        )
        # Between nodes that are tied, two meshes of a curved surface may part by more than the tolerance.
        reaches = self.tolerance + np.where(has_unpaired, 0, REACH * slave.sizes)
        overlap = Overlap.of((slave, master), (reaches, np.zeros(len(master.sizes))))
        overlap = overlap.only(~has_loose[overlap.faces[0]])
        covers, bonds = overlap.covers(0), list(mortar_bonds(space, overlap))
        on_faces = np.append(slave.dofs[(covers > _ROUNDING) & bool(bonds)], -1)
        bonds.append(nodal_bond(space, slave.place, np.setdiff1d(dofs[self.near], on_faces), master))
        if len(free := np.setdiff1d(self.members[~np.isin(dofs[self.members], on_faces)], self.near)):
            warn(
                f"{self.place}: the tie of {names} leaves {self.nodes.name(free[0])} free, as no master face lies "
                f"opposite it within the POSITION TOLERANCE of {self.tolerance:.3g} (such nodes: {len(free):,})"
            )
        return Mortar(space, [slave.place, master.place], bonds, tied_shares(overlap))


def ties_of(cards: Sequence[Card], nodes: Nodes) -> Iterator[Tie | DeckTie]:
    pairs = [pair for card in cards if card.name == "TIE" for pair in _pairs_of(card, nodes)]
    if not pairs:
        return
    # The default tolerance comes from the masters of all ties together.
    counts = np.concatenate([_TRIANGLES[int(nodes.has_middles), master.is_quad * 1] for *_, master in pairs])
    areas = np.concatenate([master.areas for *_, master in pairs])
    default = _DEFAULT_TOLERANCE * _CENTRE_TO_SIDE * float(np.average(np.sqrt(areas / counts), weights=counts))
    for card, line, word, where, partner, master in pairs:
        given = card.number(card.options.get("POSITIONTOLERANCE", ""))
        tolerance = given if 1e-10 <= given < np.inf else default
        if where.name == partner.name:  # one surface stands for both sides, and neither is the slave
            yield Tie(where, partner, tolerance)
            continue
        members = nodes_on(card, word, nodes)
        members = members[nodes.is_solid[members]]
        found = master.project(nodes.points[members], tolerance + REACH * master.sizes, default)
        is_near = found.distances <= tolerance * (1 + 1e-9)
        near, far = members[found.rows[is_near]], members[found.rows[~is_near]]
        steps = found.positions[is_near] - nodes.points[near]
        is_moved = np.linalg.norm(steps, axis=1) > _ROUNDING * master.sizes[found.faces[is_near]]
        is_moved &= plain(card.options.get("ADJUST", "")) != "NO"
        positions = nodes.points[near] + steps * is_moved[:, None]
        place = card.keyword.place(line)
        yield DeckTie(where, partner, nodes, place, tolerance, members, near, far, positions)


def _pairs_of(card: Card, nodes: Nodes) -> Iterator[tuple[Card, int, str, Selection, Selection, Surface]]:
    """For each line: the card, the line, the slave's name, the two surfaces, and the master's shape."""
    if not len(card.lines):
        raise card.error("a line with the names of two surfaces must follow")
    mesh = nodes.mesh
    for line, *words in zip(card.lines.tolist(), card.words(0), card.words(1), strict=True):
        where, partner = (surface_of(card, word, nodes, line) for word in words)
        if not len(faces := select(mesh, partner).faces):
            raise card.error(f"the master surface {partner.name!r} has no whole face", line)
        yield card, line, words[0], where, partner, Surface.of(mesh.points, faces, mesh.mid_nodes)


def adjust_slave_nodes(raw: RawMesh, ties: Sequence[Tie | DeckTie], nodes: Nodes) -> RawMesh | None:
    """The mesh with its slave nodes on their masters. None if they are there already."""
    points = raw.points.copy()
    for tie in (each for each in ties if isinstance(each, DeckTie)):
        is_moved = (tie.positions != raw.points[tie.near]).any(axis=1)
        points[tie.near[is_moved]] = tie.positions[is_moved]
    if np.array_equal(points, raw.points):
        return None
    if raw.mid_nodes is None:
        return replace(raw, points=points)
    tables = []
    for given in vars(raw.mid_nodes).values():
        own, corners = nodes.middles[given.vertices.shape[1]]
        rows = find_rows(np.ascontiguousarray(nodes.vertices[given.vertices], np.int32), corners)
        positions = given.positions.copy()
        positions[rows >= 0] = points[own[rows[rows >= 0]]]
        tables.append(Middles(given.vertices, positions))
    return replace(raw, points=points, mid_nodes=MidNodes(*tables))
