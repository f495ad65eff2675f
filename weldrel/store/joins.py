"""Which trips are stored, and the jobs that join the others.

A joined trip lies in a file that is named by all that it rests on. A job's receipt lists the files of its share of a
route's trips. Receipts are named by a key over all of the route's records, so one more record calls for new receipts,
and for one new trip.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from weldrel.base.files import bytes_hash, write_atomically
from weldrel.store.folder import JOINED, TRIPS
from weldrel.store.plan import BatchJob, Plan, TripBatch

# A job is worth starting for this many counts of one gauge in one record, and should not take more than that many.
_FEWEST_COUNTS = 3000
_MOST_COUNTS = 200_000
# A long record weighs as one more count for so many of its bytes.
_BYTES_A_COUNT = 1 << 18
# Folders of earlier settings that are kept, for a what-if run that is taken back.
_SPARE_FOLDERS = 8


def folder_of(root: Path, plan: Plan, recipe: str) -> Path:
    return root / TRIPS / plan.trip_recipes[recipe]["folder"]


def _listed(root: Path, receipts: Sequence[str]) -> list[str]:
    """The trips' files in the order of the trips."""
    numbered = [entry for name in receipts for entry in json.loads((root / JOINED / name).read_bytes())]
    return [file for _, files in sorted(numbered) for file in files]


def _complete_receipts(root: Path, plan: Plan, recipe: str) -> list[str]:
    """A receipt is named KEY-RUN-SHARE-SHARES."""
    runs: dict[str, list[str]] = {}
    for receipt in sorted((root / JOINED).glob(f"{plan.trip_keys[recipe]}-*")):
        runs.setdefault(receipt.name.split("-")[1], []).append(receipt.name)
    for names in runs.values():
        with suppress(OSError, ValueError, TypeError):
            is_whole = len(names) == int(names[0].split("-")[3])
            if is_whole and set(_listed(root, names)) <= set(os.listdir(folder_of(root, plan, recipe))):
                return names
    return []


def trip_batches_of(root: Path, plan: Plan, uncounted: Collection[str], cores: int) -> dict[str, TripBatch]:
    """The jobs of the rule `trips`. `uncounted` are the keys of the records that are still to be counted."""
    batches = {}
    for recipe, tasks in plan.tasks_by_recipe.items():
        # Snakemake makes no input of a receipt that exists. Without a new one, a lost count would not be made again.
        is_counted = not any(task["key"] in uncounted for task in tasks)
        names = _complete_receipts(root, plan, recipe) if is_counted else []
        if is_due := not names:
            has_trips = folder_of(root, plan, recipe).is_dir()
            new = [task for task in tasks if task["key"] in uncounted or not has_trips]
            counts = sum(len(task["signals"]) + plan.bytes_of(task) // _BYTES_A_COUNT for task in new)
            shares = max(1, min(cores, counts // _FEWEST_COUNTS), counts // _MOST_COUNTS)
            run = uuid4().hex[:8]
            names = [f"{plan.trip_keys[recipe]}-{run}-{share}-{shares}" for share in range(shares)]
        for name in names:
            batches[name] = TripBatch(recipe=recipe, share=int(name.split("-")[2]), shares=len(names), due=is_due)
    return batches


class TripShare:
    """Where one job of the rule `trips` puts its trips, and the receipt that lists them."""

    def __init__(self, job: BatchJob) -> None:
        self._job = job
        self._batch = job.plan.trip_batches[job.batch]
        self.recipe = self._batch["recipe"]
        self._listed: list[tuple[int, list[str]]] = []
        self._folder = folder_of(job.root, job.plan, self.recipe)
        self._stored: dict[str, list[str]] = {}
        # A batch that is not due runs only if it is forced.
        if self._batch["due"] and self._folder.is_dir():
            for name in sorted(os.listdir(self._folder)):
                self._stored.setdefault(name.partition("-")[0], []).append(name)

    def numbers(self, count: int) -> range:
        """This job's share of so many groups of records."""
        return range(self._batch["share"], count, self._batch["shares"])

    def keep_first(self, data: bytes) -> None:
        """The file that comes before all trips."""
        if self._batch["share"] == 0:
            self.keep(-1, bytes_hash(data)[:32], [data])

    def keep(self, number: int, key: str, trips: Iterable[bytes]) -> None:
        """A file is named KEY-TRIP-TRIPS. `trips` is left untouched if all of the key's files are there."""
        names = self._stored.get(key, [])
        if not names or len(names) != int(names[0].rpartition("-")[2]):
            files = list(trips)
            names = [f"{key}-{index:05}-{len(files)}" for index in range(len(files))]
            for name, data in zip(names, files, strict=True):
                write_atomically(self._folder / name, data, durable=False)
        self._listed.append((number, names))

    def finish(self) -> None:
        write_atomically(self._job.root / JOINED / self._job.batch, json.dumps(self._listed).encode(), durable=False)


def trip_files(root: Path, plan: Plan, recipe: str) -> list[Path]:
    receipts = [name for name, batch in plan.trip_batches.items() if batch["recipe"] == recipe]
    folder = folder_of(root, plan, recipe)
    return [folder / file for file in _listed(root, receipts)]


def sweep_trips(root: Path, plan: Plan) -> None:
    """Remove the receipts that no longer hold, and the trips of settings that were left long ago."""
    for receipt in (root / JOINED).glob("*"):
        if receipt.name not in plan.trip_batches:
            receipt.unlink()
    in_use = {folder_of(root, plan, recipe) for recipe in plan.recipes}
    spare = sorted(set((root / TRIPS).glob("*")) - in_use, key=lambda folder: folder.stat().st_mtime, reverse=True)
    for folder in spare[_SPARE_FOLDERS:]:
        shutil.rmtree(folder, ignore_errors=True)
