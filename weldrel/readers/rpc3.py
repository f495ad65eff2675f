"""MTS RPC III, through rpc3-file, which reads a file whole."""

import io
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import rpc3

from weldrel.readers.options import Options
from weldrel.readers.record import Channel, Record, SlicedRecord


class Rpc3Record(SlicedRecord):
    format = "rpc3"

    def __init__(self, path: Path) -> None:
        super().__init__()
        with redirect_stderr(io.StringIO()):
            self._sources = rpc3.read(str(path))[0]
        self.channels = [
            Channel(source.name, source.unit or None, len(source.data), 1 / source.dt) for source in self._sources
        ]

    def read(self, channel: int, start: int, count: int) -> Any:
        return self._sources[channel].data[start : start + count]


def open_record(path: Path, options: Options) -> Record:
    return Rpc3Record(path)
