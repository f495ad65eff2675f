"""What a run costs after a changed setting or with nothing to do, and how one record's cost grows with its length."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import WELDREL, cost_of, print_table
from benchmarks.records import write_record
from benchmarks.studies import SNAKEMAKE, fresh_run, idle_snakemake_seconds, least_seconds, write_campaign_config

_SETTINGS = {"reliability.confidence": (0.9, 0.91, 0.92), "joints.bracket.factor": (1.1, 1.2, 1.3)}


def _loop_rows(scratch: Path) -> Iterator[list[str]]:
    cost_of([*WELDREL, "init", "example", "--example"], scratch)
    example, baseline = scratch / "example", idle_snakemake_seconds(scratch)
    times = {"A one-rule Snakefile, nothing to do": baseline}
    times["The example, from nothing"] = min(fresh_run(example, 2, ()).seconds for _ in range(2))
    times["Nothing to do"] = least_seconds([*WELDREL, "run"], example)
    plain = [*SNAKEMAKE, "--snakefile", str(Path(__file__).parents[1] / "Snakefile")]
    times["Nothing to do, by plain `snakemake`"] = least_seconds(plain, example)
    for key, values in _SETTINGS.items():
        commands = ([*WELDREL, "run", "--set", f"{key}={value}"] for value in values)
        times[f"`{key}` changed"] = min(cost_of(command, example).seconds for command in commands)
    return ([name, f"{seconds:.2f} s", f"{seconds / baseline:.1f}"] for name, seconds in times.items())


def _length_rows(scratch: Path) -> Iterator[list[str]]:
    for suffix in ("csv", "parquet"):
        for rows in (2_000_000, 20_000_000):
            write_record(scratch / suffix / "data" / f"run.{suffix}", rows, 20, 0)
            write_campaign_config(scratch / suffix, 20)
            cost = fresh_run(scratch / suffix, 1)
            yield [f"{suffix}, {20 * rows:.0e} samples", f"{cost.seconds:.1f} s", f"{cost.peak_mb:.0f} MB"]


def main() -> None:
    with TemporaryDirectory() as scratch:
        print_table("To the verdict and the report", ["Run", "Time", "Ratio"], _loop_rows(Path(scratch)))
        print_table("One record on one core", ["Record", "Time", "Largest job"], _length_rows(Path(scratch)))
