"""`weldrel log`, `diff`, `restore`, `export`, `sign` and `mirror`."""

import json
from dataclasses import asdict
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.cli.text import print_columns, printable
from weldrel.store.archive.log import Archive
from weldrel.store.archive.mirror import holder_of, mirror
from weldrel.store.archive.objects import damaged
from weldrel.store.archive.restore import export, restore
from weldrel.store.archive.set_aside import SetAside
from weldrel.store.archive.signatures import signatures_of, store
from weldrel.store.archive.software import how_to_rebuild
from weldrel.store.archive.ssh_keygen import sign
from weldrel.store.archive.verify import results_are_newer
from weldrel.store.lock import archive_lock


def print_log(root: Path, wanted: str | None, as_json: bool) -> None:
    """List the runs, or one of them, with their signatures and the head of the chain."""
    archive = Archive(root)
    runs = archive.runs()[::-1]
    shown = [archive.find(wanted)] if wanted else runs
    signed = {
        run: [{"role": each.says["role"], "time": each.says["time"], "key": each.key} for each in own]
        for run, own in signatures_of(archive, shown).items()
    }
    if as_json:
        listed = [
            {"id": run.id, "head": run.entry_hash} | asdict(run.manifest) | {"signatures": signed[run.id]}
            for run in shown
        ]
        print(json.dumps(listed, indent=1))
    elif not runs:
        print("No run has been archived yet.")
    else:
        rows = [
            [run.id, run.manifest.time, run.manifest.user, run.manifest.fingerprint[:16], run.manifest.message]
            for run in shown
        ]
        print_columns(["run", "time", "user", "fingerprint", "note"], rows)
        signature_rows = [[run, *each.values()] for run, own in signed.items() for each in own]
        if signature_rows:
            print("\nSignatures, as they claim; `weldrel verify --signers FILE` checks them:")
            print_columns(["run", "role", "time", "key"], signature_rows)
        print(f"\nHead of the chain, to keep elsewhere: {runs[0].entry_hash}")


def print_difference(root: Path, old_name: str | None, new_name: str) -> None:
    """Print what differs between two runs. By default the old one is the run before the new one."""
    from weldrel.report.diff import difference

    archive = Archive(root)
    if not archive.runs():
        raise InputError("no run has been archived yet. `weldrel run` makes one.")
    new = archive.find(new_name)
    if old_name is None and new.manifest.run == 1:
        print(f"Run {new.id} is the only one, so there is nothing to compare yet.")
        return
    old = archive.find(old_name or str(new.manifest.run - 1))
    print(f"Run {old.id} → run {new.id}")
    for title, lines in difference(archive, old, new).items():
        print(f"\n{title}" if lines else f"\n{title}: no change")
        for line in lines:
            print(f"  {printable(line)}")


def copy_out(root: Path, name: str, destination: Path, as_bag: bool) -> None:
    """Restore a run as a study, or export it as a bag, and say how to rebuild its software."""
    run = Archive(root).find(name)
    copy = export if as_bag else restore
    absent = copy(root, run, destination.absolute())
    print(f"Run {run.id} is in {destination}.\n{how_to_rebuild(run.manifest.software)}", end="")
    if absent:
        print("These records were archived by hash only, and are no longer where they were. Put them back to rerun:")
        print("\n".join(f"  {printable(line)}" for line in absent))


def sign_run(root: Path, name: str, key: Path, role: str) -> None:
    """Sign a run, after checking the log and that run's files."""
    archive = Archive(root)
    # Raises if the log is damaged anywhere.
    archive.runs()
    run = archive.find(name)
    for path, digest in run.manifest.stored.items():
        if not archive.objects.is_sound(digest):
            raise damaged(f"the object {digest} ({path}) is missing or altered, so nothing was signed")
    signature = sign(run, key, role)
    with archive_lock(root):
        store(archive, signature)
    as_role = f" as {role}" if role else ""
    print(printable(f"Run {run.id} is signed{as_role} with the key {signature.key}."))


def mirror_archive(root: Path, destination: Path) -> None:
    """Bring a mirror up to date, and say what it still lacks."""
    holder = holder_of(destination.absolute())
    aside = SetAside(holder)
    try:
        copied = mirror(root, holder, aside.keep)
    finally:
        if aside.names:
            print(printable(f"The copy had damage. {aside.summary}"))
    print(
        f"{destination} is up to date. Copied: runs {copied.runs}, signatures {copied.signatures}, "
        f"files {copied.files:,} ({copied.size / 1e6:,.1f} MB)."
    )
    if results_are_newer(root, Archive(root).runs()):
        print("But results/ is not from an archived run, so the copy lacks it. `weldrel run` archives it.")
