"""The fixes of an NMEA 0183 log, from its RMC sentences or, where it has none, its GGA sentences."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import reduce
from math import nan
from operator import xor

# Time in seconds, latitude, longitude, and speed in m/s.
Fix = tuple[float, float, float, float]
_KNOT_M_S = 1852 / 3600
_DAY_S = 86_400
_NEXT_FIX_S = 60


@dataclass(frozen=True)
class Log:
    """Time is Unix time if the log `is_dated`, else the time of day in UTC, counted on past midnight."""

    fixes: list[Fix]
    is_dated: bool
    damaged: int


def read_nmea(content: bytes) -> Log:
    """Whatever stands around the sentences, such as a recorder's own stamp, is passed over."""
    fixes, damaged = _fixes(content, b"RMC", _of_rmc)
    if len(fixes) >= 2:
        return Log(fixes, True, damaged)
    fixes, also_damaged = _fixes(content, b"GGA", _of_gga)
    return Log(_past_midnight(fixes), False, damaged + also_damaged)


def _fixes(content: bytes, kind: bytes, read: Callable[[Sequence[str]], Fix | None]) -> tuple[list[Fix], int]:
    """Also counts the damaged sentences. One that says "no fix" is a silence like any other."""
    sentences = re.findall(rb"\$([A-Z]{2}%b,[^*$\r\n]*)(?:\*([0-9A-Fa-f]{2}))?" % kind, content)
    has_checksums = 2 * sum(bool(checksum) for _, checksum in sentences) > len(sentences)
    fixes = []
    damaged = 0
    for body, checksum in sentences:
        try:
            # Where the receiver sends checksums, a sentence without one is cut off.
            if (checksum or has_checksums) and reduce(xor, body) != int(checksum, 16):
                raise ValueError
            if fix := read(body.decode("ascii").split(",")):
                fixes.append(fix)
        except (ValueError, IndexError):
            damaged += 1
    return fixes, damaged


def _of_rmc(fields: Sequence[str]) -> Fix | None:
    if fields[2] != "A":
        return None
    if not re.fullmatch(r"\d{6}", fields[9]):
        raise ValueError
    midnight = datetime.strptime(fields[9], "%d%m%y").replace(tzinfo=UTC).timestamp()
    speed = float(fields[7] or nan) * _KNOT_M_S
    return midnight + _time_of_day(fields[1]), _degrees(*fields[3:5]), _degrees(*fields[5:7]), speed


def _of_gga(fields: Sequence[str]) -> Fix | None:
    if int(fields[6] or 0) == 0:
        return None
    return _time_of_day(fields[1]), _degrees(*fields[2:4]), _degrees(*fields[4:6]), nan


def _time_of_day(packed: str) -> float:
    if not re.fullmatch(r"([01]\d|2[0-3])[0-5]\d[0-6]\d(\.\d*)?", packed):
        raise ValueError
    return int(packed[:2]) * 3600 + int(packed[2:4]) * 60 + float(packed[4:])


def _degrees(packed: str, side: str) -> float:
    degrees, minutes = divmod(float(packed), 100)
    return (degrees + minutes / 60) * (-1 if side in ("S", "W") else 1)


def _past_midnight(fixes: Sequence[Fix]) -> list[Fix]:
    """Each time goes on the day nearest to the last one that followed closely on another, which a stray does not."""
    carried: list[Fix] = []
    trusted = fixes[0][0] if fixes else 0.0
    for time, latitude, longitude, speed in fixes:
        time += _DAY_S * round((trusted - time) / _DAY_S)
        if carried and abs(time - carried[-1][0]) < _NEXT_FIX_S:
            trusted = time
        carried.append((time, latitude, longitude, speed))
    return carried
