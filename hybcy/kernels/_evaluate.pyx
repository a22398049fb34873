"""Values of a field at scattered reference points."""

from cython.parallel cimport prange

import numpy as np

cdef enum:
    MOST_POWERS = 5
    MOST_MONOMIALS = 125


cdef void combine(
    const int[:, ::1] exponents,
    const double[:, ::1] coefficients,
    const int *dofs,
    const double[:, ::1] values,
    const double *xi,
    bint relative,
    double *out,
) noexcept nogil:
    cdef double powers[3][MOST_POWERS]
    cdef double monomials[MOST_MONOMIALS]
    cdef double weight
    cdef Py_ssize_t axis, k, node
    for axis in range(3):
        powers[axis][0] = 1
        for k in range(1, MOST_POWERS):
            powers[axis][k] = powers[axis][k - 1] * xi[axis]
    for k in range(exponents.shape[0]):
        monomials[k] = powers[0][exponents[k, 0]] * powers[1][exponents[k, 1]] * powers[2][exponents[k, 2]]
    for node in range(coefficients.shape[0]):
        weight = 0
        for k in range(exponents.shape[0]):
            weight += coefficients[node, k] * monomials[k]
        for k in range(values.shape[1]):
            out[k] += weight * (values[dofs[node], k] - (values[dofs[0], k] if relative else 0))


def evaluate(
    const int[:, ::1] exponents,
    const double[:, ::1] coefficients,
    const int[:, ::1] dofs,
    const double[:, ::1] values,
    const double[:, ::1] xi,
    bint relative,
    int n_threads,
):
    """Σ polynomial[node](xi) · values[dofs[point, node]] for each point.

    With `relative`, the cell's first value is subtracted, so that derivatives lose no digits to a large offset.
    """
    result = np.zeros((dofs.shape[0], values.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i
    for i in prange(dofs.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        combine(exponents, coefficients, &dofs[i, 0], values, &xi[i, 0], relative, &out[i, 0])
    return result
