"""A counted record on disk. It holds no names and no strength, so that it serves any study of the same bytes.

A file is an index and then its entries, each with a checksum, so that one signal can be read without the others.
"""

import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding

_PREFIX = struct.Struct("<II")


@dataclass(frozen=True)
class _Entry:
    findings: list[Finding]

    def to_bytes(self) -> bytes:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["findings"] = [(finding.code, finding.details) for finding in self.findings]
        arrays = {name: values.pop(name) for name in list(values) if isinstance(values[name], np.ndarray)}
        notes = json.dumps([values, {name: array.shape for name, array in arrays.items()}]).encode()
        notes += b" " * (-len(notes) % 8)
        return b"".join(
            [_PREFIX.pack(len(notes), 0), notes, *(a.astype("<f8", copy=False).tobytes() for a in arrays.values())]
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        end = _PREFIX.size + _PREFIX.unpack_from(data)[0]
        (values, shapes), numbers, start = (
            json.loads(data[_PREFIX.size : end]),
            np.frombuffer(data, "<f8", offset=end),
            0,
        )
        for name, shape in shapes.items():
            values[name] = numbers[start : (start := start + prod(shape))].reshape(shape)
        values["findings"] = [Finding(*finding) for finding in values["findings"]]
        return cls(**values)


@dataclass(frozen=True)
class Course(_Entry):
    """How a record ran, for the gauges on the clock that `name` stands for.

    `times` and `readings` (speed, or position) are at the borders of the pieces. `first_s` and `last_s` are the gauges'
    own, and with no `interval_s` all times are rows. A start is known to within `slack_s`. The rest is a `Track`.
    """

    name: str
    km: float
    times: Floats
    readings: Floats
    first_s: float
    last_s: float
    interval_s: float | None
    slack_s: float
    epoch_s: float | None
    is_time_of_day: bool
    silences: Floats
    run: Floats
    posts: Floats
    fixes: Floats


@dataclass(frozen=True)
class SignalCount(_Entry):
    """One signal, as the sum of `channels` (name, unit) times `weights`. Any multiple of it follows by scaling.

    `sums` are by piece. `samples` has a row each for those fed, missing and skipped in each step. `residue` has values
    and their pieces, and `closed` the ranges and cycles without it. `steps`, `totals` and `rails` are each gauge's
    `Watch`. `tail` is the first gauge's last samples, and `before` those just before a start that was cut off.
    `events` has the columns of `signals.events`. `traces` lists the event, signal and length of each stretch in
    `waveforms`. `unrepaired` is the sum and then the residue without the repairs, if there are any.
    `burst_residues` and `bursts_apart` are those of `BurstResidues`.
    """

    course: str
    channels: list[tuple[str, str | None]]
    weights: list[float]
    slope: float
    sums: Floats
    excluded_sum: float
    samples: Floats
    residue: Floats
    closed: Floats
    steps: Floats
    totals: Floats
    rails: Floats
    tail: Floats
    before: Floats
    events: Floats
    traces: list[tuple[int, str, int]]
    waveforms: Floats
    unrepaired: Floats
    burst_residues: Floats
    bursts_apart: float

    def stretches(self, event: int) -> dict[str, Floats]:
        ends = np.cumsum([length for _, _, length in self.traces])
        own = (
            (key, length, end) for (number, key, length), end in zip(self.traces, ends, strict=True) if number == event
        )
        return {key: self.waveforms[end - length : end] for key, length, end in own}


@dataclass(frozen=True)
class Stretch(_Entry):
    """Some rows of a signal that was not counted together with the one whose event they go with."""

    values: Floats


@dataclass(frozen=True)
class MotionLog(_Entry):
    """A motion file as a `Track` in its own time, which `epoch_s` dates."""

    run: Floats
    posts: Floats
    fixes: Floats
    silences: Floats
    epoch_s: float | None
    is_time_of_day: bool


def packed(entries: Mapping[str, _Entry | str]) -> bytes:
    """Text in place of a signal says why the record lacks it."""
    index: dict[str, Any] = {}
    blobs, offset = [], 0
    for key, entry in entries.items():
        if isinstance(entry, str):
            index[key] = entry
        else:
            blobs.append(entry.to_bytes())
            index[key], offset = (offset, len(blobs[-1]), zlib.crc32(blobs[-1])), offset + len(blobs[-1])
    listed = json.dumps(index).encode()
    return b"".join([_PREFIX.pack(len(listed), zlib.crc32(listed)), listed, *blobs])


def entry_of(path: Path, key: str) -> bytes | str:
    with path.open("rb") as file:
        size, check = _PREFIX.unpack(file.read(_PREFIX.size).ljust(_PREFIX.size, b"\0"))
        if 0 < size < 1 << 26 and zlib.crc32(listed := file.read(size)) == check:
            if isinstance(place := json.loads(listed)[key], str):
                return place
            file.seek(place[0], 1)
            if zlib.crc32(data := file.read(place[1])) == place[2]:
                return data
    path.unlink()
    raise InputError("a stored count was damaged and has been removed. Run again to count it anew.")
