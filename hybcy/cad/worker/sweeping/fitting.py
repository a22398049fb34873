"""Keeps those hexes of a grid that fit the body.

A hex fits if it lies inside, and each part of the surface either lies on one of its quads or keeps clear of it. Only
the geometry decides, so a section may be as rough a guess as it likes.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.closed_surfaces import are_inside
from hybcy.cad.worker.sweeping.body import DEFLECTION, TOLERANCE, Body, Samples, sample_triangles
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.geometry.facets import area_vectors, sides_of, unit
from hybcy.io.parsing.numbering import distinct_rows
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES, HEX_FACES, QUAD_TRIANGLES
from hybcy.topology.components import components

#: The room that tets need between a hex and a face, a curve, or the hexes of another sweep.
_FROM_FACES, _FROM_CURVES, _FROM_HEXES = 0.28, 0.2, 0.35
#: Where the surface leaves a hex, it may do so at the angle with this sine, or a wider one.
_LEAST_SINE = 0.3
#: The share of its length by which a straight edge may lie off the curve or the face that it stands for.
_SAGITTA = 0.1
_ON_TRIANGLES = 1.5 * DEFLECTION
#: A cluster of hexes below this volume costs more tets than it saves.
_LEAST_CLUSTER = 2.0


@dataclass(frozen=True, eq=False)
class Hexes:
    points: Floats
    corners: Ints
    #: The tag of each hex's solid.
    solids: Ints
    #: ``[hex, side]``: the row of the body's face that the quad lies on, or −1.
    faces: Ints

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        offsets = np.cumsum([0, *(len(each.points) for each in parts)])
        return cls(
            np.vstack([np.empty((0, 3)), *(each.points for each in parts)]),
            np.vstack([np.empty((0, 8), int), *(each.corners + k for each, k in zip(parts, offsets, strict=False))]),
            np.concatenate([np.empty(0, int), *(each.solids for each in parts)]),
            np.vstack([np.empty((0, 6), int), *(each.faces for each in parts)]),
        )

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, rows: Mask) -> Self:
        return replace(self, corners=self.corners[rows], solids=self.solids[rows], faces=self.faces[rows])

    @cached_property
    def quads(self) -> Ints:
        """Quad ``6 * hex + side``, turning outwards."""
        return self.corners[:, HEX_FACES].reshape(-1, 4)

    @cached_property
    def twins(self) -> Ints:
        """For each quad, the same one of the hex across it, or −1."""
        rows, twins = np.arange(len(self.quads)), find_rows(self.quads, self.quads)
        later = rows[twins != rows]
        twins[twins[later]] = later
        return np.where(twins == rows, -1, twins)

    @cached_property
    def on_surface(self) -> tuple[Ints, Ints]:
        """The quads that lie on the body's faces, each once, and the rows of those faces."""
        faces = self.faces.ravel()
        rows = np.flatnonzero((faces >= 0) & (self.twins < np.arange(len(faces))))
        return self.quads[rows], faces[rows]

    @cached_property
    def volumes(self) -> Floats:
        centres = self.points[self.quads].mean(axis=1)
        return np.vecdot(centres, area_vectors(self.points, self.quads)).reshape(-1, 6).sum(axis=1) / 3

    @cached_property
    def skin(self) -> Floats:
        """The corners of triangles that enclose the hexes."""
        return _halves(self.points, self.quads[self.twins < 0])

    def contain(self, points: Floats) -> Mask:
        return are_inside(points, self.skin_tree)

    def cover(self, samples: Samples) -> Mask:
        """Which samples of the body's faces lie on a quad."""
        quads, faces = self.on_surface
        return _lie_on(samples, _halves(self.points, quads), faces.repeat(2))

    def lie_near(self, points: Floats, clearances: Floats) -> Mask:
        """Which hexes have some point within its clearance of the planes of all their quads."""
        corners = self.points[self.corners]
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1, initial=0)
        near = KDTree(points).query_ball_point(centres, radii + clearances.max(initial=0))
        hexes = np.arange(len(self)).repeat([len(each) for each in near])
        rows = np.concatenate([np.empty(0), *near]).astype(np.intp)
        normals = unit(area_vectors(self.points, self.quads))
        offsets = np.vecdot(normals, self.points[self.quads].mean(axis=1))
        for side in range(6):
            is_near = np.vecdot(normals[6 * hexes + side], points[rows]) - offsets[6 * hexes + side] < clearances[rows]
            hexes, rows = hexes[is_near], rows[is_near]
        return np.isin(np.arange(len(self)), hexes)

    @cached_property
    def skin_tree(self) -> TriangleTree:
        return TriangleTree(self.skin)


def fit_grid(body: Body, points: Floats, corners: Ints, is_fitting: Mask, earlier: Hexes) -> Hexes:
    """Quads may lie on the faces that are `is_fitting`. The `earlier` hexes are kept clear of."""
    centres = points[corners].mean(axis=1)
    solids = body.solid_at(centres)
    solids[solids > 0] *= ~earlier.contain(centres[solids > 0])
    hexes = Hexes(points, corners, solids, np.full((len(corners), 6), -1))[solids > 0]
    hexes = replace(hexes, faces=_faces_under(body, hexes, is_fitting))
    obstacles = [_obstacles_on_faces(body, hexes), _obstacles_on_curves(body, hexes)]
    of_earlier = sample_triangles(earlier.skin, np.zeros(len(earlier.skin), int)).points
    obstacles.append((of_earlier, np.full(len(of_earlier), _FROM_HEXES)))
    return prune(body, hexes[~hexes.lie_near(*map(np.concatenate, zip(*obstacles, strict=True)))])


def prune(body: Body, hexes: Hexes) -> Hexes:
    """Drop the hexes that touch the surface by a mere vertex or edge, and tiny clusters."""
    while len(hexes):
        quads = hexes.on_surface[0]
        edges = hexes.corners[:, HEX_EDGES].reshape(-1, 2)
        lengths = np.linalg.norm(np.diff(hexes.points[edges], axis=1)[:, 0], axis=1)
        is_held = np.isin(np.arange(len(hexes.points)), quads)
        spanning = np.flatnonzero(is_held[edges].all(axis=1) & (find_rows(edges, sides_of(quads)) < 0))
        depths = body.face_tree.nearest(hexes.points[edges[spanning]].mean(axis=1), reach=_ON_TRIANGLES)[1]
        shortest = lengths.reshape(-1, 12).min(axis=1)
        is_touching = np.isin(np.arange(len(hexes)), spanning[depths < 0.2 * shortest[spanning // 12]] // 12)
        loose = np.setdiff1d(hexes.quads[hexes.twins < 0], quads)
        gaps = np.full(len(hexes.points), np.inf)
        gaps[loose] = body.face_tree.nearest(hexes.points[loose], reach=_ON_TRIANGLES)[1]
        is_touching |= gaps[hexes.corners].min(axis=1) < 0.3 * shortest
        joined = np.flatnonzero(hexes.twins >= 0)
        clusters = components(len(hexes), joined // 6, hexes.twins[joined] // 6)
        is_tiny = np.bincount(clusters, hexes.volumes)[clusters] < min(_LEAST_CLUSTER, body.volume / 20)
        if not (is_touching | is_tiny).any():
            break
        hexes = hexes[~(is_touching | is_tiny)]
    return hexes


def curves_under(body: Body, hexes: Hexes) -> tuple[Ints, Ints]:
    """The edges of the surface's quads that lie on the body's curves, and the rows of those curves."""
    edges = distinct_rows(sides_of(hexes.on_surface[0]))
    ends = hexes.points[edges]
    segments, gaps = body.curve_tree.nearest(ends.mean(axis=1), reach=1)
    is_near = gaps < _SAGITTA * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    edges, ends, curves = edges[is_near], ends[is_near], body.segment_curves[segments[is_near]]
    is_on = (body.curve_tree.nearest(ends.reshape(-1, 3), curves.repeat(2), TOLERANCE)[0] >= 0).reshape(-1, 2).all(1)
    return edges[is_on], curves[is_on]


def _halves(points: Floats, quads: Ints) -> Floats:
    return points[quads[:, QUAD_TRIANGLES[::2]].reshape(-1, 3)]


def _lie_on(samples: Samples, corners: Floats, owners: Ints) -> Mask:
    """Which samples lie on a triangle or a segment of their own entity."""
    allowed = _SAGITTA * np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2))[:, 1] + TOLERANCE
    rows, gaps = TriangleTree(corners, owners).nearest(samples.points, samples.owners, allowed.max(initial=0))
    return gaps < np.append(allowed, 0)[rows]


def _faces_under(body: Body, hexes: Hexes, is_fitting: Mask) -> Ints:
    rows = np.flatnonzero((hexes.twins < 0) | (hexes.solids[hexes.twins // 6] != hexes.solids.repeat(6)))
    quads = hexes.quads[rows]
    corners, normals = hexes.points[quads], unit(area_vectors(hexes.points, quads))
    triangles, gaps = body.face_tree.nearest(corners.mean(axis=1))
    faces, (a, b, c) = body.triangle_faces[triangles], body.triangles[triangles].swapaxes(0, 1)
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    is_on = is_fitting[faces] & (gaps < np.where(body.is_flat[faces], TOLERANCE, _SAGITTA * lengths + _ON_TRIANGLES))
    is_on &= np.abs(np.vecdot(normals, unit(np.cross(b - a, c - a)))) > 0.8
    met = body.face_tree.nearest(corners[is_on].reshape(-1, 3), faces[is_on].repeat(4), _ON_TRIANGLES)[0]
    is_on[is_on] = (met >= 0).reshape(-1, 4).all(axis=1)
    found = np.full(len(hexes.quads), -1)
    found[rows[is_on]] = faces[is_on]
    return found.reshape(-1, 6)


def _obstacles_on_faces(body: Body, hexes: Hexes) -> tuple[Floats, Floats]:
    """Points that hexes must keep clear of, and by how much."""
    points = body.face_samples.points[~hexes.cover(body.face_samples)]
    tree = TriangleTree(_halves(hexes.points, hexes.on_surface[0]))
    return points, np.minimum(_FROM_FACES, _LEAST_SINE * tree.nearest(points, reach=_FROM_FACES / _LEAST_SINE)[1])


def _obstacles_on_curves(body: Body, hexes: Hexes) -> tuple[Floats, Floats]:
    edges, curves = curves_under(body, hexes)
    samples = body.curve_samples[~_lie_on(body.curve_samples, hexes.points[edges[:, [0, 1, 1]]], curves)]
    # A curve may leave the hexes at a vertex, so the clearance grows from each vertex that lies on it.
    vertices = hexes.points[np.unique(hexes.on_surface[0])]
    distances, rows = np.atleast_1d(*KDTree(vertices).query(samples.points, distance_upper_bound=1))
    is_near = np.isfinite(distances)
    is_near[is_near] = body.curve_tree.nearest(vertices[rows[is_near]], samples.owners[is_near], TOLERANCE)[0] >= 0
    return samples.points, np.where(is_near, np.minimum(_FROM_CURVES, _LEAST_SINE * distances), _FROM_CURVES)
