"""Integrates over the overlap of two surfaces whose meshes need not match, segment by segment.

The integrals are taken on the follower (or slave), and the leader (or master) is projected along the follower's normal.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from hybcy._types import Floats, Ints, Mask
from hybcy.assembly.traces import Traces
from hybcy.geometry.overlaps import Pieces, common_pieces
from hybcy.reference.quadrature import face_rule
from hybcy.topology.components import components

#: Two faces only meet along an edge if they overlap by less than this share of the smaller one.
_LEAST_OVERLAP = 1e-4
_PIECES_AT_A_TIME = 4000


class MortarPoints(NamedTuple):
    """Quadrature points in some pieces. A pair holds the follower's array and the leader's."""

    #: ``[piece]``.
    faces: tuple[Ints, Ints]
    #: ``[piece, point, 9]`` shape functions.
    values: tuple[Floats, Floats]
    #: ``[piece, point]``.
    weights: Floats
    #: ``[piece, point, axis]``, from the leader to the follower.
    gaps: Floats
    #: ``[piece, point, axis]``.
    positions: Floats


class MortarIntegrals(NamedTuple):
    """Integrals against each function φi of each follower face. The matrices have the rows ``9 * face + i``."""

    #: ``[face, i, j]``: ∫ φi φj.
    masses: Floats
    #: ∫ φi (follower − leader), from the unknowns.
    jumps: csr_array
    #: ∫ φi gap, in the columns ``3 * leader face + axis``.
    gaps: csr_array
    widest_gap: float


@dataclass(frozen=True, eq=False)
class Overlap:
    """The pieces that two surfaces have in common. A `side` is 0 for the follower and 1 for the leader."""

    sides: tuple[Traces, Traces]
    #: For each face of each side, how far from it the other surface may lie.
    reaches: tuple[Floats, Floats]
    pieces: Pieces

    @classmethod
    def of(cls, sides: tuple[Traces, Traces], reaches: tuple[Floats, Floats]) -> Self:
        ours, theirs = (each.triangles for each in sides)
        pieces = common_pieces(ours.corners, theirs.corners, (reaches[0][ours.faces], reaches[1][theirs.faces]))
        return cls(sides, reaches, pieces)

    def reversed(self) -> Self:
        return self.of(self.sides[::-1], self.reaches[::-1])

    def only(self, is_kept: Mask) -> Self:
        return replace(self, pieces=Pieces._make(each[is_kept] for each in self.pieces))

    @cached_property
    def faces(self) -> tuple[Ints, Ints]:
        """Each piece's face on each side."""
        return self.sides[0].triangles.faces[self.pieces.first], self.sides[1].triangles.faces[self.pieces.second]

    def covers(self, side: int) -> Floats:
        """The share of each face that the other surface covers."""
        areas = self.sides[side].areas
        return np.bincount(self.faces[side], self.pieces.areas, len(areas)) / areas

    def patches(self) -> tuple[csr_array, Ints, Ints]:
        """The separate parts of the overlap, each between connected faces of one side and of the other.

        Returns:
            A table of the patches, numbered from 1, and for each side the row or column of each face in that table.
            Where faces only meet along an edge, the table has 0.
        """
        pairs = csr_array((self.pieces.areas, self.faces), (len(self.sides[0].areas), len(self.sides[1].areas))).tocoo()
        is_real = pairs.data > _LEAST_OVERLAP * np.minimum(
            self.sides[0].areas[pairs.row], self.sides[1].areas[pairs.col]
        )
        touched = pairs.row[is_real], pairs.col[is_real]
        ours, theirs = (_label_faces(side.place.faces, own) for side, own in zip(self.sides, touched, strict=True))
        table = csr_array((pairs.data[is_real], (ours[touched[0]], theirs[touched[1]])), pairs.shape)
        return csr_array((np.arange(table.nnz) + 1, table.indices, table.indptr), table.shape), ours, theirs

    def quadrature(self) -> Iterator[MortarPoints]:
        (follower, leader), pieces = self.sides, self.pieces
        # In space, the functions of a distorted quad are no polynomials.
        rule = face_rule("tet", 3, 9 if follower.is_quad.any() or leader.is_quad.any() else 5)
        barycentric = np.column_stack([1 - rule.points.sum(axis=1), rule.points[:, :2]])
        for start in range(0, len(pieces.areas), _PIECES_AT_A_TIME):
            rows = slice(start, start + _PIECES_AT_A_TIME)
            points, ours, theirs = barycentric @ pieces.corners[rows], self.faces[0][rows], self.faces[1][rows]
            here = follower.places_over(pieces.first[rows], points, pieces.normals[rows])
            there = leader.places_over(pieces.second[rows], points, pieces.normals[rows])
            yield MortarPoints(
                (ours, theirs),
                (follower.values(ours, here), leader.values(theirs, there)),
                2 * pieces.areas[rows, None] * rule.weights,
                follower.positions(ours, here) - leader.positions(theirs, there),
                points,
            )

    def integrals(self, n_dofs: int) -> MortarIntegrals:
        follower, leader = self.sides
        masses, widest = np.zeros((len(follower.dofs), 9, 9)), 0.0
        jumps, gaps = (csr_array((follower.dofs.size, count)) for count in (n_dofs, 3 * len(leader.dofs)))
        for (ours, theirs), values, weights, vectors, _ in self.quadrature():
            weighted = (values[0] * weights[..., None]).mT
            np.add.at(masses, ours, weighted @ values[0])
            jumps = jumps - _scatter(weighted @ values[1], ours, leader.dofs[theirs], jumps.shape)
            gaps = gaps + _scatter(weighted @ vectors, ours, 3 * theirs[:, None] + np.arange(3), gaps.shape)
            widest = max(widest, float(np.linalg.norm(vectors, axis=2).max()))
        jumps = jumps + _scatter(masses, np.arange(len(masses)), follower.dofs, jumps.shape)
        return MortarIntegrals(masses, jumps, gaps, widest)


def _scatter(blocks: Floats, faces: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """The sum of ``[block, 9, column]`` blocks, each in the rows of its face."""
    at, i, j = np.nonzero(blocks)
    return csr_array((blocks[at, i, j], (9 * faces[at] + i, columns[at, j])), shape)


def _label_faces(faces: Ints, touched: Ints) -> Ints:
    """Label the `touched` faces alike where they share vertices. Each other face has a label of its own."""
    vertices = len(faces) + np.unique(faces[touched].ravel(), return_inverse=True)[1]
    labels = components(len(faces) + len(vertices), touched.repeat(4), vertices)
    return np.unique(labels[: len(faces)], return_inverse=True)[1]
