"""The format of the cache's files: named entries, each with a checksum, so that one can be read without the others.

An entry is made of plain values, arrays of floats, and dataclasses that are marked `@storable`.
"""

import json
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from math import prod
from pathlib import Path
from typing import Any, Literal, TypeVar

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding

T = TypeVar("T")

_PREFIX = struct.Struct("<II")
_LARGEST_INDEX = 1 << 26
# In an entry's JSON, these keys mark an array and a dataclass.
_ARRAY = "#"
_CLASS = "@"
# A file can name only these classes, so reading one never imports or runs anything.
_STORABLE: dict[str, type] = {"Finding": Finding}


def storable(kind: type[T]) -> type[T]:
    """Allow a dataclass in the cache. Its tuples come back as lists."""
    _STORABLE[kind.__name__] = kind
    return kind


def _encode(entry: object) -> bytes:
    """Write an entry as JSON, followed by the numbers of all its arrays."""
    arrays = [np.empty(0)]

    def as_json(value: object) -> dict[str, Any]:
        if isinstance(value, np.ndarray):
            arrays.append(value.ravel(_order(value.shape)))
            return {_ARRAY: value.shape}
        name = type(value).__name__
        return {_CLASS: [name, *(getattr(value, field) for field in _STORABLE[name].__dataclass_fields__)]}  # type: ignore[attr-defined]

    text = json.dumps(entry, default=as_json, separators=(",", ":")).encode()
    numbers = np.concatenate(arrays, dtype="<f8")
    # With all first bytes together, then all second bytes and so on, Zstandard shrinks numbers much better.
    data = text + numbers.view(np.uint8).reshape(-1, 8).T.tobytes()
    return _PREFIX.pack(len(text), len(numbers)) + _codec().compress(data, asbytes=True)


def _decode(stored: bytes) -> object:
    """Undo `_encode`."""
    text_size, count = _PREFIX.unpack_from(stored)
    data = _codec().decompress(memoryview(stored)[_PREFIX.size :], text_size + 8 * count, asbytes=True)
    numbers = np.frombuffer(data, np.uint8, offset=text_size).reshape(8, count).T.copy().view("<f8")[:, 0]
    used = 0

    def from_json(value: dict[str, Any]) -> object:
        nonlocal used
        if _ARRAY in value:
            shape = value[_ARRAY]
            start = used
            used += prod(shape)
            return numbers[start:used].reshape(shape, order=_order(shape))
        if _CLASS in value:
            name, *fields = value[_CLASS]
            return _STORABLE[name](*fields)
        return value

    return json.loads(data[:text_size], object_hook=from_json)


def _order(shape: Sequence[int]) -> Literal["C", "F"]:
    """Store an array along its longer axis, where neighbours are alike and compress well."""
    return "F" if len(shape) > 1 and shape[-2] > shape[-1] else "C"


@cache
def _codec() -> Any:
    import pyarrow as pa

    return pa.Codec("zstd", 1)


def packed(entries: Mapping[str, object]) -> bytes:
    """Return the bytes of a file of these entries. A string in place of an entry says why there is none."""
    index: dict[str, Any] = {}
    blobs = []
    offset = 0
    for key, entry in entries.items():
        if isinstance(entry, str):
            index[key] = entry
            continue
        blob = _encode(entry)
        index[key] = offset, len(blob), zlib.crc32(blob)
        blobs.append(blob)
        offset += len(blob)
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

    def __iter__(self) -> Iterator[str]:
        return iter(self._index)

    def why_absent(self, key: str) -> str:
        return str(self._index[key])

    def read(self, key: str, kind: type[T]) -> T:
        """Read one entry, which must be of this type."""
        offset, size, check = self._index[key]
        with open(self._path, "rb", buffering=0) as file:
            file.seek(self._start + offset)
            data = file.read(size)
        if zlib.crc32(data) != check:
            raise self._damaged()
        entry = _decode(data)
        if not isinstance(entry, kind):
            raise self._damaged()
        return entry

    def _damaged(self) -> InputError:
        self._path.unlink(missing_ok=True)
        return InputError("a stored count was damaged and has been removed. Run again to count it anew.")
