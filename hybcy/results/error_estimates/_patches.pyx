"""Patch recovery: a polynomial fitted round each vertex, and how far a field lies from the blend of those fits.

A row of `samples` holds a point's x, y and z, its share of the volume, and then the field's components there.
"""

from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.string cimport memset

from hybcy.kernels._simd cimport prefetch

import numpy as np

cdef enum:
    FIRST_VALUE = 4
    MOST_TERMS = 20
    MOST_COMPONENTS = 6

# A term is left out if so little of it is independent of the terms before, as across a very thin patch.
cdef double INDEPENDENT = 1e-11


cdef inline void monomials(const double *point, const double *centre, int n_terms, double *out) noexcept nogil:
    cdef double x = point[0] - centre[0], y = point[1] - centre[1], z = point[2] - centre[2]
    out[0], out[1], out[2], out[3] = 1, x, y, z
    if n_terms > 4:
        out[4], out[5], out[6], out[7], out[8], out[9] = x * x, y * y, z * z, x * y, y * z, x * z
    if n_terms > 10:
        out[10], out[11], out[12], out[13], out[14] = x * out[4], y * out[5], z * out[6], z * out[7], y * out[4]
        out[15], out[16], out[17], out[18], out[19] = z * out[4], x * out[5], z * out[5], x * out[6], y * out[6]


cdef inline void fit_patch(
    const double *samples, int width, const Py_ssize_t *first_sample, const int *cells, int n_cells,
    const double *centre, int n_terms, double *fit, int stride,
) noexcept nogil:
    """Least squares, by Cholesky's method on the normal equations. `fit` has a row for each component."""
    cdef double gram[MOST_TERMS][MOST_TERMS]
    cdef double terms[MOST_TERMS]
    cdef double sizes[MOST_TERMS]
    cdef const double *sample
    cdef double weighted
    cdef Py_ssize_t row
    cdef int cell, i, j, k, _k, components = width - FIRST_VALUE
    memset(gram, 0, sizeof(gram))
    for cell in range(n_cells):
        prefetch(samples + first_sample[cells[min(cell + 1, n_cells - 1)]] * width)
        for row in range(first_sample[cells[cell]], first_sample[cells[cell] + 1]):
            sample = samples + row * width
            monomials(sample, centre, n_terms, terms)
            for i in range(n_terms):
                weighted = sample[3] * terms[i]
                for j in range(i - i % 2, n_terms):  # whole pairs, for the vector unit
                    gram[i][j] += weighted * terms[j]
            for k in range(components):
                weighted = sample[3] * sample[FIRST_VALUE + k]
                for j in range(n_terms):
                    fit[k * stride + j] += weighted * terms[j]
    for i in range(n_terms):
        sizes[i] = gram[i][i]
    for i in range(n_terms):
        gram[i][i] = 1 / sqrt(gram[i][i]) if gram[i][i] > INDEPENDENT * sizes[i] else 0
        for j in range(i + 1, n_terms):
            gram[i][j] *= gram[i][i]
        for j in range(i + 1, n_terms):
            for k in range(j, n_terms):
                gram[j][k] -= gram[i][j] * gram[i][k]
    for _k in range(components):
        for i in range(n_terms):
            for j in range(i):
                fit[i] -= gram[j][i] * fit[j]
            fit[i] *= gram[i][i]
        for i in range(n_terms - 1, -1, -1):
            for j in range(i + 1, n_terms):
                fit[i] -= gram[i][j] * fit[j]
            fit[i] *= gram[i][i]
        fit += stride


def fit_patches(
    const double[:, ::1] samples,
    const Py_ssize_t[::1] first_sample,
    const int[::1] first_cell,
    const int[::1] cells,
    const double[:, ::1] centres,
    const unsigned char[::1] n_terms,
    int n_threads,
):
    """``[patch, component, term]``. Patch p has the `cells` from ``first_cell[p]``, and a cell its samples likewise."""
    result = np.zeros((centres.shape[0], samples.shape[1] - FIRST_VALUE, np.max(n_terms)))
    cdef double[:, :, ::1] fits = result
    cdef const double *rows = &samples[0, 0]
    cdef const Py_ssize_t *firsts = &first_sample[0]
    cdef int width = samples.shape[1], stride = fits.shape[2], k, n
    cdef Py_ssize_t p
    for p in prange(centres.shape[0], nogil=True, num_threads=n_threads, schedule="dynamic", chunksize=256):
        k, n = first_cell[p], first_cell[p + 1] - first_cell[p]
        # With a constant number of terms, the compiler unrolls the loops.
        if n_terms[p] == 4:
            fit_patch(rows, width, firsts, &cells[k], n, &centres[p, 0], 4, &fits[p, 0, 0], stride)
        elif n_terms[p] == 10:
            fit_patch(rows, width, firsts, &cells[k], n, &centres[p, 0], 10, &fits[p, 0, 0], stride)
        else:
            fit_patch(rows, width, firsts, &cells[k], n, &centres[p, 0], 20, &fits[p, 0, 0], stride)
    return result


cdef inline void subtract_fit(
    const double *sample, const double *centre, const double *fit, int stride, int n_terms, int components,
    double share, double *gaps,
) noexcept nogil:
    cdef double terms[MOST_TERMS]
    cdef double even, odd
    cdef int j, k
    monomials(sample, centre, n_terms, terms)
    for k in range(components):
        even = odd = 0
        for j in range(0, n_terms, 2):
            even += fit[k * stride + j] * terms[j]
            odd += fit[k * stride + j + 1] * terms[j + 1]
        gaps[k] -= share * (even + odd)


cdef double misfit(
    const double *sample, const double[:, ::1] hats, const int *patches, const double *centres,
    const unsigned char *n_terms, const double *fits, int stride, int components,
) noexcept nogil:
    cdef double gaps[MOST_COMPONENTS]
    cdef const double *fit
    cdef double total = 0
    cdef Py_ssize_t p
    cdef int point, corner, k
    for point in range(hats.shape[1]):
        for k in range(components):
            gaps[k] = sample[FIRST_VALUE + k]
        for corner in range(hats.shape[0]):
            p = patches[corner]
            fit = fits + p * components * stride
            if n_terms[p] == 10:
                subtract_fit(sample, centres + 3 * p, fit, stride, 10, components, hats[corner, point], gaps)
            else:
                subtract_fit(sample, centres + 3 * p, fit, stride, n_terms[p], components, hats[corner, point], gaps)
        for k in range(components):
            total += sample[3] * gaps[k] * gaps[k]
        sample += FIRST_VALUE + components
    return total


def misfits(
    const double[:, ::1] samples,
    const double[:, ::1] hats,
    const int[:, ::1] patches,
    const double[:, ::1] centres,
    const unsigned char[::1] n_terms,
    const double[:, :, ::1] fits,
    int n_threads,
):
    """∫ |field − Σ φ fit|² over each cell of a block, whose corners' functions φ are ``hats[corner, point]``."""
    result = np.empty(patches.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t cell
    for cell in prange(patches.shape[0], nogil=True, num_threads=n_threads, schedule="static"):
        out[cell] = misfit(
            &samples[cell * hats.shape[1], 0], hats, &patches[cell, 0], &centres[0, 0], &n_terms[0], &fits[0, 0, 0],
            fits.shape[2], fits.shape[1],
        )
    return result
