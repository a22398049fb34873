"""Polynomials on the reference cells, as arrays of coefficients: ``p[i, j, k]`` multiplies uⁱ vʲ wᵏ."""

import numpy as np

from hybcy._types import Floats

#: Hyb2's bubbles have the highest degree, four.
POWERS = 5


def affine(constant: float, slope: Floats) -> Floats:
    polynomial = np.zeros((POWERS,) * 3)
    polynomial[0, 0, 0] = constant
    polynomial[1, 0, 0], polynomial[0, 1, 0], polynomial[0, 0, 1] = slope
    return polynomial


ONE = affine(1, np.zeros(3))
COORDINATES = np.array([affine(0, axis) for axis in np.eye(3)])
BARYCENTRIC = np.array([ONE - COORDINATES.sum(axis=0), *COORDINATES])


def product(*factors: Floats) -> Floats:
    """Multiply polynomials. Raises ValueError if the result has a power that the arrays cannot hold."""
    powers = sum(np.argwhere(factor).max(axis=0, initial=0) for factor in factors)
    if np.max(powers) >= POWERS:
        raise ValueError(f"The product has a coordinate to the power {np.max(powers)}; the limit is {POWERS - 1}")
    result = ONE
    for factor in factors:
        total = np.zeros_like(ONE)
        for i, j, k in np.argwhere(factor):
            total[i:, j:, k:] += factor[i, j, k] * result[: POWERS - i, : POWERS - j, : POWERS - k]
        result = total
    return result


def derivative(polynomials: Floats, axis: int) -> Floats:
    """Differentiate a stack of polynomials along one reference axis."""
    powers = np.arange(POWERS).reshape([-1 if a == axis else 1 for a in range(3)])
    return np.roll(polynomials * powers, -1, axis=axis - 3)


def tabulate(polynomials: Floats, points: Floats) -> Floats:
    """``[polynomial, point]`` values of a stack of polynomials."""
    u, v, w = points.T[:, None, :] ** np.arange(POWERS)[:, None]
    monomials = u[:, None, None] * v[None, :, None] * w[None, None, :]
    return np.einsum("nm,mp->np", polynomials.reshape(len(polynomials), -1), monomials.reshape(POWERS**3, -1))
