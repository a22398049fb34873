"""The parts of a tie that are much narrower than the faces which they lie on.

The stress or flux crowds into such a joint, within about its width w. The cells cannot follow that, and their own
stress does not show it. The energy that they miss is that of a punch on a half-space: about w ∫ t² / (2 G) for a
traction t and the shear modulus G, and the same for a heat flux and the conductivity.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from hybcy._types import Floats, Ints
from hybcy.assembly.mortar import Overlap
from hybcy.geometry.facets import unit
from hybcy.mesh.selection.places import Place

#: Cells resolve a joint that spans this share of a face.
_RESOLVED = 0.5
#: The factors on w ∫ t² / (2 G): of a force on a square punch, and of a moment.
_OF_FORCE, _OF_MOMENT = 0.9, 0.6


@dataclass(frozen=True, eq=False)
class NarrowJoint:
    """An overlap, as one of its sides sees it. A segment is the part of one patch that lies on one face."""

    overlap: Overlap
    side: int
    #: The follower's, as in `MortarIntegrals`.
    masses: Floats
    #: ``[segment, piece]``: 1 for the segment's own pieces.
    members: csr_array
    #: ``[segment, segment]``: 1 where two segments of a patch share a vertex.
    neighbours: csr_array
    faces: Ints
    #: For each segment, the joint's width as a share of the faces nearby.
    spans: Floats

    @property
    def place(self) -> Place:
        return self.overlap.sides[self.side].place

    @property
    def narrowest(self) -> tuple[float, Floats]:
        """The least span, and a point of the joint there."""
        piece = self.members[[int(self.spans.argmin())]].indices[0]
        return float(self.spans.min()), self.overlap.pieces.corners[piece].mean(axis=0)

    def missing_energies(self, forces: Floats) -> Floats:
        """For each face, 2 G times the energy that its cell misses under the tie's ``[dof, component]`` forces.

        Only the tractions that pass a force or a moment count. The others merely make the coarse cells' strains agree.
        """
        pieces, nearby = self.overlap.pieces, self.neighbours @ self.members
        areas, centres, covariances = _moments(nearby, pieces.corners, pieces.areas)
        lengths = np.sqrt(12 * np.linalg.eigvalsh(covariances)[:, 2])
        widths, own_areas = areas / lengths, self.members @ pieces.areas
        totals, moments, normal_squares = self._integrate_tractions(forces)
        means = nearby @ totals / areas[:, None]
        # Round a strip the stress decays slowly, so the energy of a force grows with the logarithm of its reach.
        reaches = np.minimum(lengths / widths, 1 / self.spans).clip(1)
        energies = _OF_FORCE * (1 + np.log(reaches)) * own_areas * (means**2).sum(axis=1)
        if forces.shape[1] == 3:
            normals = unit(self.members @ (pieces.areas[:, None] * pieces.normals))
            bending = (self.members @ normal_squares - own_areas * np.vecdot(means, normals) ** 2).clip(0)
            torques = np.vecdot(nearby @ moments - np.cross(centres, nearby @ totals), normals)
            twisting = own_areas * (torques / areas) ** 2 / np.trace(covariances, axis1=1, axis2=2)
            energies += _OF_MOMENT * (bending + twisting)
        unresolved = (1 - (self.spans / _RESOLVED) ** 2).clip(0)
        return np.bincount(self.faces, unresolved * widths * energies, len(self.place.faces)).astype(float)

    def _integrate_tractions(self, forces: Floats) -> tuple[Floats, Floats, Floats]:
        """Over each piece: the traction, its moment about the origin, and the square of its normal part."""
        (follower, _), normals = self.overlap.sides, self.overlap.pieces.normals
        nodal, parts, start = self._nodal_tractions(forces), [], 0
        for points in self.overlap.quadrature():
            rows = slice(start, start := start + len(points.weights))
            tractions = points.values[0] @ nodal[follower.dofs[points.faces[0]]]
            loads = tractions * points.weights[..., None]
            squares = (tractions * normals[rows, None]).sum(axis=2) ** 2 * points.weights
            moments = np.cross(points.positions, loads * np.ones(3))
            parts.append((loads.sum(axis=1), moments.sum(axis=1), squares.sum(axis=1)))
        totals, moments, squares = map(np.concatenate, zip(*parts, strict=True))
        return totals, moments, squares

    def _nodal_tractions(self, forces: Floats) -> Floats:
        """The traction on the overlap that gives the follower its forces, in the follower's shape functions."""
        dofs, areas = self.overlap.sides[0].dofs, self.masses.sum(axis=(1, 2))
        face, i, j = np.nonzero(self.masses)
        matrix = csr_array((self.masses[face, i, j], (dofs[face, i], dofs[face, j])), (len(forces),) * 2)
        # A strip tells few of the functions apart. The damping stays well below the variance of a linear one.
        damping = areas * np.clip(1e-4 * self.overlap.covers(0) ** 2, 1e-13, None)
        diagonal = np.bincount(dofs[face, i][i == j], damping[face][i == j], len(forces))
        used, tractions = np.flatnonzero(diagonal), np.zeros_like(forces)
        tractions[used] = splu(csr_array(matrix + diags_array(diagonal))[used][:, used].tocsc()).solve(forces[used])
        return tractions


def find_narrow_joints(overlap: Overlap, patches: Ints, masses: Floats) -> Iterator[NarrowJoint]:
    """A joint for each side that has faces too wide for the overlap. `patches` holds the patch of each piece."""
    pieces, n_patches = overlap.pieces, np.int64(patches.max() + 1)
    for side, traces in enumerate(overlap.sides):
        keys, segments = np.unique(overlap.faces[side] * n_patches + patches, return_inverse=True)
        (faces, own_patches), members = np.divmod(keys, n_patches), _membership(segments)
        corners = np.unique(traces.place.faces[faces] * n_patches + own_patches[:, None], return_inverse=True)[1]
        incidence = csr_array((np.ones(corners.size), (np.arange(len(faces)).repeat(4), corners.ravel())))
        neighbours = csr_array(incidence @ incidence.T).sign()
        triangles = traces.triangles.corners
        vectors = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        of_faces = _membership(traces.triangles.faces)[faces]
        whole = _moments(of_faces, triangles, np.linalg.norm(vectors, axis=1))[2]
        covered, normals = _moments(members, pieces.corners, pieces.areas)[2], unit(of_faces @ vectors)
        # The least ratio of the two variances, over the directions in the face.
        across = traces.areas[faces, None, None] * normals[:, :, None] * normals[:, None]
        whitening = np.linalg.inv(np.linalg.cholesky(whole + across))
        spans = np.sqrt(np.linalg.eigvalsh(whitening @ (covered + across) @ whitening.mT)[:, 0].clip(1e-16))
        # A sliver at the edge of a wide joint has a neighbour that is well covered.
        spans = np.maximum.reduceat(spans[neighbours.indices], neighbours.indptr[:-1])
        if spans.min() < _RESOLVED:
            yield NarrowJoint(overlap, side, masses, members, neighbours, faces, spans)


def _membership(labels: Ints) -> csr_array:
    return csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))


def _moments(groups: csr_array, triangles: Floats, areas: Floats) -> tuple[Floats, Floats, Floats]:
    """The area, the centroid and the covariance of each group of ``[triangle, corner, axis]`` triangles."""
    weights, middles = csr_array(groups @ diags_array(areas)), triangles.mean(axis=1)
    totals = groups @ areas
    centres, pairs = weights @ middles / totals[:, None], weights.tocoo()
    arms, offsets = triangles - middles[:, None], middles[pairs.col] - centres[pairs.row]
    parts = (arms.mT @ arms / 12)[pairs.col] + offsets[:, :, None] * offsets[:, None]
    covariances = np.zeros((len(totals), 3, 3))
    np.add.at(covariances, pairs.row, pairs.data[:, None, None] * parts)
    return totals, centres, covariances / totals[:, None, None]
