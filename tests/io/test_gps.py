"""GPS logs as receivers and recorders leave them."""

from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np
import pandas as pd
import pytest
from studies import record

from weldrel import InputError
from weldrel.io.loggers.formats import open_record

START = datetime(2026, 1, 11, 23, 59, tzinfo=UTC)
TIMES = [START + timedelta(seconds=second) for second in range(-2, 164)]
# Northward at 20 m/s, on a sphere of 6,371 km.
LATITUDES = 35 + np.degrees(20 * np.arange(len(TIMES)) / 6_371_000)


def sentence(kind, time, latitude):
    place = f"{time:%H%M%S}.00,{'A,' * (kind == 'RMC')}35{(latitude - 35) * 60:08.5f},N,13651.00000,E"
    body = f"GN{kind},{place}," + (f"38.8769,0.0,{time:%d%m%y},,,A" if kind == "RMC" else "1,09,0.9,45.0,M,36.0,M,,")
    return f"${body}*{reduce(xor, body.encode()):02X}"


def nmea(kind="RMC", before="", **changes):
    times = [changes.get(f"at{row}", time) for row, time in enumerate(TIMES)]
    return "".join(
        f"{time:{before}}" * bool(before) + sentence(kind, time, latitude) + "\r\n"
        for time, latitude in zip(times, LATITUDES, strict=True)
    )


def gpx(**changes):
    stamps = [changes.get(f"at{row}", time.isoformat()) for row, time in enumerate(TIMES)]
    points = (
        f'<trkpt lat="{latitude:.8f}" lon="136.85">{f"<time>{stamp}</time>" if stamp else ""}</trkpt>'
        for stamp, latitude in zip(stamps, LATITUDES, strict=True)
    )
    return f"<gpx><trk><trkseg>{''.join(points)}</trkseg></trk></gpx>"


DAY = timedelta(1)
LOGS = {
    "a stale date at midnight": (nmea(at62=TIMES[62] - DAY, at63=TIMES[63] - DAY), "fixes_untimed"),
    "a date of tomorrow": (nmea(at30=TIMES[30] + DAY), "fixes_untimed"),
    "a cold start": (nmea(at0=datetime(1980, 1, 6)), "fixes_untimed"),
    "a stamp slightly early": (gpx(at40=(TIMES[39] - timedelta(seconds=0.05)).isoformat()), "fixes_untimed"),
    "untimed and garbled points": (gpx(at0="", at50="", at51="soon"), "fixes_untimed"),
    "GGA alone": (nmea("GGA"), None),
    "GGA with a stamp half a day off": (nmea("GGA", at90=TIMES[90] + DAY / 2), "fixes_untimed"),
    "a stamp before each sentence": (nmea(before="[%Y-%m-%d %H:%M:%S.%f] "), None),
    "a column before each sentence": (nmea("GGA", before="%H:%M:%S,COM3,"), None),
    "cut inside the date": (nmea()[:-11], "sentences_damaged"),
}


@pytest.mark.parametrize("way", LOGS)
def test_the_log_gives_the_distance(study, way):
    frame, (content, code) = record(km=3.2), LOGS[way]
    frame["t"] = pd.Timestamp(START) + pd.to_timedelta(np.round(frame["t"] * 1000), "ms")
    frame.to_parquet(study.put("gauge.parquet", b""))
    study.put("gps.log", content)
    study.config["routes"]["coast"] = {"records": "gauge.parquet", "motion": "gps.log"}
    assert study.compute("segments").table("segments")["end_km"].max() == pytest.approx(3.2, rel=4e-3)
    with open_record(study.root / "gps.log") as log:
        assert [finding.code for finding in log.findings] == [code] * bool(code)


@pytest.mark.parametrize("checksums", [True, False])
def test_a_last_line_cut_anywhere_is_right_or_passed_over(study, checksums):
    lines = [line if checksums else line.partition("*")[0] for line in nmea().split()[:5]]
    for length in range(len(lines[-1])):
        with open_record(study.put("a.nmea", "\n".join([*lines[:-1], lines[-1][:length]]))) as log:
            times, latitudes = next(log.chunks([0, 1]))
        np.testing.assert_allclose([times, latitudes], [range(len(times)), LATITUDES[: len(times)]], atol=1e-6)


def test_two_logs_in_one_file_are_refused(study):
    with pytest.raises(InputError, match="runs backward, first at fix 167"):
        open_record(study.put("a.nmea", nmea() + nmea()))
