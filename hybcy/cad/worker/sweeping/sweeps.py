"""Extrusions and revolutions, and the search for those that a body's faces and edges suggest.

A sweep gives each point two coordinates in its section, and a level along it. A face that the sweep carries into itself
is a wall, and a face at one level is a cap.
"""

from dataclasses import dataclass, replace

import numpy as np

from hybcy._types import Floats, Mask
from hybcy.cad.worker.sweeping.body import TOLERANCE, Body, Samples
from hybcy.geometry.facets import unit

#: The sine of the angle by which a wall or a cap may miss its direction.
_ALIGNED = 1e-3
#: A revolution is left open if its samples leave a gap of this angle.
_OPEN = np.radians(40)
#: The largest radius of a circle whose axis is tried, over the body's diagonal.
_FARTHEST_AXIS = 5
_MOST_OF_A_KIND = 24


@dataclass(frozen=True, eq=False)
class Extrusion:
    origin: Floats
    #: Rows: two axes of the section, and the direction of the sweep.
    axes: Floats

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        """The points' places in the section, and their levels."""
        local = (points - self.origin) @ self.axes.T
        return local[..., :2], local[..., 2]

    def positions(self, places: Floats, levels: Floats) -> Floats:
        """``[level, place, axis]``"""
        return self.origin + places @ self.axes[:2] + levels[:, None, None] * self.axes[2]

    def directions(self, points: Floats) -> Floats:
        return np.broadcast_to(self.axes[2], points.shape)

    def speeds(self, places: Floats) -> Floats:
        """The length that each place travels for a unit of level."""
        return np.ones(places.shape[:-1])


@dataclass(frozen=True, eq=False)
class Revolution:
    """A place in the section is a radius and a height. A level is an angle from the first of the `axes`."""

    origin: Floats
    #: Rows: two radial directions, and the axis.
    axes: Floats
    is_closed: bool = True

    def coordinates(self, points: Floats) -> tuple[Floats, Floats]:
        x, y, z = np.moveaxis((points - self.origin) @ self.axes.T, -1, 0)
        return np.stack([np.hypot(x, y), z], axis=-1), np.arctan2(y, x)

    def positions(self, places: Floats, levels: Floats) -> Floats:
        outwards = np.column_stack([np.cos(levels), np.sin(levels)]) @ self.axes[:2]
        return self.origin + places[:, :1] * outwards[:, None] + places[:, 1:] * self.axes[2]

    def directions(self, points: Floats) -> Floats:
        return unit(np.cross(self.axes[2], points - self.origin))

    def speeds(self, places: Floats) -> Floats:
        return places[..., 0]


Sweep = Extrusion | Revolution


def walls_and_caps(body: Body, sweep: Sweep) -> tuple[Mask, Mask]:
    directions = sweep.directions(body.probes)
    is_wall = np.abs(np.vecdot(body.normals, directions)).max(axis=1) < _ALIGNED
    is_cap = np.linalg.norm(np.cross(body.normals, directions), axis=2).max(axis=1) < _ALIGNED
    return is_wall & ~body.is_reserved, is_cap & body.is_flat & ~body.is_reserved


def find_sweeps(body: Body, wanted: Samples) -> list[Sweep]:
    """Those that the faces of the `wanted` samples suggest, and the extrusions along their principal axes."""
    areas = wanted.totals(len(body.face_tags))
    directions, weights, axes = _directions_and_axes(body, areas)
    centred = wanted.points - np.average(wanted.points, axis=0, weights=wanted.weights)
    principal = np.linalg.eigh(centred.T * wanted.weights @ centred)[1].T
    directions = np.vstack([_distinct(directions, weights), principal])
    sweeps: list[Sweep] = [Extrusion(np.zeros(3), _frame(each, directions)) for each in _distinct(directions)]
    return sweeps + [Revolution(each[3:], _frame(each[:3], directions)) for each in axes]


def _directions_and_axes(body: Body, areas: Floats) -> tuple[Floats, Floats, Floats]:
    """The normals of planes and the directions of straight edges, with weights; and the distinct axes of arcs."""
    directions, weights = list(body.normals[body.is_flat, 0]), list(areas[body.is_flat])
    axes, axis_weights = [], []
    farthest = _FARTHEST_AXIS * np.linalg.norm(np.ptp(body.triangles, axis=(0, 1)))
    for curve in body.curves:
        points, area = curve.points, areas[curve.faces].sum()
        if not area:
            continue
        chord = points[-1] - points[0]
        if np.abs(np.cross(points - points[0], chord)).max() < TOLERANCE / 2 * np.linalg.norm(chord):
            directions.append(unit(chord))
            weights.append(min(area, np.linalg.norm(chord)))
        elif (circle := _circle_through(points)) is not None and np.linalg.norm(circle[3:] - points[0]) < farthest:
            directions.append(circle[:3])
            weights.append(min(area, 1))
            # Half a circle may be the seam of a sphere, whose axis is its chord.
            is_half = np.linalg.norm(points[0] + chord / 2 - circle[3:]) < TOLERANCE
            for axis in [circle[:3], unit(chord)][: 1 + int(is_half)]:
                axes.append(np.append(axis, circle[3:] - axis * (axis @ circle[3:])))
                axis_weights.append(area)
    lines = _distinct(np.reshape(axes, (-1, 6)), np.array(axis_weights))
    return np.reshape(directions, (-1, 3)), np.array(weights), lines


def _circle_through(points: Floats) -> Floats | None:
    """The normal and the centre of the circle on which the points lie, if there is one."""
    a, b, c = points[[0, len(points) // 3, 2 * len(points) // 3]]
    normal = np.cross(b - a, c - a)
    if normal @ normal < 1e-20:
        return None
    centre = a + np.cross((b - a) @ (b - a) * (c - a) - (c - a) @ (c - a) * (b - a), normal) / (2 * normal @ normal)
    radii, heights = np.linalg.norm(points - centre, axis=1), (points - centre) @ unit(normal)
    return np.append(unit(normal), centre) if np.ptp(radii) + np.ptp(heights) < TOLERANCE / 2 else None


def _distinct(lines: Floats, weights: Floats | None = None) -> Floats:
    """Merge equal rows, each a direction and perhaps a point. With `weights`, keep the heaviest, and put them first."""
    sums: list[tuple[float, int, int]] = []
    left = np.arange(len(lines)) if weights is None else np.argsort(-weights, kind="stable")
    while len(left):
        is_equal = np.linalg.norm(np.cross(lines[left, :3], lines[left[0], :3]), axis=1) < _ALIGNED
        is_equal &= np.linalg.norm(lines[left, 3:] - lines[left[0], 3:], axis=1) < TOLERANCE
        sums.append((0 if weights is None else -round(weights[left[is_equal]].sum(), 3), len(sums), left[0]))
        left = left[~is_equal]
    return lines[[row for _, _, row in sorted(sums)][: None if weights is None else _MOST_OF_A_KIND]]


def _frame(direction: Floats, others: Floats) -> Floats:
    """Axes about a direction. The section's first one follows the first of the `others` that lies across it."""
    slopes = np.abs(others @ direction)
    first = others[np.where(slopes < _ALIGNED, 0, slopes).argmin()]
    second = unit(np.cross(direction, first))
    return np.array([np.cross(second, direction), second, direction])


def open_at_gap(sweep: Sweep, points: Floats) -> Sweep:
    """If the points leave a wide gap round an axis, turn the axes so that the angles jump in the middle of it."""
    if not isinstance(sweep, Revolution):
        return sweep
    angles = np.sort(sweep.coordinates(points)[1])
    gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
    if gaps.max() < _OPEN:
        return sweep
    middle = angles[gaps.argmax()] + gaps.max() / 2 + np.pi
    first = np.cos(middle) * sweep.axes[0] + np.sin(middle) * sweep.axes[1]
    return replace(sweep, axes=np.array([first, np.cross(sweep.axes[2], first), sweep.axes[2]]), is_closed=False)
