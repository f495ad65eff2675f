"""What a stage's script is given to read and write through.

A script can reach only the settings and tables that its rule lists. So its results cannot depend on anything that
the check for outdated results overlooks.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path, PurePosixPath
from typing import TypeVar

from weldrel.base.errors import InputError, about
from weldrel.base.files import bytes_hash, file_hash, write_atomically
from weldrel.base.findings import Finding
from weldrel.config.schema import Config
from weldrel.store.folder import JOINED, findings_path, table_path
from weldrel.store.inputs import require_unchanged
from weldrel.store.messages import report_progress
from weldrel.store.paths import find_table, locate
from weldrel.store.plan import BatchJob, Plan
from weldrel.store.stamps import Stamp, read_stamps, write_stamp
from weldrel.tables.row import Row
from weldrel.tables.table import Table, Tables
from weldrel.workflow.batches import trip_files
from weldrel.workflow.planner import named_files
from weldrel.workflow.results import EVERYTHING, RESULT_FILES, config_seen_by, key_and_sources
from weldrel.workflow.runner import JobSpec

R = TypeVar("R", bound=Row)


class Undeclared(AssertionError):
    """A script reached for something that its rule does not list. That is our fault, not the input's."""


class Given:
    """The config, and the files that it names. This is all that a script's `check` gets."""

    def __init__(self, root: Path, config: Config) -> None:
        self.root = root
        self.config = config
        self.findings: list[Finding] = []
        self._keys = {path: key for key, path in named_files(config)}

    def file_name(self, configured: str) -> str:
        """Return the name under which findings and the archive know a file of the config."""
        with about(self._keys.get(configured, configured)):
            return find_table(self.root, configured)

    @contextmanager
    def input_file(self, configured: str) -> Iterator[Path]:
        """Give the path of a file of the config. Errors inside the block get the file's name."""
        name = self.file_name(configured)
        with about(name):
            yield locate(self.root, name)

    def note(self, configured: str, findings: Iterable[Finding]) -> None:
        """Add findings about a file of the config."""
        self.findings += [finding.at(record=self.file_name(configured)) for finding in findings]


class Job(Given):
    """What a script's `run` gets: its part of the config, its input tables and trips, and a way to write."""

    def __init__(self, root: Path, plan: Plan, config: Config, spec: JobSpec, log: list[str]) -> None:
        super().__init__(root, config)
        if not set(spec.outputs) <= set(RESULT_FILES):
            raise InputError(f"weldrel cannot write {spec.outputs[0]}. Leave its outputs as they are, with no prefix.")
        self.config = config_seen_by(spec.settings, config)
        self.threads = spec.threads
        self.log = log
        self._plan = plan
        self._spec = spec
        markers = [PurePosixPath(path).name for path in spec.inputs if path.startswith(JOINED)]
        self._recordings = list(dict.fromkeys(plan.trip_batches[name]["recipe"] for name in markers))
        self._key, self._sources = key_and_sources(plan, config, spec.settings, self._recordings)
        self._read = {path: file_hash(root / path) for path in spec.inputs if path in RESULT_FILES}
        self._outputs: dict[str, bytes] = {}
        self.tables = Tables(self._table_bytes, plan.input_hashes(root) if EVERYTHING in spec.settings else {})

    def _require(self, is_listed: bool, what: str) -> None:
        if not is_listed:
            raise Undeclared(f"the rule {self._spec.rule} does not list {what}")

    @contextmanager
    def input_file(self, configured: str) -> Iterator[Path]:
        """Give the path of a file of the config, and check afterwards that it is still the one that was planned."""
        self._require(self._plan.tables.get(configured) in self._sources, f"a setting that names {configured}")
        name = self._plan.tables[configured]
        try:
            with about(name):
                yield locate(self.root, name)
        finally:
            require_unchanged(self.root, self._plan.files[name])

    def trip_files(self, recording: str) -> list[Path]:
        """Return the cache's files of the joined trips of a recording, such as `routes.coast`."""
        self._require(recording in self._recordings, f"the trips of {recording}")
        return trip_files(self.root, self._plan, recording)

    def records(self) -> BatchJob:
        """Give access to the raw records behind its trips, to read stretches of signal again."""
        self._require(bool(self._recordings), "any trips")
        return BatchJob(self.root, self._plan, "", self.threads, self.log)

    def identity(self) -> tuple[str, dict[str, str]]:
        """Return the run's fingerprint and software."""
        self._require(EVERYTHING in self._spec.settings, "every setting")
        return self._plan.fingerprint(self.root), self._plan.software

    def _table_bytes(self, kind: type[Row]) -> bytes | None:
        path = table_path(kind.TABLE)
        if path in self._spec.outputs:
            return self._outputs[path]
        if path in self._read:
            return (self.root / path).read_bytes()
        # The report may ask for any table. One that this study does not have is empty.
        self._require(EVERYTHING in self._spec.settings, f"the table {kind.TABLE}")
        return None

    def earlier_findings(self) -> list[Finding]:
        """Return the findings of every stage that its inputs come from, directly or not, the earliest first."""
        stamps = read_stamps(self.root)
        writers = {path: stage for stage, stamp in stamps.items() for path in stamp.written}
        stages: list[str] = []

        def visit(paths: Iterable[str]) -> None:
            for stage in (writers[path] for path in paths):
                if stage not in stages:
                    visit(stamps[stage].read)
                    stages.append(stage)

        visit(self._read)
        findings = []
        for stage in stages:
            data = (self.root / findings_path(stage)).read_bytes()
            self._read[findings_path(stage)] = bytes_hash(data)
            findings += [Finding(**finding) for finding in json.loads(data)]
        return findings

    def write(self, kind: type[R], rows: Iterable[R]) -> None:
        self.write_table(Table.of(kind, rows))

    def write_table(self, table: Table[R]) -> None:
        self.write_document(table_path(table.kind.TABLE), table.to_bytes())

    def write_document(self, path: str, data: bytes) -> None:
        """Hand in one output. Nothing reaches the disk until the script has finished."""
        self._require(path in self._spec.outputs, f"the output {path}")
        self._outputs[path] = data

    def save(self) -> None:
        """Write the outputs, the findings and the stamp that vouches for them."""
        stage = self._spec.rule
        assert set(self._outputs) == set(self._spec.outputs), f"{stage} did not write all that its rule lists"
        # A job can outlive a run that was killed, and must then not overwrite the next run's tables.
        if not self._plan.is_latest(self.root):
            raise InputError("a newer run has taken over.")
        self._outputs[findings_path(stage)] = json.dumps([asdict(finding) for finding in self.findings]).encode()
        written = {path: bytes_hash(data) for path, data in self._outputs.items()}
        # The stamp goes first. It is valid only once all its files are there, and no kill leaves a table unstamped.
        stamp = Stamp(self._spec.settings, self._recordings, self._key, self._sources, self._read, written)
        write_stamp(self.root, stage, stamp)
        for path, data in self._outputs.items():
            write_atomically(self.root / path, data)
        self.log += [f"read {path} (SHA-256 {digest})" for path, digest in self._read.items()]
        self.log += [f"wrote {path} (SHA-256 {digest})" for path, digest in written.items()]
        self.log += [f"finding {code}" for code in dict.fromkeys(finding.code for finding in self.findings)]
        report_progress(self.root, "computed", stage)
