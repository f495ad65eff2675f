"""A monitor's campaign: many short files that continue one another, and what a change then costs."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import Cost, least_costs, print_table
from benchmarks.records import write_record
from benchmarks.studies import (
    fresh_run,
    require_the_scripts_damage,
    run,
    script_run,
    write_campaign_config,
)
from weldrel.store.folder import COUNTS

_RATE_HZ, _GAUGES, _FILES_A_DAY = 200, 8, 100


def write_files(folder: Path, files: int, seconds: int) -> Path:
    for number in range(files):
        start = (number // _FILES_A_DAY * 86_400 + number % _FILES_A_DAY * seconds) * _RATE_HZ
        write_record(folder / "data" / f"run{number}.csv", seconds * _RATE_HZ, _GAUGES, 0, _RATE_HZ, start)
    write_campaign_config(folder, _GAUGES)
    os.sync()
    return folder


def _stored_mb(folder: Path) -> float:
    return sum(path.stat().st_size for path in (folder / COUNTS).iterdir()) / 1e6


def _after(folder: Path, change: str, gauges: int, factor: float, fresh: Cost) -> list[str]:
    stored = _stored_mb(folder)
    write_campaign_config(folder, gauges, factor)
    seconds = run(folder).seconds
    return [change, f"{seconds:.1f} s", f"{seconds / fresh.seconds:.2f}", f"{_stored_mb(folder) - stored:.0f} MB"]


def compare(folder: Path) -> None:
    *scripts, ours = least_costs(
        lambda: script_run(folder, "pandas"), lambda: script_run(folder), lambda: fresh_run(folder)
    )
    # The script lacks the cycles that span two files.
    require_the_scripts_damage(folder, 0.02)
    rows = [
        [name, f"{cost.seconds:.1f} s", f"{cost.seconds / ours.seconds:.2f}"]
        for name, cost in zip(("pandas and pyLife", "polars and pyLife in two processes"), scripts, strict=True)
    ]
    print_table(f"1,000 five-minute files: weldrel takes {ours.seconds:.1f} s", ["Script", "Time", "Over ours"], rows)
    first = ["the first run", f"{ours.seconds:.1f} s", "1", f"{_stored_mb(folder):.0f} MB"]
    write_campaign_config(folder, _GAUGES - 1)
    fresh_run(folder)
    changes = [_after(folder, "a joint added", _GAUGES, 1, ours), _after(folder, "a factor changed", _GAUGES, 2, ours)]
    print_table("Changes to that study", ["Run", "Time", "Over the first", "Counts added"], [first, *changes])


def main() -> None:
    with TemporaryDirectory() as scratch:
        compare(write_files(Path(scratch), 1000, 300))
