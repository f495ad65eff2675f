"""The seeded simulator behind the example study. Everything that it makes is synthetic.

    python -m weldrel.example DIR    writes DIR/data

A line is a chain of straights and curves, with stations, rough stretches and points. A vehicle runs it within its
speed limits. Each gauge sees the curve's lateral load, plus frame resonances excited by roughness and by impacts.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import signal

from weldrel.base.arrays import Floats

# A line is laid out in cells of this length.
_CELL_KM = 0.01
_LABEL = "Synthetic data from weldrel's simulator. Not a measurement."
_SUBURB_TRIPS = {
    "1-out": ("2025-04-08", "empty"),
    "2-back": ("2025-07-15", "full"),
    "3-out": ("2025-10-21", "full"),
    "4-back": ("2026-01-20", "empty"),
}
_STRESS_BY_LOAD = {"empty": 1.0, "full": 1.12}


@dataclass(frozen=True)
class SimulatedGauge:
    """How a gauge responds: in microstrain from roughness, per m/s² in curves, and per impact.

    `modes_hz` are the resonances that it sees, and `sensitivity` is the power to which the roughness is raised.
    """

    modes_hz: tuple[float, ...]
    vibration: float
    curving: float
    impact: float
    sensitivity: float


GAUGES = {
    "SG01": SimulatedGauge((1.4, 6.5), 7.0, 9.0, 5.0, 1.0),
    "SG02": SimulatedGauge((1.8, 8.0), 9.0, 12.0, 6.0, 0.9),
    "SG03": SimulatedGauge((5.5, 9.0), 3.5, 2.0, 0.0, 2.6),
    "SG04": SimulatedGauge((1.2, 7.0), 8.6, 15.0, 6.0, 0.8),
    "SG05": SimulatedGauge((2.2, 9.5), 9.3, 5.4, 316.0, 0.5),
}


@dataclass(frozen=True)
class SimulatedLine:
    """A line to simulate. `roughness` scales all vibration, and `curved_share` is the share of its length in curves."""

    km: float
    top_kmh: float
    curved_share: float
    roughness: float
    points_per_km: float
    station_km: float = 10.0


def _map_of(curvature: Floats) -> tuple[Floats, Floats]:
    """Return each cell's latitude and longitude. The line lies in the open sea, so that nobody takes it for real."""
    heading = np.cumsum(curvature) * 1000 * _CELL_KM
    degrees = _CELL_KM / 111.195
    latitude = 35 + np.cumsum(np.sin(heading)) * degrees
    return latitude, 150 + np.cumsum(np.cos(heading) / np.cos(np.radians(latitude))) * degrees


def simulate_run(line: SimulatedLine, rate_hz: float, seed: int, trip: int = 0) -> dict[str, Floats]:
    """Simulate one run: time in s, speed in km/h, the kilometre post, the position, and the gauges in microstrain.

    `seed` lays out the line. Each `trip` from 1 on has a speed of its own, and the even ones run back.
    """
    rng = np.random.default_rng(seed)
    cells = round(line.km / _CELL_KM)
    # The line: curves of 35 cells with eased ends, roughness that changes every 90 cells, stations and points.
    hand = rng.choice([-1, 1], cells)
    is_curved = rng.random(cells) < line.curved_share
    radius_m = rng.uniform(300, 1200, cells)
    curvature = np.repeat(hand * is_curved / radius_m, 35)[:cells]
    curvature = np.convolve(curvature, np.ones(7) / 7, "same")
    roughness = np.exp(0.28 * np.repeat(rng.standard_normal(cells), 90)[:cells])
    limit = np.minimum(line.top_kmh / 3.6, np.sqrt(1.3 / np.maximum(np.abs(curvature), 1e-9)))
    stations = np.cumsum(rng.integers(round(70 * line.station_km), round(130 * line.station_km), cells))
    stations = np.array([0, *stations[stations < cells - 30 * line.station_km], cells - 1])
    points = np.flatnonzero(rng.random(cells) < line.points_per_km * _CELL_KM)
    blows = rng.uniform(0.7, 1.3, len(points))
    posts = np.arange(cells) * _CELL_KM
    latitude, longitude = _map_of(curvature)

    # The trip: its own speed limits and direction.
    if trip:
        rng = np.random.default_rng([seed, trip])
        limit *= rng.uniform(0.88, 1)
    if trip and trip % 2 == 0:
        curvature = -curvature[::-1]
        roughness = roughness[::-1]
        limit = limit[::-1]
        posts = posts[::-1]
        stations = cells - 1 - stations
        points = cells - 1 - points
    limit[stations] = 1.0

    # The motion. Accelerating and braking at 0.8 m/s² bounds v² by a cone around every limit. A stop takes 20 s.
    reach = 2 * 0.8 * 1000 * _CELL_KM * np.arange(cells)
    accelerating = np.minimum.accumulate(limit**2 - reach) + reach
    braking = np.minimum.accumulate((limit**2 + reach)[::-1])[::-1] - reach
    squared = np.minimum(accelerating, braking)
    seconds = 1000 * _CELL_KM / np.sqrt(squared)
    arrivals = np.cumsum(seconds + 20 * np.isin(np.arange(cells), stations))
    time = np.arange(round(arrivals[-1] * rate_hz)) / rate_hz
    cell = np.minimum(np.searchsorted(arrivals, time), cells - 1)
    speed = np.where(arrivals[cell] - time > seconds[cell], 0.0, np.sqrt(squared)[cell])
    knocks = np.zeros(len(time))
    knocks[np.searchsorted(cell, points)] = blows
    pace = (speed / 25) ** 0.35
    run = {"t": time, "v": speed * 3.6, "post": np.interp(np.cumsum(speed) / rate_hz / 1000, np.sort(posts), posts)}
    run["lat"] = np.interp(run["post"], np.sort(posts), latitude)
    run["lon"] = np.interp(run["post"], np.sort(posts), longitude)

    # The gauges: the curve's load and noise, and then each resonance's answer to roughness and to impacts.
    for name, gauge in GAUGES.items():
        strain = gauge.curving * speed**2 * curvature[cell] + 0.3 * rng.standard_normal(len(time))
        for mode_hz in gauge.modes_hz:
            resonance = signal.iirpeak(mode_hz, 6, rate_hz)
            shaking = signal.lfilter(*resonance, rng.standard_normal(len(time)))
            strain += (
                gauge.vibration * line.roughness * pace * roughness[cell] ** gauge.sensitivity * shaking / shaking.std()
            )
            strain += gauge.impact * pace * signal.lfilter(*resonance, knocks) / resonance[0][0] / 4
        run[name] = strain
    return run


def _write_record(path: Path, run: dict[str, Floats]) -> None:
    """Write a run as a logger would, in whole milliseconds and whole microstrain."""
    columns: dict[str, np.ndarray] = {"t [ms]": np.round(run["t"] * 1000).astype(np.int32)}
    if "v" in run:
        columns["v [km/h]"] = np.round(run["v"], 1)
    columns |= {f"{name} [microstrain]": np.round(run[name]).astype(np.int16) for name in GAUGES}
    path.parent.mkdir(parents=True, exist_ok=True)
    table = pa.table(columns, metadata={"note": _LABEL})
    pq.write_table(
        table,
        path,
        compression="zstd",
        use_dictionary=list(columns)[1:],
        column_encoding={"t [ms]": "DELTA_BINARY_PACKED"},
    )


def _write_suburb(data: Path) -> None:
    """Write four trips, out and back.

    The gauges' logger starts a new file at each station, and a second logger has the speed and the position.
    """
    line = SimulatedLine(12.4, 80, 0.4, 1.0, 0.25, station_km=2)
    sheet = [f"{name},{day},{load}" for name, (day, load) in _SUBURB_TRIPS.items()]
    _write_table(data / "suburb-trips.csv", "trip,date,load", sheet)
    for trip, (name, (_, load)) in enumerate(_SUBURB_TRIPS.items(), 1):
        run = simulate_run(line, 100, seed=5, trip=trip)
        run |= {gauge: run[gauge] * _STRESS_BY_LOAD[load] for gauge in GAUGES}
        # The rows at which a new file begins: 10 s into each stop but the last, and not within the first 30 s.
        stops = np.flatnonzero((run["v"][1:] == 0) & (run["v"][:-1] > 0))[:-1] + 1000
        stops = stops[stops > 3000]
        for number, rows in enumerate(np.split(np.arange(len(run["t"])), stops), 1):
            part = {key: run[key][rows] for key in ("t", *GAUGES)}
            _write_record(data / f"runs/suburb/{name}/gauges-{number}.parquet", part)
        log = [
            f"{t:g},{v:.1f},{post:.3f},{lat:.6f},{lon:.6f}"
            for t, v, post, lat, lon in zip(*(run[key][::100] for key in ("t", "v", "post", "lat", "lon")), strict=True)
        ]
        _write_table(data / f"runs/suburb/{name}/motion.csv", "t [s],v [km/h],post [km],lat,lon", log)
        if trip == 1:
            places = [
                f"{post:.1f},station {number}" for number, post in enumerate([0, *run["post"][stops], line.km], 1)
            ]
            _write_table(data / "suburb-places.csv", "km,name", places)


def _write_table(path: Path, header: str, rows: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([f"# {_LABEL}", header, *rows, ""]), "utf-8", newline="\n")


def _fatigue_tests(
    rng: np.random.Generator, levels: list[int], each: int, median_mpa: float, limit_mpa: float
) -> list[str]:
    """Draw `each` tests at each stress level, as rows of CSV. `median_mpa` is the strength at two million cycles."""
    rows = []
    for stress in np.repeat(levels, each):
        life = 2e6 * (median_mpa / stress) ** 3 * np.exp(0.36 * rng.standard_normal())
        runout = life > 1e7 or stress < limit_mpa * np.exp(0.08 * rng.standard_normal())
        rows.append(f"{stress},{10_000_000 if runout else int(round(life, -3))},{'yes' if runout else 'no'}")
    return rows


def _frame_drawing() -> str:
    """Draw a schematic bogie from above, as SVG: two wheelsets under an H-shaped frame."""

    def mirrored(fill: str, x: int, y: int, width: int, height: int, corner: int = 2) -> str:
        """Draw a box, and its mirror images about both middle lines."""
        places = dict.fromkeys((left, top) for left in (x, 560 - x - width) for top in (y, 300 - y - height))
        size = f'width="{width}" height="{height}" rx="{corner}" fill="{fill}"'
        return "".join(f'<rect x="{left}" y="{top}" {size}/>\n' for left, top in places)

    running = "#eef1f4"
    frame = "#c9d6e4"
    fitting = "#e3eaf2"
    parts = [
        mirrored(running, 114, 30, 12, 240),  # axles
        mirrored(running, 50, 72, 140, 16, 5),  # wheels
        mirrored(fitting, 196, 92, 34, 22),  # brake hangers
        mirrored(fitting, 196, 138, 34, 24),  # brackets
        mirrored(frame, 228, 50, 26, 200),  # transoms
        mirrored(fitting, 330, 10, 40, 24),  # damper seats
        mirrored(frame, 84, 30, 392, 30, 14),  # side beams
        mirrored(fitting, 104, 29, 32, 32, 16),  # springs
        mirrored(fitting, 252, 17, 56, 56, 28),
    ]
    head = '<svg xmlns="http://www.w3.org/2000/svg" width="560" height="300" viewBox="0 0 560 300" stroke="#59636e">'
    return f"{head}\n<desc>A schematic frame for the synthetic example.</desc>\n{''.join(parts)}</svg>\n"


def _write_ledger(data: Path, rng: np.random.Generator) -> dict[str, int]:
    """Write the ledger of eight frames, of which every third has moved to the valley. Return their km on the coast."""
    rows = []
    coast_km = {}
    for number in range(1, 9):
        frame = f"F{number:03d}"
        coast_km[frame] = int(rng.integers(20, 130)) * 10_000
        rows.append(f"{frame},coast,{coast_km[frame]},2025-03-31")
        valley_km = rng.integers(5, 15) * 10_000
        if number % 3 == 0:
            rows.append(f"{frame},valley,{valley_km},2026-03-31")
    _write_table(data / "fleet.csv", "frame,route,km,date", rows)
    return coast_km


def _write_charpy_tests(data: Path, rng: np.random.Generator) -> None:
    """Write many tests at each of four temperatures, and a series with two at each of many."""
    impacts = []
    for temperature, brittle in ((-75, 1.0), (-55, 0.7), (-45, 0.35), (-30, 0.0)):
        energies = np.where(rng.random(40) < brittle, 8 + 40 * rng.weibull(2, 40), 120 + 130 * rng.weibull(3.5, 40))
        impacts += [f"{temperature},{'>294' if energy > 294 else round(energy, 1)}" for energy in energies]
    _write_table(data / "charpy.csv", "temperature_c,energy [J]", impacts)
    temperatures = np.repeat(np.arange(-100, 41, 20), 2)
    energies = (95 + 90 * np.tanh((temperatures + 35) / 24)) * rng.lognormal(0, 0.1, len(temperatures))
    series = [f"{temperature},{energy:.1f}" for temperature, energy in zip(temperatures, energies, strict=True)]
    _write_table(data / "charpy-series.csv", "temperature_c,energy [J]", series)


def write_example(data: Path) -> None:
    """Write every file of the example's `data/` into this folder."""
    coast = SimulatedLine(km=84.6, top_kmh=110, curved_share=0.25, roughness=1.0, points_per_km=0.06)
    valley = SimulatedLine(km=52.4, top_kmh=90, curved_share=0.5, roughness=1.25, points_per_km=0.06)
    _write_record(data / "runs/coast/day1.parquet", simulate_run(coast, 100, seed=39))
    _write_record(data / "runs/valley/day1.parquet", simulate_run(valley, 100, seed=12))
    _write_suburb(data)

    # These tables draw from one generator, so their order decides their values.
    rng = np.random.default_rng(13)
    fillet = _fatigue_tests(rng, [180, 140, 110, 85, 65], each=3, median_mpa=105, limit_mpa=0)
    cruciform = _fatigue_tests(rng, [240, 200, 160, 130, 110, 100, 90], each=10, median_mpa=125, limit_mpa=98)
    _write_table(data / "fatigue/fillet.csv", "stress_range,cycles,runout", fillet)
    _write_table(data / "fatigue/cruciform.csv", "stress_range,cycles,runout", cruciform)
    coast_km = _write_ledger(data, rng)
    _write_charpy_tests(data, rng)

    found = [f"{frame},{km},sound" for frame, run in coast_km.items() for km in range(500_000, run + 1, 250_000)]
    _write_table(data / "inspections.csv", "frame,km,result", found)
    line = ["31.0,straight,0,120", "6.2,1200,60,110", "7.5,800,85,100", "4.1,600,95,90", "2.4,400,105,75"]
    _write_table(data / "axle-line.csv", "km,radius_m,cant_mm,speed_kmh", line)
    (data / "frame.svg").write_text(_frame_drawing(), "utf-8", newline="\n")
    readme = f"{_LABEL}\n`python -m weldrel.example DIR` writes it again.\n"
    (data / "README.md").write_text(readme, "utf-8", newline="\n")


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) / "data")
