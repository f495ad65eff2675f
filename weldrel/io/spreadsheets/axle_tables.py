"""Reading an axle's stress histogram, and a line as a table of its curves."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.units import agreed_unit
from weldrel.io import thresholds
from weldrel.io.options import Options
from weldrel.io.spreadsheets.histograms import COUNT, HALF_CYCLES, read_counts
from weldrel.io.spreadsheets.stress_column import ANY_STRESS, STRESS_ROLES, in_mpa, read_ranges
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, varies
from weldrel.io.spreadsheets.words import expecting, vocabulary, word
from weldrel.io.text.numbers import plain
from weldrel.io.text.positions import notation_of

_LENGTH = vocabulary("length,延長,Länge,长度", "km,m")
_FROM = vocabulary("from,start,begin,km from,km start,start post,始点,起点,始点キロ程,von,km von,起点里程", "km,m")
_TO = vocabulary("to,end,km to,km end,end post,終点,終点キロ程,bis,km bis,终点,终点里程", "km,m")
_RADIUS = vocabulary("radius,curve radius,曲線半径,半径,曲线半径", "m")
_CANT = vocabulary("cant,superelevation,カント,Überhöhung,超高", "mm")
_SPEED = vocabulary("speed,速度,Geschwindigkeit", "kmh")
_LINE_ROLES = ("km", "length_km", "from_km", "to_km", "radius_m", "cant_mm", "speed_kmh")
_STRAIGHT = {"straight", "inf", "-inf", "infinity", "-infinity", "∞", "直線", "直线", "gerade"}
_AXLES = RiskyColumn(
    varies(vocabulary("axle,channel,gauge,stretch,軸,Achse")),
    "shows several axles, gauges or stretches",
    "Choose one with `where:`",
)


@dataclass(frozen=True)
class Alignment:
    """A line's curves, one to a row. `km` is each row's length, and straight track has an infinite radius."""

    lines: list[int]
    km: Floats
    radius_m: Floats
    cant_mm: Floats
    speed_kmh: Floats


def read_amplitudes(path: Path, options: Options) -> tuple[Floats, Floats, list[Finding]]:
    """Read an axle's histogram. Return its stress amplitudes in MPa, their counts, and the findings."""
    table = read_table(path, options, expecting(ANY_STRESS, COUNT), (*STRESS_ROLES, "count"))
    ranges = in_mpa(read_ranges(table, least="zero"), None)
    counts = read_counts(table, table.require("count", COUNT))
    return ranges / 2, counts, account_for_columns(table, HALF_CYCLES, _AXLES)


def read_line(path: Path, options: Options) -> tuple[Alignment, list[Finding]]:
    """Read a line. A row is a stretch of one radius, with its length or with the posts between which it lies."""
    table = read_table(path, options, expecting({"km", *_LENGTH, *_FROM, *_TO}, _RADIUS, _CANT, _SPEED), _LINE_ROLES)
    radius = table.require("radius_m", _RADIUS)
    cant = table.require("cant_mm", _CANT)
    speed = table.require("speed_kmh", _SPEED)
    table, km, findings = _lengths(table, speed)
    radii = ["0" if plain(cell) in _STRAIGHT else cell for cell in table.texts(radius)]
    radius_m = table.numbers(radius, "any", radii) * _unit_size(table, radius, "distance", "radius_m") * 1e3
    cant_mm = table.numbers(cant) * _unit_size(table, cant, "distance", "cant_mm") * 1e6
    line = Alignment(
        table.lines,
        km,
        np.where(radius_m != 0, np.abs(radius_m), np.inf),
        _cant_towards_centre(table, cant, cant_mm, radius_m),
        table.numbers(speed, "positive") * _unit_size(table, speed, "speed", "speed_kmh"),
    )
    return line, [*account_for_columns(table), *findings]


def _unit_size(table: InputTable, column: int, quantity: str, role: str) -> float:
    """Return the size of a column's unit, in km or km/h.

    A column that the config names as `radius_m` is in metres unless its header says otherwise, and likewise for the
    other roles.
    """
    implied = role.rpartition("_")[2] if role in table.options.columns else None
    with about(f'column "{table.columns[column].name}"'):
        if unit := table.unit(column, quantity) or implied:
            return agreed_unit(None, unit, quantity).size
        raise InputError(f"it has no unit. Call it {role}, or put the unit in its header.")


def _cant_towards_centre(table: InputTable, column: int, cant_mm: Floats, radius_m: Floats) -> Floats:
    """Return the cant, positive where it leans towards the curve's centre.

    If the radius's sign gives the hand of a curve, the cant's sign may do so too. It must then do so on every row.
    """
    if radius_m.min() >= 0 or cant_mm.min() >= 0:
        return cant_mm
    signs = np.sign(cant_mm * radius_m)
    odd = signs == (-1 if signs.sum() >= 0 else 1)
    if odd.any():
        cause = "its sign may be the hand of the curve or an adverse cant. Give the radii no sign, and adverse cant a -"
        raise table.fault(int(np.argmax(odd)), column, cause)
    return np.abs(cant_mm)


def _lengths(table: InputTable, speed: int) -> tuple[InputTable, Floats, list[Finding]]:
    """Find each row's length in km, from a column of lengths or from posts.

    The table is returned too, since it loses a last row that only closes the line.
    """
    role = "km" if "km" in table.options.columns else "length_km"
    length = table.require("km") if role == "km" else table.optional("length_km", _LENGTH)
    if length is not None:
        return table, table.numbers(length, "positive") * _unit_size(table, length, "distance", role), []
    start = table.optional("from_km", _FROM)
    end = table.optional("to_km", _TO)
    if start is not None and end is not None:
        return table, *_between_posts(table, start, end)
    if start is not None and not table.rows[-1][speed] and len(table.rows) > 1:
        km = _steps(table, start, _posts(table, start, "from_km"))
        return replace(table, rows=table.rows[:-1], lines=table.lines[:-1]), km, []
    if table.optional("km") is not None or (start is None and end is None):
        return table, _plain_lengths(table, table.require("km")), []
    if end is None:
        raise InputError("the last row has no end. Add a column to_km, or a last row that holds only the final post.")
    km = _steps(table, end, np.append(0.0, _posts(table, end, "to_km")))
    if len(km) > 1 and km[0] > km[1:].max():
        raise table.fault(0, end, "the first row has no start, and 0 would make it the longest. Add a column from_km")
    return table, km, []


def _posts(table: InputTable, column: int, role: str) -> Floats:
    """Read a column of posts in km. Refuse it if neither its cells nor its header show a unit."""
    if not notation_of(table.texts(column)) and "km" not in word(table.columns[column].name):
        _unit_size(table, column, "distance", role)
    return table.posts(column)


def _steps(table: InputTable, column: int, posts: Floats) -> Floats:
    """Return the distances between successive posts, which may all rise or all fall."""
    steps = np.diff(posts) * np.sign(posts[-1] - posts[0])
    if steps.min() <= 0:
        row = int(np.argmax(steps <= 0)) + 1 - (len(posts) - len(table.rows))
        raise table.fault(row, column, "the posts stand still or turn back here. Give both from_km and to_km")
    return steps


def _between_posts(table: InputTable, start: int, end: int) -> tuple[Floats, list[Finding]]:
    """Return the km between each row's two posts, and findings for gaps and overlaps between rows."""
    first = _posts(table, start, "from_km")
    last = _posts(table, end, "to_km")
    if np.any(first == last):
        raise table.fault(int(np.argmax(first == last)), end, "the row has no length. Remove it")
    low = np.minimum(first, last)
    high = np.maximum(first, last)
    order = np.argsort(low, kind="stable")
    gaps = low[order][1:] - np.maximum.accumulate(high[order])[:-1]
    findings = []
    for code, km in (("line_gaps", gaps), ("line_overlaps", -gaps)):
        found = km > thresholds.LINE_SLACK_KM
        if found.any():
            line = table.lines[order[int(np.argmax(found)) + 1]]
            findings.append(Finding(code, {"count": int(found.sum()), "line": line}))
    return high - low, findings


def _plain_lengths(table: InputTable, column: int) -> Floats:
    """Read a column called `km` as lengths. Refuse it if it looks like posts."""
    posts = table.posts(column)
    steps = np.diff(posts)
    steady = thresholds.POSTS_STEADY_SHARE
    rises = len(posts) >= thresholds.POSTS_FEWEST_RISING_ROWS and np.mean(steps > 0) >= steady
    falls = len(posts) >= thresholds.POSTS_FEWEST_FALLING_ROWS and np.mean(steps < 0) >= steady
    starts_at_zero = len(posts) > 1 and posts[0] == 0
    if rises or falls or notation_of(table.texts(column)) or starts_at_zero:
        name = table.header(column)
        key = table.options.key_of("columns")
        raise InputError(
            f'the column "{name}" looks like kilometre posts, which must not be added up. Say what it is: '
            f'{key}: {{to_km: "{name}"}} for the end of each row, {{from_km: "{name}"}} for its start, '
            f'or {{length_km: "{name}"}}.'
        )
    return table.numbers(column, "positive") * _unit_size(table, column, "distance", "km")
