"""Sharing out the records among the jobs of `count`, and the trips among the jobs of `trips`.

Starting a job costs as much as counting a hundred small files, so a job takes a batch. Its real output goes into the
cache. For Snakemake it writes a marker file, which lists what it did. A new batch gets a new name, so its marker is
missing until it has run.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import ceil
from pathlib import Path
from uuid import uuid4

from weldrel.base.files import bytes_hash, write_atomically
from weldrel.store.counts import Counts
from weldrel.store.folder import BATCHES, JOINED, TRIPS
from weldrel.store.plan import Batch, BatchJob, Plan, TripBatch

MAX_BYTES = 1 << 30
# What it costs to open a file and to start a job, as the number of bytes that take as long to count.
FILE_BYTES = 1 << 19
JOB_BYTES = 1 << 25
# The work of joining trips is measured in counts, each of one signal in one record.
_FEWEST_COUNTS_A_JOB = 3000
_MOST_COUNTS_A_JOB = 200_000
# A long record weighs as one more count for this many of its bytes.
_BYTES_A_COUNT = 1 << 18
# Trips of so many earlier settings are kept, for a what-if run that is taken back.
_SPARE_FOLDERS = 8


def with_batches(root: Path, plan: Plan, cores: int, forced: Collection[str] = ()) -> Plan:
    """Add batches to the plan for whatever the cache lacks. For the `forced` rules, the cache is ignored."""
    plan = replace(plan, forced=sorted(forced))
    counts = Counts(root)
    # Two routes may share a record, which is then counted once.
    uncounted = {}
    for number, task in enumerate(plan.tasks):
        if "count" in forced or counts.lacking(task):
            uncounted[task["key"], *task["signals"]] = number
    batches = _finished_batches(root, plan, uncounted.values()) | _new_batches(plan, list(uncounted.values()), cores)
    uncounted_keys = {plan.tasks[number]["key"] for number in uncounted.values()}
    trip_batches: dict[str, TripBatch] = {}
    for recipe in plan.recipes:
        trip_batches |= _trip_batches(root, plan, recipe, uncounted_keys, cores)
    return replace(plan, batches=batches, trip_batches=trip_batches)


def _finished_batches(root: Path, plan: Plan, uncounted: Iterable[int]) -> dict[str, Batch]:
    """Find the batches that counted the other records. They stay in the graph, or Snakemake would see a change."""
    counted = {task["key"]: number for number, task in enumerate(plan.tasks)}
    for number in uncounted:
        counted.pop(plan.tasks[number]["key"], None)
    batches = {}
    for marker in sorted((root / BATCHES).glob("*")):
        with suppress(OSError, ValueError, TypeError):
            tasks = [counted.pop(key) for key in json.loads(marker.read_bytes()) if key in counted]
            if tasks:
                batches[marker.name] = Batch(tasks=tasks, is_new=False)
    return batches


def _new_batches(plan: Plan, tasks: Sequence[int], cores: int) -> dict[str, Batch]:
    """Split the tasks into batches of about equal weight, as many as keep every core busy to the end."""
    weights = [FILE_BYTES + plan.bytes_of(plan.tasks[number]) for number in tasks]
    total = sum(weights)
    jobs = min(cores * ceil(total / cores / MAX_BYTES), max(1, total // JOB_BYTES))
    groups: dict[int, list[int]] = {}
    before = 0
    for number, weight in zip(tasks, weights, strict=True):
        groups.setdefault((before + weight // 2) * jobs // total, []).append(number)
        before += weight
    run = uuid4().hex[:8]
    return {f"{run}-{number}": Batch(tasks=group, is_new=True) for number, group in enumerate(groups.values(), 1)}


def _trip_batches(root: Path, plan: Plan, recipe: str, uncounted: Collection[str], cores: int) -> dict[str, TripBatch]:
    """Return the jobs that join one route's trips. Each is named KEY-RUN-SHARE-SHARES."""
    tasks = plan.tasks_by_recipe[recipe]
    new_tasks = [task for task in tasks if task["key"] in uncounted]
    names = [] if new_tasks or plan.forced else _finished_shares(root, plan, recipe)
    is_new = not names
    if is_new:
        if not trips_folder(root, plan, recipe).is_dir():
            new_tasks = tasks
        work = sum(len(task["signals"]) + plan.bytes_of(task) // _BYTES_A_COUNT for task in new_tasks)
        shares = max(1, min(cores, work // _FEWEST_COUNTS_A_JOB), work // _MOST_COUNTS_A_JOB)
        run = uuid4().hex[:8]
        names = [f"{plan.trip_keys[recipe]}-{run}-{share}-{shares}" for share in range(shares)]
    return {
        name: TripBatch(recipe=recipe, share=int(name.split("-")[2]), shares=len(names), is_new=is_new)
        for name in names
    }


def _finished_shares(root: Path, plan: Plan, recipe: str) -> list[str]:
    """Find the markers of a run that joined all of this route's trips, if its files are still in the cache."""
    by_run: dict[str, list[str]] = {}
    for marker in sorted((root / JOINED).glob(f"{plan.trip_keys[recipe]}-*")):
        by_run.setdefault(marker.name.split("-")[1], []).append(marker.name)
    for names in by_run.values():
        with suppress(OSError, ValueError, TypeError):
            is_complete = len(names) == int(names[0].split("-")[3])
            if is_complete and set(_listed_trips(root, names)) <= set(os.listdir(trips_folder(root, plan, recipe))):
                return names
    return []


def trips_folder(root: Path, plan: Plan, recipe: str) -> Path:
    """Return where the cache keeps a route's trips."""
    return root / TRIPS / plan.trip_recipes[recipe]["folder"]


def trip_files(root: Path, plan: Plan, recipe: str) -> list[Path]:
    """Return the cache's files of a route's trips, in the order of the trips."""
    markers = [name for name, batch in plan.trip_batches.items() if batch["recipe"] == recipe]
    folder = trips_folder(root, plan, recipe)
    return [folder / name for name in _listed_trips(root, markers)]


def _listed_trips(root: Path, markers: Sequence[str]) -> list[str]:
    numbered = [entry for name in markers for entry in json.loads((root / JOINED / name).read_bytes())]
    return [name for _, names in sorted(numbered) for name in names]


class TripShare:
    """One job of the rule `trips`: which trips it takes, where it stores them, and the marker that lists them."""

    def __init__(self, job: BatchJob) -> None:
        self._job = job
        self._batch = job.plan.trip_batches[job.batch]
        self.recipe = self._batch["recipe"]
        self._folder = trips_folder(job.root, job.plan, self.recipe)
        self._listed: list[tuple[int, list[str]]] = []
        self._stored: dict[str, list[str]] = {}
        if self._folder.is_dir() and not job.plan.forced:
            for name in sorted(os.listdir(self._folder)):
                self._stored.setdefault(name.partition("-")[0], []).append(name)

    def numbers(self, groups: int) -> range:
        """Return this job's share of so many groups of records."""
        return range(self._batch["share"], groups, self._batch["shares"])

    def store_route(self, data: bytes) -> None:
        """Store what concerns the route as a whole. It is listed before all trips, by the first job only."""
        if self._batch["share"] == 0:
            self.store(-1, bytes_hash(data)[:32], [data])

    def store(self, number: int, key: str, trips: Iterable[bytes]) -> None:
        """Store one group's trips as files KEY-TRIP-TRIPS. If those exist, the lazy `trips` is never computed."""
        names = self._stored.get(key, [])
        if not names or len(names) != int(names[0].rpartition("-")[2]):
            files = list(trips)
            names = [f"{key}-{index:05}-{len(files)}" for index in range(len(files))]
            for name, data in zip(names, files, strict=True):
                write_atomically(self._folder / name, data, durable=False)
        self._listed.append((number, names))

    def write_marker(self) -> None:
        write_atomically(self._job.root / JOINED / self._job.batch, json.dumps(self._listed).encode(), durable=False)


def sweep_trips(root: Path, plan: Plan) -> None:
    """Remove the markers that are no longer valid, and the trips of settings that were given up long ago."""
    for marker in (root / JOINED).glob("*"):
        if marker.name not in plan.trip_batches:
            marker.unlink()
    in_use = {trips_folder(root, plan, recipe) for recipe in plan.recipes}
    spare = sorted(set((root / TRIPS).glob("*")) - in_use, key=lambda folder: folder.stat().st_mtime, reverse=True)
    for folder in spare[_SPARE_FOLDERS:]:
        shutil.rmtree(folder, ignore_errors=True)
