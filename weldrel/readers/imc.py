"""imc FAMOS, through IMCtermite, which reads a file whole. imc writes one file per channel: give their folder."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any

import imctermite
import numpy as np

from weldrel.readers.options import Options
from weldrel.readers.record import Channel, Record, SlicedRecord
from weldrel.signals.units import find_unit

_EPOCH = datetime(1980, 1, 1)


class ImcRecord(SlicedRecord):
    format = "imc"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._values = []
        self.channels = []
        for source in imctermite.imctermite(os.fsencode(path)).get_channels(True):
            self._values.append(np.array(source["ydata"], float))
            unit = find_unit(source["xunit"])
            interval = float(source["xstepwidth"]) * unit.size if unit and unit.quantity == "time" else 0.0
            trigger = (datetime.fromisoformat(source["trigger-time"]) - _EPOCH).total_seconds()
            channel = Channel(
                source["group"]["name"] or source["name"] or source["yname"],
                source["yunit"] or None,
                len(self._values[-1]),
                1 / interval if interval > 0 else None,
                trigger + float(source["xoffset"]) * (unit.size if unit else 1.0),
                problem=None if interval > 0 else "it is not sampled evenly in time",
            )
            self.channels.append(channel)

    def read(self, channel: int, start: int, count: int) -> Any:
        return self._values[channel][start : start + count]


def open_record(path: Path, options: Options) -> Record:
    return ImcRecord(path)
