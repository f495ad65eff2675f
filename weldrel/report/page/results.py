"""One run, as the report and `explain` see it."""

from dataclasses import dataclass
from typing import TypeVar

from weldrel.base.wording import Wording
from weldrel.config.schema import Config
from weldrel.tables.row import Row
from weldrel.tables.table import Table, Tables

R = TypeVar("R", bound=Row)


@dataclass(frozen=True)
class Results:
    """A run's config and tables. `results[Kind]` is a table, and `say` words a message in the run's language."""

    config: Config
    tables: Tables

    @property
    def say(self) -> Wording:
        return Wording(self.config.language)

    def __getitem__(self, kind: type[R]) -> Table[R]:
        return self.tables[kind]
