"""Plain columns on the terminal. Users' names are printed as they are, less control characters."""

import re
from collections.abc import Sequence

from rich.cells import cell_len


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def print_columns(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Never wrapped or cut: a shortened number would be a wrong one."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(
            indent
            + "  ".join(
                cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)
            ).rstrip()
        )
