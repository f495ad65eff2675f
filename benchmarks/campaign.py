"""From files to the `segments` table on 10⁹ samples, beside the fastest script and beside hashing alone.

It needs 7 GB in the temporary folder. WELDREL_BENCH_SAMPLES sets another size.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import least_costs, print_table, seconds_of
from benchmarks.records import write_record
from benchmarks.studies import fresh_run, require_the_scripts_damage, script_run, whole_run, write_campaign_config
from weldrel.base.files import file_hash

SAMPLES = int(float(os.environ.get("WELDREL_BENCH_SAMPLES", "1e9")))
_FILES, _GAUGES = 4, 20


def write_campaign(folder: Path, suffix: str) -> list[Path]:
    paths = [folder / "data" / f"run{number}.{suffix}" for number in range(_FILES)]
    for seed, path in enumerate(paths):
        write_record(path, SAMPLES // _FILES // _GAUGES, _GAUGES, seed)
    write_campaign_config(folder, _GAUGES)
    os.sync()
    return paths


def row_of(folder: Path) -> list[str]:
    paths = sorted((folder / "data").iterdir())
    theirs, ours = least_costs(lambda: script_run(folder), lambda: fresh_run(folder))
    require_the_scripts_damage(folder, 1e-9)
    with ThreadPoolExecutor(2) as pool:
        floor = seconds_of(lambda: list(pool.map(file_hash, paths)))
    whole, stage_s = whole_run(folder)
    return [
        f"{paths[0].suffix[1:]}, {sum(path.stat().st_size for path in paths) / 1e9:.1f} GB",
        *(f"{seconds:.1f} s" for seconds in (floor, theirs.seconds, ours.seconds)),
        f"{theirs.seconds / ours.seconds:.2f}",
        *(f"{cost.peak_mb:,.0f} MB" for cost in (theirs, ours)),
        f"{whole:.1f} s",
        f"{stage_s['signal']:.1f} s",
    ]


def _row(suffix: str) -> list[str]:
    with TemporaryDirectory() as scratch:
        write_campaign(Path(scratch), suffix)
        return row_of(Path(scratch))


def main() -> None:
    header = ["Input", "Reading and hashing", "Script", "weldrel", "Times as fast", "Script's largest process", "Ours"]
    header += ["To the report", "Of that, `signal`"]
    print_table(f"From files to segments, {SAMPLES:.0e} samples", header, map(_row, ("csv", "parquet", "tdms", "mf4")))
