"""`weldrel log`, `diff`, `restore` and `export`."""

import json
from dataclasses import asdict
from pathlib import Path

from weldrel.archive.log import Archive
from weldrel.archive.restore import export, restore
from weldrel.base.errors import InputError
from weldrel.cli.text import print_columns, printable


def print_log(root: Path, wanted: str | None, as_json: bool) -> None:
    archive = Archive(root)
    runs = archive.runs()[::-1]
    shown = [archive.find(wanted)] if wanted else runs
    if as_json:
        print(json.dumps([{"id": run.id, "head": run.entry_hash} | asdict(run.manifest) for run in shown], indent=1))
    elif not runs:
        print("No run has been archived yet.")
    else:
        rows = [
            [run.id, run.manifest.time, run.manifest.user, run.manifest.fingerprint[:16], run.manifest.message]
            for run in shown
        ]
        print_columns(["run", "time", "user", "fingerprint", "note"], rows)
        print(f"\nHead of the chain, to keep elsewhere: {runs[0].entry_hash}")


def print_difference(root: Path, old_name: str | None, new_name: str) -> None:
    from weldrel.archive.diff import difference
    from weldrel.stages.pipeline import PIPELINE

    archive = Archive(root)
    if not archive.runs():
        raise InputError("no run has been archived yet. `weldrel run` makes one.")
    new = archive.find(new_name)
    if old_name is None and new.manifest.run == 1:
        print(f"Run {new.id} is the only one, so there is nothing to compare yet.")
        return
    old = archive.find(old_name or str(new.manifest.run - 1))
    print(f"Run {old.id} → run {new.id}")
    for title, lines in difference(archive, PIPELINE, old, new).items():
        print(f"\n{title}" if lines else f"\n{title}: no change")
        for line in lines:
            print(f"  {printable(line)}")


def copy_out(root: Path, name: str, destination: Path, as_bag: bool) -> None:
    run = Archive(root).find(name)
    absent = (export if as_bag else restore)(root, run, destination.absolute())
    print(f"Run {run.id} is in {destination}.")
    if absent:
        print("These records were archived by hash only, and are no longer where they were. Put them back to rerun:")
        print("\n".join(f"  {printable(line)}" for line in absent))
