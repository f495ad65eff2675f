"""GPX and NMEA 0183 as records of time, latitude, longitude and, where the file has it, speed."""

from bisect import bisect_right
from datetime import UTC, datetime
from math import nan
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.loggers.nmea import Fix, Log, read_nmea
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, SlicedRecord

MAX_BYTES = 500_000_000
FORMATS = ("gpx", "nmea")
# So many stamps, and this share of all, may be out of order before the log is refused.
_FEW_STRAYS = 10
_STRAY_SHARE = 0.01
# A few fixes that lie this far before or after all the others have a wrong date.
_FAR_S = 3600


class GpsRecord(SlicedRecord):
    """A log's fixes in the order of time. Those that are passed over are counted in a finding."""

    def __init__(self, path: Path) -> None:
        """Read the whole log, and keep the fixes that are in order."""
        super().__init__()
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"a GPX or NMEA file may hold {MAX_BYTES:,} bytes. Split it.")
        with path.open("rb") as file:
            self.format = "gpx" if b"<gpx" in file.read(4096).replace(b"\0", b"") else "nmea"
        log = Log(_track_points(path), True, 0) if self.format == "gpx" else read_nmea(path.read_bytes())
        every = np.array(log.fixes).reshape(-1, 4)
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
        named = [("time", "s" if log.is_dated else CLOCK), ("latitude", "deg"), ("longitude", "deg"), ("speed", "m/s")]
        has_speed = np.isfinite(self._values[3]).mean() > 0.5
        self.channels = [Channel(name, unit, len(fixes), stamps=0) for name, unit in named[: 3 + int(has_speed)]]

    def read(self, channel: int, start: int, count: int) -> Any:
        return self._values[channel, start : start + count]


def _in_order(times: Floats) -> Flags:
    """The fixes whose stamps can be right. A few bad ones are strays; more mean that the log is no single ride."""
    kept = np.isfinite(times)
    if np.any(np.diff(times[kept]) < 0):
        # Where either of two stamps may be the bad one, the two directions disagree, and both go.
        known = times[kept]
        kept[np.flatnonzero(kept)] = _longest_rise(known) & _longest_rise(-known[::-1])[::-1]
        if len(known) - kept.sum() > _FEW_STRAYS + _STRAY_SHARE * len(known):
            fix = int(np.argmax(np.diff(known) < 0)) + 2
            raise InputError(f"its time runs backward, first at fix {fix:,}. If logs were joined, split them.")
    # A receiver that starts cold sends its first fixes with a date of long ago.
    rows = np.flatnonzero(kept)
    for gap in np.flatnonzero(np.diff(times[rows]) > _FAR_S) + 1:
        if min(gap, len(rows) - gap) <= min(_FEW_STRAYS, len(rows) // 10):
            kept[rows[:gap] if 2 * gap < len(rows) else rows[gap:]] = False
    return kept


def _longest_rise(values: Floats) -> Flags:
    """A longest subsequence that never falls, by patience sorting."""
    tops: list[float] = []
    piles = []
    for value in values.tolist():
        piles.append(pile := bisect_right(tops, value))
        tops[pile : pile + 1] = [value]
    chosen = np.zeros(len(values), bool)
    wanted = len(tops) - 1
    for row in reversed(range(len(values))):
        if piles[row] == wanted:
            chosen[row] = True
            wanted = wanted - 1
    return chosen


def _unix_time(text: str) -> float:
    """NaN for a stamp that is absent or garbled."""
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return nan
    return time.replace(tzinfo=time.tzinfo or UTC).timestamp()


def _track_points(path: Path) -> list[Fix]:
    """The fixes of a GPX file."""
    fixes: list[Fix] = []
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
            fixes.append((seconds, float(point["lat"]), float(point["lon"]), float(point.get("speed") or nan)))

    def refuse(*_: object) -> None:
        raise InputError("it declares XML entities, which GPX has no use for. Export it again.")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text.append
    parser.EntityDeclHandler = refuse
    with path.open("rb") as file:
        parser.ParseFile(file)
    return fixes


def open_record(path: Path, options: Options) -> Record:
    return GpsRecord(path)
