"""Splits Nastran bulk data into cards, in the small, large and free field formats."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t
from libc.string cimport memchr, memcmp, memcpy, memset

from hybcy.io._scan cimport Text, is_blank, parse_float


cdef struct Span:
    Text start
    Text stop


cdef inline Span trimmed(Text start, Text stop) noexcept:
    while start < stop and is_blank(start[0]):
        start += 1
    while start < stop and is_blank((stop - 1)[0]):
        stop -= 1
    return Span(start, stop)


cdef inline Text find(Text start, Text stop, char mark) noexcept:
    cdef Text found = <Text>memchr(start, mark, stop - start)
    return stop if found == NULL else found


cdef inline double value_of(Span field) noexcept:
    cdef double value = NAN
    if field.start < field.stop and parse_float(field.start, field.stop, &value) != field.stop:
        return INFINITY
    return value


cdef inline bint is_marker(Span field) noexcept:
    return field.start < field.stop and (field.start[0] in b"+*" or field.start[0] >= c'A')


cdef inline bint markers_differ(Span a, Span b) noexcept:
    """Whether both name a continuation, and not the same one. The first character is no part of the name."""
    if a.stop - a.start < 2 or b.stop - b.start < 2:
        return False
    a, b = trimmed(a.start + 1, a.stop), trimmed(b.start + 1, b.stop)
    return a.stop - a.start != b.stop - b.start or memcmp(a.start, b.start, a.stop - a.start) != 0


def split(
    bytes text,
    Py_ssize_t start,
    Py_ssize_t stop,
    unsigned char[:, ::1] names,
    int64_t[::1] positions,
    int64_t[::1] ends,
    double[::1] values,
):
    """Writes each card's name, its position in the text, its fields, and where those end among `values`.

    A blank field is NaN, and one that holds no number is infinite. `values` needs room for 16 entries per
    line and one per comma, the rest for one per line. Returns the number of cards and where it stopped,
    which is early only at a continuation that does not belong to the line above.
    """
    cdef Text base = text, line = base + start, line_end, end, at, after
    cdef Py_ssize_t cards = 0, count = 0, first = 0, width, taken
    cdef Span head, field, marker = Span(line, line)
    cdef bint free
    while line < base + stop:
        line_end = find(line, base + stop, c'\n')
        end = trimmed(line, find(line, line_end, c'$')).stop
        at = find(line, min(end, line + 72), c',')
        free = at < min(end, line + 72)
        head = trimmed(line, at if free else min(end, line + 8))
        if trimmed(line, end).start == end:
            line = line_end + 1
            continue

        width = 4 if head.start < head.stop and c'*' in (head.start[0], (head.stop - 1)[0]) else 8
        if head.start < head.stop and head.start[0] not in b"+*":
            memset(&names[cards, 0], 0, 8)
            memcpy(&names[cards, 0], head.start, min(8, head.stop - head.start))
            positions[cards], first = line - base, count
            cards += 1
        elif cards == 0 or markers_differ(marker, head):
            return cards, line - base
        while (count - first) % width:  # a small-field line follows half a large-field one
            values[count] = NAN
            count += 1

        marker, taken = Span(line, line), 0
        if free:
            while at < end:
                after = find(at + 1, end, c',')
                field, at = trimmed(at + 1, after), after
                if taken >= width and (is_marker(field) or (field.start == field.stop and at == end)):
                    marker = field
                else:
                    values[count + taken] = value_of(field)
                    taken += 1
        else:
            for taken in range(width):
                at = min(end, line + 8 + taken * (64 // width))
                values[count + taken] = value_of(trimmed(at, min(end, at + 64 // width)))
            marker, taken = trimmed(min(end, line + 72), min(end, line + 80)), width
        while taken % width or taken == 0:
            values[count + taken] = NAN
            taken += 1
        count += taken
        ends[cards - 1] = count
        line = line_end + 1
    return cards, stop
