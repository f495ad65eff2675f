"""Slices of a TDMS channel that is stored in long runs, as in a defragmented file.

npTDMS reads a whole run for any slice of it, so time would grow with the square of the length. It has no public way to
tell where the runs lie. Whatever is not plain, and any version of it that is built otherwise, is left to the library.
"""

from bisect import bisect_right
from contextlib import suppress
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from nptdms.base_segment import RawChannelDataChunk
from nptdms.scaling import RAW_DATA_INPUT_SOURCE, LinearScaling

from weldrel.io.loggers.binary import scaled
from weldrel.io.record import Unscaled

_LONG_RUN = 1 << 14
_INTERLEAVED = 1 << 5
_BIG_ENDIAN = 1 << 6
_DAQMX = 1 << 7


class _Run(NamedTuple):
    """Samples of one channel that follow one another in the file."""

    first_row: int
    rows: int
    position: int
    stored: Any


def _runs_of(source: Any) -> list[_Run]:
    runs: list[_Run] = []
    row = 0
    most = len(source) // _LONG_RUN
    for segment in source._reader._segments:
        objects = [each for each in segment.ordered_objects if each.has_data]
        paths = [each.path for each in objects]
        if segment.num_chunks and source.path in paths:
            own = objects[place := paths.index(source.path)]
            sizes = [each.data_size for each in objects]
            is_plain = not segment.toc_mask & (_INTERLEAVED | _BIG_ENDIAN | _DAQMX) and own.data_type.size
            if not is_plain or segment.final_chunk_lengths_override or len(runs) + segment.num_chunks > most:
                return []
            for chunk in range(segment.num_chunks):
                position = segment.data_position + chunk * sum(sizes) + sum(sizes[:place])
                runs.append(_Run(row, own.number_values, position, own))
                row += own.number_values
    return runs if row == len(source) else []


def _line_of(source: Any) -> tuple[float, float] | None:
    """The slope and the intercept, if the channel has one linear scale and nothing else."""
    first, *others = source._scaling.scalings
    if isinstance(first, LinearScaling) and first.input_source == RAW_DATA_INPUT_SOURCE and not others:
        return float(first.slope), float(first.intercept)
    return None


class Slicer:
    """Reads a slice straight from the file, where npTDMS would load the whole run."""

    def __init__(self, source: Any, stream: IO[bytes]) -> None:
        self._source = source
        self._stream = stream
        self._runs: list[_Run] = []
        self._line: tuple[float, float] | None = None
        with suppress(AttributeError):
            self._line = _line_of(source)
        with suppress(AttributeError):
            self._scale = source._scale_data
            self._runs = _runs_of(source)

    def read(self, start: int, count: int) -> Any:
        if not self._runs:
            return self._source.read_data(start, count)
        parts = []
        end = min(start + count, len(self._source))
        while start < end:
            run = self._runs[bisect_right(self._runs, start, key=lambda run: run.first_row) - 1]
            self._stream.seek(run.position + (start - run.first_row) * run.stored.data_type.size)
            values = run.stored.read_values(self._stream, rows := min(end, run.first_row + run.rows) - start, "<")
            parts.append(values.as_datetime64() if self._source.dtype.kind == "M" else values)
            start += rows
        stored = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if self._line and stored.dtype.kind in "iu":
            return Unscaled(stored, partial(scaled, scale=self._line[0], zero=self._line[1]))
        return self._scale(RawChannelDataChunk.channel_data(stored))
