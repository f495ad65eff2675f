"""imc FAMOS, streamed. imc writes one file per channel: give their folder.

A file is a row of keys, `|NAME,version,length,fields;`. Texts carry their length, and may hold anything.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.binary import BinaryRecord, Stored, text_of
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, seconds_in

_KEY = re.compile(rb"\s*\|(\w\w), *(\d+), *(\d+),")
_TYPES = {1: "u1", 2: "i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8"}
_MAX_KEY_BYTES = 1 << 20
_EPOCH = datetime(1980, 1, 1, tzinfo=UTC).timestamp()


class _Fields:
    """The comma-separated fields of one key, taken in turn."""

    def __init__(self, data: bytes, encoding: str | None) -> None:
        self._rest = data
        self._encoding = encoding

    def numbers(self, count: int) -> list[float]:
        """Take the next `count` fields as numbers."""
        *cells, self._rest = (self._rest + b",").split(b",", count)
        return [float(cell) for cell in cells]

    def text(self) -> str:
        """Take the next text, which is preceded by its length and may stand in quotes."""
        size = int(self.numbers(1)[0])
        is_quoted = self._rest[:1] == self._rest[size + 1 : size + 2] == b'"' and self._rest[size : size + 1] != b","
        quote = 1 if is_quoted else 0
        data = self._rest[quote : size + quote]
        self._rest = self._rest[size + 2 * quote + 1 :]
        return text_of(data, self._encoding)


class _Buffer(NamedTuple):
    """The numbers of a key Cb, which say where a channel's samples lie within a key CS, and when they begin."""

    reference: float
    data_key: float
    offset: float
    size: float
    first: float
    filled: float
    unused: float
    x0: float
    delay_s: float


@dataclass
class _Entry:
    """What the keys say of one channel.

    `packing` holds the numbers of its key CP, the first of which names its buffer.
    """

    interval_s: float = 0.0
    x_size_s: float = 1.0
    x0: float | None = None
    trigger_s: float = _EPOCH
    packing: list[float] = field(default_factory=list)
    scale: float = 1.0
    zero: float = 0.0
    unit: str = ""
    name: str = ""
    group: int = 0
    problem: str | None = None


def _keys(file: BinaryIO) -> Iterator[tuple[str, int, int, int, bytes]]:
    """Yield each key's name, version, byte offset and length, and its first bytes."""
    at = file.seek(0)
    while (head := file.read(96)).strip(b"\0 \r\n\x1a"):
        key = _KEY.match(head)
        if not key:
            raise InputError(f"byte {at:,} does not begin an imc key. The file is damaged: export it again.")
        start = file.seek(at + key.end())
        size = int(key[3])
        # A key CS holds the samples. Only its index is needed here.
        data = file.read(min(size, 32 if key[1] == b"CS" else _MAX_KEY_BYTES))
        yield key[1].decode(), int(key[2]), start, size, data
        at = file.seek(start + size + 1)


class ImcRecord(BinaryRecord):
    """An imc file: keys that describe its channels, and then their samples."""

    format = "imc"

    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__(path)
        self._entries: list[_Entry] = []
        self._groups: dict[int, str] = {}
        self._buffers: dict[float, _Buffer] = {}
        # By the index of a key CS, the first and the end byte of its samples.
        places = {}
        with path.open("rb") as file:
            for name, version, start, size, data in _keys(file):
                if name == "CS":
                    self.require_bytes(start + size)
                    index = data.partition(b",")[0]
                    places[int(index)] = start + len(index) + 1, start + size
                elif name == "NL":  # The code page of the texts.
                    encoding = encoding or f"cp{int(data.partition(b',')[0])}"
                else:
                    self._take(name, version, _Fields(data, encoding))
        held = [(entry, self._buffers[entry.packing[0]]) for entry in self._entries if entry.packing]
        self.epoch_s = min((entry.trigger_s + buffer.delay_s for entry, buffer in held), default=0.0)
        for entry, buffer in held:
            self._add_entry(entry, buffer, *places[int(buffer.data_key)])
        if self.epoch_s == _EPOCH:
            self.epoch_s = None

    def _take(self, name: str, version: int, fields: _Fields) -> None:
        """Note what one key says of the channel that is being described.

        CK tells whether the file was closed, and CB names a group. CG begins a channel, CD gives its time step, NT its
        trigger time, CP its packing, Cb its buffer, CR its scale and unit, and CN its name. Cv marks triggered events.
        """
        entry = self._entries[-1] if self._entries else _Entry()
        if name == "CK" and not fields.numbers(2)[1]:
            self.findings.append(Finding("unfinished_file"))
        elif name == "CB":
            number = int(fields.numbers(1)[0])
            self._groups[number] = fields.text()
        elif name == "CG":
            is_plain = fields.numbers(2) == [1, 1]
            self._entries.append(_Entry(problem=None if is_plain else "it holds pairs of values, not one even series"))
        elif name == "CD":
            step = fields.numbers(2)[0]
            size = seconds_in(fields.text())
            entry.interval_s = step * (size or 0)
            entry.x_size_s = size or 1.0
            if version > 1:
                *_, x0, from_buffer = fields.numbers(5)
                entry.x0 = None if from_buffer else x0
        elif name == "NT":
            day, month, year, hour, minute, second = fields.numbers(6)
            entry.trigger_s = datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=UTC).timestamp()
            entry.trigger_s += second
        elif name == "CP":
            entry.packing = fields.numbers(8)
        elif name == "Cb":
            count = fields.numbers(2)[0]
            buffer = _Buffer(*fields.numbers(9))
            if count != 1 and not entry.problem:
                entry.problem = "it lies in several buffers"
            self._buffers[buffer.reference] = buffer
        elif name == "CR":
            is_scaled, scale, zero, _ = fields.numbers(4)
            entry.scale = scale if is_scaled else 1.0
            entry.zero = zero if is_scaled else 0.0
            entry.unit = fields.text()
        elif name == "CN":
            entry.group = int(fields.numbers(3)[0])
            entry.name = fields.text()
        elif name == "Cv":
            entry.problem = "it is a series of triggered events, with unknown gaps between them"

    def _add_entry(self, entry: _Entry, buffer: _Buffer, start: int, end: int) -> None:
        """Add a described channel, whose buffer must lie within the data from `start` to `end`."""
        _, width, kind, _, mask, offset, together, gap = map(int, entry.packing)
        place, size, first, filled = map(int, (buffer.offset, buffer.size, buffer.first, buffer.filled))
        if start + place + min(filled, size) > end or filled > size or width < 1:
            raise InputError(f'the samples of "{entry.name}" reach beyond the data: it is cut off.')
        problem = entry.problem or (None if entry.interval_s > 0 else "it is not sampled evenly in time")
        if kind not in _TYPES or mask or first or (gap and together > 1) or gap % width or offset % width:
            problem = problem or "it is digital, masked, or stored in a ring buffer or in blocks"
        columns = 1 + gap // width
        group = self._groups.get(entry.group)
        x0 = (buffer.x0 if entry.x0 is None else entry.x0) * entry.x_size_s
        channel = Channel(
            name=entry.name or group or "",
            unit=entry.unit or None,
            samples=(filled - offset + gap) // (width * columns),
            rate_hz=1 / entry.interval_s if entry.interval_s > 0 else None,
            start_s=entry.trigger_s + buffer.delay_s - (self.epoch_s or 0) + x0,
            aliases=(group, f"{group}/{entry.name}") if group else (),
            problem=problem,
        )
        self.add(channel, Stored(start + place + offset, _TYPES.get(kind, "u1"), entry.scale, entry.zero, 0, columns))


def open_record(path: Path, options: Options) -> Record:
    return ImcRecord(path, options.encoding)
