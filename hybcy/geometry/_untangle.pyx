"""Moves nodes of curved cells, one at a time, until det J is above a floor at some points of each cell.

Moving one node by d changes J by d ⊗ ∇φ, so det J is linear in d: a `Plane`. The node goes to where the squares of all
shortfalls add up to the least, and no farther.
"""

cimport cython
from libc.math cimport cbrt, fabs
from libc.stdint cimport int64_t

from hybcy.kernels._vec3 cimport Vec, cross, dot, minus, plus, squared, times

import numpy as np

# A shortfall counts from this share of its floor.
cdef double NOTICED = 0.1
# A node moves only if that takes this share off the shortfall round it. That ends a search for a floor out of reach.
cdef double LEAST_GAIN = 0.03


cdef struct Plane:
    double height
    Vec slope


cdef struct Frame:
    Vec u, v, w


cdef inline double shortfall(const Plane* planes, Py_ssize_t count, Vec step) noexcept nogil:
    cdef double total = 0, height
    cdef Py_ssize_t k
    for k in range(count):
        height = min(planes[k].height + dot(planes[k].slope, step), 0)
        total += height * height
    return total


cdef Vec least_shortfall(const Plane* planes, Py_ssize_t count, double size) noexcept nogil:
    """The shortest step that lifts the negative planes to zero, by damped Newton iterations.

    A node that has little effect on them must not go far for that, so steps are damped by the cells' `size` too.
    """
    cdef Vec step = Vec(0, 0, 0), a, g, hx, hy, hz, change
    cdef double height, damping, before
    cdef Py_ssize_t k
    cdef int _iteration, _halving
    for _iteration in range(4):
        g = hx = hy = hz = Vec(0, 0, 0)
        for k in range(count):
            a = planes[k].slope
            height = planes[k].height + dot(a, step)
            if height < 0:
                g = plus(g, times(height, a))
                hx, hy, hz = plus(hx, times(a.x, a)), plus(hy, times(a.y, a)), plus(hz, times(a.z, a))
        if squared(g) == 0:
            break
        damping = 0.02 * (hx.x + hy.y + hz.z) + 1 / (size * size)
        hx.x, hy.y, hz.z = hx.x + damping, hy.y + damping, hz.z + damping
        change = Vec(dot(g, cross(hy, hz)), dot(g, cross(hz, hx)), dot(g, cross(hx, hy)))
        change, before = times(-1 / dot(hx, cross(hy, hz)), change), shortfall(planes, count, step)
        for _halving in range(6):
            if shortfall(planes, count, plus(step, change)) < before:
                step = plus(step, change)
                break
            change = times(0.5, change)
        else:
            break
    return step


@cython.final
cdef class Patch:
    """The cells round the nodes that may move, each with a run of sample points.

    Args:
        starts: The run of each cell, in `frames` and `floors`.
        frames: ``[point, reference axis, axis]``: the columns of J, which are kept up to date.
        floors: At each point, the lower limit on det J over the cell's scale.
        slopes: ``[row, reference axis]``. Each node of an element has a run of rows, one for each point.
    """

    cdef const int64_t[::1] starts
    cdef double[:, :, ::1] frames
    cdef const double[::1] floors, scales
    cdef const double[:, ::1] slopes
    cdef unsigned char[::1] is_short
    cdef int64_t[::1] changed_at  # the visit at which each cell last changed

    def __init__(self, starts, frames, floors, scales, slopes):
        self.starts, self.frames, self.floors, self.scales, self.slopes = starts, frames, floors, scales, slopes
        self.is_short = np.empty(len(scales), np.uint8)
        self.changed_at = np.zeros(len(scales), np.int64)
        for cell in range(len(scales)):
            self.update(cell, 0, Vec(0, 0, 0))

    def relax(
        self, double[:, ::1] steps, const double[:, :, ::1] freedoms, const double[:, ::1] ways_back,
        const int64_t[::1] first_entry, const int64_t[::1] cells, const int64_t[::1] rows, int sweeps,
    ):
        """Move the nodes in sweeps, and add their moves to `steps`.

        A node moves within the range of its projection in `freedoms`; or, if it has a way back, along a share of that.
        Its entries list the cells that see it, and its first row of slopes in each.
        """
        cdef Py_ssize_t node, entry, count, longest = np.diff(self.starts).max() * np.diff(first_entry).max()
        cdef double[:, ::1] room = np.empty((longest, sizeof(Plane) // sizeof(double)))
        cdef Plane* planes = <Plane*>&room[0, 0]
        cdef double largest
        cdef Vec step, way
        cdef Vec* so_far
        cdef bint is_needed, is_changed, has_moved = True
        cdef int64_t[::1] visited_at = np.full(steps.shape[0], -1, np.int64)
        cdef int64_t visit = 0
        with nogil:
            while sweeps and has_moved:
                sweeps, has_moved = sweeps - 1, False
                for node in range(steps.shape[0]):
                    is_needed, is_changed, count = False, False, 0
                    for entry in range(first_entry[node], first_entry[node + 1]):
                        is_needed |= self.is_short[cells[entry]]
                        is_changed |= self.changed_at[cells[entry]] > visited_at[node]
                    if not (is_needed and is_changed):
                        continue
                    visit += 1
                    visited_at[node] = visit - 1
                    largest = 0
                    for entry in range(first_entry[node], first_entry[node + 1]):
                        largest = max(largest, self.scales[cells[entry]])
                        count += self.planes_of(cells[entry], rows[entry], <Vec*>&freedoms[node, 0, 0], planes + count)
                    step, so_far = least_shortfall(planes, count, cbrt(largest)), <Vec*>&steps[node, 0]
                    way = (<Vec*>&ways_back[node, 0])[0]
                    if squared(way) > 0:  # half a step, so that the other nodes share the easing
                        step = plus(so_far[0], times(0.5, step))
                        step = minus(times(min(max(dot(step, way) / squared(way), 0), 1), way), so_far[0])
                    if shortfall(planes, count, step) < (1 - LEAST_GAIN) * shortfall(planes, count, Vec(0, 0, 0)):
                        so_far[0], has_moved = plus(so_far[0], step), True
                        for entry in range(first_entry[node], first_entry[node + 1]):
                            self.update(cells[entry], rows[entry], step)
                            self.changed_at[cells[entry]] = visit

    cdef Py_ssize_t planes_of(self, Py_ssize_t cell, Py_ssize_t row, const Vec* free, Plane* planes) noexcept nogil:
        cdef Py_ssize_t k, first = self.starts[cell], count = self.starts[cell + 1] - first
        cdef const Frame* f = <Frame*>&self.frames[first, 0, 0]
        cdef const Vec* g = <Vec*>&self.slopes[row, 0]
        cdef double inverse = 1 / self.scales[cell]
        cdef Vec normal, slope
        for k in range(count):
            normal = cross(f[k].v, f[k].w)
            slope = plus(
                times(g[k].x, normal), plus(times(g[k].y, cross(f[k].w, f[k].u)), times(g[k].z, cross(f[k].u, f[k].v)))
            )
            planes[k].height = inverse * dot(f[k].u, normal) - self.floors[first + k]
            planes[k].slope = times(inverse, Vec(dot(free[0], slope), dot(free[1], slope), dot(free[2], slope)))
        return count

    cdef void update(self, Py_ssize_t cell, Py_ssize_t row, Vec step) noexcept nogil:
        cdef Py_ssize_t k, first = self.starts[cell]
        cdef Frame* f = <Frame*>&self.frames[first, 0, 0]
        cdef const Vec* g = <Vec*>&self.slopes[row, 0]
        cdef double floor
        self.is_short[cell] = False
        for k in range(self.starts[cell + 1] - first):
            if squared(step) > 0:
                f[k].u = plus(f[k].u, times(g[k].x, step))
                f[k].v = plus(f[k].v, times(g[k].y, step))
                f[k].w = plus(f[k].w, times(g[k].z, step))
            floor = self.floors[first + k]
            if dot(f[k].u, cross(f[k].v, f[k].w)) < self.scales[cell] * (floor - NOTICED * fabs(floor)):
                self.is_short[cell] = True
