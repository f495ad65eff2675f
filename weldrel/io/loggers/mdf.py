"""ASAM MDF 3 and 4, through asammdf: streamed, converted to physical values, with invalid samples missing."""

import os
import shutil
from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any, NamedTuple

import numpy as np
from asammdf import MDF

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.binary import scaled
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, SlicedRecord, Unscaled, seconds_in

# The standard's numbers and places: a master that is time, a channel's flag, the file's flags, and the header's flag.
_TIME_MASTER = 1
_ALL_INVALID = 1
_UNFINISHED_FLAGS = slice(60, 62)
_LOCAL_TIME = 1

# The standard's numbers: of the little-endian types, of a value and a master, and of the linear conversion.
_KINDS = {0: "u", 2: "i", 4: "f"}
_STORED_CHANNELS = (0, 2)
_LINEAR = 1
# So many bytes of rows are taken apart at a time: they stay in the processor's cache meanwhile.
_TILE_BYTES = 1 << 18


def _stream_of(path: Path) -> IO[bytes]:
    """Open the file as a stream, or a temporary copy of it if the logger did not finish it.

    Given a path, asammdf would load all of a large file for each slice, and would repair an unfinished one in place.
    """
    stream = path.open("rb")
    if not any(stream.peek(_UNFINISHED_FLAGS.stop)[_UNFINISHED_FLAGS]):
        return stream
    with stream:
        copy = TemporaryFile()  # noqa: SIM115
        shutil.copyfileobj(stream, copy)
    # On Windows it is wrapped in a class that asammdf refuses.
    with copy:
        copy.seek(0)
        return open(os.dup(copy.fileno()), "rb+")


def _opened(stream: IO[bytes]) -> Any:
    """Open the stream through asammdf, and explain its failure on the list-data blocks of a sound MDF 4.20 file."""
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
    """Return the file's start in Unix time, and whether that has a zone.

    The library's own answer would take the computer's zone, and today for a bad date.
    """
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
        # For each channel, its group and its index in that group.
        self._places: list[tuple[int, int]] = []
        # By group, the seconds in one unit of its master.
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
        """Return the seconds in one unit of a master channel.

        The standard fixes time in seconds. If the label says otherwise, the unit that gives fewer km is used, with a
        finding.
        """
        size = seconds_in(label) or 1.0
        if size != 1 and not self.findings:
            self.findings.append(Finding("time_label", {"label": label, "used": label if size < 1 else "s"}))
        return min(size, 1.0)

    def read(self, channel: int, start: int, count: int) -> Any:
        return self.read_together([channel], start, count)[0]

    def read_together(self, wanted: Sequence[int], start: int, count: int) -> list[Any]:
        """Read the channels at once.

        A group's are interleaved, so asking for each alone would load them all each time.
        """
        places = [self._places[channel] for channel in wanted]
        plain = self._read_plainly(places, start, count)
        if plain is not None:
            return plain
        others = [(group, index) for group, index in places if index != self._file.masters_db.get(group)]
        span = {"record_offset": start, "record_count": count}
        selected = self._file.select([(None, *place) for place in others], copy_master=False, **span) if others else []
        signals = dict(zip(others, selected, strict=True))
        read = []
        masters = {group: signal.timestamps for (group, _), signal in signals.items()}
        for channel, (group, index) in zip(wanted, places, strict=True):
            signal = signals.get((group, index))
            if signal is None:
                master = masters[group] if group in masters else self._file.get_master(group, **span)
                read.append(master * self._seconds.get(group, 1))
            elif signal.samples.dtype.kind not in "iuf" or signal.samples.ndim != 1:
                raise InputError(f'channel "{self.channels[channel].name}" does not hold plain numbers.')
            elif signal.invalidation_bits is None:
                read.append(signal.samples)
            else:
                read.append(np.where(np.asarray(signal.invalidation_bits), np.nan, signal.samples))
        return read

    def _read_plainly(self, places: Sequence[tuple[int, int]], start: int, count: int) -> list[Any] | None:
        """Read the channels by the fast way. Return None unless all are plain, in one group, and timed in seconds."""
        number = places[0][0]
        indices = [index for _, index in places]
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


# The fast way, for an MDF 4 group whose rows lie in the file uncompressed and with no marks of invalidity.
#
# asammdf copies each channel several times on its way out. It has no public way to tell where the rows lie, so whatever
# is not plain, and any version of asammdf that is built otherwise, is left to the library.


class _PlainColumn(NamedTuple):
    """Where one channel lies in a group's records, and how it is converted."""

    offset: int
    kind: str
    scale: float
    zero: float


def _plain_column(channel: Any, row_bytes: int) -> _PlainColumn | None:
    """Describe a channel if it is a whole little-endian number with at most a linear conversion. Else return None."""
    kind = _KINDS.get(channel.data_type)
    size = channel.bit_count // 8
    conversion = channel.conversion
    is_whole = not channel.bit_offset and channel.bit_count in ((32, 64) if kind == "f" else (8, 16, 32, 64))
    if not (kind and is_whole and channel.channel_type in _STORED_CHANNELS and channel.byte_offset + size <= row_bytes):
        return None
    if conversion is None:
        return _PlainColumn(channel.byte_offset, f"<{kind}{size}", 1.0, 0.0)
    # The library scales floats in their own precision.
    if conversion.conversion_type == _LINEAR and (kind, size) != ("f", 4):
        return _PlainColumn(channel.byte_offset, f"<{kind}{size}", float(conversion.a), float(conversion.b))
    return None


class PlainGroup:
    """Reads the plain channels of one group straight from the file.

    `columns` holds them by their index. It is empty if the group itself is not plain.
    """

    def __init__(self, group: Any, stream: IO[bytes]) -> None:
        self._stream = stream
        self.columns: dict[int, _PlainColumn] = {}
        try:
            layout = group.channel_group
            self._blocks = list(group.get_data_blocks())
            self._row_bytes = layout.samples_byte_nr
            self._starts = [0, *accumulate(block.original_size for block in self._blocks)]
            is_odd = layout.invalidation_bytes_nr or layout.flags or group.data_group.record_id_len or group.uses_ld
            is_moved = group.data_location or any(b.block_type or b.location or b.block_limit for b in self._blocks)
            if is_odd or is_moved or self._starts[-1] < layout.cycles_nr * self._row_bytes:
                return
            for index, channel in enumerate(group.channels):
                if group.channel_dependencies[index]:
                    continue
                if column := _plain_column(channel, self._row_bytes):
                    self.columns[index] = column
        except AttributeError:
            self.columns = {}

    def read(self, indices: Sequence[int], start: int, count: int) -> list[Unscaled] | None:
        """Read `count` rows of the channels from row `start` on. Return None if the file ends too soon."""
        columns = [self.columns[index] for index in indices]
        step = max(_TILE_BYTES // self._row_bytes, 1)
        read = [np.empty(count, own.kind) for own in columns]
        tile = bytearray(min(step, count) * self._row_bytes)
        stored = [np.ndarray(min(step, count), own.kind, tile, own.offset, (self._row_bytes,)) for own in columns]
        for first in range(0, count, step):
            rows = min(step, count - first)
            if not self._fill(memoryview(tile)[: rows * self._row_bytes], (start + first) * self._row_bytes):
                return None
            for values, raw in zip(read, stored, strict=True):
                values[first : first + rows] = raw[:rows]
        return [
            Unscaled(values, partial(scaled, scale=own.scale, zero=own.zero))
            for values, own in zip(read, columns, strict=True)
        ]

    def _fill(self, buffer: memoryview, position: int) -> bool:
        """Fill the buffer from byte `position` of the group's rows on, across blocks. Return False if the file ends."""
        while len(buffer):
            number = bisect_right(self._starts, position) - 1
            size = min(len(buffer), self._starts[number + 1] - position)
            self._stream.seek(self._blocks[number].address + position - self._starts[number])
            if self._stream.readinto(buffer[:size]) < size:  # type: ignore[attr-defined]
                return False
            buffer = buffer[size:]
            position += size
        return True
