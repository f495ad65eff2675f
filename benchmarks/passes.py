"""Where the counting job's time goes, by format, and what looking for events adds to it."""

import cProfile
import pstats
import shutil
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.in_process import batch_job
from benchmarks.measure import print_table, seconds_of
from benchmarks.records import write_record
from benchmarks.studies import write_campaign_config
from weldrel.base.files import file_hash
from weldrel.base.process import keep_freed_memory
from weldrel.store.folder import COUNTS
from weldrel.stress.event_finder import EventFinder
from weldrel.workflow.pipeline import plan_run
from weldrel.workflow.runner import run_job

_ROWS, _GAUGES, _ROUNDS = 2_000_000, 20, 7
_PARTS = {"Reading": ("timing.py", "chunks"), "Counting": ("rainflow.py", "feed"), "Checks": ("monitor.py", "watch")}


def _row(suffix: str) -> list[str]:
    with TemporaryDirectory() as scratch:
        write_record(path := Path(scratch, "data", f"run.{suffix}"), _ROWS, _GAUGES, 0)
        write_campaign_config(root := Path(scratch), _GAUGES)
        plan = plan_run(root)[0]

        def count() -> None:
            shutil.rmtree(root / COUNTS, ignore_errors=True)
            run_job(root, plan, None, batch_job("count", plan.new_batches[0]))

        def count_without_events() -> None:
            with patch.multiple(EventFinder, **dict.fromkeys(("add", "sum_up"), lambda *_: None)):
                count()

        works = count, count_without_events, partial(file_hash, path)
        rounds = [[seconds_of(work) for work in works] for _ in range(_ROUNDS)]
        whole, without, hashing = map(min, zip(*rounds, strict=True))
        (profile := cProfile.Profile()).runcall(count)
    stats = pstats.Stats(profile)
    spent = {(Path(file).name, name): times[3] for (file, _, name), times in stats.stats.items()}
    seconds = [*(spent[key] / stats.total_tt * whole for key in _PARTS.values()), whole, hashing]
    return [suffix, *(f"{1e9 * each / _ROWS / _GAUGES:.1f}" for each in seconds), f"{whole / without - 1:.0%}"]


def main() -> None:
    keep_freed_memory()
    header = ["Format", *_PARTS, "All of the pass", "Hashing", "Events add"]
    print_table("Nanoseconds a sample, on one core", header, map(_row, ("csv", "parquet", "tdms", "mf4")))
