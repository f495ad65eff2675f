"""The compiled parsers for plain decimal numbers. Whatever they cannot read exactly, they hand back.

`parse_plain_lines` is the fast one, for lines that hold nothing unusual. `parse_lines` takes any line. Both use two
tricks:

- Separators are found 64 bytes at a time, as the set bits of one integer (`byte_matches`).
- Up to eight digits are converted at once, as the bytes of one 64-bit word. The first character is the lowest byte.

Comparisons are added to integers, and indices are cast to `np.uint64`, so that the compiler emits no branches and no
checks for negative indices. `x != x` tests for NaN.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from weldrel.base.arrays import Floats, Integers
from weldrel.compiled import BYTES, INDICES, INTEGER, MATRIX, helper, inlined, kernel
from weldrel.compiled.lanes import byte_matches, count_ones, fused_multiply_add, shift_down, trailing_zeros, word_at

Bytes = NDArray[np.uint8]

# The text needs this many readable bytes before its start and after its end.
MARGIN = 64
WHOLE_LINE = -1
# The powers of ten that a double holds exactly.
_POWERS = np.array([float(10**exponent) for exponent in range(23)])
# The divisor that places a number's decimal mark and sign, at index 2 × (decimals + 1) + (1 if negative).
SIGNED_POWERS = np.outer(np.append(1.0, _POWERS), [1.0, -1.0]).ravel()
# A byte times ONES fills a word with it. HIGH_BITS is 0x80 in every byte, as a signed integer.
ONES = 0x0101010101010101
HIGH_BITS = -0x7F7F7F7F7F7F7F80
TAB, NEWLINE, RETURN, SPACE, QUOTE, PLUS, MINUS, ZERO = b'\t\n\r "+-0'

# So much text is cut into cells at a time: it stays in the fastest cache while its columns are read.
PLAIN_BYTES = 1 << 14


@helper
def _eight_digits(word: int, length: int, decimal: int) -> tuple[int, int]:
    """Convert the last `length` characters of a word to an integer, ignoring a decimal mark.

    Return it with its count of decimals, which is -1 if there is no mark, and -2 if the text is no number.
    """
    unused = 64 - 8 * length
    # Turn each digit into its value, and clear the bytes before the number.
    word = shift_down(word ^ (ZERO * ONES), unused) << unused
    # Adding 0x76 sets the high bit of every byte above 9.
    strangers = ((word + 0x76 * ONES) | word) & HIGH_BITS
    decimals = -1
    if strangers:
        bit = trailing_zeros(strangers) - 7
        # There may be only one such byte, and it must be the decimal mark.
        if strangers & (strangers - 1) or shift_down(word, bit) & 0xFF != decimal ^ ZERO:
            return 0, -2
        # Take the mark out, by moving up the digits before it.
        word = (word & (-256 << bit)) | ((word & ((1 << bit) - 1)) << 8)
        decimals = 7 - (bit >> 3)
    # Join neighbouring digits into pairs, the pairs into fours, and the fours into one number.
    word = shift_down(word * 2561, 8) & 0x00FF00FF00FF00FF
    word = shift_down(word * 6553601, 16) & 0x0000FFFF0000FFFF
    return shift_down(word * 42949672960001, 32), decimals


@inlined
def short_number(text: Bytes, begin: int, stop: int, decimal: int) -> float:
    """Parse a cell of a sign and up to 16 characters, which are digits and one mark. Return NaN for anything else."""
    first = text[np.uint64(begin)]
    length = stop - begin - ((first == MINUS) | (first == PLUS))
    value = 0
    decimals = -2
    if 0 < length <= 8:
        value, decimals = _eight_digits(word_at(text, stop - 8), length, decimal)
    elif 8 < length <= 16:
        value, decimals = _eight_digits(word_at(text, stop - 8), 8, decimal)
        upper, upper_decimals = _eight_digits(word_at(text, stop - 16), length - 8, decimal)
        value += upper * (10**7 if decimals >= 0 else 10**8)
        if upper_decimals != -1 or value >= 1 << 53:
            decimals = upper_decimals + 8 if upper_decimals >= 0 and decimals == -1 else -2
    if decimals == -2 or (length == 1 and decimals == 0):
        return np.nan
    return value / SIGNED_POWERS[np.uint64(2 * decimals + 2 + (first == MINUS))]


@helper
def any_number(text: Bytes, at: int, end: int, decimal: int) -> float:
    """Parse a number with any count of digits and an exponent, correctly rounded. Return NaN if that is not certain."""
    sign = -1.0 if text[at] == MINUS else 1.0
    at += text[at] == MINUS or text[at] == PLUS
    mantissa: Any = 0
    digits = 0
    exponent = 0
    after_mark = 0
    while at < end:
        if ZERO <= text[at] <= ZERO + 9:
            if mantissa >= 900_000_000_000_000_000:
                return np.nan
            mantissa = mantissa * 10 + (np.int64(text[at]) - ZERO)
            digits += 1
            exponent -= after_mark
        elif text[at] == decimal and not after_mark:
            after_mark = 1
        else:
            break
        at += 1
    # Setting bit 0x20 makes a letter lower case, and 0x65 is "e".
    if at + 1 < end and text[at] | 0x20 == 0x65:
        direction = -1 if text[at + 1] == MINUS else 1
        at += 1 + (at + 2 < end and (text[at + 1] == MINUS or text[at + 1] == PLUS))
        written: Any = 0
        while at < end and ZERO <= text[at] <= ZERO + 9 and written < 1000:
            written = written * 10 + (np.int64(text[at]) - ZERO)
            at += 1
        exponent += direction * written
    if at < end or not digits or abs(exponent) > 22:
        return np.nan
    high = float(mantissa)
    power = _POWERS[abs(exponent)]
    if mantissa < 1 << 53:
        # Both operands are exact, so the one rounding is the right one (Clinger).
        return sign * (high / power if exponent < 0 else high * power)
    if exponent > 0:
        return np.nan
    # The mantissa does not fit a double. Correct the quotient by its remainder, and accept the result only if a
    # slightly larger and a slightly smaller correction round to the same double.
    quotient = high / power
    correction = (fused_multiply_add(-quotient, power, high) + float(mantissa - np.int64(high))) / power
    result = quotient + correction * (1 + 1e-9)
    return sign * result if result == quotient + correction * (1 - 1e-9) else np.nan


@helper
def is_wordy(lead: int, delimiter: int, numeric_first: int) -> bool:
    """Tell whether a line that begins with the byte `lead` may be a comment (# or /) or other text.

    `numeric_first` is 0 if the first column holds text. Otherwise it is the one letter that may begin that column, such
    as K, or 1 if none may.
    """
    is_letter = lead > 0x3B and lead != delimiter and lead != numeric_first
    return lead == 0x23 or lead == 0x2F or (numeric_first != 0 and is_letter)


@kernel(BYTES, INTEGER, INTEGER, INDICES, INTEGER, INTEGER, INTEGER, INTEGER, MATRIX, types.int64[:, ::1], INTEGER)
def parse_lines(
    text: Bytes,
    start: int,
    end: int,
    slots: Integers,
    required: int,
    delimiter: int,
    decimal: int,
    numeric_first: int,
    values: Floats,
    leftovers: Integers,
    rows: int,
) -> tuple[int, int, int]:
    """Parse whole lines into `values[slot, row]`, from row `rows` on, until `end` or until an array is full.

    `slots` gives each column's slot, or -1 if it is not wanted. A cell or a line that cannot be read here goes into
    `leftovers` as (slot or WHOLE_LINE, row, first byte, end byte). Returns the next byte, the number of rows and the
    number of leftovers.
    """
    left = 0
    left_before_line = 0
    column = 0
    # The first byte of the current line, of the current cell, and of the 64 bytes that are being searched.
    line = start
    field = start
    base = start
    # Whether the line has any content, and whether it has some beyond the last column.
    filled = False
    odd = False
    in_quotes = 0
    while base < end:
        line_ends = byte_matches(text, base, NEWLINE) | byte_matches(text, base, RETURN)
        borders = byte_matches(text, base, delimiter)
        if delimiter == SPACE:
            borders |= byte_matches(text, base, TAB)
        quoted = byte_matches(text, base, QUOTE)
        if quoted | in_quotes:
            # A running XOR over the quotation marks sets every bit between an opening and a closing one.
            for doubling in range(6):
                quoted ^= quoted << (1 << doubling)
            quoted ^= in_quotes
            in_quotes = quoted >> 63
        borders = (borders & ~quoted) | line_ends
        next_base = base + 64
        # Each set bit ends a cell. Take them from the lowest up.
        while borders:
            bit = trailing_zeros(borders)
            borders &= borders - 1
            begin = field
            stop = base + bit
            field = stop + 1
            if stop > begin or delimiter != SPACE:
                slot = slots[np.uint64(column)] if column < len(slots) else -1
                if slot >= 0:
                    number = short_number(text, begin, stop, decimal)
                    if number == number:
                        filled = True
                    else:
                        while begin < stop and (text[begin] == SPACE or text[begin] == QUOTE):
                            begin += 1
                        while begin < stop and (text[stop - 1] == SPACE or text[stop - 1] == QUOTE):
                            stop -= 1
                        number = np.nan
                        if begin < stop:
                            filled = True
                            number = any_number(text, begin, stop, decimal)
                            if number != number:
                                leftovers[left, 0] = slot
                                leftovers[left, 1] = rows
                                leftovers[left, 2] = begin
                                leftovers[left, 3] = stop
                                left += 1
                    values[np.uint64(slot), np.uint64(rows)] = number
                elif stop > begin and not (stop == begin + 2 and text[begin] == QUOTE):
                    filled = True
                    odd |= column >= len(slots)
                column += 1
            if shift_down(line_ends, bit) & 1:
                open_quote = shift_down(quoted, bit) & 1
                if filled or open_quote:
                    wordy = is_wordy(text[line + (text[line] == QUOTE)], delimiter, numeric_first)
                    if odd or wordy or open_quote or column < required:
                        left = left_before_line
                        leftovers[left, 0] = WHOLE_LINE
                        leftovers[left, 1] = rows
                        leftovers[left, 2] = line
                        leftovers[left, 3] = field - 1
                        left += 1
                    else:
                        for absent in range(column, len(slots)):
                            if slots[absent] >= 0:
                                values[slots[absent], rows] = np.nan
                        rows += 1
                line = field
                column = 0
                left_before_line = left
                filled = False
                odd = False
                if line >= end or rows == values.shape[1] or left + len(values) >= len(leftovers):
                    return line, rows, left
                if open_quote:
                    # A quotation must not run on into the next line, so search afresh from there.
                    in_quotes = 0
                    next_base = line
                    break
        base = next_base
    return end, rows, left


# The fast parser. It first finds all the cells of some lines, and then reads them column by column.


@helper
def _cut_cells(text: Bytes, start: int, end: int, delimiter: int, borders: Integers) -> tuple[int, int]:
    """Write the byte before each cell into `borders`, and return the numbers of cells and of line ends.

    Both are 0 if the text has a quotation mark, or a carriage return with no newline after it.
    """
    borders[0] = start - 1
    cells = 0
    lines = 0
    after_return = 0
    for base in range(start, end, 64):
        within = -1 if end - base >= 64 else (1 << (end - base)) - 1
        newlines = byte_matches(text, base, NEWLINE)
        returns = byte_matches(text, base, RETURN)
        if (byte_matches(text, base, QUOTE) | ((returns << 1 | after_return) & ~newlines)) & within:
            return 0, 0
        found = (byte_matches(text, base, delimiter) | newlines) & within
        after_return = shift_down(returns, 63)
        at = cells + 1
        cells += count_ones(found)
        lines += count_ones(newlines & within)
        # Eight at a time, also past the last, so that the processor can foresee the loop.
        while found:
            for offset in range(8):
                borders[np.uint64(at + offset)] = base + trailing_zeros(found)
                found &= found - 1
            at += 8
    return cells, lines


@helper
def _read_short_column(
    text: Bytes, borders: Integers, columns: int, lines: int, decimal: int, numbers: Floats, words: Integers
) -> bool:
    """Do what `_read_column` does, for cells of up to eight characters after the sign.

    The first loop gathers each cell's word and sign. The second converts the words as `_eight_digits` does, but with no
    branches, so that the compiler vectorises it.
    """
    wrong = 0
    for line in range(lines):
        begin = borders[np.uint64(line * columns)] + 1
        stop = borders[np.uint64(line * columns + 1)]
        first = text[np.uint64(begin)]
        unused = 8 - (stop - begin - (first == MINUS))
        word = word_at(text, stop - 8) ^ (ZERO * ONES)
        # A last character that is no digit may be a mark alone.
        wrong |= shift_down(unused, 3) | (shift_down(word, 56) > 9)
        words[np.uint64(line)] = word & (-1 << (8 * unused & 63))
        numbers[np.uint64(line)] = SIGNED_POWERS[np.uint64(first == MINUS)]
    if wrong:
        return False
    for line in range(lines):
        word = words[np.uint64(line)]
        # `mark` has a 1 in the byte that is no digit, `before` covers the bytes before it, and `byte` that byte.
        mark = shift_down(((word + 0x76 * ONES) | word) & HIGH_BITS, 7)
        before = mark - (mark != 0)
        byte = (mark << 8) - mark
        wrong |= (mark & before) | ((word ^ (decimal ^ ZERO) * ONES) & byte)
        word = (word & ~(before | byte)) | ((word & before) << 8)
        word = (word * 10 + shift_down(word, 8)) & 0x00FF00FF00FF00FF
        word = (word * 100 + shift_down(word, 16)) & 0x0000FFFF0000FFFF
        digits = np.int32((word & 0xFFFF) * 10_000 + shift_down(word, 32))
        # The mark's byte gives the count of decimals, whose three bits select the factors 10, 100 and 10,000.
        power = (10.0 if mark & 0x0001000100010001 else 1.0) * (100.0 if mark & 0x0000010100000101 else 1.0)
        numbers[np.uint64(line)] = digits / (numbers[np.uint64(line)] * power * (1e4 if mark & 0x01010101 else 1.0))
    return not wrong


@helper
def _read_column(text: Bytes, borders: Integers, columns: int, lines: int, decimal: int, numbers: Floats) -> bool:
    """Parse one column into `numbers`. Return False unless every cell is a number.

    `borders` starts at the column's first cell.
    """
    for line in range(lines):
        begin = borders[np.uint64(line * columns)] + 1
        stop = borders[np.uint64(line * columns + 1)]
        number = short_number(text, begin, stop, decimal)
        if number != number:
            number = any_number(text, begin, stop, decimal) if begin < stop else np.nan
            if number != number:
                return False
        numbers[np.uint64(line)] = number
    return True


@kernel(BYTES, INTEGER, INTEGER, INDICES, INTEGER, INTEGER, INTEGER, MATRIX, types.int64[:, ::1], INTEGER)
def parse_plain_lines(
    text: Bytes,
    start: int,
    end: int,
    slots: Integers,
    delimiter: int,
    decimal: int,
    numeric_first: int,
    values: Floats,
    room: Integers,
    rows: int,
) -> tuple[int, int]:
    """Parse as `parse_lines` does, but only as long as lines have every column, and numbers in the wanted ones.

    `room` is scratch space, with two rows of PLAIN_BYTES + MARGIN. Returns the next byte and the number of rows.
    """
    columns = len(slots)
    borders = room[0]
    words = room[1]
    while start < end and delimiter != SPACE:
        cells, lines = _cut_cells(text, start, min(end, start + PLAIN_BYTES), delimiter, borders)
        if not lines or cells < lines * columns or rows + lines > values.shape[1]:
            break
        for line in range(lines):
            lead = text[borders[line * columns] + 1]
            last = text[borders[(line + 1) * columns]]
            if last != NEWLINE or is_wordy(lead, delimiter, numeric_first):
                return start, rows
        after = borders[lines * columns] + 1
        for column in range(columns):
            if column == columns - 1:
                # Leave the carriage return of a Windows line end out of the last cell.
                for cell in range(columns, lines * columns + 1, columns):
                    borders[cell] -= text[borders[cell] - 1] == RETURN
            if slots[column] >= 0:
                own = borders[column:]
                numbers = values[slots[column], rows:]
                if not (
                    _read_short_column(text, own, columns, lines, decimal, numbers, words)
                    or _read_column(text, own, columns, lines, decimal, numbers)
                ):
                    return start, rows
        start = after
        rows += lines
    return start, rows
