"""ASAM MDF 3 and 4, through asammdf: streamed, converted to physical values, with invalid samples missing."""

import os
import shutil
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np
from asammdf import MDF

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.mdf_plain import PlainGroup
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, SlicedRecord, seconds_in

_TIME_MASTER = 1
_ALL_INVALID = 1
_UNFINISHED_FLAGS = slice(60, 62)
_LOCAL_TIME = 1


def _stream_of(path: Path) -> IO[bytes]:
    """Given a path, asammdf would load all of a large file for each slice. It mends an unfinished one in place."""
    stream = path.open("rb")
    if not any(stream.peek(_UNFINISHED_FLAGS.stop)[_UNFINISHED_FLAGS]):
        return stream
    with stream:
        shutil.copyfileobj(stream, copy := TemporaryFile())  # noqa: SIM115
    # On Windows it is wrapped in a class that asammdf refuses.
    with copy:
        copy.seek(0)
        return open(os.dup(copy.fileno()), "rb+")


def _opened(stream: IO[bytes]) -> Any:
    """asammdf fails on the list-data blocks of MDF 4.20, though the file is sound."""
    try:
        return MDF(stream, process_bus_logging=False)
    except AttributeError as error:
        if "ListData" not in str(error):
            raise
        stream.close()
        raise InputError(
            "it has the column storage of MDF 4.20, which cannot be read. Export it as MDF 4.10."
        ) from None


def _start_of(header: Any, is_4: bool) -> tuple[float | None, bool]:
    """The date and whether it has a zone. The library would take the computer's zone, or today for a bad date."""
    if is_4:
        return header.abs_time / 1e9 or None, not header.time_flags & _LOCAL_TIME
    if getattr(header, "abs_time", 0):
        return header.abs_time / 1e9, True
    try:
        written = f"{header.date.decode('ascii')} {header.time.decode('ascii')}"
        return datetime.strptime(written, "%d:%m:%Y %H:%M:%S").replace(tzinfo=UTC).timestamp() or None, False
    except ValueError:
        return None, False


class MdfRecord(SlicedRecord):
    """An MDF file. Each channel is timed by its group's master."""

    format = "mdf"

    def __init__(self, path: Path) -> None:
        """List each group's channels with their master, and the file's date."""
        super().__init__()
        self._stream = _stream_of(path)
        self._file = _opened(self._stream)
        self._places: list[tuple[int, int]] = []
        self._seconds: dict[int, float] = {}
        self._plain: dict[int, PlainGroup] = {}
        self.channels = []
        is_4 = self._file.version >= "4"
        self.epoch_s, self.has_zone = _start_of(self._file.header, is_4)
        for number, group in enumerate(self._file.groups):
            master = self._file.masters_db.get(number)
            timed = master is not None and getattr(group.channels[master], "sync_type", _TIME_MASTER) == _TIME_MASTER
            stamps = len(self._places) + master if timed else None
            for index, source in enumerate(group.channels):
                # In MDF 4 a channel's own unit overrides that of its conversion, which others may share.
                unit = (is_4 and source.unit) or self._file.get_channel_unit(group=number, index=index)
                if timed and index == master:
                    self._seconds[number] = self._time_size(unit)
                    unit = "s"
                is_invalid = is_4 and index != master and source.flags & _ALL_INVALID
                self.channels.append(
                    Channel(
                        source.name,
                        unit or None,
                        group.channel_group.cycles_nr,
                        stamps=stamps,
                        problem="the logger marked all its values as invalid" if is_invalid else None,
                        group=str(number),
                    )
                )
                self._places.append((number, index))

    def _time_size(self, label: str) -> float:
        """The standard fixes time in seconds. Of that and another label, the one that gives fewer km holds."""
        size = seconds_in(label) or 1.0
        if size != 1 and not self.findings:
            self.findings.append(Finding("time_label", {"label": label, "used": label if size < 1 else "s"}))
        return min(size, 1.0)

    def read(self, channel: int, start: int, count: int) -> Any:
        return self.read_together([channel], start, count)[0]

    def read_together(self, wanted: Sequence[int], start: int, count: int) -> list[Any]:
        """A group's channels are interleaved, so that asking for each alone would load them all each time."""
        places = [self._places[channel] for channel in wanted]
        if (plain := self._read_plainly(places, start, count)) is not None:
            return plain
        others = [(group, index) for group, index in places if index != self._file.masters_db.get(group)]
        span = {"record_offset": start, "record_count": count}
        selected = self._file.select([(None, *place) for place in others], copy_master=False, **span) if others else []
        signals = dict(zip(others, selected, strict=True))
        read = []
        masters = {group: signal.timestamps for (group, _), signal in signals.items()}
        for channel, (group, index) in zip(wanted, places, strict=True):
            if (signal := signals.get((group, index))) is None:
                master = masters[group] if group in masters else self._file.get_master(group, **span)
                read.append(master * self._seconds.get(group, 1))
            elif signal.samples.dtype.kind not in "iuf" or signal.samples.ndim != 1:
                raise InputError(f'channel "{self.channels[channel].name}" does not hold plain numbers.')
            else:
                invalid = signal.invalidation_bits
                read.append(
                    signal.samples if invalid is None else np.where(np.asarray(invalid), np.nan, signal.samples)
                )
        return read

    def _read_plainly(self, places: Sequence[tuple[int, int]], start: int, count: int) -> list[Any] | None:
        """None unless they are all plain channels of one group, with its time in seconds."""
        (number, _), indices = places[0], [index for _, index in places]
        if self._file.version < "4" or self._seconds.get(number, 1) != 1 or any(own != number for own, _ in places):
            return None
        if number not in self._plain:
            self._plain[number] = PlainGroup(self._file.groups[number], self._stream)
        group = self._plain[number]
        return group.read(indices, start, count) if group.columns.keys() >= set(indices) else None

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def open_record(path: Path, options: Options) -> Record:
    return MdfRecord(path)
