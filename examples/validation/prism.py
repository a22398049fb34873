"""An L-shaped prism, whose exact temperature r^(2/3) sin(2θ/3) has an infinite gradient on the re-entrant edge."""

import numpy as np

import hybcy
from hybcy.reference.grid import grid


def prism(cells: int = 2, split: float = 0.2) -> hybcy.Mesh:
    """Three unit cubes round the z axis, each with the given number of cells along its edges."""
    across = np.linspace(-1, 1, 2 * cells + 1)
    points, hexes = grid(across, across, np.linspace(0, 1, cells + 1))
    x, y, _ = points[hexes].mean(axis=1).T
    return hybcy.Mesh(points, hexes[(x < 0) | (y > 0)]).split_hexes(split)


def _polar(x, y):
    return np.hypot(x, y), np.mod(np.arctan2(y, x) + np.pi / 4, 2 * np.pi) - np.pi / 4


def temperature(x, y, z):
    r, angle = _polar(x, y)
    return r ** (2 / 3) * np.sin(2 * angle / 3)


def gradient(x, y, z):
    r, angle = _polar(x, y)
    size = 2 / 3 * r ** (-1 / 3)
    return -size * np.sin(angle / 3), size * np.cos(angle / 3), 0


def problem(space) -> hybcy.Poisson:
    heat = hybcy.Poisson(space)
    heat.fix("boundary", temperature)
    return heat
