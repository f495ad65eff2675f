"""The options that say how a file is to be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Options:
    """The parts of a file's layout that the config states. Whatever is None is detected from the file.

    Rows count from 1, and 0 means that there is no such row.
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    units_row: int | None = None
    data_row: int | None = None
    sheet: str | int | None = None


@dataclass(frozen=True)
class TableOptions(Options):
    """The options of a table, which also say which column is which and which rows to take.

    `key` is the table's place in the config, for messages.
    """

    key: str = ""
    columns: Mapping[str, str | int] = field(default_factory=dict)
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    ignore_columns: Sequence[str | int] = ()

    def key_of(self, setting: str) -> str:
        """Return the full config key of one of the table's settings."""
        return f"{self.key}.{setting}" if self.key else setting
