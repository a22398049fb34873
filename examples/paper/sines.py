"""The paper's two problems on the unit cube. Both are fixed at zero on the whole surface.

Poisson:     u = sin πx sin πy sin πz
Elasticity:  each component of u is sin 2πx sin 2πy sin 2πz, with E = 1 and ν = 0.3
"""

import numpy as np
from numpy import cos, pi, sin

import hybcy

YOUNG, POISSON = 1.0, 0.3
LAMBDA, MU = YOUNG * POISSON / ((1 + POISSON) * (1 - 2 * POISSON)), YOUNG / (2 + 2 * POISSON)


def temperature(x, y, z):
    return sin(pi * x) * sin(pi * y) * sin(pi * z)


def temperature_gradient(x, y, z):
    angles = pi * np.array([x, y, z])
    (sx, sy, sz), (cx, cy, cz) = sin(angles), cos(angles)
    return pi * cx * sy * sz, pi * sx * cy * sz, pi * sx * sy * cz


def source(x, y, z):
    return 3 * pi**2 * temperature(x, y, z)


def poisson(space, tolerance=1e-10):
    problem = hybcy.Poisson(space, source=source)
    problem.fix(space.mesh.boundary)
    return problem.solve(tolerance)


def displacement(x, y, z):
    return (temperature(2 * x, 2 * y, 2 * z),) * 3


def body_force(x, y, z):
    """−μ Δu − (λ + μ) ∇ div u."""
    angles = 2 * pi * np.array([x, y, z])
    (sx, sy, sz), (cx, cy, cz) = sin(angles), cos(angles)
    u, xy, yz, zx = sx * sy * sz, cx * cy * sz, sx * cy * cz, cx * sy * cz
    return [4 * pi**2 * (3 * MU * u + (LAMBDA + MU) * (u - mixed)) for mixed in (xy + zx, xy + yz, yz + zx)]


def elasticity(space, tolerance=1e-10):
    problem = hybcy.Elasticity(space, young=YOUNG, poisson=POISSON, body_force=body_force)
    problem.fix(space.mesh.boundary)
    return problem.solve(tolerance)
