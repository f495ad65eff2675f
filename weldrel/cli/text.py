"""Printing tables on the terminal. Users' names are printed as they are, except for control characters."""

import re
import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from weldrel.cli.encoding import as_written

# A terminal that claims fewer columns than this is taken to have this many.
_NARROWEST = 40


def printable(text: str) -> str:
    """Replace control characters with spaces, so that a name cannot move the cursor or forge a line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def print_columns(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print a table. It is never wrapped or cut: a shortened number would be a wrong one."""
    lines = [[as_written(printable(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        padded = [cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        print(indent + "  ".join(padded).rstrip())


def print_fitted(header: Sequence[str], rows: Sequence[Sequence[str]], keys: int) -> None:
    """Print a table in as many blocks of columns as the terminal's width needs.

    Every block repeats the first `keys` columns. Long texts are wrapped.
    """
    room = max(shutil.get_terminal_size().columns - 1, _NARROWEST)
    columns = [[as_written(printable(cell)) for cell in column] for column in zip(header, *rows, strict=True)]
    widths = [max(map(cell_len, column)) for column in columns]
    if sum(widths) + 2 * len(widths) > room:
        widths[:keys] = [min(width, room // (2 * keys) - 2) for width in widths[:keys]]
        if len({tuple(row[:keys]) for row in rows}) < len(rows):
            # The keys do not tell the rows apart, so number them. Else nothing would link the rows of two blocks.
            columns.insert(0, ["row", *(str(number + 1) for number in range(len(rows)))])
            widths = [max(map(len, columns[0])), *widths]
            keys += 1
    left = room - sum(widths[:keys]) - 2 * keys
    blocks: list[list[int]] = [[]]
    for number in range(keys, len(columns)):
        widths[number] = min(widths[number], left)
        taken = sum(widths[other] + 2 for other in blocks[-1])
        if taken + widths[number] > left:
            blocks.append([])
        blocks[-1].append(number)
    for count, block in enumerate(blocks):
        shown = [*range(keys), *block]
        lines: list[Sequence[str]] = []
        for row in zip(*(columns[number] for number in shown), strict=True):
            folded = (_folded(cell, widths[number]) for cell, number in zip(row, shown, strict=True))
            lines += zip_longest(*folded, fillvalue="")
        if count:
            print()
        print_columns(lines[0], lines[1:])


def _folded(text: str, width: int) -> list[str]:
    """Wrap a cell's text into lines of at most this width on the terminal."""
    if cell_len(text) <= width:
        return [text]
    return [part for line in textwrap.wrap(text, width, break_long_words=False) for part in chop_cells(line, width)]
