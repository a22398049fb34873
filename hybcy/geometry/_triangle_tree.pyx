"""A tree of boxes over triangles: the triangle nearest to a point, and the triangles that a segment crosses."""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t

from hybcy.kernels._vec3 cimport Vec, cross, dot, minus, plus, squared, times

import numpy as np
from scipy.spatial import KDTree

cdef enum:
    LEAF = 4


cdef struct Box:
    Vec low, high


cdef struct Nearest:
    Vec point
    int32_t label  # negative for any
    Py_ssize_t row
    double square


cdef struct Segment:
    Vec start, step, inverse
    double margin


cdef inline Vec reciprocal(Vec a) noexcept nogil:
    """Finite, so that it gives no NaN when it multiplies a zero."""
    return Vec(1 / a.x if a.x else 1e300, 1 / a.y if a.y else 1e300, 1 / a.z if a.z else 1e300)


cdef inline Vec at(const double *xyz) noexcept nogil:
    return Vec(xyz[0], xyz[1], xyz[2])


cdef inline Box both(Box a, Box b) noexcept nogil:
    return Box(
        Vec(min(a.low.x, b.low.x), min(a.low.y, b.low.y), min(a.low.z, b.low.z)),
        Vec(max(a.high.x, b.high.x), max(a.high.y, b.high.y), max(a.high.z, b.high.z)),
    )


cdef inline double gap(double x, double low, double high) noexcept nogil:
    return low - x if x < low else x - high if x > high else 0


cdef inline double square_to_box(Vec p, Box box) noexcept nogil:
    return squared(
        Vec(gap(p.x, box.low.x, box.high.x), gap(p.y, box.low.y, box.high.y), gap(p.z, box.low.z, box.high.z))
    )


cdef inline double square_to_segment(Vec p, Vec a, Vec b) noexcept nogil:
    cdef Vec step = minus(b, a)
    cdef double along = dot(minus(p, a), step), length = squared(step)
    if along <= 0 or along >= length:
        return squared(minus(p, a if along <= 0 else b))
    return squared(minus(p, plus(a, times(along / length, step))))


cdef inline double square_to_triangle(Vec p, Vec a, Vec b, Vec c) noexcept nogil:
    cdef Vec normal = cross(minus(b, a), minus(c, a))
    if (
        dot(cross(minus(b, a), minus(p, a)), normal) > 0
        and dot(cross(minus(c, b), minus(p, b)), normal) > 0
        and dot(cross(minus(a, c), minus(p, c)), normal) > 0
    ):
        return dot(minus(p, a), normal) ** 2 / squared(normal)
    return min(square_to_segment(p, a, b), min(square_to_segment(p, b, c), square_to_segment(p, c, a)))


cdef inline bint meets_box(Vec start, Vec inverse, Box *box) noexcept nogil:
    """Whether a segment is within the box's three slabs at once. `inverse` has the reciprocals of its step."""
    cdef Vec a = minus(box.low, start), b = minus(box.high, start)
    a = Vec(a.x * inverse.x, a.y * inverse.y, a.z * inverse.z)
    b = Vec(b.x * inverse.x, b.y * inverse.y, b.z * inverse.z)
    return (
        max(0.0, min(a.x, b.x), min(a.y, b.y), min(a.z, b.z)) <= min(1.0, max(a.x, b.x), max(a.y, b.y), max(a.z, b.z))
    )


cdef inline bint meets_triangle(Segment *segment, Vec a, Vec b, Vec c) noexcept nogil:
    """Cramer's rule for start + t step = a + u (b − a) + v (c − a). A parallel segment never meets."""
    cdef Vec step = segment.step, first = minus(b, a), second = minus(c, a), offset = minus(segment.start, a)
    cdef Vec normal = cross(first, second), moment = cross(step, offset)
    cdef double slope = dot(step, normal), t, u, v
    if slope * slope <= 1e-14 * squared(step) * squared(normal):
        return False
    t, u, v = -dot(offset, normal) / slope, dot(moment, second) / slope, -dot(moment, first) / slope
    return min(t, 1 - t, u, v, 1 - u - v) >= -segment.margin


cdef class TriangleTree:
    """Over ``(n, 3, 3)`` corners. A triangle that repeats a corner serves as a segment or a point."""

    cdef double[:, :, ::1] corners
    cdef double[:, ::1] boxes  # node k has the children 2 k and 2 k + 1, which halve its rows
    cdef int32_t[::1] labels
    cdef object order

    def __init__(self, corners, labels=None):
        count = len(corners)
        self.order = KDTree(corners.mean(axis=1), LEAF).indices if count else np.empty(0, np.intp)
        self.corners = np.ascontiguousarray(corners[self.order], float)
        self.labels = np.zeros(count, np.int32) if labels is None else np.asarray(labels, np.int32)[self.order]
        self.boxes = np.zeros((count + 2, 6))
        if count:
            self.enclose(1, 0, count)
            # A flat box has no inside, and round-off would decide whether a segment meets it.
            np.asarray(self.boxes)[:] += 1e-12 * np.abs(corners).max() * np.repeat([-1, 1], 3)

    def nearest(self, points, labels=None, double reach=INFINITY):
        """For each point, the nearest triangle and its distance; −1 and infinity if there is none within `reach`.

        With `labels`, each point looks only at the triangles that have its label.
        """
        cdef const double[:, ::1] xyz = np.ascontiguousarray(points, float)
        cdef Py_ssize_t i, count = xyz.shape[0]
        cdef const int32_t[::1] wanted = np.ascontiguousarray(np.full(count, -1) if labels is None else labels, "i4")
        rows, distances = np.full(count, -1, np.intp), np.full(count, np.inf)
        cdef Py_ssize_t[::1] row = rows
        cdef double[::1] distance = distances
        cdef Nearest best
        for i in range(count if self.corners.shape[0] else 0):
            best = Nearest(at(&xyz[i, 0]), wanted[i], -1, reach * reach)
            self.descend(1, 0, self.corners.shape[0], &best)
            if best.row >= 0:
                row[i], distance[i] = best.row, sqrt(best.square)
        return np.append(self.order, -1)[rows], distances

    def crossings(self, starts, steps, double margin=0):
        """How many triangles each segment passes through, or misses by less than the share `margin`."""
        cdef const double[:, ::1] start = np.ascontiguousarray(starts, float), step = np.ascontiguousarray(steps, float)
        counts = np.zeros(start.shape[0], np.intp)
        cdef Py_ssize_t[::1] count = counts
        cdef Py_ssize_t i
        cdef Segment segment
        for i in range(start.shape[0] if self.corners.shape[0] else 0):
            segment = Segment(at(&start[i, 0]), at(&step[i, 0]), reciprocal(at(&step[i, 0])), margin)
            count[i] = self.count(1, 0, self.corners.shape[0], &segment)
        return counts

    cdef inline Vec corner(self, Py_ssize_t row, int k) noexcept nogil:
        return at(&self.corners[row, k, 0])

    cdef inline Box *box(self, Py_ssize_t node) noexcept nogil:
        return <Box *>&self.boxes[node, 0]

    cdef Box enclose(self, Py_ssize_t node, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t row, middle = (start + stop) // 2
        cdef Box box = Box(self.corner(start, 0), self.corner(start, 0))
        cdef int k
        if stop - start > LEAF:
            box = both(self.enclose(2 * node, start, middle), self.enclose(2 * node + 1, middle, stop))
        else:
            for row in range(start, stop):
                for k in range(3):
                    box = both(box, Box(self.corner(row, k), self.corner(row, k)))
        self.box(node)[0] = box
        return box

    cdef void descend(self, Py_ssize_t node, Py_ssize_t start, Py_ssize_t stop, Nearest *best) noexcept nogil:
        cdef Py_ssize_t row, middle = (start + stop) // 2
        cdef double square, left, right
        if stop - start <= LEAF:
            for row in range(start, stop):
                if best.label < 0 or best.label == self.labels[row]:
                    square = square_to_triangle(
                        best.point, self.corner(row, 0), self.corner(row, 1), self.corner(row, 2)
                    )
                    if square < best.square:
                        best.row, best.square = row, square
            return
        left = square_to_box(best.point, self.box(2 * node)[0])
        right = square_to_box(best.point, self.box(2 * node + 1)[0])
        if left <= right and left < best.square:
            self.descend(2 * node, start, middle, best)
        if right < best.square:
            self.descend(2 * node + 1, middle, stop, best)
        if right < left < best.square:
            self.descend(2 * node, start, middle, best)

    cdef Py_ssize_t count(self, Py_ssize_t node, Py_ssize_t start, Py_ssize_t stop, Segment *segment) noexcept nogil:
        cdef Py_ssize_t row, total = 0, middle = (start + stop) // 2
        if not meets_box(segment.start, segment.inverse, self.box(node)):
            return 0
        if stop - start > LEAF:
            return self.count(2 * node, start, middle, segment) + self.count(2 * node + 1, middle, stop, segment)
        for row in range(start, stop):
            total += meets_triangle(segment, self.corner(row, 0), self.corner(row, 1), self.corner(row, 2))
        return total
