"""MTS RPC III, streamed: a header of keys and values, and then groups that hold a stretch of each channel in turn."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.binary import BinaryRecord, Stored, scaled, text_of
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Channel, Record

_KEY_BYTES = 32
_ENTRY_BYTES = 128
_BLOCK_BYTES = 512
_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}


def _entries(data: bytes, encoding: str | None) -> dict[str, str]:
    """Decode the header's entries, each a key and a value of fixed lengths."""
    return {
        text_of(data[at : at + _KEY_BYTES], "latin-1"): text_of(data[at + _KEY_BYTES : at + _ENTRY_BYTES], encoding)
        for at in range(0, len(data), _ENTRY_BYTES)
    }


class Rpc3Record(BinaryRecord):
    """An RPC III time history."""

    format = "rpc3"

    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            start = _BLOCK_BYTES * int(_entries(file.read(_BLOCK_BYTES), encoding)["NUM_HEADER_BLOCKS"])
            file.seek(0)
            header = _entries(file.read(min(start, 20 * _ENTRY_BYTES * MAX_COLUMNS)), encoding)
        kind = header.get("DATA_TYPE", "SHORT_INTEGER")
        stated = {header["FORMAT"]: _ORDERS, kind: _TYPES, header.get("FILE_TYPE", "TIME_HISTORY"): ["TIME_HISTORY"]}
        if unknown := [value for value, known in stated.items() if value not in known]:
            raise InputError(
                f"an RPC III file of the kind {unknown[0]} cannot be read. Save it as a binary time history."
            )

        def number(key: str, default: str = "") -> float:
            text = header.get(key, default) if default else header[key]
            return float(text.upper().replace("D", "E"))

        self._group_samples = int(number("PTS_PER_GROUP"))
        count = int(number("CHANNELS"))
        frame = int(number("PTS_PER_FRAME"))
        samples = int(number("SAMPLES", str(number("FRAMES") * frame)))
        dtype = np.dtype(_ORDERS[header["FORMAT"]] + _TYPES[kind])
        groups = -(-samples // self._group_samples)
        self.require_bytes(start + (groups * count - 1) * self._group_samples * dtype.itemsize)
        for column in range(count):
            name = header.get(f"DESC.CHAN_{column + 1}")
            unit = header.get(f"UNITS.CHAN_{column + 1}")
            scale = number(f"SCALE.CHAN_{column + 1}") if dtype.kind == "i" else 1.0
            channel = Channel(name or f"channel {column + 1}", unit or None, samples, 1 / number("DELTA_T"))
            self.add(channel, Stored(start, dtype.str, scale, 0.0, column, count))
        padding = 0 if "SAMPLES" in header else self._padding(samples, max(frame, self._group_samples))
        if padding:
            self._channels[:] = [replace(channel, samples=samples - padding) for channel in self._channels]
            self.findings.append(Finding("padding_dropped", {"count": padding}))

    def _padding(self, samples: int, frame: int) -> int:
        """Count the samples that only fill up the last frame. They are zeros, or repeat each channel's last value."""
        count = min(samples, frame + 1)
        tail = np.array([self.read(channel, samples - count, count) for channel in range(len(self._channels))])
        equals_last = (tail == tail[:, -1:]).all(axis=0)
        repeats = int(np.argmin(equals_last[::-1]))
        if repeats * len(tail) > 1 and not tail[:, -1].any():
            return repeats
        # The first of the repeated values was measured.
        return max(repeats - 1, 0)

    def read(self, channel: int, start: int, count: int) -> Any:
        stored = self._stored[channel]
        parts = []
        kind = np.dtype(stored.dtype)
        first = start // self._group_samples
        with self._path.open("rb") as file:
            for group in range(first, -(-(start + count) // self._group_samples)):
                file.seek(stored.start + (group * stored.columns + stored.column) * self._group_samples * kind.itemsize)
                parts.append(file.read(self._group_samples * kind.itemsize))
        return scaled(np.frombuffer(b"".join(parts), kind)[start - first * self._group_samples :][:count], stored.scale)


def open_record(path: Path, options: Options) -> Record:
    return Rpc3Record(path, options.encoding)
