"""How time and memory grow with samples and records, and what a run costs when there is nothing to do."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import WELDREL, cost_of, print_table
from benchmarks.studies import fresh_run, write_campaign_config, write_record

_SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]


def _campaign(folder: Path, records: int, rows: int, gauges: int, suffix: str, rate_hz: float = 1000) -> Path:
    for number in range(records):
        write_record(folder / "data" / f"run{number}.{suffix}", rows, gauges, number, rate_hz)
    write_campaign_config(folder, gauges)
    return folder


def _least(command: list[str], folder: Path) -> float:
    return min(cost_of(command, folder).seconds for _ in range(5))


def _rows(scratch: Path) -> Iterator[list[str]]:
    for suffix in ("csv", "parquet"):
        short, long = (
            fresh_run(_campaign(scratch / f"{suffix}{rows}", 1, rows, 20, suffix), 1)
            for rows in (2_000_000, 20_000_000)
        )
        yield [f"One {suffix} record of 4e7, then 4e8 samples: time", f"{short.seconds:.1f} s, {long.seconds:.1f} s"]
        yield ["The same: memory of the largest job", f"{short.peak_mb:.0f} MB, {long.peak_mb:.0f} MB"]

    one_rule = scratch / "one-rule"
    one_rule.mkdir()
    (one_rule / "Snakefile").write_text('rule one:\n    output: touch("done")\n', "utf-8")
    baseline = _least(_SNAKEMAKE, one_rule)
    large = scratch / "csv20000000"
    cost_of([*WELDREL, "run"], large)
    yield ["Nothing to do: a one-rule Snakefile", f"{baseline:.2f} s"]
    idle = _least([*WELDREL, "run"], large)
    yield ["Nothing to do: `weldrel run` on the 4e8 samples", f"{idle:.2f} s, ratio {idle / baseline:.2f}"]
    idle = _least([*_SNAKEMAKE, "--snakefile", str(Path(__file__).parents[1] / "Snakefile")], large)
    yield ["Nothing to do: plain `snakemake` on them", f"{idle:.2f} s, ratio {idle / baseline:.2f}"]

    few, many = (
        fresh_run(_campaign(scratch / f"n{count}", count, 20_000, 2, "parquet", 100), 2) for count in (100, 1000)
    )
    yield ["100, then 1,000 small records", f"{few.seconds:.0f} s, {many.seconds:.0f} s"]
    cost_of([*WELDREL, "run"], scratch / "n1000")
    idle = _least([*WELDREL, "run"], scratch / "n1000")
    yield ["Nothing to do: `weldrel run` on the 1,000 records", f"{idle:.2f} s, ratio {idle / baseline:.2f}"]
    planning = cost_of([*WELDREL, "run", "--", "-n"], _campaign(scratch / "wide", 500, 200, 100, "csv"))
    yield ["Planning 500 records of 100 joints (dry run)", f"{planning.seconds:.1f} s"]


def main() -> None:
    with TemporaryDirectory() as scratch:
        print_table("Growth and overhead", ["Case", "Measured"], _rows(Path(scratch)))
