"""Reading a study's config together with the gauge list that it names."""

from dataclasses import dataclass, field
from pathlib import Path

from weldrel.base.errors import about
from weldrel.base.findings import Finding
from weldrel.config.base import TableFile
from weldrel.config.gauge_list import read_settings
from weldrel.io.spreadsheets.settings import Setting
from weldrel.store.inputs import InputFile, identify
from weldrel.store.paths import find_table, locate


@dataclass
class GaugeList:
    """Give `read` to the config's parser. Afterwards this holds what was read, and the file as it was just before."""

    root: Path
    file: InputFile | None = None
    settings: list[Setting] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def read(self, entry: TableFile) -> list[Setting]:
        with about("gauge_list"):
            name = find_table(self.root, entry.file)
        self.file = identify(self.root, [name], set())[name]
        with about(name):
            self.settings, self.findings = read_settings(locate(self.root, name), entry)
        return self.settings
