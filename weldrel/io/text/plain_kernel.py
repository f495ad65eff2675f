"""The compiled parser's fast way, column by column, for lines that hold nothing unusual.

numba's cache does not watch the helpers that it takes from `kernel.py`: after changing one, delete the `.nbi` files.
"""

import numpy as np
from numba import types

from weldrel.base.arrays import Floats, Integers
from weldrel.compiled import BYTES, INDICES, INTEGER, MATRIX, helper, kernel
from weldrel.compiled.lanes import byte_matches, count_ones, shift_down, trailing_zeros, word_at
from weldrel.io.text.kernel import (
    HIGH_BITS,
    MINUS,
    NEWLINE,
    ONES,
    QUOTE,
    RETURN,
    SIGNED_POWERS,
    SPACE,
    ZERO,
    Bytes,
    any_number,
    is_wordy,
    short_number,
)

# So much text is cut into cells at a time: it stays in the fastest cache while its columns are read.
PLAIN_BYTES = 1 << 14


@helper
def _cut_cells(text: Bytes, start: int, end: int, delimiter: int, borders: Integers) -> tuple[int, int]:
    """Notes the byte before each cell. Returns the cells and the line ends; none if there is a quote or a lone CR."""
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
        cells = cells + count_ones(found)
        lines = lines + count_ones(newlines & within)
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
    """`_read_column` for cells of up to eight characters after the sign, in a form that the compiler vectorises."""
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
        mark = shift_down(((word + 0x76 * ONES) | word) & HIGH_BITS, 7)
        before = mark - (mark != 0)
        byte = (mark << 8) - mark
        wrong |= (mark & before) | ((word ^ (decimal ^ ZERO) * ONES) & byte)
        word = (word & ~(before | byte)) | ((word & before) << 8)
        word = (word * 10 + shift_down(word, 8)) & 0x00FF00FF00FF00FF
        word = (word * 100 + shift_down(word, 16)) & 0x0000FFFF0000FFFF
        digits = np.int32((word & 0xFFFF) * 10_000 + shift_down(word, 32))
        power = (10.0 if mark & 0x0001000100010001 else 1.0) * (100.0 if mark & 0x0000010100000101 else 1.0)
        numbers[np.uint64(line)] = digits / (numbers[np.uint64(line)] * power * (1e4 if mark & 0x01010101 else 1.0))
    return not wrong


@helper
def _read_column(text: Bytes, borders: Integers, columns: int, lines: int, decimal: int, numbers: Floats) -> bool:
    """`borders` start at the column's first cell. False unless every cell is a number."""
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
    """Like `parse_lines` but faster, for as long as lines have every column and only numbers where they are wanted.

    `room` has two rows of PLAIN_BYTES + MARGIN, and `values` has `rows` already. Returns the next byte and the rows.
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
        rows = rows + lines
    return start, rows
