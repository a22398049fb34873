"""Locates points just outside the mesh, such as those on the true surface that its faces approximate."""

from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints
from hybcy.geometry.facets import area_vectors, neighbours, unit
from hybcy.geometry.maps import Geometry, Maps
from hybcy.geometry.points import ScatteredPoints
from hybcy.geometry.quadrics import CREASES, FLAT
from hybcy.reference.quadrature import CORNERS, FACES

#: The margin round any curved face, as a share of its size.
MARGIN = 0.02
#: Fields are extrapolated beyond a cell by up to this share of it. Farther out, they take their value on its face.
_EXTRAPOLATED = 0.25
_CANDIDATES = 6

_MARGINS: WeakKeyDictionary[Geometry, "_Margin"] = WeakKeyDictionary()


def locate_nearby(
    geometry: Geometry, faces: Ints, cells: Ints, points: Floats
) -> Iterator[tuple[int, Ints, Floats, Ints]]:
    """As `locate`, for points outside the mesh. `faces` are its boundary faces, and `cells` the cell of each."""
    if geometry not in _MARGINS:
        _MARGINS[geometry] = _Margin(geometry, faces, cells)
    return _MARGINS[geometry].locate(geometry, points)


class _Margin:
    """The outer faces that are curved or stand for a curved surface, and how far beyond each a point may lie."""

    def __init__(self, geometry: Geometry, faces: Ints, cells: Ints) -> None:
        corners = geometry.points[faces]
        sizes = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        self._frames = np.empty((len(faces), 3, 3))
        middles = np.empty((len(faces), 3))
        for number, rows, picks in geometry.by_block(cells):
            maps = geometry.blocks[number][rows]
            self._frames[picks] = _reference_frames(maps, faces[picks])
            middles[picks] = _at(maps, self._frames[picks], np.full((len(rows), 2), _middle(maps))).positions[..., 0].T
        is_triangle = faces[:, 2] == faces[:, 3]
        flat_middles = np.where(is_triangle[:, None], corners[:, :3].mean(axis=1), corners.mean(axis=1))

        # Facets that turn by an angle θ from one to the next stand about θ/8 of their size below the true surface.
        normals, pairs = unit(area_vectors(geometry.points, faces)), neighbours(faces)
        bulges = np.abs(np.vecdot(middles - flat_middles, normals))
        angles = np.arccos(np.clip(np.vecdot(normals[pairs[0]], normals[pairs[1]]), -1, 1))
        turns = np.zeros(len(faces))
        pairs = pairs[:, angles < CREASES[0]]
        angles = angles[angles < CREASES[0]]
        np.maximum.at(turns, pairs.ravel(), np.tile(angles, 2))
        # A triangle at a rim may have only coplanar neighbours, so each face takes its neighbours' angles too.
        np.maximum.at(turns, pairs.ravel(), turns[pairs[::-1].ravel()])
        is_round = (turns > FLAT) | (bulges > 1e-9 * sizes)
        self._reaches = (MARGIN * sizes + np.maximum(turns * sizes / 6 - 1.5 * bulges, 0))[is_round]
        self._frames = self._frames[is_round]
        self._cells = cells[is_round]
        self._sizes = sizes[is_round]
        self._tree = KDTree(middles[is_round])

    def locate(self, geometry: Geometry, points: Floats) -> Iterator[tuple[int, Ints, Floats, Ints]]:
        if not len(self._cells):
            return
        left = np.flatnonzero(np.isfinite(points).all(axis=1))
        # Beside small faces, the middle of a large one is not among the nearest few.
        for count in _CANDIDATES, 16 * _CANDIDATES:
            found = self._tree.query(points[left], count, distance_upper_bound=self._sizes.max())
            distances, faces = np.asarray(found[0]), np.asarray(found[1])
            which, rank = np.nonzero(distances < np.append(self._sizes, 0)[faces])
            which, faces = left[which], faces[which, rank]
            gaps, xi = np.empty(len(faces)), np.empty((len(faces), 3))
            for number, rows, picks in geometry.by_block(self._cells[faces]):
                maps = geometry.blocks[number][rows]
                gaps[picks], xi[picks] = _project(maps, self._frames[faces[picks]], points[which[picks]])
            near = np.flatnonzero(gaps <= self._reaches[faces])
            near = near[np.argsort(gaps[near], kind="stable")]
            best = near[np.unique(which[near], return_index=True)[1]]
            for number, rows, picks in geometry.by_block(self._cells[faces[best]]):
                yield number, rows, xi[best[picks]], which[best[picks]]
            left = np.setdiff1d(left[np.isfinite(distances[:, -1])], which[best])


def _reference_frames(maps: Maps, faces: Ints) -> Floats:
    """For the face of each cell that has these vertices: its first corner and its two sides, in the reference cell."""
    on_face = (maps.corners[:, :, None] == faces[:, None]).any(axis=2)
    corners = CORNERS[maps.shape][FACES[maps.shape][on_face[:, FACES[maps.shape]].all(axis=2).argmax(axis=1)]]
    return np.stack([corners[:, 0], corners[:, 1] - corners[:, 0], corners[:, -1] - corners[:, 0]], axis=1)


def _middle(maps: Maps) -> float:
    return 1 / 2 if maps.shape == "hex" else 1 / 3


def _at(maps: Maps, frames: Floats, on_face: Floats) -> ScatteredPoints:
    return ScatteredPoints(maps, frames[:, 0] + (on_face[:, None] @ frames[:, 1:])[:, 0])


def _project(maps: Maps, frames: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The distance of each point from a face, and its reference coordinates in that face's cell."""
    on_face = np.full((len(points), 2), _middle(maps))
    for _ in range(5):
        here = _at(maps, frames, on_face)
        sides = frames[:, 1:] @ here.tangents[:, 0].mT
        miss = points - here.positions[..., 0].T
        step = (np.linalg.pinv(sides @ sides.mT, hermitian=True) @ sides @ miss[..., None])[..., 0]
        on_face = (on_face + step).clip(0, 1)
        if maps.shape == "tet":
            on_face /= np.maximum(on_face.sum(axis=1, keepdims=True), 1)
    here = nearest = _at(maps, frames, on_face)
    gaps = np.linalg.norm(points - nearest.positions[..., 0].T, axis=1)
    with np.errstate(all="ignore"):
        for _ in range(5):
            step = (here.cofactors[:, 0] @ (points - here.positions[..., 0].T)[..., None])[..., 0] / here.dets
            here = ScatteredPoints(maps, here.xi[:, 0] + step)
        is_found = (np.abs(step).max(axis=1) < 1e-6) & (np.abs(here.xi - nearest.xi).max(axis=(1, 2)) < _EXTRAPOLATED)
    return gaps, np.where(is_found[:, None], here.xi[:, 0], nearest.xi[:, 0])
