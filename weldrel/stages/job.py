"""The frame around every job: the frozen plan, checked inputs, stamped outputs and plain error messages."""

import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from importlib.abc import MetaPathFinder
from pathlib import Path
from typing import Any
from uuid import uuid4

from weldrel.atomic import write_atomically
from weldrel.errors import BAD_INPUT, InputError, about, system_message
from weldrel.findings import Finding
from weldrel.hashing import bytes_hash
from weldrel.startup import collect_rarely
from weldrel.study.folder import PROBLEMS, WORK, findings_path, table_path
from weldrel.study.inputs import require_unchanged
from weldrel.study.paths import locate
from weldrel.study.plan import Plan
from weldrel.study.stamps import write_stamp


class Job:
    def __init__(self, root: Path, plan: Plan) -> None:
        self.root, self.plan = root, plan
        self.findings: list[Finding] = []
        self._read: dict[str, str] = {}
        self._outputs: dict[str, bytes] = {}

    @contextmanager
    def input_file(self, configured: str) -> Iterator[Path]:
        """A table that the config names. Errors name it, and it must still be the file that was planned."""
        file = self.plan.files[self.plan.tables[configured]]
        try:
            with about(file.path):
                yield locate(self.root, file.path)
        finally:
            require_unchanged(self.root, file)

    def _bytes(self, path: str) -> bytes:
        data = (self.root / path).read_bytes()
        self._read[path] = bytes_hash(data)
        return data

    def table(self, name: str) -> Any:
        from weldrel.study.tables import from_bytes

        return from_bytes(self._bytes(table_path(name)))

    def rows(self, name: str) -> list[dict[str, Any]]:
        return list(self.table(name).to_pylist())

    def findings_of(self, stage: str) -> list[Finding]:
        return [Finding(**finding) for finding in json.loads(self._bytes(findings_path(stage)))]

    def write(self, path: str, data: bytes) -> None:
        """Held back until the stage has finished."""
        self._outputs[path] = data

    def write_table(self, name: str, table: Any) -> None:
        from weldrel.study.tables import to_bytes

        self.write(table_path(name), to_bytes(table))

    def write_rows(self, name: str, rows: Sequence[dict[str, Any]]) -> None:
        from weldrel.study.tables import from_rows

        self.write_table(name, from_rows(name, rows))

    def commit(self, stage: str) -> None:
        key = self.plan.stage_keys[stage]
        # A job can outlive a killed run, and must then not overwrite the next run's tables.
        if Plan.load(self.root).stage_keys.get(stage) != key:
            raise SystemExit("A newer run has taken over.")
        self.write(findings_path(stage), json.dumps([asdict(finding) for finding in self.findings]).encode())
        # The stamp goes first. It holds only once all its files are there, and no kill leaves a table that it omits.
        write_stamp(self.root, stage, key, self._read, {path: bytes_hash(data) for path, data in self._outputs.items()})
        for path, data in self._outputs.items():
            write_atomically(self.root / path, data)


@contextmanager
def started() -> Iterator[Job]:
    """The job for the study in the current folder. Bad input ends it with a message that `weldrel run` passes on."""
    root = Path.cwd()
    collect_rarely()
    os.environ.setdefault("WELDREL_KERNEL_CACHE", str(root / WORK / "kernels"))
    try:
        yield Job(root, Plan.load(root))
    except (InputError, OSError) as error:
        message = system_message(error) if isinstance(error, OSError) else str(error)
        with suppress(OSError):
            write_atomically(root / PROBLEMS / f"{uuid4().hex}.txt", message.encode("utf-8", "replace"))
        with suppress(OSError):
            print(message, file=sys.stderr)
        raise SystemExit(BAD_INPUT) from error


@contextmanager
def without(*modules: str) -> Iterator[None]:
    """Some libraries import others if they can, unasked, which takes longer than most jobs do."""

    class Refusal(MetaPathFinder):
        def find_spec(self, name: str, path: object = None, target: object = None) -> None:
            if name in modules:
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, refusal := Refusal())
    try:
        yield
    finally:
        sys.meta_path.remove(refusal)


@contextmanager
def stage(name: str) -> Iterator[Job]:
    """A job that writes tables. Import its work inside the block, where imports are cheaper."""
    with started() as job, without("pandas"):
        yield job
        job.commit(name)
