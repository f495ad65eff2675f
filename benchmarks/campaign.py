"""From files to the `segments` table on 10⁹ samples, beside the script that a user would write.

It needs 7 GB in the temporary folder. WELDREL_BENCH_SAMPLES sets another size.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.measure import cost_of, print_table, require_close
from benchmarks.studies import CURVE_CONSTANT, fresh_run, write_campaign_config, write_record

SAMPLES = int(float(os.environ.get("WELDREL_BENCH_SAMPLES", "1e9")))
_FILES, _GAUGES, _ROUNDS = 4, 20, 2


def _row(suffix: str) -> list[str]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        paths = [folder / "data" / f"run{number}.{suffix}" for number in range(_FILES)]
        for seed, path in enumerate(paths):
            write_record(path, SAMPLES // _FILES // _GAUGES, _GAUGES, seed)
        write_campaign_config(folder, _GAUGES)
        os.sync()
        script = [sys.executable, str(Path(__file__).with_name("user_script.py")), *map(str, paths)]
        rounds = [(cost_of(script, folder, 2), fresh_run(folder, 1), fresh_run(folder, 2)) for _ in range(_ROUNDS)]
        theirs, one, two = (min(costs, key=lambda cost: cost.seconds) for costs in zip(*rounds, strict=True))
        damage = pd.read_parquet(folder / "results/segments.parquet")["damage"].sum()
        require_close(
            "the script", pd.read_csv(folder / "by_script.csv")["power_sum"].sum() / CURVE_CONSTANT, damage, 1e-9
        )
        size = sum(path.stat().st_size for path in paths)
    return [
        f"{suffix}, {size / 1e9:.1f} GB",
        *(f"{cost.seconds:.1f} s" for cost in (theirs, one, two)),
        f"{theirs.seconds / two.seconds:.1f}",
        f"{one.seconds / two.seconds:.2f}",
        f"{theirs.peak_mb:,.0f} MB",
        f"{two.peak_mb:.0f} MB",
    ]


def main() -> None:
    header = ["Input", "Script", "weldrel, 1 core", "weldrel, 2 cores", "Ratio to the script", "2 cores over 1"]
    title = f"From files to segments, {SAMPLES:.0e} samples"
    print_table(title, [*header, "Script's memory", "Largest job"], map(_row, ("csv", "parquet")))
