"""Plain columns on the terminal. Users' names are printed as they are, less control characters."""

import re
import shutil
import textwrap
from collections.abc import Sequence
from itertools import zip_longest

from rich.cells import cell_len, chop_cells

from weldrel.cli.encoding import as_written

# Columns; a terminal that claims fewer is taken to have this many.
_NARROWEST = 40


def printable(text: str) -> str:
    """The text with spaces for control characters, by which a name could move the cursor or forge a line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def print_columns(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print a table. It is never wrapped or cut: a shortened number would be a wrong one."""
    lines = [[as_written(printable(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(
            indent
            + "  ".join(
                cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
            ).rstrip()
        )


def print_fitted(header: Sequence[str], rows: Sequence[Sequence[str]], keys: int) -> None:
    """Print a table in as many blocks as the terminal needs, each after the first `keys` columns. Long texts fold."""
    room = max(shutil.get_terminal_size().columns - 1, _NARROWEST)
    columns = [[as_written(printable(cell)) for cell in column] for column in zip(header, *rows, strict=True)]
    widths = [max(map(cell_len, column)) for column in columns]
    if sum(widths) + 2 * len(widths) > room:
        widths[:keys] = [min(width, room // (2 * keys) - 2) for width in widths[:keys]]
        if len({tuple(row[:keys]) for row in rows}) < len(rows):
            # Else nothing would tell which rows of two blocks belong together.
            columns.insert(0, ["row", *(str(number + 1) for number in range(len(rows)))])
            widths = [max(map(len, columns[0])), *widths]
            keys = keys + 1
    left = room - sum(widths[:keys]) - 2 * keys
    blocks: list[list[int]] = [[]]
    for number in range(keys, len(columns)):
        widths[number] = min(widths[number], left)
        if sum(widths[other] + 2 for other in blocks[-1]) + widths[number] > left:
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
    if cell_len(text) <= width:
        return [text]
    return [part for line in textwrap.wrap(text, width, break_long_words=False) for part in chop_cells(line, width)]
