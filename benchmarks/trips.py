"""What a rerun costs as a study grows from 100 to 1,000 trips of ten files, and how large its cache is."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import WELDREL, Cost, cost_of, print_table
from benchmarks.records import write_record
from benchmarks.studies import fresh_run, write_campaign_config
from weldrel.store.folder import COUNTS, STRETCHES, TRIPS

_RATE_HZ, _GAUGES, _FILES, _SECONDS, _ROUNDS = 100, 8, 10, 60, 3


def write_trip(folder: Path, trip: int) -> None:
    """A day apart from the others, in one-minute files."""
    for file in range(_FILES):
        start = (trip * 86_400 + file * _SECONDS) * _RATE_HZ
        write_record(
            folder / "data" / f"trip{trip}-{file}.parquet", _SECONDS * _RATE_HZ, _GAUGES, trip, _RATE_HZ, start
        )


def _bytes(*folders: Path) -> int:
    return sum(path.stat().st_size for folder in folders for path in folder.rglob("*") if path.is_file())


def _costs(folder: Path, trips: int) -> Iterator[Cost]:
    for trip in range(trips):
        write_trip(folder, trip)
    write_campaign_config(folder, _GAUGES)
    yield fresh_run(folder, 2, ())
    added = []
    for trip in range(trips, trips + _ROUNDS):
        write_trip(folder, trip)
        added.append(cost_of([*WELDREL, "run"], folder, 2))
    yield min(added, key=lambda cost: cost.seconds)
    commands = ([*WELDREL, "run", "--set", f"reliability.confidence=0.9{n}"] for n in range(_ROUNDS))
    yield min((cost_of(command, folder, 2) for command in commands), key=lambda cost: cost.seconds)
    cost_of([*WELDREL, "run"], folder, 2)
    yield cost_of([*WELDREL, "run"], folder, 2)


def main() -> None:
    with TemporaryDirectory() as scratch:
        small, large = (list(_costs(Path(scratch, str(trips)), trips)) for trips in (100, 1000))
        study = Path(scratch, "1000")
        share = _bytes(study / COUNTS, study / TRIPS, study / STRETCHES) / _bytes(study / "data")
    runs = ("from nothing", "one more trip", "the confidence changed", "nothing to do")
    rows = [
        [
            run,
            f"{few.seconds:.1f} s",
            f"{many.seconds:.1f} s",
            f"{many.seconds / few.seconds:.2f}",
            f"{many.peak_mb:.0f} MB",
        ]
        for run, few, many in zip(runs, small, large, strict=True)
    ]
    header = ["Run", "100 trips", "1,000 trips", "Ratio", "Largest process at 1,000"]
    print_table(f"To the archived report. The cache is {share:.0%} of the records' size", header, rows)
