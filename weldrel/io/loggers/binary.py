"""What the formats that weldrel decodes itself share: samples at fixed places in a file, and their headers' text."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from weldrel.base.errors import InputError
from weldrel.io.record import MAX_COLUMNS, Channel, SlicedRecord
from weldrel.io.text.source import sniff_encoding


@dataclass(frozen=True)
class Stored:
    """Where one channel's samples lie in a file, and how they are scaled.

    From byte `start` on, `columns` channels are interleaved, and this one is number `column`. Its value is `scale` ×
    stored + `zero`.
    """

    start: int
    dtype: str
    scale: float = 1.0
    zero: float = 0.0
    column: int = 0
    columns: int = 1


class BinaryRecord(SlicedRecord):
    """A file whose channels each lie at known places, and are read from there."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        self._size = path.stat().st_size
        self._channels: list[Channel] = []
        self._stored: list[Stored] = []
        self._last: tuple[object, Any] = (None, None)
        self.channels = self._channels

    def add(self, channel: Channel, stored: Stored) -> None:
        """Add a channel. One whose scale is zero or not finite is marked as unreadable."""
        if len(self._channels) >= MAX_COLUMNS:
            raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} channels.")
        has_scale = np.isfinite([stored.scale, stored.zero]).all() and stored.scale != 0
        if not channel.problem and not has_scale:
            channel = replace(channel, problem="the file gives it no usable scale")
        self._channels.append(channel)
        self._stored.append(stored)

    def require_bytes(self, end: int) -> None:
        """Refuse the file as cut off if it ends before byte `end`."""
        if end > self._size:
            raise InputError(f"it has {self._size:,} bytes, but its header announces {end:,}: it is cut off.")

    def _rows(self, stored: Stored, start: int, count: int) -> Any:
        """Read one channel's raw values. The last block is kept, since interleaved channels ask for the same bytes."""
        kind = np.dtype(stored.dtype)
        offset = stored.start + start * stored.columns * kind.itemsize
        values = count * stored.columns
        request = offset, values, kind
        if request != self._last[0]:
            with self._path.open("rb") as file:
                self._last = request, np.fromfile(file, kind, values, offset=offset)
        return self._last[1][stored.column :: stored.columns]

    def read(self, channel: int, start: int, count: int) -> Any:
        stored = self._stored[channel]
        return scaled(self._rows(stored, start, count), stored.scale, stored.zero)


def scaled(raw: Any, scale: float, zero: float = 0.0) -> Any:
    """Return `scale` × raw + `zero`, worked out in doubles so that no integer overflows."""
    values = np.array(raw, np.float64)
    if scale != 1:
        values *= scale
    if zero:
        values += zero
    return values


def text_of(data: bytes, encoding: str | None = None) -> str:
    """Decode a header's text, which ends at its first NUL. The encoding is detected unless it is given."""
    data = data.split(b"\0")[0]
    return data.decode(encoding or sniff_encoding(data), "replace").strip()
