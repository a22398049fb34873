"""Flat faces, each given by four vertices. A triangle repeats its last."""

import numpy as np

from hybcy._types import Floats, Ints
from hybcy.kernels._rows import find_rows
from hybcy.reference.cells import HEX_EDGES


def area_vectors(points: Floats, faces: Ints) -> Floats:
    a, b, c, d = points[faces.T]
    return np.cross(c - a, d - b) / 2


def facet_areas(points: Floats, faces: Ints) -> Floats:
    return np.linalg.norm(area_vectors(points, faces), axis=1)


def unit(vectors: Floats) -> Floats:
    """Normalise vectors along the last axis. Zero vectors stay zero."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return np.divide(vectors, lengths, out=np.zeros_like(vectors), where=lengths > 0)


def turns_of(steps: Floats, following: Floats) -> Floats:
    """In a plane, the angles to the left by which each step turns into the one that follows."""
    return np.arctan2(steps[:, 0] * following[:, 1] - steps[:, 1] * following[:, 0], np.vecdot(steps, following))


def sides_of(faces: Ints) -> Ints:
    """The ends of side ``4 * face + k``."""
    return faces[:, HEX_EDGES[:4]].reshape(-1, 2)


def shared_sides(faces: Ints) -> Ints:
    """``[2, pair]``: sides that have the same ends."""
    sides = sides_of(faces)
    first = find_rows(sides, sides)
    later = np.flatnonzero((first != np.arange(len(sides))) & (sides[:, 0] != sides[:, 1]))
    return np.array([first[later], later])


def neighbours(faces: Ints) -> Ints:
    """``[2, pair]``: faces that share an edge."""
    return shared_sides(faces) // 4
