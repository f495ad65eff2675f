"""The format of the cache's files: named entries, each with a checksum, so that one can be read without the others.

An entry is a dataclass of findings, plain values and arrays of floats.
"""

import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding

_PREFIX = struct.Struct("<II")
_LARGEST_INDEX = 1 << 26


@dataclass(frozen=True)
class Entry:
    """Something that the cache keeps. A subclass adds fields that are arrays, or that JSON can hold."""

    findings: list[Finding]

    def to_bytes(self) -> bytes:
        """The numbers' first bytes stand together, then their second, and so on, which lets Zstandard shrink them."""
        findings = [(each.code, each.details, None, each.record, each.joint) for each in self.findings]
        plain = list[Any]([findings])
        shapes = []
        arrays = [np.empty(0)]
        for number, value in enumerate(list(vars(self).values())[1:], 1):
            if isinstance(value, np.ndarray):
                shapes.append((number, value.shape))
                arrays.append(value.ravel(_order(value.shape)))
            plain.append(None if isinstance(value, np.ndarray) else value)
        notes = json.dumps([plain, shapes], separators=(",", ":")).encode()
        numbers = np.concatenate(arrays, dtype="<f8")
        data = notes + numbers.view(np.uint8).reshape(-1, 8).T.tobytes()
        return _PREFIX.pack(len(notes), len(numbers)) + _codec().compress(data, asbytes=True)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        end, count = _PREFIX.unpack_from(stored)
        data = _codec().decompress(memoryview(stored)[_PREFIX.size :], end + 8 * count, asbytes=True)
        values, shapes = json.loads(data[:end])
        numbers = np.frombuffer(data, np.uint8, offset=end).reshape(8, count).T.copy().view("<f8")[:, 0]
        start = 0
        for number, shape in shapes:
            values[number] = numbers[start : start + prod(shape)].reshape(shape, order=_order(shape))
            start += prod(shape)
        return cls([Finding(*finding) for finding in values[0]], *values[1:])


def _order(shape: Sequence[int]) -> Literal["C", "F"]:
    """Like values lie along the longest axis."""
    return "F" if len(shape) > 1 and shape[-2] > shape[-1] else "C"


@cache
def _codec() -> Any:
    import pyarrow as pa

    return pa.Codec("zstd", 1)


def packed(entries: Mapping[str, Entry | str]) -> bytes:
    """The bytes of a file. Text in place of an entry says why there is none."""
    index: dict[str, Any] = {}
    blobs = []
    offset = 0
    for key, entry in entries.items():
        if isinstance(entry, str):
            index[key] = entry
        else:
            blobs.append(entry.to_bytes())
            index[key] = offset, len(blobs[-1]), zlib.crc32(blobs[-1])
            offset += len(blobs[-1])
    listed = json.dumps(index, separators=(",", ":")).encode()
    return b"".join([_PREFIX.pack(len(listed), zlib.crc32(listed)), listed, *blobs])


class EntryFile:
    """One file of the cache. A damaged one is removed, so that the next run computes it again."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            size, check = _PREFIX.unpack(file.read(_PREFIX.size).ljust(_PREFIX.size, b"\0"))
            listed = file.read(min(size, _LARGEST_INDEX))
        if not listed or zlib.crc32(listed) != check:
            raise self._damaged()
        self._index = json.loads(listed)
        self._start = _PREFIX.size + size

    def __contains__(self, key: str) -> bool:
        return isinstance(self._index.get(key), list)

    def why_absent(self, key: str) -> str:
        return str(self._index[key])

    def read(self, key: str) -> bytes:
        offset, size, check = self._index[key]
        with open(self._path, "rb", buffering=0) as file:
            file.seek(self._start + offset)
            data = file.read(size)
        if zlib.crc32(data) != check:
            raise self._damaged()
        return data

    def _damaged(self) -> InputError:
        self._path.unlink(missing_ok=True)
        return InputError("a stored count was damaged and has been removed. Run again to count it anew.")
