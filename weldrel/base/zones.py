"""Time zones, as the config names them. The computer's own zone is never used."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo

# A number of seconds between these, which are in 1973 and 2243, is taken for Unix time.
DATED_S = (1e8, 8.6e9)


@cache
def zone_of(name: str | None) -> tzinfo:
    """Return the zone of a name such as `Asia/Tokyo`, or of an offset such as `+09:00`. None is UTC."""
    if name is None:
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(size if offset[1] == "+" else -size)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Write it as Asia/Tokyo, or in quotes as "+09:00".') from None


def is_dated(seconds: float) -> bool:
    """Tell whether a time in seconds is a Unix time, rather than one counted from a record's start."""
    return DATED_S[0] < seconds < DATED_S[1]


def utc_offset_s(name: str | None, local_s: float) -> float:
    """Return how many seconds a zone is ahead of UTC, at a local time that was read as if it were UTC."""
    # A clock with no date takes the zone's offset of some winter's day.
    local = datetime.fromtimestamp(local_s if is_dated(local_s) else 1.7e9, UTC).replace(tzinfo=zone_of(name))
    return (local.utcoffset() or timedelta()).total_seconds()
