"""Bounds on a polynomial over a reference cell, from its values on a lattice.

A polynomial lies between its smallest and largest Bernstein coefficient, and these bounds tighten as the cell is
subdivided.
"""

import itertools
from functools import cache

import numpy as np
from scipy.special import factorial

from hybcy._types import Floats, Ints, Mask
from hybcy.reference.lagrange import P2_NODES, reference_points
from hybcy.reference.quadrature import CORNERS, Rule, Shape

#: The eight children of a tet, as nodes of P2. In this order their shapes repeat, and do not degenerate.
_TET_CHILDREN = [
    [0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3], [4, 6, 7, 8], [4, 6, 5, 8], [6, 7, 8, 9], [6, 5, 8, 9],
]  # fmt: skip
_MOST_SUBDIVISIONS = 4


@cache
def lattice(shape: Shape, degree: int) -> Rule:
    """The evenly spaced points that determine a polynomial. The degree counts as in `cell_rule`."""
    steps = _exponents(shape, degree)
    return Rule(steps / degree, np.zeros(len(steps)))


@cache
def to_coefficients(shape: Shape, degree: int) -> Floats:
    """Values on the `lattice`, times this matrix, are Bernstein coefficients."""
    return np.linalg.inv(_basis(shape, degree, lattice(shape, degree).points)).astype(float)


def is_positive(shape: Shape, degree: int, values: Floats) -> Mask:
    """Whether each ``[polynomial, lattice point]`` row is proved to be positive on the whole cell."""
    pieces = values @ to_coefficients(shape, degree)
    owners = np.arange(len(values))
    is_proved = np.ones(len(values), bool)
    for depth in range(_MOST_SUBDIVISIONS + 1):
        is_undecided = pieces.min(axis=1) <= 0
        pieces, owners = pieces[is_undecided], owners[is_undecided]
        # A corner's coefficient is the polynomial's value there, so one that is not positive settles the question.
        has_failed = (pieces[:, _corners(shape, degree)].min(axis=1) <= 0) | (depth == _MOST_SUBDIVISIONS)
        is_proved[owners[has_failed]] = False
        pieces, owners = pieces[is_proved[owners]], owners[is_proved[owners]]
        if not len(owners):
            break
        pieces = (pieces @ _to_children(shape, degree)).reshape(-1, pieces.shape[1])
        owners = owners.repeat(8)
    return is_proved


def _exponents(shape: Shape, degree: int) -> Ints:
    steps = np.array(list(itertools.product(range(degree + 1), repeat=3)))
    return steps if shape == "hex" else steps[steps.sum(axis=1) <= degree]


def _basis(shape: Shape, degree: int, points: Floats) -> Floats:
    """The ``[function, point]`` values of the Bernstein polynomials."""
    steps = _exponents(shape, degree)
    if shape == "hex":
        steps = np.hstack([steps, degree - steps])
        points = np.hstack([points, 1 - points])
        multinomial = factorial(degree) ** 3
    else:
        steps = np.column_stack([steps, degree - steps.sum(axis=1)])
        points = np.column_stack([points, 1 - points.sum(axis=1)])
        multinomial = factorial(degree)
    return multinomial * (points ** steps[:, None] / factorial(steps)[:, None]).prod(axis=2)


@cache
def _corners(shape: Shape, degree: int) -> Ints:
    return np.flatnonzero((lattice(shape, degree).points % 1 == 0).all(axis=1))


@cache
def _to_children(shape: Shape, degree: int) -> Floats:
    """The subdivision matrix: a cell's coefficients times it give those of its eight children, side by side."""
    points = lattice(shape, degree).points
    if shape == "hex":
        children = (CORNERS["hex"][:, None] + points) / 2
    else:
        corners = reference_points("tet", P2_NODES)[_TET_CHILDREN]
        children = corners[:, :1] + points @ (corners[:, 1:] - corners[:, :1])
    return np.hstack([_basis(shape, degree, child) @ to_coefficients(shape, degree) for child in children])
