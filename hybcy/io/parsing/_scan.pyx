"""The inner loops of reading: numbers out of text, records whose length varies, and ids."""

from cython.parallel cimport prange
from libc.math cimport NAN
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memcpy


cdef extern from "Python.h":
    # Correctly rounded and, unlike strtod, the same in every locale.
    double PyOS_string_to_double(const char* text, char** end, void* overflow_exception)
    int PyOS_snprintf(char* text, size_t size, const char* format, ...)


cdef enum:
    MOST_DIGITS = 96
    EXACT_POWERS = 22

cdef double[EXACT_POWERS + 1] POWERS_OF_TEN = [float(10 ** int(k)) for k in range(23)]


cdef inline bint is_digit(unsigned char c) noexcept:
    return c'0' <= c <= c'9'


cdef inline Text parse_int(Text at, Text end, int64_t* value) noexcept:
    """Returns the end of the integer at `at`, or NULL if there is none that fits."""
    cdef bint negative = at < end and at[0] == c'-'
    cdef int64_t total = 0
    at += at < end and (negative or at[0] == c'+')
    cdef Text first = at
    while at < end and is_digit(at[0]):
        if at - first == 18:
            return NULL
        total = 10 * total + (at[0] - c'0')
        at += 1
    value[0] = -total if negative else total
    return at if at > first else NULL


cdef Text parse_float(Text at, Text end, double* value) noexcept:
    """Returns the end of the number at `at`, or NULL. Fortran's 1.5D-3 and 1.5-3 are numbers too."""
    cdef char[MOST_DIGITS + 32] digits
    cdef int count = 0
    cdef int64_t mantissa = 0, exponent = 0, decimals = 0
    cdef bint negative = at < end and at[0] == c'-', after_point = False
    at += at < end and (negative or at[0] == c'+')
    while at < end:
        if is_digit(at[0]):
            if count == MOST_DIGITS:
                return NULL
            if mantissa < 1LL << 53:
                mantissa = 10 * mantissa + (at[0] - c'0')
            digits[count] = at[0]
            count += 1
            decimals += after_point
        elif at[0] == c'.' and not after_point:
            after_point = True
        else:
            break
        at += 1
    if count == 0:
        return NULL
    if at < end and at[0] in b"eEdD":
        at = parse_int(at + 1, end, &exponent)
    elif at < end and after_point and at[0] in b"+-":
        at = parse_int(at, end, &exponent)
    exponent -= decimals

    # One operation on two exact doubles rounds correctly (Clinger's fast path).
    if mantissa < 1LL << 53 and 0 <= exponent <= EXACT_POWERS:
        value[0] = mantissa * POWERS_OF_TEN[exponent]
    elif mantissa < 1LL << 53 and -EXACT_POWERS <= exponent < 0:
        value[0] = mantissa / POWERS_OF_TEN[-exponent]
    else:
        PyOS_snprintf(&digits[count], 32, "e%d", <int>max(-9999, min(exponent, 9999)))
        value[0] = PyOS_string_to_double(digits, NULL, NULL)
    if negative:
        value[0] = -value[0]
    return at


ctypedef fused Number:
    int64_t
    double


def words(const unsigned char[::1] text, Py_ssize_t start, Number[::1] out):
    """Fills `out` with numbers that blanks separate. Returns how many were read, and where it stopped."""
    if text.shape[0] == 0:
        return 0, 0
    cdef Text base = &text[0], end = base + text.shape[0], at = base + start, after
    cdef Py_ssize_t count = 0
    while count < out.shape[0]:
        while at < end and is_blank(at[0]):
            at += 1
        if Number is double:
            after = parse_float(at, end, &out[count])
        else:
            after = parse_int(at, end, &out[count])
        if after == NULL or (after < end and not is_blank(after[0])):
            break
        at = after
        count += 1
    return count, at - base


def fields(bytes text, Py_ssize_t start, Py_ssize_t stop, double[::1] out, int64_t[::1] line_ends):
    """Reads lines of numbers that commas separate, as Abaqus writes them.

    An empty field is NaN; empty lines, `**` comments and a line's last comma count for nothing. The outputs
    need room for one entry per comma and line. Returns the number of lines, and where it stopped.
    """
    cdef Text base = text, end = base + stop, at = base + start, after
    cdef Py_ssize_t count = 0, lines = 0, line_start = 0
    cdef bint filled = False
    while True:
        if at == end or at[0] == c'\n':
            if count > line_start:
                line_ends[lines] = line_start = count
                lines += 1
            if at == end:
                break
            filled = False
        elif at[0] == c',':
            if not filled:
                out[count] = NAN
                count += 1
            filled = False
        elif at[0] == c'*' and at + 1 < end and at[1] == c'*':
            while at + 1 < end and at[1] != c'\n':
                at += 1
        elif not is_blank(at[0]):
            if filled:
                break
            after = parse_float(at, end, &out[count])
            if after == NULL or (after < end and after[0] != c',' and not is_blank(after[0])):
                break
            at = after - 1
            count += 1
            filled = True
        at += 1
    return lines, at - base


def gmsh2_records(
    const int64_t[::1] stream, const int64_t[::1] node_counts, bint binary, int64_t[:, ::1] out
):
    """Walks Gmsh 2 elements, writing rows of (id, type, physical tag, position of the first node).

    In text a record is `id type n_tags tags nodes`. In binary, `type n_records n_tags` heads a run of
    `id tags nodes`. Returns how many were found, and where it stopped. A row that stops it holds its type.
    """
    cdef Py_ssize_t at = 0, size = stream.shape[0], found = 0, tags
    cdef int64_t kind = 0, n_tags = 0, left_in_run = 0
    while found < out.shape[0] and at + 2 <= size:
        if left_in_run <= 0:
            if at + 3 > size:
                break
            kind, n_tags = stream[at + (not binary)], stream[at + 2]
            if binary:
                left_in_run = stream[at + 1]
                at += 3
        out[found, 1] = kind
        if not (0 < kind < node_counts.shape[0] and node_counts[kind] and 0 <= n_tags < size):
            break
        tags = at + (1 if binary else 3)
        if tags + n_tags + node_counts[kind] > size:
            break
        out[found, 0] = stream[at]
        out[found, 2] = stream[tags] if n_tags else 0
        out[found, 3] = tags + n_tags
        at = tags + n_tags + node_counts[kind]
        left_in_run -= 1
        found += 1
    return found, at


def counted_records(const int64_t[::1] stream, int64_t[::1] starts):
    """Walks records that each start with their length. Returns how many were found, and where it stopped."""
    cdef Py_ssize_t at = 0, found = 0
    while found < starts.shape[0] and at < stream.shape[0] and 0 <= stream[at] < stream.shape[0] - at:
        starts[found] = at + 1
        at += 1 + stream[at]
        found += 1
    return found, at


def look_up(const int32_t[::1] table, const int64_t[:, :] ids, int32_t[:, ::1] out, int threads):
    """``out = table[ids]``, with -1 for an id outside the table. NumPy would first copy strided ids."""
    cdef Py_ssize_t row, column
    cdef uint64_t number, size = table.shape[0]  # unsigned, so that one comparison rejects negative ids too
    for row in prange(ids.shape[0], nogil=True, num_threads=threads, schedule="static"):
        for column in range(ids.shape[1]):
            number = unaligned(&ids[row, column])
            out[row, column] = table[number] if number < size else -1


cdef inline uint64_t unaligned(const void* place) noexcept nogil:
    """A view of a file need not be aligned."""
    cdef uint64_t number
    memcpy(&number, place, sizeof(number))
    return number
