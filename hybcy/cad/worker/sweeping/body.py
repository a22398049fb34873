"""A body's boundary as triangles and polylines, on which the mesher decides without the CAD kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.cad.closed_surfaces import are_inside
from hybcy.geometry._triangle_tree import TriangleTree
from hybcy.indices import ranges

#: How far the triangles may lie from the faces.
DEFLECTION = 0.01
#: Points that are closer than this coincide. The polylines follow the curves ten times more closely.
TOLERANCE = 2e-3
#: The spacing of the samples on faces and on curves.
_ON_FACES, _ON_CURVES = 0.25, 0.1


@dataclass(frozen=True, eq=False)
class Curve:
    tag: int
    #: The CAD kernel's parameter at each of the `points`.
    parameters: Floats
    points: Floats
    #: The rows of the body's faces that it bounds.
    faces: list[int]


@dataclass(frozen=True, eq=False)
class Samples:
    """Points spread over faces or curves, each with the row of its entity and the area or length that it stands for."""

    points: Floats
    owners: Ints
    weights: Floats

    def totals(self, count: int) -> Floats:
        """The weight on each of `count` entities."""
        return np.bincount(self.owners, self.weights, count).astype(float)

    def __getitem__(self, rows: Mask) -> "Samples":
        return Samples(self.points[rows], self.owners[rows], self.weights[rows])


@dataclass(frozen=True, eq=False)
class Body:
    """Solids that share faces."""

    #: For each solid's tag, the rows of its faces.
    solids: dict[int, Ints]
    face_tags: Ints
    #: ``[face, probe, axis]``: a few points on each face, and the exact normals there.
    probes: Floats
    normals: Floats
    #: The faces that only Gmsh may mesh, because a script has prescribed some of their nodes.
    is_reserved: Mask
    triangles: Floats
    triangle_faces: Ints
    curves: list[Curve]
    volume: float

    @cached_property
    def is_flat(self) -> Mask:
        heights = np.vecdot(
            self.triangles - self.probes[self.triangle_faces, :1], self.normals[self.triangle_faces, :1]
        )
        is_off = np.abs(heights).max(axis=1) > TOLERANCE / 2
        is_parallel = np.abs(np.vecdot(self.normals, self.normals[:, :1])).min(axis=1) > 1 - 1e-6
        return is_parallel & (np.bincount(self.triangle_faces, is_off, len(self.face_tags)) == 0)

    @cached_property
    def thickness(self) -> float:
        """The mean thickness of its walls."""
        return 2 * self.volume / float(self.face_samples.weights.sum())

    @cached_property
    def face_tree(self) -> TriangleTree:
        return TriangleTree(self.triangles, self.triangle_faces)

    @cached_property
    def segments(self) -> Floats:
        """``[segment, end, axis]``, curve after curve."""
        return np.vstack([np.empty((0, 2, 3)), *(np.stack([c.points[:-1], c.points[1:]], 1) for c in self.curves)])

    @cached_property
    def segment_curves(self) -> Ints:
        return np.arange(len(self.curves)).repeat([len(curve.points) - 1 for curve in self.curves])

    @cached_property
    def curve_tree(self) -> TriangleTree:
        return TriangleTree(self.segments[:, [0, 1, 1]], self.segment_curves)

    @cached_property
    def face_samples(self) -> Samples:
        return sample_triangles(self.triangles, self.triangle_faces)

    @cached_property
    def curve_samples(self) -> Samples:
        starts, steps = self.segments[:, 0], self.segments[:, 1] - self.segments[:, 0]
        lengths = np.linalg.norm(steps, axis=1)
        rows, shares, counts = _spread(lengths / _ON_CURVES)
        points = starts[rows] + shares[:, None] * steps[rows]
        return Samples(points, self.segment_curves[rows], (lengths / counts)[rows])

    def solid_at(self, points: Floats) -> Ints:
        """The tag of the solid that holds each point, or 0."""
        tags = np.zeros(len(points), int)
        for tag, (tree, low, high) in self._solid_trees.items():
            rows = np.flatnonzero((tags == 0) & np.all((points > low) & (points < high), axis=1))
            tags[rows[are_inside(points[rows], tree)]] = tag
        return tags

    @cached_property
    def _solid_trees(self) -> dict[int, tuple[TriangleTree, Floats, Floats]]:
        shells = {tag: self.triangles[np.isin(self.triangle_faces, faces)] for tag, faces in self.solids.items()}
        return {tag: (TriangleTree(own), own.min(axis=(0, 1)), own.max(axis=(0, 1))) for tag, own in shells.items()}


def sample_triangles(corners: Floats, owners: Ints) -> Samples:
    """Columns of samples stand on each triangle's longest side, so that a sliver gets no more than it needs."""
    longest = np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2).argmax(axis=1)
    a, b, c = (corners[np.arange(len(corners)), (longest + k) % 3] for k in range(3))
    bases = np.linalg.norm(b - a, axis=1).clip(1e-12)
    feet = (np.vecdot(c - a, b - a) / bases**2).clip(1e-9, 1 - 1e-9)
    altitudes = c - a - feet[:, None] * (b - a)
    triangles, along, n_columns = _spread(bases / _ON_FACES)
    columns = altitudes[triangles] * np.minimum(along / feet[triangles], (1 - along) / (1 - feet[triangles]))[:, None]
    heights = np.linalg.norm(columns, axis=1)
    rows, up, counts = _spread(heights / _ON_FACES)
    points = (a[triangles] + along[:, None] * (b - a)[triangles])[rows] + up[:, None] * columns[rows]
    weights = ((bases / n_columns)[triangles] * heights / counts)[rows]
    # Fans of slivers still crowd, so keep one sample of each face in each small cube.
    cubes = np.floor((points - points.min(axis=0, initial=0)) / (_ON_FACES / 2)).astype(np.int64)
    owners = owners[triangles[rows]]
    keys = np.ravel_multi_index((owners, *cubes.T), (owners.max(initial=0) + 1, *cubes.max(axis=0, initial=0) + 1))
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return Samples(points[first], owners[first], np.bincount(inverse, weights).astype(float))


def _spread(lengths: Floats) -> tuple[Ints, Floats, Ints]:
    """Cut each length into equal steps of at most 1. Returns each step's row and middle (0 to 1), and the counts."""
    counts = np.ceil(lengths).astype(np.intp).clip(1)
    rows = np.arange(len(counts)).repeat(counts)
    return rows, (ranges(np.zeros_like(counts), counts) + 0.5) / counts[rows], counts
