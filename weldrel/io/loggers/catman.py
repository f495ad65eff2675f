"""HBM catman, streamed: a header for each channel, and then each channel's samples."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from weldrel.base.errors import InputError
from weldrel.io.loggers.binary import BinaryRecord, Stored, text_of
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record
from weldrel.io.text.dates import SERIAL_OF_1970

# What catman stores for a channel that is out of range or has no sensor.
_NO_MEASUREMENT = -1_000_000
_VERSIONS = range(5010, 5100)
_HEADER_BYTES = 148
_PRECISION_AT = 140
_TYPES = ("<f8", "<f4", "<u2")
# After its version, the file's header has this many texts, which weldrel does not need.
_FILE_TEXTS = 33
# Samples of the type "<u2" span the channel's range in this many steps.
_INTEGER_STEPS = 32767
_DAY_S = 86_400


def _numbers(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    """Read little-endian numbers, by a layout of the `struct` module."""
    return struct.unpack(f"<{layout}", file.read(struct.calcsize(f"<{layout}")))


def _bytes(file: BinaryIO, length: str = "H") -> bytes:
    """Read a field that is preceded by its length. `length` is that number's type in the `struct` module."""
    return file.read(min(_numbers(file, length)[0], 1 << 24))


class CatmanRecord(BinaryRecord):
    """A `.bin` file of catman 5 or later."""

    format = "catman"

    def __init__(self, path: Path, encoding: str | None) -> None:
        """Read the channels' headers, and note where each one's samples lie."""
        super().__init__(path)
        with path.open("rb") as file:
            version, at = _numbers(file, "hI")
            if version not in _VERSIONS:
                raise InputError("this .bin file is not one of catman 5 or later. Export it as CSV.")
            for _ in range(_FILE_TEXTS):
                _bytes(file)
            count = _numbers(file, "H")[0]
            file.seek(4 * count + 8, 1)
            headers = [self._header(file, encoding) for _ in range(count)]
            headers = [(channel, day, kind) for channel, day, kind in headers if channel.samples]
            days = [day for _, day, _ in headers if day > 0]
            self.epoch_s = (min(days) - SERIAL_OF_1970) * _DAY_S if days else None
            for channel, day, kind in headers:
                stored = Stored(at, kind)
                if kind == "<u2":
                    # The channel's range stands before its samples.
                    low, high = _numbers(file, "dd") if file.seek(at) else (0, 0)
                    stored = Stored(at + 16, kind, (high - low) / _INTEGER_STEPS or 1e-300, low)
                at = stored.start + (channel.samples or 0) * np.dtype(kind).itemsize
                self.require_bytes(at)
                start_s = round((day - min(days)) * _DAY_S, 5) if day > 0 else 0.0
                self.add(replace(channel, start_s=start_s), stored)
        for number, channel in enumerate(self._channels):
            if all(np.isinf(chunk[0]).all() for chunk in self.chunks([number])):
                problem = "it holds -1,000,000 throughout, catman's mark for no measurement"
                self._channels[number] = replace(channel, problem=problem)

    def _header(self, file: BinaryIO, encoding: str | None) -> tuple[Channel, float, str]:
        """Read one channel's header. Return the channel, its start as an Excel date, and the type of its samples."""
        _, samples = _numbers(file, "hi")
        name, unit, _ = (text_of(_bytes(file), encoding) for _ in range(3))
        content, _, _ = _numbers(file, "hhd")
        extended = _bytes(file, "I")
        day, interval_ms = struct.unpack_from("<dd", extended)
        precision = extended[_PRECISION_AT] if len(extended) >= _HEADER_BYTES else 0
        # Skip the rest of the header: a list of doubles, and two fields that carry their length.
        file.seek(8 * _numbers(file, "bbB")[2] + 2, 1)
        _bytes(file)
        _bytes(file, "I")
        if samples and (content or precision >= len(_TYPES) or samples < 0):
            raise InputError(f'the channel "{name}" holds text, objects or an unknown type. Export it without.')
        rate_hz = 1000 / interval_ms if interval_ms > 0 else None
        return Channel(name, unit or None, samples, rate_hz), day, _TYPES[precision if samples else 0]

    def read(self, channel: int, start: int, count: int) -> Any:
        values = super().read(channel, start, count)
        return np.where(values == _NO_MEASUREMENT, -np.inf, values)


def open_record(path: Path, options: Options) -> Record:
    return CatmanRecord(path, options.encoding)
