"""Recognises the planes, cylinders, cones and spheres that some faces stand for.

The facets of a bore have different normals, so a pin that slid on them could not turn. Its vertices lie on the true
cylinder, though, so a fit to them recovers the true normals.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hybcy._types import Floats, Ints, Mask
from hybcy.geometry.facets import area_vectors, neighbours, unit
from hybcy.geometry.surface_fitting import circle_centre
from hybcy.topology.components import components

#: Facets within this angle are in one plane. Files that keep six digits tilt small ones by about a tenth of it.
FLAT = 1e-3
#: Facets that meet at more than these angles belong to different surfaces. The second is tried if the first fails.
CREASES = np.radians([50, 32])
#: How far a vertex may lie from its surface, as a share of the surface's size.
_FIT = 1e-4
_MOST_FITTED_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Quadric:
    """The points x with p · form · p = 0, where p = ((x − centre) / size, 1)."""

    form: Floats
    centre: Floats
    size: float

    def normals(self, points: Floats) -> Floats:
        """Unit vectors, of either sign. They are zero at a cone's tip."""
        return unit(self._gradients(points)[1])

    def nearest(self, points: Floats) -> Floats:
        """Project points that are near the surface onto it, by Newton's method."""
        for _ in range(6):
            values, gradients = self._gradients(points)
            steps = values / np.maximum(np.vecdot(gradients, gradients), 1e-300)
            points = points - self.size * steps[..., None] * gradients
        return points

    def holds(self, points: Floats) -> Mask:
        values, gradients = self._gradients(points)
        return np.abs(values) <= _FIT * (np.linalg.norm(gradients, axis=-1) + _FIT)

    def _gradients(self, points: Floats) -> tuple[Floats, Floats]:
        p = np.concatenate([(points - self.centre) / self.size, np.ones((*points.shape[:-1], 1))], axis=-1)
        return np.vecdot(p @ self.form, p), 2 * p @ self.form[:, :3]


class SmoothSurfaces:
    """Faces, sorted into smooth surfaces.

    Args:
        faces: Four vertices for each; a triangle repeats its last one.
        is_oriented: Whether each face is known to turn outwards.
        n_vertices: Points from this number on are mid-nodes or come from refinement, and may miss the surface a little.

    Attributes:
        normals: For each face the unit normal of its plane, which neighbours in that plane share exactly.
        curved: The faces of each surface that is no plane, and its equation if it has one.
    """

    def __init__(self, points: Floats, faces: Ints, is_oriented: Mask, n_vertices: int | None = None) -> None:
        self._points = points
        self._faces = faces
        self._n_vertices = n_vertices or len(points)
        areas = area_vectors(points, faces)
        self._pairs, normals = neighbours(faces), unit(areas)
        cosines = np.vecdot(normals[self._pairs[0]], normals[self._pairs[1]])
        cosines = np.where(is_oriented[self._pairs[0]] & is_oriented[self._pairs[1]], cosines, np.abs(cosines))
        self._angles = np.arccos(np.clip(cosines, -1, 1))
        self._plane_of = self._label_connected(np.ones(len(faces), bool), FLAT)
        leaders = np.unique(self._plane_of, return_index=True)[1]
        sums = np.zeros((len(leaders), 3))
        np.add.at(sums, self._plane_of, areas * np.sign(np.vecdot(normals, normals[leaders][self._plane_of]))[:, None])
        self.normals: Floats = unit(sums)[self._plane_of]
        self.curved = list(self._find_curved(np.ones(len(faces), bool), attempt=0))

    def _label_connected(self, among: Mask, angle: float) -> Ints:
        """A label for each face, equal for those of `among` that meet at less than an angle."""
        first, second = self._pairs[:, (self._angles < angle) & among[self._pairs].all(axis=0)]
        return components(len(among), first, second)

    def _find_curved(self, among: Mask, attempt: int) -> Iterator[tuple[Ints, Quadric | None]]:
        labels = self._label_connected(among, CREASES[attempt])
        # Two planes are a wedge, however blunt.
        n_planes = np.bincount(labels[among][np.unique(self._plane_of[among], return_index=True)[1]])
        for label in np.flatnonzero(n_planes > 2):
            rows = np.flatnonzero(labels == label)
            if quadric := _fit_quadric(self._points, self._faces[rows], self.normals[rows], self._n_vertices):
                yield rows, quadric
            elif (is_broad := self._in_broad_planes(rows)).any():
                yield from self._find_curved((labels == label) & ~is_broad, attempt)
            elif attempt + 1 < len(CREASES):
                yield from self._find_curved(labels == label, attempt + 1)
            else:
                yield rows, None

    def _in_broad_planes(self, rows: Ints) -> Mask:
        """A true plane has a face that touches no other plane. The strips of a faceted cylinder have none."""
        faces, planes = self._faces[rows], self._plane_of[rows]
        some_plane = np.empty(len(self._points), planes.dtype)
        some_plane[faces] = planes[:, None]
        is_on_a_crease = np.zeros(len(self._points), bool)
        is_on_a_crease[faces[some_plane[faces] != planes[:, None]]] = True
        return np.isin(self._plane_of, planes[~is_on_a_crease[faces].any(axis=1)])


def _fit_quadric(points: Floats, faces: Ints, normals: Floats, n_vertices: int) -> Quadric | None:
    numbers = np.unique(faces)
    centre = points[numbers].mean(axis=0)
    size = float(np.abs(points[numbers] - centre).max())
    every, exact = points[numbers], points[numbers[numbers < n_vertices]]
    # The points to fit, and those to check. Exact ones come first, since the others would tilt the surface a little.
    choices = [(exact, every), (every, every), (exact, exact)] if len(exact) < len(every) else [(every, every)]
    for fit, (fitted, on_surface) in itertools.product((_fit_cylinder, _fit_general_quadric), choices):
        some = (fitted[:: len(fitted) // _MOST_FITTED_POINTS + 1] - centre) / size
        if (form := fit(some, normals)) is not None:
            quadric = Quadric(form, centre, size)
            facing = np.abs(np.vecdot(quadric.normals(points[faces].mean(axis=1)), normals))
            if quadric.holds(on_surface).all() and facing.min() > np.cos(CREASES[0]):
                return quadric
    return None


def _fit_cylinder(points: Floats, normals: Floats) -> Floats | None:
    """The form of the best algebraic cylinder. It is tried first, since a short bore's rims lie on a sphere too.

    The geometric fit of `surface_fitting` cannot stand in: on real parts the two accept different surfaces.
    """
    if len(points) < 8:
        return None
    frame = np.linalg.eigh(normals.T @ normals)[1].T  # the axis comes first
    for _ in range(20):
        # Fit a circle across the axis, then tilt the axis by a Gauss-Newton step.
        along, across = points @ frame[0], points @ frame[1:].T
        squares, offsets = np.vecdot(across, across), across - circle_centre(across)
        tilted = np.column_stack([2 * across, np.ones(len(points)), 2 * along[:, None] * offsets])
        *middle, rest, first, second = fit = np.linalg.lstsq(tilted, squares)[0]
        # Beside the misfit of a surface that is no cylinder, a small tilt changes nothing.
        if abs(first) + abs(second) < max(1e-13, 1e-2 * np.abs(tilted @ fit - squares).max()):
            break
        frame = np.linalg.qr(np.array([frame[0] + first * frame[1] + second * frame[2], *frame[1:]]).T)[0].T
    shift = middle @ frame[1:]
    return np.block([[frame[1:].T @ frame[1:], -shift[:, None]], [-shift, -rest]])


def _fit_general_quadric(points: Floats, normals: Floats) -> Floats | None:
    """The form of the general quadric through the points; None if it is not unique."""
    if len(points) < 14:
        return None
    p = np.column_stack([points, np.ones(len(points))])
    (rows, columns) = np.triu_indices(4)
    _, misfits, forms = np.linalg.svd(p[:, rows] * p[:, columns], full_matrices=False)
    if misfits[-2] < 100 * misfits[-1] + 1e-8 * misfits[0]:
        return None
    form = np.zeros((4, 4))
    form[rows, columns] = forms[-1]
    return form + form.T
