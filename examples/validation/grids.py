"""Grids of hexes, which the benchmarks bend into shape."""

import numpy as np

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]


def grid(xs, ys, zs) -> tuple[np.ndarray, np.ndarray]:
    """The points and hexes of the grid with these lines."""
    points = np.stack(np.meshgrid(xs, ys, zs, indexing="ij"), axis=-1)
    numbers = np.arange(points.size // 3).reshape(points.shape[:3])
    offsets = numbers[tuple(np.transpose(CORNERS))]
    return points.reshape(-1, 3), numbers[:-1, :-1, :-1].reshape(-1, 1) + offsets


def lines(start: float, end: float, cells: int) -> np.ndarray:
    return np.linspace(start, end, cells + 1)


def plane(axis: str, position: float):
    """The place where one coordinate has this value."""
    return lambda *xyz: np.isclose(xyz["xyz".index(axis)], position)
