"""Kyowa KS2, streamed: 256 bytes of text, then numbered blocks. Only what a real file has shown is accepted."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from weldrel.base.errors import InputError
from weldrel.io.loggers.binary import BinaryRecord, Stored, text_of
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record

_TEXT_BYTES = 256
_VERSION = "01.00"
# A block is known by its parent number and its child number.
_Key = tuple[int, int]
_SCALES = (2, 3)
_ZEROS = (2, 4)
_UNITS = (2, 5)
_NUMBERS = (2, 48)
_NAMES = (2, 49)
_START = (16, 3)
_SAMPLES = (16, 30)
_DATA = (17, 2)
_CAN = ((1, 61), (1, 62))
# By parent, the children that real files have shown.
_SEEN = {
    1: {4, 44, 45, 46, 47, *range(54, 63)},
    2: {3, 4, 5, 6, 8, 12, *range(48, 56)},
    16: {3, *range(29, 37)},
    17: {2},
    18: {25, 26},
}
# How many bytes give a block's length, where that is not 2. A block then begins with 2 bytes that tell its type.
_LENGTH_BYTES = {(1, 62): 4, (16, 35): 4, _DATA: 8, (18, 25): 8, (18, 26): 4}


def _untested(what: str) -> InputError:
    return InputError(f"this KS2 file has {what}, which weldrel has never been tested on. Export it as CSV.")


def _read_text_header(file: BinaryIO, encoding: str) -> tuple[str, str]:
    """Check the text at the start of the file, and return what it gives as the number of channels and the rate."""
    lines = [line.strip(b'" ').decode(encoding, "replace") for line in file.read(_TEXT_BYTES).split(b"\r\n")]
    if len(lines) < 10:
        raise InputError("it does not begin as a KS2 file does. Export it again.")
    _, version, _, _, channels, rate, rate_unit, kind, _, recordings = lines[:10]
    for what, value, known in (
        ("the version", version, _VERSION),
        ("its sampling in", rate_unit, "Hz"),
        ("samples of the type", kind, "short"),
        ("a number of recordings of", recordings, "1"),
    ):
        if value != known:
            raise _untested(f"{what} {value[:20]}")
    return channels, rate


def _channel_text(block: bytes, column: int, channels: int, encoding: str) -> str:
    """Return one channel's text from a block that gives every channel the same number of bytes."""
    width = len(block) // channels
    return text_of(block[column * width : (column + 1) * width], encoding)


class Ks2Record(BinaryRecord):
    """A KS2 file that holds one recording, sampled in time."""

    format = "ks2"

    def __init__(self, path: Path, encoding: str) -> None:
        """Check that the file is of a known kind, and find its scales and samples."""
        super().__init__(path)
        with path.open("rb") as file:
            channels, rate = _read_text_header(file, encoding)
            blocks, places = self._read_blocks(file)
        for key in (_SCALES, _ZEROS, _UNITS, _NAMES, _SAMPLES, _DATA):
            if key not in blocks:
                raise InputError(f"it lacks the block {key[0]}/{key[1]}: it is cut off.")
        count = int(channels)
        samples = int.from_bytes(blocks[_SAMPLES], "little")
        if places[_DATA][1] != 2 * count * samples or len(blocks[_SCALES]) != 4 * count:
            raise _untested(f"other data than {count} analogue channels of {samples:,} samples")
        scales = np.frombuffer(blocks[_SCALES], "<f4").tolist()
        zeros = np.frombuffer(blocks[_ZEROS], "<f4").tolist()
        numbers = np.frombuffer(blocks.get(_NUMBERS, b""), "<i2").tolist() or range(1, count + 1)
        for column, number in enumerate(numbers):
            name = _channel_text(blocks[_NAMES], column, count, encoding)
            unit = _channel_text(blocks[_UNITS], column, count, encoding)
            channel = Channel(name or f"CH{number}", unit or None, samples, float(rate), aliases=(f"CH{number}",))
            self.add(channel, Stored(places[_DATA][0], "<i2", scales[column], zeros[column], column, count))
        with suppress(KeyError, ValueError):
            self.epoch_s = datetime.strptime(text_of(blocks[_START]), "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()

    def _read_blocks(self, file: BinaryIO) -> tuple[dict[_Key, bytes], dict[_Key, tuple[int, int]]]:
        """Return the first megabyte of each block's content, and that content's byte offset and length."""
        blocks: dict[_Key, bytes] = {}
        places = {}
        while len(head := file.read(2)) == 2:
            parent, child = head
            key = parent, child
            if child not in _SEEN.get(parent, ()):
                raise _untested(f"the block {parent}/{child}")
            if key in blocks:
                raise _untested(f"the block {parent}/{child} twice")
            size = int.from_bytes(file.read(_LENGTH_BYTES.get(key, 2)), "little")
            start = file.tell()
            self.require_bytes(start + size)
            if key in _CAN and size > 2:
                raise _untested(f"CAN channels (block {parent}/{child})")
            places[key] = start + 2, size - 2
            blocks[key] = file.read(min(size, 1 << 20))[2:]
            file.seek(start + size)
        return blocks, places


def open_record(path: Path, options: Options) -> Record:
    return Ks2Record(path, options.encoding or "cp932")
