"""A stage's only way to its inputs and outputs. It refuses what the stage did not declare."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from weldrel.base.errors import InputError, about
from weldrel.base.files import bytes_hash, write_atomically
from weldrel.base.findings import Finding
from weldrel.config.schema import Config
from weldrel.store.folder import KEYS, findings_path, table_path
from weldrel.store.inputs import InputFile, require_unchanged
from weldrel.store.joins import trip_files
from weldrel.store.paths import find_table, locate
from weldrel.store.plan import BatchJob, Plan
from weldrel.store.stamps import Stamp, write_stamp
from weldrel.tables.row import Row
from weldrel.tables.table import Table, Tables
from weldrel.workflow.messages import report_progress
from weldrel.workflow.schedule import sources_of
from weldrel.workflow.scripts import script_of
from weldrel.workflow.stage import Pipeline, Stage

R = TypeVar("R", bound=Row)


class Undeclared(AssertionError):
    """A stage reached for something that is not in its key. That is a fault of the stage, not of the input."""


class Given:
    """What a stage has from the user: the config, and the files that it declares. Enough for `check`."""

    def __init__(self, root: Path, stage: Stage, config: Config) -> None:
        self._root = root
        self._stage = stage
        self.config = config
        self.findings: list[Finding] = []
        self._keys = {path: key for key, path in stage.files(config) if path}

    def _declared(self, is_declared: bool, what: str) -> None:
        if not is_declared:
            raise Undeclared(f"the stage {self._stage.name} does not declare {what}")

    def file_name(self, configured: str) -> str:
        """As findings and the archive name it."""
        self._declared(configured in self._keys, f"the file {configured}")
        with about(self._keys[configured]):
            return find_table(self._root, configured)

    @contextmanager
    def input_file(self, configured: str) -> Iterator[Path]:
        """Errors name the file."""
        with about(name := self.file_name(configured)):
            yield locate(self._root, name)

    def note(self, configured: str, findings: Iterable[Finding]) -> None:
        self.findings += [finding.at(record=self.file_name(configured)) for finding in findings]


class Job(Given):
    """What a script is given: only its part of the config, but also the trips and the earlier tables."""

    def __init__(self, root: Path, pipeline: Pipeline, name: str, plan: Plan, config: Config, threads: int = 1) -> None:
        super().__init__(root, pipeline[name], config)
        self.config = self._stage.view(config)
        self._plan = plan
        self.threads = threads
        self._sources = sources_of(self._stage, plan, config)
        self._before = [stage for stage in pipeline.upstream(self._stage) if stage.name in plan.stage_keys]
        self._recipes = {recording.recipe["key"] for recording in self._stage.recordings(config)}
        self._read: dict[str, str] = {}
        self._outputs: dict[str, bytes] = {}
        self.tables = Tables(self._table_bytes, plan.input_hashes(root) if self._stage.whole_study else {})

    @contextmanager
    def input_file(self, configured: str) -> Iterator[Path]:
        with self.reading(self.file_name(configured)) as path:
            yield path

    @contextmanager
    def reading(self, name: str) -> Iterator[Path]:
        """One of the user's files, which must still be the one that was planned."""
        self._declared(name in self._sources, f"the file {name}")
        file: InputFile = self._plan.files[name]
        try:
            with about(name):
                yield locate(self._root, name)
        finally:
            require_unchanged(self._root, file)

    def trip_files(self, key: str) -> list[Path]:
        """The joined trips of one of its recordings, as the cache holds them."""
        self._declared(key in self._recipes, f"the trips of {key}")
        return trip_files(self._root, self._plan, key)

    def records(self) -> BatchJob:
        """The way to the raw records of its recordings, for the one stage that fetches stretches of signal."""
        self._declared(self._stage.fetches_signal, "raw records")
        return BatchJob(self._root, self._plan, "", self.threads)

    def identity(self) -> tuple[str, dict[str, str]]:
        """The run's fingerprint and software."""
        self._declared(self._stage.whole_study, "the whole study")
        return self._plan.fingerprint(self._root), self._plan.software

    def _bytes(self, path: str) -> bytes:
        data = (self._root / path).read_bytes()
        self._read[path] = bytes_hash(data)
        return data

    def _table_bytes(self, kind: type[Row]) -> bytes | None:
        if kind in self._stage.writes:
            return self._outputs[table_path(kind.TABLE)]
        self._declared(self._stage.whole_study or kind in self._stage.reads, f"the table {kind.TABLE}")
        return self._bytes(table_path(kind.TABLE)) if any(kind in stage.writes for stage in self._before) else None

    def earlier_findings(self) -> list[Finding]:
        """Of all the stages that it rests on."""
        stored = (json.loads(self._bytes(findings_path(stage.name))) for stage in self._before)
        return [Finding(**finding) for findings in stored for finding in findings]

    def write_document(self, path: str, data: bytes) -> None:
        """Held back until the stage has finished."""
        self._declared(path in self._stage.outputs, f"the output {path}")
        self._outputs[path] = data

    def write_table(self, table: Table[R]) -> None:
        self.write_document(table_path(table.kind.TABLE), table.to_bytes())

    def write(self, kind: type[R], rows: Iterable[R]) -> None:
        self.write_table(Table.of(kind, rows))

    def run(self) -> None:
        """Run the script, and then write all its outputs and the stamp that vouches for them."""
        name = self._stage.name
        root = self._root
        script_of(name).run(self)
        assert set(self._outputs) == set(self._stage.outputs), f"{name} did not write all that it declares"
        key = self._plan.stage_keys[name]
        # A job can outlive a killed run, and must then not overwrite the next run's tables.
        if json.loads((root / KEYS).read_bytes()).get(name) != key:
            raise InputError("a newer run has taken over.")
        self._outputs[findings_path(name)] = json.dumps([asdict(finding) for finding in self.findings]).encode()
        written = {path: bytes_hash(data) for path, data in self._outputs.items()}
        # The stamp goes first. It holds only once all its files are there, and no kill leaves a table that it omits.
        write_stamp(root, name, Stamp(key=key, sources=self._sources, read=self._read, written=written))
        for path, data in self._outputs.items():
            write_atomically(root / path, data)
        report_progress(root, "computed", name)
