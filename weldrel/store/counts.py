"""Which counts are stored. A file holds some signals of one record, and its name says which: RECORD-SET."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import data_hash, write_atomically
from weldrel.store.folder import COUNTS
from weldrel.store.messages import reported_problems
from weldrel.store.plan import CountTask

_SET = "set"


def _set_name(signals: Sequence[str]) -> str:
    return data_hash(sorted(set(signals)))[:16]


class Counts:
    """The stored counts, known from one listing of the folder, so that ten thousand records cost no more than that."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self._folder = root / COUNTS
        self._files: dict[str, list[str]] = {}
        self._sets: dict[str, frozenset[str]] = {}
        for name in sorted(os.listdir(self._folder)) if self._folder.is_dir() else ():
            key, _, signals = name.partition("-")
            self._files.setdefault(key, []).append(signals)
        for name in self._files.pop(_SET, ()):
            with suppress(OSError, ValueError, TypeError):
                if _set_name(listed := json.loads((self._folder / f"{_SET}-{name}").read_bytes())) == name:
                    self._sets[name] = frozenset(listed)

    def lacking(self, task: CountTask) -> list[str]:
        """List the keys of the task's signals that no stored file holds."""
        sets = [self._sets.get(name, frozenset()) for name in self._files.get(task["key"], ())]
        known = sets[0] if len(sets) == 1 else frozenset().union(*sets)
        return [signal for signal in dict.fromkeys(task["signals"]) if signal not in known]

    def name(self, task: CountTask, signal: str) -> str:
        """Name the file that holds a signal. A record with no count was refused by its job, which has said why."""
        for name in self._files.get(task["key"], ()):
            if signal in self._sets.get(name, ()):
                return f"{task['key']}-{name}"
        raise InputError("\n".join(reported_problems(self._root)) or f"{task['record']} was not counted. Run again.")

    def forget(self, task: CountTask) -> None:
        for name in self._files.pop(task["key"], ()):
            (self._folder / f"{task['key']}-{name}").unlink(missing_ok=True)

    def add(self, task: CountTask, signals: Sequence[str], data: bytes) -> None:
        """Store a file of counts. It has checksums, so it is not flushed: that would cost more than counting a small
        file.
        """
        if (name := _set_name(signals)) not in self._sets:
            write_atomically(self._folder / f"{_SET}-{name}", json.dumps(list(signals)).encode(), durable=False)
            self._sets[name] = frozenset(signals)
        write_atomically(self._folder / f"{task['key']}-{name}", data, durable=False)
        self._files.setdefault(task["key"], []).append(name)
