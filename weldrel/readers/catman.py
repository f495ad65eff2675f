"""HBM catman, through APReader, which reads a file whole."""

import io
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from apread import APReader

from weldrel.readers.options import Options
from weldrel.readers.record import Channel, Record, SlicedRecord

# What catman stores for a channel that is out of range or has no sensor.
_NO_MEASUREMENT = -1_000_000


class _Reader(APReader):
    def connect(self) -> None:
        """The library would guess time channels here, ask on standard input, and drop channels at other rates."""


class CatmanRecord(SlicedRecord):
    format = "catman"

    def __init__(self, path: Path) -> None:
        super().__init__()
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            self._sources = _Reader(str(path)).Channels
        # Time channels may be stored in 16 bits, so the interval comes from a measured channel's header.
        intervals = {source.length: source.extHeader["dt"] / 1000 for source in self._sources if source.unit != "s"}
        self.channels = [
            Channel(
                source.Name,
                source.unit or None,
                source.length,
                1 / intervals[source.length] if intervals.get(source.length, 0) > 0 else None,
                problem="it holds -1,000,000 throughout, catman's mark for no measurement"
                if np.all(source.data == _NO_MEASUREMENT)
                else None,
            )
            for source in self._sources
        ]

    def read(self, channel: int, start: int, count: int) -> Any:
        values = self._sources[channel].data[start : start + count]
        return np.where(values == _NO_MEASUREMENT, -np.inf, values)


def open_record(path: Path, options: Options) -> Record:
    return CatmanRecord(path)
