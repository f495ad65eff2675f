"""How to read a file."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    """What the config may set instead of leaving it to be sniffed. Rows count from 1; 0 means there is none."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    units_row: int | None = None
    data_row: int | None = None
    sheet: str | int | None = None
