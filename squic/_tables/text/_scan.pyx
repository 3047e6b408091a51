"""The passes over every byte of a text: finding its records, and converting its plain numbers.

Those that read cells take UTF-8 in which each line, the last too, ends with a line feed, which stops every scan.
"""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memchr, memcpy, memmove

ctypedef unsigned char byte

cdef enum:
    END = 10
    BROKEN = 13  # stands for a line end inside a cell
    ESCAPED = 31  # stands for a separator inside a cell
    SPACE = 32
    QUOTE = 34

cdef enum:  # the kinds of cells.py, and two that are left to it
    EMPTY = 0
    NUMBER = 2
    TEXT = 3
    LONG = 5  # a plain number that `_round` leaves alone
    UNSURE = 6

cdef enum:
    MOST_POWER = 200  # within it, no number of 19 digits overflows or is subnormal

cdef double[23] EXACT_POWERS = [float(10 ** int(k)) for k in range(23)]
# 10^k is a little more than LEADING_BITS 2^SCALES, or equal to it, at the place k + MOST_POWER.
cdef uint64_t[2 * MOST_POWER + 1] LEADING_BITS
cdef int[2 * MOST_POWER + 1] SCALES
for k in range(2 * MOST_POWER + 1):
    scaled = (int(10) ** int(k) << 1000) // int(10) ** int(MOST_POWER)
    LEADING_BITS[k], SCALES[k] = scaled >> (scaled.bit_length() - 64), scaled.bit_length() - 1064



def find(const byte[::1] text, byte wanted, Py_ssize_t start=0):
    """The first offset from `start` on that holds the byte, or -1."""
    cdef const byte* found = NULL
    if start < text.shape[0]:
        found = <const byte*>memchr(&text[start], wanted, text.shape[0] - start)
    return -1 if found == NULL else found - &text[0]


def count_lines(const byte[::1] text):
    """The number of line feeds in any bytes."""
    cdef Py_ssize_t start = 0, k, count = 0
    cdef uint8_t part  # so narrow that the compiler adds a whole vector at a time
    while start < text.shape[0]:
        part = 0
        for k in range(start, min(start + 224, text.shape[0])):
            part += text[k] == END
        count, start = count + part, start + 224
    return count


def split_records(byte[::1] text, byte separator, int64_t[::1] starts, int64_t[::1] lines, byte[::1] openers):
    """Rewrite `text` in place, without quotes and blank lines, as one record a line.

    `starts`, `lines` and `openers` need room for every line, and get each record's offset, its line in the
    file and its first byte. A space as the separator stands for any run of spaces and tabs. Returns the
    number of records, the length of the new text, the line of a quote that is never closed or 0, and whether
    the text had quotes.
    """
    cdef byte* first = &text[0]
    cdef byte* last = first + text.shape[0]
    cdef byte* read = first
    cdef byte* write = first
    cdef byte* record
    cdef Py_ssize_t count = 0, length, line = 0, first_line, unclosed = 0
    cdef bint has_quotes = memchr(first, QUOTE, last - first) != NULL
    with nogil:
        while read < last:
            line += 1
            first_line, record = line, write
            length = <byte*>memchr(read, END, last - read) - read + 1
            if separator == SPACE or (has_quotes and not _is_comment(read) and memchr(read, QUOTE, length)):
                if not _unquote(&read, &write, last, separator, &line):
                    unclosed = first_line
                    break
            else:
                if write != read:
                    memmove(write, read, length)
                read, write = read + length, write + length
            if _is_blank(record, separator):
                write = record
            else:
                starts[count], lines[count], openers[count] = record - first, first_line, record[0]
                count += 1
    return count, write - first, unclosed, has_quotes


def convert(
    const byte[::1] text, const int64_t[::1] starts, byte separator, byte decimal,
    const uint8_t[::1] opens_word, double[:, :] values, uint8_t[:, :] kinds, int32_t[::1] widths,
    int64_t[::1] pending, int64_t[:, ::1] bounds,
):
    """Fill a row of `values` and `kinds` from each record, cut or padded to fit. `widths` gets its length.

    `opens_word` marks the bytes with which a word for a gap or a truth may start. Each LONG or UNSURE cell
    is listed: its place, counted along the rows, in `pending`, and its offsets in `bounds`. Both need room
    for every cell. Returns how many were listed.
    """
    cdef Py_ssize_t row, column, width = values.shape[1], count = 0
    cdef const byte* cell
    cdef const byte* end
    cdef double value
    cdef int kind
    with nogil:
        for row in range(starts.shape[0]):
            cell, column = &text[starts[row]], 0
            while True:
                cell = end = _after_padding(cell, separator)
                value = NAN
                kind = _read_number(&end, separator, decimal, &value)
                if kind == UNSURE:
                    end = _cell_end(end, separator)
                    if not opens_word[cell[0]] and _is_no_number(cell, end):
                        kind = TEXT
                if column < width:
                    values[row, column], kinds[row, column] = value, kind
                    if kind >= LONG:
                        pending[count] = row * width + column
                        bounds[count, 0] = cell - &text[0]
                        bounds[count, 1] = _before_padding(cell, end) - &text[0]
                        count += 1
                column += 1
                if end[0] == END:
                    break
                cell = end + 1
            widths[row] = column
            for column in range(column, width):
                values[row, column], kinds[row, column] = NAN, EMPTY
    return count


def locate(
    const byte[::1] text, const int64_t[::1] starts, byte separator, Py_ssize_t column, int64_t[:, ::1] bounds
):
    """Fill `bounds` with the offsets of each record's cell in `column`, without padding. It may be empty."""
    cdef Py_ssize_t row, _
    cdef const byte* cell
    with nogil:
        for row in range(starts.shape[0]):
            cell = &text[starts[row]]
            for _ in range(column):
                cell = _cell_end(cell, separator)
                if cell[0] == END:
                    break
                cell += 1
            cell = _after_padding(cell, separator)
            bounds[row, 0] = cell - &text[0]
            bounds[row, 1] = _before_padding(cell, _cell_end(cell, separator)) - &text[0]


def gather(const byte[::1] text, const int64_t[:, ::1] bounds, byte separator):
    """The cells within `bounds`, with separators restored, as the offsets and bytes of an Arrow array.

    Also returns whether all of it is printable ASCII, with no two spaces in a row.
    """
    cdef Py_ssize_t k
    cdef int64_t[::1] offsets = np.zeros(bounds.shape[0] + 1, dtype=np.int64)
    for k in range(bounds.shape[0]):
        offsets[k + 1] = offsets[k] + bounds[k, 1] - bounds[k, 0]
    cdef Py_ssize_t size = offsets[bounds.shape[0]]
    cdef byte[::1] gathered = np.empty(size + 1, dtype=np.uint8)
    cdef byte* cells = &gathered[0]
    cdef byte untidy = 0
    with nogil:
        for k in range(bounds.shape[0]):
            memcpy(cells + offsets[k], &text[bounds[k, 0]], bounds[k, 1] - bounds[k, 0])
        cells[size] = 0
        for k in range(size):
            untidy |= (<byte>(cells[k] - SPACE) > 94) | ((cells[k] == SPACE) & (cells[k + 1] == SPACE))
        for k in range(size if untidy else 0):
            cells[k] = separator if cells[k] == ESCAPED else cells[k]
    return np.asarray(offsets), np.asarray(gathered), not untidy


cdef bint _unquote(
    byte** source, byte** target, const byte* last, byte separator, Py_ssize_t* line
) noexcept nogil:
    """Copy one record and move both pointers past it. It never grows. False if a quote stays open."""
    cdef byte* read = source[0]
    cdef byte* write = target[0]
    cdef bint spaced = separator == SPACE, quotes = True
    if spaced:
        read = _after_spaces(read)
        quotes = not _is_comment(read)
        if read[0] == b"#" and read[1] == SPACE:  # the mark of a comment is no cell
            write[0], write[1] = b"#", ESCAPED
            read, write = _after_spaces(read + 2), write + 2
    while True:
        while read[0] == SPACE:
            read += 1
        if quotes and read[0] == QUOTE:
            read += 1
            while read[0] != QUOTE or read[1] == QUOTE:
                if read[0] == END:
                    line[0] += 1
                    if read + 1 == last:
                        return False
                read += read[0] == QUOTE
                write[0] = ESCAPED if read[0] == separator else BROKEN if read[0] == END else read[0]
                read, write = read + 1, write + 1
            read += 1
        while read[0] != separator and read[0] != END and not (spaced and read[0] == b"\t"):
            write[0] = read[0]
            read, write = read + 1, write + 1
        if spaced:
            read = _after_spaces(read)
        if read[0] == END:
            write[0] = END
            source[0], target[0] = read + 1, write + 1
            return True
        write[0] = separator
        read, write = read + (not spaced), write + 1


cdef inline int _read_number(const byte** cursor, byte separator, byte decimal, double* value) noexcept nogil:
    """Move to the cell's end, or to the first byte that no plain number explains, and then say UNSURE."""
    cdef const byte* at = cursor[0]
    cdef const byte* first
    cdef uint64_t digits = 0
    cdef Py_ssize_t count, power = 0, exponent = 0
    cdef byte sign = at[0]
    cdef bint falling
    if sign == separator or sign == END:
        return EMPTY
    at += (sign == b"-") | (sign == b"+")
    first = at
    at = _add_digits(at, &digits)
    count = at - first
    if at[0] == decimal:
        first = at + 1
        at = _add_digits(first, &digits)
        count, power = count + (at - first), first - at
    if count and (at[0] | 32) == b"e" and at[1] != separator:
        falling = at[1] == b"-"
        first = at + 1 + (falling or at[1] == b"+")
        while _is_digit(first[0]) and exponent < 10_000:
            exponent = 10 * exponent + (first[0] - 48)
            at = first = first + 1
        power += -exponent if falling else exponent
    cursor[0] = at = _after_padding(at, separator)
    if not count or (at[0] != separator and at[0] != END):
        return UNSURE
    if count > 19 or not _round(digits, power, value):  # more digits may have overflowed
        return UNSURE if sign == b"+" else LONG
    value[0] *= 1 - 2 * (sign == b"-")
    return NUMBER


cdef inline bint _round(uint64_t digits, Py_ssize_t power, double* value) noexcept nogil:
    """The double nearest to digits 10^power. False, with `value` untouched, where that takes more work."""
    if digits < (<uint64_t>1 << 53) and -22 <= power <= 22:
        # Both factors are exact, so one operation rounds correctly (Clinger's fast path).
        if power < 0:
            value[0] = <int64_t>digits / EXACT_POWERS[-power]
        else:
            value[0] = <int64_t>digits * EXACT_POWERS[power]
        return True
    if not digits or not -MOST_POWER <= power <= MOST_POWER:
        return False
    # The upper half of a product of two 64-bit numbers is short by less than 2 (Eisel and Lemire's method).
    cdef int dropped = 11 if digits >> 53 else 0
    cdef double leading = <int64_t>(digits >> dropped), scale
    cdef uint64_t bits
    memcpy(&bits, &leading, 8)
    cdef int shift = 63 - dropped - (<int>(bits >> 52) - 1023)
    cdef uint64_t product = _upper_half(digits << shift, LEADING_BITS[power + MOST_POWER])
    if (product & 511) == 0 or (product & 511) == 511:  # so only these can lie at or across a tie
        return False
    cdef int spare = 9 + (product >> 63)
    bits = <uint64_t>(1023 + SCALES[power + MOST_POWER] + 65 - shift + spare) << 52
    memcpy(&scale, &bits, 8)
    value[0] = <int64_t>(((product >> spare) + 1) >> 1) * scale
    return True


cdef inline uint64_t _upper_half(uint64_t a, uint64_t b) noexcept nogil:
    cdef uint64_t a_low = <uint32_t>a, b_low = <uint32_t>b, a_high = a >> 32, b_high = b >> 32
    cdef uint64_t first = a_high * b_low + (a_low * b_low >> 32), second = a_low * b_high + <uint32_t>first
    return a_high * b_high + (first >> 32) + (second >> 32)


cdef inline bint _is_no_number(const byte* cell, const byte* end) noexcept nogil:
    """Whether the cell is a name or a date, which no spelling of a number explains. False if in doubt."""
    cdef const byte* at = cell
    if cell[0] > 127 or cell[0] < SPACE:  # perhaps padding before a word
        return False
    while at < end:
        if (b"a" <= (at[0] | 32) <= b"z" and (at[0] | 32) != b"e") or at[0] == b":" or at[0] == b"/":
            return True
        if _is_digit(at[0]) and end - at > 4 and _is_digit(at[2]) and _is_digit(at[3]):
            if at[1] == b"-" or (at[1] == b"." and at[4] == b"."):  # 2024-01-02, 02.01.2024
                return True
            if at[1] == SPACE and _is_digit(at[4]) and _is_digit(at[5]):  # 20240102 093000
                return True
        at += 1
    return False


cdef inline const byte* _add_digits(const byte* at, uint64_t* digits) noexcept nogil:
    while _is_digit(at[0]):
        digits[0] = 10 * digits[0] + (at[0] - 48)
        at += 1
    return at


cdef inline bint _is_digit(byte character) noexcept nogil:
    return <byte>(character - 48) < 10


cdef inline bint _is_comment(const byte* at) noexcept nogil:
    return at[0] == b"#" and (at[1] == SPACE or at[1] == b"#")


cdef inline bint _is_blank(const byte* at, byte separator) noexcept nogil:
    while at[0] != END:
        if at[0] == 0xC2 and at[1] == 0xA0:  # a no-break space
            at += 1
        elif at[0] > SPACE and at[0] != separator:
            return False
        at += 1
    return True


cdef inline const byte* _cell_end(const byte* at, byte separator) noexcept nogil:
    while at[0] != separator and at[0] != END:
        at += 1
    return at


cdef inline byte* _after_spaces(byte* at) noexcept nogil:
    while at[0] == SPACE or at[0] == b"\t":
        at += 1
    return at


cdef inline const byte* _after_padding(const byte* at, byte separator) noexcept nogil:
    while at[0] == SPACE and separator != SPACE:
        at += 1
    return at


cdef inline const byte* _before_padding(const byte* cell, const byte* end) noexcept nogil:
    while end > cell and (end - 1)[0] == SPACE:
        end -= 1
    return end
