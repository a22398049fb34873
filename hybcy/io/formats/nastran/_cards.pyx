"""Splits Nastran bulk data into cards, in the small, large and free field formats."""

from libc.math cimport INFINITY, NAN
from libc.stdint cimport int64_t
from libc.string cimport memchr, memcpy, memset

from hybcy.io.parsing._scan cimport Text, is_blank, parse_float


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


cdef inline unsigned char upper(unsigned char letter) noexcept:
    return letter - 32 if c'a' <= letter <= c'z' else letter


cdef inline bint same_name(Span a, Span b) noexcept:
    cdef Py_ssize_t k
    if a.stop - a.start != b.stop - b.start:
        return False
    for k in range(a.stop - a.start):
        if upper(a.start[k]) != upper(b.start[k]):
            return False
    return True


cdef inline bint markers_differ(Span above, Span below) noexcept:
    """Whether both name a continuation, and not the same one.

    A field's first column is no part of the name. Above it may be blank, and then trimming has taken it off.
    """
    if above.stop - above.start < 2 or below.stop - below.start < 2:
        return False
    below = trimmed(below.start + 1, below.stop)
    return not (same_name(above, below) or same_name(trimmed(above.start + 1, above.stop), below))


cdef inline bint is_free(Text line, Text comma, Text end) noexcept:
    """Whether a line's first comma ends its first field. After other fields it is a stray one, as in 2,5."""
    cdef Span head = trimmed(line, comma)
    return comma < end and (comma - line <= 8 or find(head.start, head.stop, c' ') == head.stop)


cdef inline bint is_remark(Span text) noexcept:
    """A line with nothing on it, or with one of OptiStruct's comments."""
    if text.start == text.stop:
        return True
    return text.start[0] == c'#' or (text.stop - text.start > 1 and text.start[0] == text.start[1] == c'/')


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
        free = is_free(line, at, min(end, line + 72))
        head = trimmed(line, at if free else min(end, line + 8))
        if is_remark(trimmed(line, end)):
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
