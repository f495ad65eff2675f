"""What a run has done so far: a bar by bytes on a terminal, and plain lines elsewhere."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from weldrel.cli.text import printable
from weldrel.store.messages import ProgressReader
from weldrel.store.plan import Plan

_BAR = 24
_EVERY_S = 0.05
_QUIET_S = 15


class Progress:
    """Prints what the jobs report, as a share of all the records and stages that this run has to do."""

    def __init__(self, root: Path, plan: Plan, stages: int) -> None:
        self._reader = ProgressReader(root)
        self._is_terminal = sys.stdout.isatty()
        tasks = [task for batch in plan.new_batches for task in plan.tasks_in(batch)]
        self._steps = len(tasks) + stages
        self._bytes = sum(map(plan.bytes_of, tasks))
        self._done = 0
        self._read: dict[str, int] = {}
        self._started = self._spoke = time.monotonic()

    @contextmanager
    def shown(self) -> Iterator[None]:
        """Keep showing the progress from another thread, while Snakemake has this one."""
        done = threading.Event()

        def keep_showing() -> None:
            while not done.wait(_EVERY_S):
                self.show()

        thread = threading.Thread(target=keep_showing, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self.show()
            self.clear()

    def show(self) -> None:
        """Print a line for each step that was finished since the last call, and then the bar."""
        with suppress(OSError):
            for event, name, size in self._reader.news():
                if size:
                    self._read[name] = max(size, self._read.get(name, 0))
                if event != "reading":
                    self._done += 1
                    self._say(f"[{self._done}/{max(self._done, self._steps)}] {event} {name}")
            read = min(sum(self._read.values()), self._bytes)
            if read < self._bytes and self._is_terminal:
                filled = _BAR * read // self._bytes
                bar = f"[{'#' * filled}{'.' * (_BAR - filled)}] {self._state(read)}"
                print(f"\r{bar:{self._width}.{self._width}}", end="", flush=True)
            elif 0 < read < self._bytes and time.monotonic() - self._spoke > _QUIET_S:
                self._say(f"counting: {self._state(read)}")

    @property
    def _width(self) -> int:
        return shutil.get_terminal_size().columns - 1

    def _state(self, read: int) -> str:
        seconds = round((time.monotonic() - self._started) * (self._bytes - read) / read) if read else None
        left = "" if seconds is None else f", {seconds // 60}:{seconds % 60:02d} left"
        return f"{read / 1e6:,.0f} of {self._bytes / 1e6:,.0f} MB{left}"

    def clear(self) -> None:
        if self._is_terminal:
            print(f"\r{'':{self._width}}\r", end="", flush=True)

    def _say(self, line: str) -> None:
        self.clear()
        self._spoke = time.monotonic()
        print(printable(line), flush=True)
