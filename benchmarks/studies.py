"""Synthetic studies of any size."""

import json
import shutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.counter import bogie_signal
from benchmarks.measure import WELDREL, Cost, cost_of

BLOCK_ROWS = 500_000
# With this curve, damage is Σ count·range³ over 2e12.
CURVE_CONSTANT = 2e12
STRENGTHS = {
    "weld": {
        "curve": {"slope": 3, "stress_range": 100, "cycles": 2e6},
        "statistics": {"n": 12, "mean": 1, "sd_log": 0.41},
    }
}
_signal = cache(lambda: 0.206 * bogie_signal(4 * BLOCK_ROWS))


def write_record(path: Path, rows: int, gauges: int, seed: int, rate_hz: float = 1000) -> None:
    """Time, speed and gauges in MPa with two decimals, as a logger exports them."""
    rng, names = np.random.default_rng(seed), ["t", "v", *(f"SG{number}" for number in range(gauges))]
    schema = pa.schema([(name, pa.float64()) for name in names])
    path.parent.mkdir(parents=True, exist_ok=True)
    with (pyarrow.csv.CSVWriter if path.suffix == ".csv" else pq.ParquetWriter)(path, schema) as writer:
        for start in range(0, rows, BLOCK_ROWS):
            size = min(BLOCK_ROWS, rows - start)
            time = np.arange(start, start + size) / rate_hz
            columns = [time, np.round(80 + 20 * np.sin(time / 100), 1)]
            for offset in rng.integers(0, 3 * BLOCK_ROWS, gauges):
                columns.append(np.round(_signal()[offset : offset + size] * rng.uniform(1, 3), 2))
            writer.write_table(pa.table(columns, schema=schema))


def write_config(folder: Path, **sections: Any) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(json.dumps({"strengths": STRENGTHS} | sections), "utf-8")


def write_campaign_config(folder: Path, gauges: int) -> None:
    write_config(
        folder,
        joints={
            f"SG{number}": {"channel": f"SG{number}", "unit": "MPa", "strength": "weld"} for number in range(gauges)
        },
        routes={"line": {"records": "data/*", "time": "t", "speed": {"channel": "v", "unit": "km/h"}}},
        assessments={"life": {"service": [{"route": "line", "km": 3e6}]}},
        archive={"inputs": "hash"},
    )


def fresh_run(folder: Path, cores: int, targets: Sequence[str] = ("results/segments.parquet",)) -> Cost:
    for made in ("results", "archive", ".weldrel", ".snakemake"):
        shutil.rmtree(folder / made, ignore_errors=True)
    return cost_of([*WELDREL, "run", "--cores", str(cores), "--", *targets], folder, cores)
