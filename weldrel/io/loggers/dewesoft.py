"""Dewesoft, through dwdatareader. Every channel comes with its own time stamps, so pauses in storing show as gaps."""

import ctypes
import shutil
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import dwdatareader
import numpy as np

from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, SlicedRecord


def _opened(path: Path, cleanup: ExitStack) -> Any:
    """Open the file through the library, under an ASCII alias if need be.

    The library takes a name in bytes, which Windows reads in its own code page.
    """
    if str(path).isascii():
        return dwdatareader.DWFile(str(path))
    folder = cleanup.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
    alias = Path(folder, f"record{path.suffix}")
    with suppress(OSError):
        alias.symlink_to(path.absolute())
    if not alias.is_file():
        shutil.copyfile(path, alias)
    if str(alias).isascii():
        return dwdatareader.DWFile(str(alias))
    # The temporary folder lies under the user's name, which need not be ASCII either.
    with chdir(folder):
        return dwdatareader.DWFile(alias.name)


class DewesoftRecord(SlicedRecord):
    """A Dewesoft file. Channels with the same time stamps share a time channel."""

    format = "dewesoft"
    has_zone = True

    def __init__(self, path: Path) -> None:
        """List the channels, and add a time channel for each distinct clock."""
        super().__init__()
        self._cleanup = ExitStack()
        self._file = _opened(path, self._cleanup)
        sources = list(self._file.values())
        self.epoch_s = self._file.info.start_store_time.timestamp()
        self._sources = list(sources)
        # For each distinct clock, the index of its time channel.
        clocks: dict[object, int] = {}
        values = []
        times = []
        for number, source in enumerate(sources):
            try:
                samples = source.number_of_samples
                rate = source.sample_rate
                self._fetch(source, 0, min(samples, 1))
            except dwdatareader.DWError:
                values.append(Channel(source.name, source.unit or None, problem="Dewesoft's library refuses it"))
                continue
            clock = (rate, samples) if rate else number
            if clock not in clocks:
                clocks[clock] = len(self._sources)
                self._sources.append(source)
                times.append(Channel(f"time of {source.name}", "s", samples, rate or None, stamps=clocks[clock]))
            problem = None if source.array_size == 1 else "it holds arrays"
            values.append(
                Channel(source.name, source.unit or None, samples, rate or None, stamps=clocks[clock], problem=problem)
            )
        self.channels = values + times

    def _fetch(self, source: Any, start: int, count: int) -> tuple[Any, Any]:
        """Read `count` values of a channel from sample `start` on, and their times."""
        # The library's `scaled` takes times, not sample numbers, and can be one sample off between slices.
        values = np.zeros(count * source.array_size)
        times = np.zeros(count)
        span = ctypes.c_longlong(start), ctypes.c_longlong(count)
        status = dwdatareader.DLL.DWIGetScaledSamples(
            self._file.reader_handle, source.index, *span, values.ctypes, times.ctypes
        )
        if status:
            raise dwdatareader.DWError(status)
        return values, times

    def read(self, channel: int, start: int, count: int) -> Any:
        values, times = self._fetch(self._sources[channel], start, count)
        return times if self.channels[channel].stamps == channel else values

    def close(self) -> None:
        self._file.close()
        self._cleanup.close()


def open_record(path: Path, options: Options) -> Record:
    return DewesoftRecord(path)
