"""ASAM MDF 3 and 4, through asammdf: streamed, converted to physical values, with invalid samples missing."""

from pathlib import Path
from typing import Any

import numpy as np
from asammdf import MDF

from weldrel.base.errors import InputError
from weldrel.readers.options import Options
from weldrel.readers.record import Channel, Record, SlicedRecord

_TIME_MASTER = 1


class MdfRecord(SlicedRecord):
    format = "mdf"

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._file = MDF(path, process_bus_logging=False)
        self._places: list[tuple[int, int]] = []
        self.channels = []
        for number, group in enumerate(self._file.groups):
            master = self._file.masters_db.get(number)
            timed = master is not None and getattr(group.channels[master], "sync_type", _TIME_MASTER) == _TIME_MASTER
            stamps = len(self._places) + master if timed else None
            for index, source in enumerate(group.channels):
                unit = self._file.get_channel_unit(group=number, index=index)
                # The standard fixes a time master in seconds, whatever its label.
                unit = "s" if timed and index == master else unit
                self.channels.append(Channel(source.name, unit or None, group.channel_group.cycles_nr, stamps=stamps))
                self._places.append((number, index))

    def read(self, channel: int, start: int, count: int) -> Any:
        group, index = self._places[channel]
        if index == self._file.masters_db.get(group):
            return self._file.get_master(group, record_offset=start, record_count=count)
        span = {"record_offset": start, "record_count": count}
        values, invalid = self._file.get(
            group=group, index=index, samples_only=True, ignore_invalidation_bits=True, **span
        )
        if values.dtype.kind not in "iuf" or values.ndim != 1:
            raise InputError(f'channel "{self.channels[channel].name}" does not hold plain numbers.')
        return values if invalid is None else np.where(np.asarray(invalid), np.nan, values)

    def close(self) -> None:
        self._file.close()


def open_record(path: Path, options: Options) -> Record:
    return MdfRecord(path)
