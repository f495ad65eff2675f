"""TEAC TAFFmat, streamed: a text file `.HDR` of keys and values, and a file `.DAT` in which the channels take turns."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import companion_of
from weldrel.io import thresholds
from weldrel.io.loggers.binary import BinaryRecord, Stored, text_of
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, seconds_in

_TYPES = {"INTEGER": "<i2", "LONG": "<i4"}


class TaffmatRecord(BinaryRecord):
    """A TAFFmat file with interlaced channels."""

    format = "taffmat"

    def __init__(self, data: Path, described: Path, encoding: str | None) -> None:
        super().__init__(data)
        header: dict[str, str] = {}
        with described.open("rb") as file:
            for line in text_of(file.read(1 << 20), encoding).splitlines():
                key, _, value = line.strip().partition(" ")
                header.setdefault(key, value.strip())
        for key, known in (("FILE_TYPE", _TYPES), ("STORAGE_MODE", ["INTERLACED"])):
            if header.get(key) not in known:
                raise InputError(f"a TAFFmat file with {key} {header.get(key)} cannot be read. Export it as CSV.")
        count = int(header["NUM_SERIES"])
        samples = int(header["NUM_SAMPS"])
        kind = _TYPES[header["FILE_TYPE"]]
        columns = []
        for key in ("SERIES", "VERT_UNITS", "SLOPE", "Y_OFFSET"):
            columns.append([cell.strip() for cell in header[key].split(",")])
        if any(len(values) != count for values in columns) or seconds_in(header.get("HORZ_UNITS", "s")) != 1:
            raise InputError(f"{described.name} does not describe {count} channels in time. Export it again.")
        end = count * samples * int(kind[-1])
        self.require_bytes(end)
        if self._size - end >= max(end // thresholds.TAFFMAT_BYTES_PER_SURPLUS, thresholds.TAFFMAT_SURPLUS_BYTES):
            raise InputError(
                f"it holds more than the {samples:,} samples that {described.name} names. Are they a pair?"
            )
        for column, (name, unit, scale, zero) in enumerate(zip(*columns, strict=True)):
            aliases = tuple(re.findall(r"^CH\d+(?=_)", name))
            start_s = float(header.get("X_OFFSET", 0))
            channel = Channel(name, unit or None, samples, float(header["RATE"]), start_s, aliases=aliases)
            self.add(channel, Stored(0, kind, float(scale), float(zero), column, count))
        with suppress(KeyError, ValueError):
            started = datetime.strptime(f"{header['DATE']} {header['TIME']}", "%m-%d-%Y %H:%M:%S.%f")
            self.epoch_s = started.replace(tzinfo=UTC).timestamp()


def open_record(path: Path, options: Options) -> Record:
    other = companion_of(path)
    if other is None:
        raise InputError("a TAFFmat record is a .HDR and a .DAT file of one name, and the other one is missing.")
    data, described = sorted((path, other), key=lambda file: file.suffix.lower())
    return TaffmatRecord(data, described, options.encoding)
