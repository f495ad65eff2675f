"""The time and the peak memory of a study with 500,000 GPS fixes. No process should take over 500 MB."""

from collections.abc import Callable
from functools import reduce
from operator import xor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import print_table, require_close
from benchmarks.studies import fresh_run, write_config

_FIXES = 500_000
_FIX_S = 1.0
_KMH = 72.0
_RATE_HZ = 10
_HOURS_A_DAY = 18
_LOOP_KM = 40.0
_KM_PER_DEGREE = 111.19508
_START = pd.Timestamp("2026-03-02", tz="UTC")


def _laps() -> pd.DataFrame:
    """Make synthetic fixes on laps of a circle, with 2 m of noise."""
    seconds = _FIX_S * np.arange(_FIXES)
    radius_km = _LOOP_KM / (2 * np.pi)
    points = radius_km * np.exp(1j * seconds * _KMH / 3600 / radius_km) + 20 + 20j
    points += 0.002 * np.random.default_rng(0).standard_normal((_FIXES, 2)) @ (1, 1j)
    times = _START + pd.to_timedelta(seconds, "s")
    return pd.DataFrame({"time": times, "lat": points.imag / _KM_PER_DEGREE, "lon": points.real / _KM_PER_DEGREE})


def _write_gpx(path: Path, fixes: pd.DataFrame) -> None:
    points = (
        f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"><time>{time.isoformat()}</time></trkpt>\n'
        for time, lat, lon in fixes.itertuples(index=False)
    )
    path.write_text(f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>", "ascii")


def _write_nmea(path: Path, fixes: pd.DataFrame) -> None:
    with path.open("w", encoding="ascii") as file:
        for time, lat, lon in fixes.itertuples(index=False):
            body = f"GPRMC,{time:%H%M%S},A,{60 * lat:010.5f},N,{60 * lon:011.5f},E,{_KMH / 1.852:.2f},,{time:%d%m%y},,"
            file.write(f"${body}*{reduce(xor, body.encode()):02X}\n")


def _write_parquet(path: Path, fixes: pd.DataFrame) -> None:
    fixes.to_parquet(path)


_WRITERS: dict[str, Callable[[Path, pd.DataFrame], None]] = {
    "gpx": _write_gpx,
    "nmea": _write_nmea,
    "parquet": _write_parquet,
}


def write_study(folder: Path, kind: str) -> None:
    """Write a trip for each day, with one gauge in hourly files, and all the fixes in one file of that kind."""
    motion = {"file": f"fixes.{kind}"}
    if kind == "parquet":
        motion |= {"time": "time", "latitude": "lat", "longitude": "lon"}
    write_config(
        folder,
        joints={"SG": {"channel": "SG", "unit": "MPa", "strength": "weld"}},
        routes={"loop": {"records": "gauge-*.parquet", "time": "time", "motion": motion}},
        assessments={"life": {"service": [{"route": "loop", "km": 3e6}]}},
        archive={"inputs": "hash"},
    )
    rows = round(_FIXES * _FIX_S * _RATE_HZ)
    times = _START + pd.to_timedelta(np.arange(rows) * (1000 // _RATE_HZ), "ms")
    stress = np.random.default_rng(1).normal(0, 3, rows).round(2)
    gauge = pd.DataFrame({"time": times, "SG": stress})
    for hour, part in gauge.groupby(gauge.index // (3600 * _RATE_HZ)):
        if hour % 24 < _HOURS_A_DAY:
            part.to_parquet(folder / f"gauge-{hour:03}.parquet", index=False)
    _WRITERS[kind](folder / motion["file"], _laps())


def main() -> None:
    rows = []
    for kind in _WRITERS:
        with TemporaryDirectory() as scratch:
            write_study(Path(scratch), kind)
            cost = fresh_run(Path(scratch), 2, ())
            km = pd.read_parquet(Path(scratch, "results/trips.parquet"))["km"].sum()
            hours = len(list(Path(scratch).glob("gauge-*")))
        require_close(f"the distance from {kind}", km, hours * _KMH, 0.01)
        rows.append([kind, f"{cost.seconds:.1f} s", f"{cost.peak_mb:.0f} MB"])
    print_table(f"{_FIXES:,} fixes, to the archived report", ["Fixes in", "Time", "Largest process"], rows)
