"""Draws the pictures of `signal.md`, from the example's simulator with faults and a wheel that is out of round."""

import json
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pictures import latest_results, save, side_by_side, weldrel
from scipy import signal

from weldrel.example import SimulatedLine, simulate_run
from weldrel.report.chapters.signal import spectrum_figures, waveforms

_RATE_HZ = 500
_MODE_HZ = 47
_WAVELENGTH_M = 0.9
_JOINTS = {"brake hanger": "SG05", "bracket": "SG01", "transom": "SG02"}


def write_study(study: Path) -> None:
    """Write a study in which the bracket's wiring picks up a burst, and the transom has a mode and feels the wheel."""
    run = simulate_run(SimulatedLine(40, 110, 0.5, 1.0, 0.1, station_km=4), _RATE_HZ, seed=39)
    rng = np.random.default_rng(1)
    ringing = signal.lfilter(*signal.iirpeak(_MODE_HZ, 15, _RATE_HZ), rng.standard_normal(len(run["t"])))
    metres = np.cumsum(run["v"]) / 3.6 / _RATE_HZ
    run["SG02"] += (run["v"] / 90) ** 0.35 * (
        16 * ringing / ringing.std() + 18 * np.sin(2 * np.pi * metres / _WAVELENGTH_M)
    )
    run["SG01"][200_000:200_012] += 150 * rng.standard_normal(12)
    pq.write_table(pa.table({name: run[name] for name in ("t", "v", *_JOINTS.values())}), study / "run.parquet")
    config = {
        "strengths": {"weld": {"detail": {"code": "IIW", "class": 80, "sd_log": 0.46}}},
        "joints": {
            name: {"channel": gauge, "unit": "microstrain", "strength": "weld"} for name, gauge in _JOINTS.items()
        },
        "routes": {"coast": {"records": "run.parquet", "time": "t", "speed": {"channel": "v", "unit": "km/h"}}},
    }
    (study / "config.yaml").write_text(json.dumps(config), "utf-8")


def main() -> None:
    with TemporaryDirectory() as folder:
        study = Path(folder)
        write_study(study)
        weldrel(study, "run")
        results = latest_results(study)
        shock = replace(waveforms(results, "brake hanger")[0], caption="A shock: it rings down")
        burst = replace(waveforms(results, "bracket")[1], caption="A burst: it ends at once, in one gauge only")
        save("waveforms", side_by_side([shock, burst]))
        save("spectrum", side_by_side(list(spectrum_figures(results, "coast", "transom"))))


if __name__ == "__main__":
    main()
