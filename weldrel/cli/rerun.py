"""`weldrel verify --rerun`: computing a run again, and telling rounding and other software from damage."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from weldrel.base.errors import InputError
from weldrel.cli.text import printable
from weldrel.report.changes import changed_results, changes
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.restore import restore
from weldrel.store.archive.tables import tables_of
from weldrel.store.folder import WORK, table_path
from weldrel.store.software import computes_alike, versions
from weldrel.tables.agreement import Deviation, deviations
from weldrel.tables.registry import TABLES
from weldrel.tables.table import from_bytes

_NO_DAMAGE = "That is no damage. `weldrel restore` gives the run with its own software, where the archive holds it."


def damage_on_rerun(root: Path, run: Run) -> list[str]:
    """Compute a run again and compare its tables. Return the damage, and print any other outcome."""
    # Beside the archive, where there is room for the records and reflinks work.
    try:
        (root / WORK).mkdir(exist_ok=True)
        folder = TemporaryDirectory(prefix="rerun-", dir=root / WORK, ignore_cleanup_errors=True)
    except OSError:
        # An auditor may have the study on a medium that cannot be written.
        folder = TemporaryDirectory(prefix="weldrel-rerun-", ignore_cleanup_errors=True)
    with folder as scratch:
        archive = Archive(root)
        again = _computed_again(root, run, Path(scratch) / "study")
        repeated = again.runs()[-1]
        found = dict(_deviations(archive, run, again, repeated))
        tables = tables_of(archive, run), tables_of(again, repeated)
        moved = [line for line in changed_results(*tables) if "the rounding" not in line]
    worst = {path: max(own, key=lambda each: each.excess) for path, own in found.items() if own}
    beyond = {path: deviation for path, deviation in worst.items() if deviation.excess > 1}
    if not beyond:
        _print_agreement(run, repeated, worst)
    elif computes_alike(run.manifest.software, versions()):
        return [f"{path}: computed again, it does not come out the same: {each}" for path, each in beyond.items()]
    else:
        _print_other_software(run, repeated, moved, beyond)
    return []


def _print_other_software(run: Run, repeated: Run, moved: list[str], beyond: dict[str, Deviation]) -> None:
    """Say which software has changed since the run, and which verdicts, distances and tables differ with it."""
    software = changes(run.manifest.software, repeated.manifest.software)
    # Entries of 64 characters are hashes, which would tell the user nothing.
    named = [f"{name} {was} → {now}" for name, was, now in software if was and now and len(was) < 64]
    print(f"This software computes run {run.id} differently ({printable(', '.join(named))}).\n{_NO_DAMAGE}")
    print("Verdicts and distances that move:" if moved else "No verdict moves, nor any distance as it is reported.")
    for line in moved:
        print(f"  {printable(line)}")
    print("Tables that differ by more than rounding:")
    for path, deviation in beyond.items():
        print(printable(f"  {path}: {deviation}"))


def _computed_again(root: Path, run: Run, study: Path) -> Archive:
    """Restore a run's inputs to a new study, run that, and return its archive."""
    if absent := restore(root, run, study, with_results=False):
        raise InputError(
            f"run {run.id} cannot be repeated: {absent[0]} was archived by hash only, and has changed or gone."
        )
    command = [sys.executable, "-P", "-m", "weldrel", "-C", str(study), "run"]
    done = subprocess.run(command, capture_output=True, check=False, env=os.environ | {"PYTHONIOENCODING": "utf-8"})
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()
        other = "" if computes_alike(run.manifest.software, versions()) else f"\nThe software differs. {_NO_DAMAGE}"
        raise InputError(f"run {run.id} cannot be repeated: {cause}{other}")
    return Archive(study)


def _deviations(archive: Archive, run: Run, again: Archive, repeated: Run) -> Iterator[tuple[str, list[Deviation]]]:
    """Yield each table whose bytes differ between the two runs, with the deviations of its columns."""
    kinds = {table_path(name): kind for name, kind in TABLES.items()}
    for path, before, after in changes(run.manifest.results, repeated.manifest.results):
        if before and path.endswith(".parquet"):
            old = from_bytes(archive.objects.read(before))
            if after is None:
                yield path, [Deviation("", 0, old.num_rows, "none")]
            else:
                yield path, list(deviations(kinds[path], old, from_bytes(again.objects.read(after))))


def _print_agreement(run: Run, repeated: Run, worst: dict[str, Deviation]) -> None:
    """Say how closely the repeated run agrees: byte for byte, in every value, or within rounding."""
    tables = {path: digest for path, digest in run.manifest.results.items() if path.endswith(".parquet")}
    same = f"Computed again from the archived inputs, all {len(tables)} tables are the same"
    if all(repeated.manifest.results[path] == digest for path, digest in tables.items()):
        print(f"{same} byte for byte.")
    elif not worst:
        print(f"{same} in every value that is held.")
    else:
        path = max(worst, key=lambda path: worst[path].excess)
        print(f"{same} within rounding, as another processor or library gives it. {len(worst)} differ in last digits.")
        print(f"The largest takes {worst[path].excess:.1g} of its tolerance: in {path}, {worst[path]}.")
