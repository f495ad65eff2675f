"""GPS logs, in GPX or NMEA 0183, as records of time, latitude, longitude and, if the file has it, speed."""

import re
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from math import nan
from operator import xor
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io import thresholds
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, SlicedRecord

MAX_BYTES = 500_000_000
FORMATS = ("gpx", "nmea")

# Time in seconds, latitude, longitude, and speed in m/s.
Fix = tuple[float, float, float, float]
_KNOT_M_S = 1852 / 3600
_DAY_S = 86_400
_BLOCK_BYTES = 1 << 20
# A fix that comes within this time of the one before is no stray, and tells which day it is.
_NEXT_FIX_S = 60


class GpsRecord(SlicedRecord):
    """A log's fixes in the order of time. Fixes that are dropped are counted in a finding."""

    def __init__(self, path: Path) -> None:
        """Read the whole log, and keep the fixes that are in order."""
        super().__init__()
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"a GPX or NMEA file may hold {MAX_BYTES:,} bytes. Split it.")
        with path.open("rb") as file:
            self.format = "gpx" if b"<gpx" in file.read(4096).replace(b"\0", b"") else "nmea"
        log = Log(_track_points(path), is_dated=True, damaged=0) if self.format == "gpx" else read_nmea(path)
        every = log.fixes
        fixes = every[_in_order(every[:, 0])]
        if len(fixes) < 2:
            wanted = "track points with a time" if self.format == "gpx" else "RMC or GGA sentences with a valid fix"
            raise InputError(f"it holds fewer than two {wanted}.")
        if log.damaged:
            self.findings.append(Finding("sentences_damaged", {"count": log.damaged}))
        if len(fixes) < len(every):
            self.findings.append(Finding("fixes_untimed", {"count": len(every) - len(fixes), "all": len(every)}))
        self._values = fixes.T
        self.has_zone = True
        if log.is_dated:
            self.epoch_s = float(self._values[0, 0])
            self._values[0] -= self.epoch_s
        units = {"time": "s" if log.is_dated else CLOCK, "latitude": "deg", "longitude": "deg"}
        if np.isfinite(self._values[3]).mean() > 0.5:
            units["speed"] = "m/s"
        self.channels = [Channel(name, unit, len(fixes), stamps=0) for name, unit in units.items()]

    def read(self, channel: int, start: int, count: int) -> Any:
        return self._values[channel, start : start + count]


def _in_order(times: Floats) -> Flags:
    """Flag the fixes whose times can be right.

    A few that are out of order are strays. More mean that the log is not a single ride, and it is refused.
    """
    kept = np.isfinite(times)
    if np.any(np.diff(times[kept]) < 0):
        # If either of two stamps may be the bad one, the searches from both ends disagree, and both are dropped.
        known = times[kept]
        kept[np.flatnonzero(kept)] = _longest_rise(known) & _longest_rise(-known[::-1])[::-1]
        if len(known) - kept.sum() > thresholds.GPS_STRAY_FIXES + thresholds.GPS_STRAY_SHARE * len(known):
            fix = int(np.argmax(np.diff(known) < 0)) + 2
            raise InputError(f"its time runs backward, first at fix {fix:,}. If logs were joined, split them.")
    # A receiver that starts cold sends its first fixes with a date of long ago.
    rows = np.flatnonzero(kept)
    most_misdated = min(thresholds.GPS_STRAY_FIXES, len(rows) // thresholds.GPS_FIXES_PER_WRONG_DATE)
    for gap in np.flatnonzero(np.diff(times[rows]) > thresholds.GPS_WRONG_DATE_GAP_S) + 1:
        if min(gap, len(rows) - gap) <= most_misdated:
            kept[rows[:gap] if 2 * gap < len(rows) else rows[gap:]] = False
    return kept


def _longest_rise(values: Floats) -> Flags:
    """Flag a longest subsequence that never falls, by patience sorting."""
    tops: list[float] = []
    piles = []
    for value in values.tolist():
        pile = bisect_right(tops, value)
        piles.append(pile)
        tops[pile : pile + 1] = [value]
    chosen = np.zeros(len(values), bool)
    wanted = len(tops) - 1
    for row in reversed(range(len(values))):
        if piles[row] == wanted:
            chosen[row] = True
            wanted -= 1
    return chosen


def _unix_time(text: str) -> float:
    """Parse an ISO time, in UTC unless it has a zone. Return NaN if it is absent or garbled."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _rows(numbers: Sequence[float]) -> Floats:
    """Shape the numbers of all fixes into a row for each. As tuples they would take five times the memory."""
    return np.asarray(numbers).reshape(-1, 4)


def _track_points(path: Path) -> Floats:
    """Read the fixes of a GPX file."""
    fixes = array("d")
    point: dict[str, str] = {}
    text: list[str] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        text.clear()
        if tag.rpartition(":")[2] == "trkpt":
            point.clear()
            point.update(attributes)

    def end(tag: str) -> None:
        name = tag.rpartition(":")[2]
        if name in ("time", "speed"):
            point[name] = "".join(text).strip()
        elif name == "trkpt":
            seconds = _unix_time(point.get("time", ""))
            fixes.extend((seconds, float(point["lat"]), float(point["lon"]), float(point.get("speed") or nan)))

    def refuse(*_: object) -> None:
        raise InputError("it declares XML entities, which GPX has no use for. Export it again.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse
    with path.open("rb") as file:
        parser.ParseFile(file)
    return _rows(fixes)


def open_record(path: Path, options: Options) -> Record:
    return GpsRecord(path)


# NMEA 0183


@dataclass(frozen=True)
class Log:
    """A log's fixes, and the number of its damaged sentences.

    Times are Unix times if the log `is_dated`. Otherwise they are times of day in UTC, counted on past midnight.
    """

    fixes: Floats
    is_dated: bool
    damaged: int


def read_nmea(path: Path) -> Log:
    """Read the fixes from the RMC sentences, or from the GGA sentences if there are too few of those.

    Text around the sentences, such as a recorder's own stamp, is ignored.
    """
    fixes, damaged = _fixes(path, b"RMC", _rmc_fix)
    if len(fixes) >= 2:
        return Log(fixes, True, damaged)
    fixes, also_damaged = _fixes(path, b"GGA", _gga_fix)
    return Log(_past_midnight(fixes), False, damaged + also_damaged)


def _sentences(path: Path, kind: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the body and the checksum, if any, of each sentence of one kind."""
    pattern = re.compile(rb"\$([A-Z]{2}%b,[^*$\r\n]*)(?:\*([0-9A-Fa-f]{2}))?" % kind)
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES) + file.readline():
            yield from pattern.findall(block)


def _fixes(path: Path, kind: bytes, read: Callable[[Sequence[str]], Fix | None]) -> tuple[Floats, int]:
    """Read all sentences of one kind. Return their fixes, and how many were damaged.

    A sentence that says "no fix" is not damaged. It only leaves a gap.
    """
    has_checksums = sum(1 if checksum else -1 for _, checksum in _sentences(path, kind)) > 0
    fixes = array("d")
    damaged = 0
    for body, checksum in _sentences(path, kind):
        try:
            # Where the receiver sends checksums, a sentence without one is cut off.
            if (checksum or has_checksums) and reduce(xor, body) != int(checksum, 16):
                raise ValueError
            if fix := read(body.decode("ascii").split(",")):
                fixes.extend(fix)
        except (ValueError, IndexError):
            damaged += 1
    return _rows(fixes), damaged


def _rmc_fix(fields: Sequence[str]) -> Fix | None:
    """Return the fix in an RMC sentence's fields, or None if the receiver had none."""
    if fields[2] != "A":
        return None
    if not re.fullmatch(r"\d{6}", fields[9]):
        raise ValueError
    midnight = datetime.strptime(fields[9], "%d%m%y").replace(tzinfo=UTC).timestamp()
    speed = float(fields[7] or nan) * _KNOT_M_S
    return midnight + _time_of_day(fields[1]), _degrees(*fields[3:5]), _degrees(*fields[5:7]), speed


def _gga_fix(fields: Sequence[str]) -> Fix | None:
    """Return the fix in a GGA sentence's fields, which have neither date nor speed, or None if there was none."""
    if int(fields[6] or 0) == 0:
        return None
    return _time_of_day(fields[1]), _degrees(*fields[2:4]), _degrees(*fields[4:6]), nan


def _time_of_day(packed: str) -> float:
    """Convert `hhmmss.ss` to seconds since midnight."""
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", packed):
        raise ValueError
    return int(packed[:2]) * 3600 + int(packed[2:4]) * 60 + float(packed[4:])


def _degrees(packed: str, side: str) -> float:
    """Convert `ddmm.mm` to decimal degrees, with south and west negative."""
    degrees, minutes = divmod(float(packed), 100)
    return (degrees + minutes / 60) * (-1 if side in ("S", "W") else 1)


def _past_midnight(fixes: Floats) -> Floats:
    """Count times of day on past midnight.

    Each time is put on the day nearest to the last trusted time. A time is trusted if it follows closely on the one
    before, which a stray does not.
    """
    times: list[float] = []
    trusted = fixes[0, 0] if len(fixes) else 0.0
    for time in fixes[:, 0].tolist():
        time += _DAY_S * round((trusted - time) / _DAY_S)
        if times and abs(time - times[-1]) < _NEXT_FIX_S:
            trusted = time
        times.append(time)
    return np.column_stack([times, fixes[:, 1:]])
