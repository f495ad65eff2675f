"""Many joints that are weighted sums over the same 20 gauges, to the archived report. The target is 500 MB."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import print_table
from benchmarks.records import write_record
from benchmarks.studies import fresh_run, write_config

_GAUGES = 20
_FILES = 2
_ROWS = 2_000_000


def write_study(folder: Path, joints: int) -> None:
    weights = np.random.default_rng(0).normal(0, 0.2, (joints, _GAUGES)).round(3).tolist()
    rows = [[{"channel": f"SG{gauge}", "weight": weight} for gauge, weight in enumerate(row)] for row in weights]
    write_config(
        folder,
        joints={f"J{number}": {"gauges": row, "unit": "MPa", "strength": "weld"} for number, row in enumerate(rows)},
        routes={"line": {"records": "data/*", "speed": {"channel": "v", "unit": "km/h"}}},
        assessments={"life": {"service": [{"route": "line", "km": 3e6}]}},
        archive={"inputs": "hash"},
    )


def main() -> None:
    rows = []
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for number in range(_FILES):
            write_record(folder / "data" / f"run{number}.parquet", _ROWS, _GAUGES, number)
        for joints in (20, 200):
            write_study(folder, joints)
            cost = fresh_run(folder, targets=())
            rows.append([str(joints), f"{cost.seconds:.0f} s", f"{cost.peak_mb:,.0f} MB"])
    print_table(f"Sums over {_GAUGES} gauges, {_FILES * _ROWS:,} rows", ["Joints", "Time", "Largest process"], rows)


if __name__ == "__main__":
    main()
