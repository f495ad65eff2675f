"""Channels of an MDF 4 group whose rows lie in the file as they are: uncompressed, and with no marks of invalidity.

asammdf copies each channel several times on its way out. It has no public way to tell where the rows lie, so whatever
is not plain, and any version of it that is built otherwise, is left to the library.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import IO, Any, NamedTuple

import numpy as np

from weldrel.io.loggers.binary import scaled
from weldrel.io.record import Unscaled

# The standard's numbers: of the little-endian types, of a value and a master, and of the linear conversion.
_KINDS = {0: "u", 2: "i", 4: "f"}
_STORED_CHANNELS = (0, 2)
_LINEAR = 1
# So many bytes of rows are taken apart at a time: they stay in the processor's cache meanwhile.
_TILE_BYTES = 1 << 18


class _Column(NamedTuple):
    """Where one channel lies in a group's records, and how it is converted."""

    offset: int
    kind: str
    scale: float
    zero: float


def _column(channel: Any, row_bytes: int) -> _Column | None:
    kind = _KINDS.get(channel.data_type)
    size = channel.bit_count // 8
    conversion = channel.conversion
    is_whole = not channel.bit_offset and channel.bit_count in ((32, 64) if kind == "f" else (8, 16, 32, 64))
    if not (kind and is_whole and channel.channel_type in _STORED_CHANNELS and channel.byte_offset + size <= row_bytes):
        return None
    if conversion is None:
        return _Column(channel.byte_offset, f"<{kind}{size}", 1.0, 0.0)
    # The library scales floats in their own precision.
    if conversion.conversion_type == _LINEAR and (kind, size) != ("f", 4):
        return _Column(channel.byte_offset, f"<{kind}{size}", float(conversion.a), float(conversion.b))
    return None


class PlainGroup:
    """`columns` are its plain channels by their index. There are none if the group itself is not plain."""

    def __init__(self, group: Any, stream: IO[bytes]) -> None:
        self._stream = stream
        self.columns: dict[int, _Column] = {}
        try:
            layout = group.channel_group
            self._blocks = list(group.get_data_blocks())
            self._row_bytes = layout.samples_byte_nr
            self._starts = [0, *accumulate(block.original_size for block in self._blocks)]
            is_odd = layout.invalidation_bytes_nr or layout.flags or group.data_group.record_id_len or group.uses_ld
            is_moved = group.data_location or any(b.block_type or b.location or b.block_limit for b in self._blocks)
            if not (is_odd or is_moved) and self._starts[-1] >= layout.cycles_nr * self._row_bytes:
                for index, channel in enumerate(group.channels):
                    if not group.channel_dependencies[index] and (column := _column(channel, self._row_bytes)):
                        self.columns[index] = column
        except AttributeError:
            self.columns = {}

    def read(self, indices: Sequence[int], start: int, count: int) -> list[Unscaled] | None:
        """None if the file ends too soon."""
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
        """From that byte of the rows on. A row may lie across two blocks."""
        while len(buffer):
            number = bisect_right(self._starts, position) - 1
            size = min(len(buffer), self._starts[number + 1] - position)
            self._stream.seek(self._blocks[number].address + position - self._starts[number])
            if self._stream.readinto(buffer[:size]) < size:  # type: ignore[attr-defined]
                return False
            buffer = buffer[size:]
            position = position + size
        return True
