"""Mortar segmentation: clips two facing surfaces of flat triangles into the pieces that they have in common."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hybcy._types import Floats, Ints

#: The cosine of the widest angle between triangles that face each other.
_FACING = 0.5
#: A smaller piece, as a share of its triangle, is the round-off of edges that coincide.
_SLIVER = 1e-13


class Pieces(NamedTuple):
    """Triangular pieces, each inside a triangle of the first surface and opposite one of the second."""

    first: Ints
    second: Ints
    #: ``[piece, corner, axis]``.
    corners: Floats
    areas: Floats
    normals: Floats


def common_pieces(first: Floats, second: Floats, reaches: tuple[Floats, Floats]) -> Pieces:
    """Clip ``[triangle, corner, axis]`` surfaces. Two triangles may be apart by the larger of their `reaches`."""
    ours, theirs = _near_pairs(first, second, reaches)
    (normals, sizes), others = unit_normals(first), unit_normals(second)[0]
    is_facing = np.vecdot(normals[ours], others[theirs]) < -_FACING
    ours, theirs = ours[is_facing], theirs[is_facing]
    frames = np.concatenate([first[:, 1:] - first[:, :1], normals[:, None]], axis=1)
    # In these coordinates the first triangle is the unit one, and the third is the height above it.
    polygons = (second[theirs] - first[ours, :1]) @ np.linalg.inv(frames)[ours]
    for side in np.array([[1.0, 0, 0], [0, 1, 0], [-1, -1, 1]]):
        polygons = _clip_polygons(polygons, polygons[..., :2] @ side[:2] + side[2])
    fans = polygons[:, np.array([[0, k, k + 1] for k in range(1, polygons.shape[1] - 1)])]
    (a, b), (c, d) = np.moveaxis(fans[:, :, 1:, :2] - fans[:, :, :1, :2], (2, 3), (0, 1))
    shares = np.abs(a * d - b * c)
    # The mean distance of a whole polygon does not depend on the corner at which its fan starts.
    distances = np.abs(np.vecdot(shares, fans[..., 2].mean(axis=2)))
    is_near = distances <= np.maximum(reaches[0][ours], reaches[1][theirs]) * shares.sum(axis=1)
    pairs, own = np.nonzero((shares > _SLIVER) & is_near[:, None])
    ours = ours[pairs]
    corners = first[ours, :1] + fans[pairs, own, :, :2] @ frames[ours, :2]
    return Pieces(ours, theirs[pairs], corners, shares[pairs, own] * sizes[ours], normals[ours])


class Feet(NamedTuple):
    """For some points, the nearest points on a surface of triangles."""

    #: Which of the points.
    rows: Ints
    triangles: Ints
    #: ``[point, corner]`` barycentric coordinates.
    weights: Floats
    #: How far each point lies beside its triangle, in the triangle's plane.
    offsets: Floats


def nearest_feet(points: Floats, triangles: Floats, reaches: Floats) -> Feet:
    """The feet of at least those points that lie within the reach of a triangle."""
    rows, near = _near_pairs(points[:, None], triangles, (np.zeros(len(points)), reaches))
    corners, normals = triangles[near] - points[rows, None], unit_normals(triangles)[0][near]
    heights = np.vecdot(corners[:, 0], normals)
    flat = corners - (heights[:, None] * normals)[:, None]
    sides = np.roll(flat, -1, axis=1) - flat
    inner = np.roll(np.vecdot(np.cross(flat, sides), normals[:, None]), -1, axis=1)
    # The candidates are the nearest point of each side, and the projection if it is inside.
    along = (-np.vecdot(flat, sides) / np.vecdot(sides, sides)).clip(0, 1)[..., None]
    on_sides = (1 - along) * np.eye(3) + along * np.roll(np.eye(3), -1, axis=0)
    weights = on_sides[np.arange(len(rows)), np.linalg.norm(on_sides @ flat, axis=2).argmin(axis=1)]
    weights = np.where((inner >= 0).all(axis=1, keepdims=True), inner / inner.sum(axis=1, keepdims=True), weights)
    offsets = np.linalg.norm(weights[:, None] @ flat, axis=2)[:, 0]
    order = np.argsort(np.hypot(heights, offsets))
    best = order[np.unique(rows[order], return_index=True)[1]]
    return Feet(rows[best], near[best], weights[best], offsets[best])


def unit_normals(triangles: Floats) -> tuple[Floats, Floats]:
    """The unit normal and the area of each triangle."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    lengths = np.linalg.norm(normals, axis=1)
    return normals / lengths[:, None], lengths / 2


def _near_pairs(first: Floats, second: Floats, reaches: tuple[Floats, Floats]) -> tuple[Ints, Ints]:
    """The pairs of triangles that may overlap. The larger one searches, so that graded surfaces give few pairs too."""
    centres = [each.mean(axis=1) for each in (first, second)]
    radii = [
        np.linalg.norm(each - middle[:, None], axis=2).max(axis=1) + reach
        for each, middle, reach in zip((first, second), centres, reaches, strict=True)
    ]
    pairs = []
    for own in 0, 1:
        found = KDTree(centres[1 - own]).query_ball_point(centres[own], 2 * radii[own])
        seekers = np.arange(len(found)).repeat(np.fromiter(map(len, found), int))
        pair = np.array([seekers, np.concatenate([[], *found]).astype(int)])[:: 1 - 2 * own]
        pairs.append(pair[:, (radii[0][pair[0]] < radii[1][pair[1]]) == own])
    ours, theirs = np.hstack(pairs)
    is_near = np.linalg.norm(centres[0][ours] - centres[1][theirs], axis=1) < radii[0][ours] + radii[1][theirs]
    return ours[is_near], theirs[is_near]


def _clip_polygons(polygons: Floats, heights: Floats) -> Floats:
    """The parts of convex polygons where the `heights` are positive, with one more corner. Spare corners repeat."""
    following, next_heights = np.roll(polygons, -1, axis=1), np.roll(heights, -1, axis=1)
    crosses = (heights < 0) != (next_heights < 0)
    shares = np.divide(heights, heights - next_heights, out=np.zeros_like(heights), where=crosses)
    width = 2 * polygons.shape[1]
    corners = np.stack([polygons, polygons + shares[..., None] * (following - polygons)], axis=2).reshape(-1, width, 3)
    is_kept = np.stack([heights >= 0, crosses], axis=2).reshape(-1, width)
    places = np.minimum(np.arange(polygons.shape[1] + 1), np.maximum(is_kept.sum(axis=1, keepdims=True) - 1, 0))
    order = np.take_along_axis(np.argsort(~is_kept, axis=1, kind="stable"), places, axis=1)
    return np.take_along_axis(corners, order[..., None], axis=1)
