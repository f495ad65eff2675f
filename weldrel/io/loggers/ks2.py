"""Kyowa KS2, streamed: 256 bytes of text, then numbered blocks. Only what a real file has shown is accepted."""

from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from weldrel.base.errors import InputError
from weldrel.io.loggers.binary import BinaryRecord, Stored, text_of
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record

_TEXT_BYTES = 256
_VERSION = "01.00"
# By parent and child number.
_SCALES, _ZEROS, _UNITS, _NUMBERS, _NAMES = ((2, child) for child in (3, 4, 5, 48, 49))
_START = (16, 3)
_SAMPLES = (16, 30)
_DATA = (17, 2)
_CAN = ((1, 61), (1, 62))
_SEEN = {
    1: {4, 44, 45, 46, 47, *range(54, 63)},
    2: {3, 4, 5, 6, 8, 12, *range(48, 56)},
    16: {3, *range(29, 37)},
    17: {2},
    18: {25, 26},
}
# How many bytes give a block's length, where that is not 2. A block then begins with 2 bytes that tell its type.
_LENGTH_BYTES = {(1, 62): 4, (16, 35): 4, _DATA: 8, (18, 25): 8, (18, 26): 4}


def _unseen(what: str) -> InputError:
    return InputError(f"this KS2 file has {what}, which weldrel has never been tested on. Export it as CSV.")


class Ks2Record(BinaryRecord):
    """A KS2 file of one stretch, sampled in time."""

    format = "ks2"

    def __init__(self, path: Path, encoding: str) -> None:
        """Check that the file is of a known kind, and find its scales and samples."""
        super().__init__(path)
        with path.open("rb") as file:
            lines = [line.strip(b'" ').decode(encoding, "replace") for line in file.read(_TEXT_BYTES).split(b"\r\n")]
            if len(lines) < 10:
                raise InputError("it does not begin as a KS2 file does. Export it again.")
            _, version, _, _, channels, rate, rate_unit, kind, _, stretches = lines[:10]
            for what, value, known in (
                ("the version", version, _VERSION),
                ("its sampling in", rate_unit, "Hz"),
                ("samples of the type", kind, "short"),
                ("a number of recordings of", stretches, "1"),
            ):
                if value != known:
                    raise _unseen(f"{what} {value[:20]}")
            blocks = {}
            places = {}
            while len(head := file.read(2)) == 2:
                if (key := (head[0], head[1]))[1] not in _SEEN.get(key[0], ()) or key in blocks:
                    raise _unseen(f"the block {key[0]}/{key[1]}{' twice' * (key in blocks)}")
                size = int.from_bytes(file.read(_LENGTH_BYTES.get(key, 2)), "little")
                self.require_bytes((start := file.tell()) + size)
                if key in _CAN and size > 2:
                    raise _unseen(f"CAN channels (block {key[0]}/{key[1]})")
                places[key], blocks[key] = (start + 2, size - 2), file.read(min(size, 1 << 20))[2:]
                file.seek(start + size)
        if missing := [key for key in (_SCALES, _ZEROS, _UNITS, _NAMES, _SAMPLES, _DATA) if key not in blocks]:
            raise InputError(f"it lacks the block {missing[0][0]}/{missing[0][1]}: it is cut off.")
        count = int(channels)
        samples = int.from_bytes(blocks[_SAMPLES], "little")
        if places[_DATA][1] != 2 * count * samples or len(blocks[_SCALES]) != 4 * count:
            raise _unseen(f"other data than {count} analogue channels of {samples:,} samples")
        scales, zeros = (np.frombuffer(blocks[key], "<f4").tolist() for key in (_SCALES, _ZEROS))
        numbers = np.frombuffer(blocks.get(_NUMBERS, b""), "<i2").tolist() or range(1, count + 1)
        for column, number in enumerate(numbers):
            name, unit = (
                text_of(blocks[key][column * (width := len(blocks[key]) // count) :][:width], encoding)
                for key in (_NAMES, _UNITS)
            )
            channel = Channel(name or f"CH{number}", unit or None, samples, float(rate), aliases=(f"CH{number}",))
            self.add(channel, Stored(places[_DATA][0], "<i2", scales[column], zeros[column], column, count))
        with suppress(KeyError, ValueError):
            self.epoch_s = datetime.strptime(text_of(blocks[_START]), "%Y%m%d%H%M%S").replace(tzinfo=UTC).timestamp()


def open_record(path: Path, options: Options) -> Record:
    return Ks2Record(path, options.encoding or "cp932")
