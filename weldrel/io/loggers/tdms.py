"""NI TDMS, through npTDMS: streamed, with the file's own scaling."""

from bisect import bisect_right
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from nptdms import TdmsFile
from nptdms.base_segment import RawChannelDataChunk
from nptdms.scaling import RAW_DATA_INPUT_SOURCE, LinearScaling, get_scaling

from weldrel.base.findings import Finding
from weldrel.io.loggers.binary import scaled
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, SlicedRecord, Unscaled, seconds_in

_SECOND = np.timedelta64(1, "s")

# The fast way is taken if a channel's runs have at least this many samples on average.
_LONG_RUN = 1 << 14
# Flags in a segment's table of contents.
_INTERLEAVED = 1 << 5
_BIG_ENDIAN = 1 << 6
_DAQMX = 1 << 7


def _is_unscalable(*levels: Mapping[str, Any]) -> bool:
    """Tell whether a channel has a type of scale that npTDMS does not know, and would answer with the raw values.

    `levels` are the properties of the channel, its group and the file. The first that declares a scale decides.
    """
    for properties in levels:
        declared = any(key.endswith("]_Scale_Type") for key in properties) and properties.get("NI_Number_Of_Scales", 1)
        if declared and properties.get("NI_Scaling_Status") != "scaled":
            return get_scaling(properties, {}, {}) is None
    return False


def _start_of(source: Any) -> Any:
    """Return the date and time at which a channel begins, or None."""
    start = source[0] if source.dtype.kind == "M" and len(source) else source.properties.get("wf_start_time")
    # LabVIEW writes its epoch, 1904, where there is no start time.
    return start if isinstance(start, np.datetime64) and start > np.datetime64("1905") else None


class TdmsRecord(SlicedRecord):
    """The channels of all groups of a TDMS file."""

    format = "tdms"
    has_zone = True

    def __init__(self, path: Path) -> None:
        super().__init__()
        # Given a path, npTDMS would trust a .tdms_index beside it, which the archive does not hold.
        self._stream = path.open("rb")
        self._file = TdmsFile.open(self._stream)
        self._sources = [channel for group in self._file.groups() for channel in group.channels()]
        self._slicers: dict[int, Slicer] = {}
        starts = [_start_of(source) for source in self._sources]
        self._origin = min((start for start in starts if start is not None), default=None)
        if self._origin is not None:
            self.epoch_s = float((self._origin - np.datetime64("1970")) / _SECOND)
        self.channels = [self._channel(source, start) for source, start in zip(self._sources, starts, strict=True)]
        if self._file.file_status.incomplete_final_segment:
            self.findings.append(Finding("unfinished_file"))

    def _channel(self, source: Any, start: Any) -> Channel:
        """Describe one of npTDMS's channels, with its unit and its time base."""
        properties = source.properties
        kind = source.dtype.kind
        group = source.group_name
        unit = CLOCK if kind == "M" else properties.get("unit_string") or properties.get("NI_UnitDescription")
        problem = None if kind in "iufM" else "it does not hold numbers"
        if _is_unscalable(properties, self._file[group].properties, self._file.properties):
            problem = "its type of scale is one that npTDMS cannot apply. Save it scaled"
        channel = Channel(
            source.name, unit, len(source), aliases=(f"{group}/{source.name}",), problem=problem, group=group
        )
        if kind == "M":
            return replace(channel, epoch_s=self.epoch_s)
        size = seconds_in(properties.get("wf_xunit_string") or "s") or 0.0
        interval = properties.get("wf_increment", 0.0) * size
        delay = 0.0 if start is None else float((start - self._origin) / _SECOND)
        start_s = delay + properties.get("wf_start_offset", 0.0) * size
        return replace(channel, rate_hz=1 / interval if interval > 0 else None, start_s=start_s)

    def read(self, channel: int, start: int, count: int) -> Any:
        if channel not in self._slicers:
            self._slicers[channel] = Slicer(self._sources[channel], self._stream)
        values = self._slicers[channel].read(start, count)
        if self._sources[channel].dtype.kind != "M":
            return values
        return (values - (np.datetime64("1904") if self._origin is None else self._origin)) / _SECOND

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def open_record(path: Path, options: Options) -> Record:
    return TdmsRecord(path)


# The fast way, for a channel that is stored in long runs, as in a defragmented file.
#
# npTDMS reads a whole run for any slice of it, so time would grow with the square of the length. It has no public way
# to tell where the runs lie, so whatever is not plain, and any version of npTDMS that is built otherwise, is left to
# the library.


class _SampleRun(NamedTuple):
    """Samples of one channel that follow one another in the file."""

    first_row: int
    rows: int
    position: int
    stored: Any


def _runs_of(source: Any) -> list[_SampleRun]:
    """Locate a channel's runs in the file. Return none if they are short, or not stored plainly."""
    runs: list[_SampleRun] = []
    row = 0
    most = len(source) // _LONG_RUN
    for segment in source._reader._segments:
        objects = [each for each in segment.ordered_objects if each.has_data]
        paths = [each.path for each in objects]
        if segment.num_chunks and source.path in paths:
            place = paths.index(source.path)
            own = objects[place]
            sizes = [each.data_size for each in objects]
            is_plain = not segment.toc_mask & (_INTERLEAVED | _BIG_ENDIAN | _DAQMX) and own.data_type.size
            if not is_plain or segment.final_chunk_lengths_override or len(runs) + segment.num_chunks > most:
                return []
            for chunk in range(segment.num_chunks):
                position = segment.data_position + chunk * sum(sizes) + sum(sizes[:place])
                runs.append(_SampleRun(row, own.number_values, position, own))
                row += own.number_values
    return runs if row == len(source) else []


def _linear_scale(source: Any) -> tuple[float, float] | None:
    """Return the slope and the intercept if the channel has one linear scale and nothing else, or else None."""
    first, *others = source._scaling.scalings
    if isinstance(first, LinearScaling) and first.input_source == RAW_DATA_INPUT_SOURCE and not others:
        return float(first.slope), float(first.intercept)
    return None


class Slicer:
    """Reads a slice straight from the file, where npTDMS would load the whole run."""

    def __init__(self, source: Any, stream: IO[bytes]) -> None:
        self._source = source
        self._stream = stream
        self._runs: list[_SampleRun] = []
        self._linear: tuple[float, float] | None = None
        with suppress(AttributeError):
            self._linear = _linear_scale(source)
        with suppress(AttributeError):
            self._scale = source._scale_data
            self._runs = _runs_of(source)

    def read(self, start: int, count: int) -> Any:
        """Read `count` scaled values from row `start` on."""
        if not self._runs:
            return self._source.read_data(start, count)
        parts = []
        end = min(start + count, len(self._source))
        while start < end:
            run = self._runs[bisect_right(self._runs, start, key=lambda run: run.first_row) - 1]
            self._stream.seek(run.position + (start - run.first_row) * run.stored.data_type.size)
            rows = min(end, run.first_row + run.rows) - start
            values = run.stored.read_values(self._stream, rows, "<")
            parts.append(values.as_datetime64() if self._source.dtype.kind == "M" else values)
            start += rows
        stored = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if self._linear and stored.dtype.kind in "iu":
            return Unscaled(stored, partial(scaled, scale=self._linear[0], zero=self._linear[1]))
        return self._scale(RawChannelDataChunk.channel_data(stored))
