"""The local coordinate systems of input decks. Angles are in degrees."""

import numpy as np
from scipy.special import cosdg, sindg  # exact at multiples of 90°, so turned parts meet exactly

from hybcy._types import Floats


def from_cylindrical(points: Floats) -> Floats:
    radius, angle, height = points.T
    return np.column_stack([radius * cosdg(angle), radius * sindg(angle), height])


def from_spherical(points: Floats) -> Floats:
    """Cartesian coordinates from the radius, the angle to the z axis and the angle about it."""
    radius, polar, azimuth = points.T
    return from_cylindrical(np.column_stack([radius * sindg(polar), azimuth, radius * cosdg(polar)]))


def axes(along: Floats, in_plane: Floats) -> Floats | None:
    """Right-handed unit rows: the first along one vector, the second towards another. None if parallel."""
    normal = np.cross(along, in_plane)
    if not np.linalg.norm(normal) > 1e-12 * np.linalg.norm(along) * np.linalg.norm(in_plane):
        return None
    rows = np.array([along, np.cross(normal, along), normal])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def rotate(points: Floats, origin: Floats, axis: Floats, angle: float) -> Floats:
    """Rotate points about an axis through `origin`, by Rodrigues' formula."""
    axis, arms = axis / np.linalg.norm(axis), points - origin
    along = np.outer(arms @ axis, axis)
    return origin + along + cosdg(angle) * (arms - along) + sindg(angle) * np.cross(axis, arms)
