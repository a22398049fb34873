"""Sorts tets into families that share one element.

Tets whose `Code` agrees after a rotation form a family, and have the same shape functions. Real meshes have a few dozen
families, so each can be vectorised with constant weights.

A tet's vertices are its four corners, then its *far vertices*: b and d of each quad ``(a, b, c, d)`` whose diagonal
it has, where they are not corners already.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from hybcy._runtime import threads
from hybcy._types import Ints, Mask
from hybcy.elements import _families
from hybcy.elements.junction import Quad, Surroundings, tet_element
from hybcy.reference.cells import TET_EDGES
from hybcy.reference.element import Element
from hybcy.reference.lagrange import P2_NODES, Q1
from hybcy.topology.junctions import Junctions

#: The two corners that are not on each edge.
_OFF_EDGE = np.array([[k for k in range(4) if k not in edge] for edge in TET_EDGES], np.int32)

#: For each of the 12 rotations of a tet, the old P2 node at each new one.
ROTATIONS = np.array(
    [
        [P2_NODES.index(tuple(sorted(order[k] for k in node))) for node in P2_NODES]
        for order in itertools.permutations(range(4))
        if sum(a > b for a, b in itertools.combinations(order, 2)) % 2 == 0
    ],
    np.int32,
)


class Code(NamedTuple):
    """Which edges and faces of a tet are constrained. `_families.pyx` packs the flags in 16 bits, the first lowest."""

    edge_is_diagonal: list[bool]
    #: Face k lies opposite corner k.
    face_is_on_junction: list[bool]
    edge_is_tied: list[bool]

    @classmethod
    def from_bits(cls, bits: int) -> Self:
        flags = [bool(bits >> k & 1) for k in range(16)]
        return cls(flags[:6], flags[6:10], flags[10:])

    def to_bits(self) -> int:
        return sum(flag << k for k, flag in enumerate(itertools.chain(*self)))

    def rotate(self, rotation: list[int]) -> "Code":
        corners = rotation[:4]
        edges = [node - 4 for node in rotation[4:]]
        return Code(
            [self.edge_is_diagonal[edge] for edge in edges],
            [self.face_is_on_junction[corner] for corner in corners],
            [self.edge_is_tied[edge] for edge in edges],
        )


@dataclass(frozen=True, eq=False)
class Family:
    junctions: Junctions
    surroundings: Surroundings
    tets: Ints
    #: For each tet, the row of `ROTATIONS` that brings it into the family's orientation.
    rotations: Ints
    #: For each tet, its rotated corners and then its far vertices.
    vertices: Ints

    @property
    def first_order(self) -> Element:
        """Hyb1's element, whose nodes are the `vertices`."""
        return tet_element(Q1, Surroundings(self.surroundings.quads, (True,) * 6))

    @cached_property
    def edges(self) -> Ints:
        """For each tet, the rows of `Junctions.edges` that are its edges, in the family's orientation."""
        places = 6 * self.tets[:, None] + (ROTATIONS[:, 4:] - 4)[self.rotations]
        return self.junctions.tet_edges.take(places)


def families(tets: Ints, junctions: Junctions, tied: Mask | bool) -> Iterator[Family]:
    """Sort tets into families. `tied` marks the edges whose mid-node is the mean of their ends: all, none or some."""
    if not len(tets):
        return
    if isinstance(tied, bool) and not len(junctions):
        plain = Surroundings((None,) * 6, (tied,) * 6)
        yield Family(junctions, plain, np.arange(len(tets)), np.zeros(len(tets), np.uint8), tets)
        return
    topology = tets, junctions.tet_edges, junctions.edge_quad, junctions.quads
    is_tied = np.ascontiguousarray(np.broadcast_to(tied, len(junctions.edges))).view(np.uint8)
    codes = _families.tet_codes(*topology, is_tied, _OFF_EDGE, threads())

    canonical, rotation = np.zeros(2**16, np.uint16), np.zeros(2**16, np.uint8)
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        canonical[code], rotation[code] = _canonical_code(code)
    family_codes = canonical.take(codes)
    order = np.argsort(family_codes, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(family_codes.take(order))) + 1):
        surroundings, far = _decode_surroundings(int(family_codes[members[0]]))
        rotations = rotation.take(codes.take(members))
        vertices = _families.tet_vertices(*topology, members, rotations, ROTATIONS, far, threads())
        yield Family(junctions, surroundings, members, rotations, vertices)


@cache
def _canonical_code(bits: int) -> tuple[int, int]:
    """The lowest packed code that a rotation gives, and that rotation."""
    code = Code.from_bits(bits)
    return min((code.rotate(rotation).to_bits(), number) for number, rotation in enumerate(ROTATIONS.tolist()))


@cache
def _decode_surroundings(bits: int) -> tuple[Surroundings, Ints]:
    """Decode the constraints. Also give each far vertex's diagonal and opposite node, or -1 for the first of two."""
    code = Code.from_bits(bits)
    quads: list[Quad | None] = [None] * 6
    far: list[tuple[int, int]] = []
    for edge, ((a, c), (p, q)) in enumerate(zip(TET_EDGES.tolist(), _OFF_EDGE.tolist(), strict=True)):
        if not code.edge_is_diagonal[edge]:
            continue
        # The face opposite q holds a, c and p. On a junction, that makes p a vertex of the quad.
        b = p if code.face_is_on_junction[q] else q if code.face_is_on_junction[p] else 4 + len(far)
        if b >= 4:
            far.append((edge, -1))
        quads[edge] = (a, b, c, 4 + len(far))
        far.append((edge, b))
    return Surroundings(tuple(quads), tuple(code.edge_is_tied)), np.array(far, np.int32).reshape(-1, 2)
