"""The compiled parser for plain decimal numbers. Whatever it cannot read exactly, it hands back."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from weldrel.base.arrays import Floats, Integers
from weldrel.compiled import BYTES, INDICES, INTEGER, MATRIX, helper, inlined, kernel
from weldrel.compiled.lanes import byte_matches, fused_multiply_add, shift_down, trailing_zeros, word_at

Bytes = NDArray[np.uint8]

# The text needs this many readable bytes before its start and after its end.
MARGIN = 64
WHOLE_LINE = -1
_POWERS = np.array([float(10**exponent) for exponent in range(23)])
# By the count of decimals, from -1, and by the sign.
SIGNED_POWERS = np.outer(np.append(1.0, _POWERS), [1.0, -1.0]).ravel()
ONES = 0x0101010101010101
HIGH_BITS = -0x7F7F7F7F7F7F7F80
TAB, NEWLINE, RETURN, SPACE, QUOTE, PLUS, MINUS, ZERO = b'\t\n\r "+-0'


@helper
def _eight_digits(word: int, length: int, decimal: int) -> tuple[int, int]:
    """The last `length` bytes of `word` as an integer, and its count of decimals (-1: no mark; -2: invalid)."""
    unused = 64 - 8 * length
    word = shift_down(word ^ (ZERO * ONES), unused) << unused
    strangers = ((word + 0x76 * ONES) | word) & HIGH_BITS
    decimals = -1
    if strangers:
        bit = trailing_zeros(strangers) - 7
        if strangers & (strangers - 1) or shift_down(word, bit) & 0xFF != decimal ^ ZERO:
            return 0, -2
        word = (word & (-256 << bit)) | ((word & ((1 << bit) - 1)) << 8)
        decimals = 7 - (bit >> 3)
    word = shift_down(word * 2561, 8) & 0x00FF00FF00FF00FF
    word = shift_down(word * 6553601, 16) & 0x0000FFFF0000FFFF
    return shift_down(word * 42949672960001, 32), decimals


@inlined
def short_number(text: Bytes, begin: int, stop: int, decimal: int) -> float:
    """A sign, up to 16 digits and a mark. NaN for anything else."""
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
    """A number with any count of digits and an exponent, correctly rounded. NaN where that is not certain."""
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
    quotient = high / power
    correction = (fused_multiply_add(-quotient, power, high) + float(mantissa - np.int64(high))) / power
    result = quotient + correction * (1 + 1e-9)
    return sign * result if result == quotient + correction * (1 - 1e-9) else np.nan


@helper
def is_wordy(lead: int, delimiter: int, numeric_first: int) -> bool:
    """`numeric_first` is 0 if the first column holds text, else the one letter that may begin it, such as K, or 1."""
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
    """Parse whole lines into `values[slot, row]`, after `rows`, until `end` or until `values` or `leftovers` is full.

    `slots` gives each column's slot, or -1. A leftover is (slot or WHOLE_LINE, row, first byte, end byte).
    Returns the next byte, the rows and the leftovers.
    """
    left = left_before_line = column = 0
    line = field = base = start
    filled = odd = False
    in_quotes = 0
    while base < end:
        line_ends = byte_matches(text, base, NEWLINE) | byte_matches(text, base, RETURN)
        borders = byte_matches(text, base, delimiter)
        if delimiter == SPACE:
            borders |= byte_matches(text, base, TAB)
        quoted = byte_matches(text, base, QUOTE)
        if quoted | in_quotes:
            for doubling in range(6):
                quoted ^= quoted << (1 << doubling)
            quoted ^= in_quotes
            in_quotes = quoted >> 63
        borders = (borders & ~quoted) | line_ends
        next_base = base + 64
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
                filled = odd = False
                if line >= end or rows == values.shape[1] or left + len(values) >= len(leftovers):
                    return line, rows, left
                if open_quote:
                    in_quotes = 0
                    next_base = line
                    break
        base = next_base
    return end, rows, left
