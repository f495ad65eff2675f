"""How to read a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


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


@dataclass(frozen=True)
class TableOptions(Options):
    """For a table, also which column is which and which rows to take. `key` is where the config says so."""

    key: str = ""
    columns: Mapping[str, str | int] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ignore_columns: Sequence[str | int] = ()

    def key_of(self, setting: str) -> str:
        return f"{self.key}.{setting}" if self.key else setting
