"""`weldrel verify`."""

import subprocess
import sys
from collections.abc import Iterator
from math import isclose
from pathlib import Path
from tempfile import TemporaryDirectory

from weldrel.archive.log import Archive, Run
from weldrel.archive.restore import restore
from weldrel.archive.verify import find_damage
from weldrel.base.errors import DAMAGE_FOUND, InputError
from weldrel.cli.results import warn_if_stale
from weldrel.cli.text import printable
from weldrel.engine.folder import WORK
from weldrel.tables.table import from_bytes

# Another processor or library version may round differently.
_TOLERANCE = 1e-6


def verify_study(root: Path, rerun: bool, head: str | None) -> int:
    damage, archive = list(find_damage(root, head)), Archive(root)
    if not damage:
        runs = archive.runs()
        if not runs:
            raise InputError(f"there is no archived run in {root} to verify. `weldrel run` makes one.")
        print(f"The archive is intact, up to run {runs[-1].id}. Head: {runs[-1].entry_hash}")
        warn_if_stale(root)
        damage = list(_differences_on_rerun(root, archive, runs[-1])) if rerun else []
    for line in damage:
        print(f"Damage: {printable(line)}.")
    return DAMAGE_FOUND if damage else 0


def _differences_on_rerun(root: Path, archive: Archive, run: Run) -> Iterator[str]:
    # Beside the archive, where there is room for the records and reflinks work.
    (root / WORK).mkdir(exist_ok=True)
    with TemporaryDirectory(prefix="rerun-", dir=root / WORK) as scratch:
        study = Path(scratch) / "study"
        if absent := restore(root, run, study, with_results=False):
            raise InputError(
                f"run {run.id} cannot be repeated: {absent[0]} was archived by hash only, and has changed or gone."
            )
        done = subprocess.run(
            [sys.executable, "-P", "-m", "weldrel", "-C", str(study), "run"], capture_output=True, check=False
        )
        if done.returncode:
            raise InputError(f"run {run.id} cannot be repeated: {done.stderr.decode(errors='replace').strip()}")
        again = Archive(study).runs()[-1].manifest
        tables = {path: digest for path, digest in run.manifest.results.items() if path.endswith(".parquet")}
        unequal = [path for path, digest in tables.items() if again.results.get(path) != digest]
        different = [
            path
            for path in unequal
            if path not in again.results
            or not _same_values(archive.objects.read(tables[path]), (study / path).read_bytes())
        ]
    if again.software != run.manifest.software:
        print("The software differs from that of the run; `weldrel log --json` has its versions.")
    if not different:
        manner = (
            f"to a relative {_TOLERANCE:g}, {len(unequal)} of them not byte for byte" if unequal else "byte for byte"
        )
        print(f"Computed again from the archived inputs, all {len(tables)} tables are the same {manner}.")
    yield from (f"{path}: computed again, it does not come out the same" for path in different)


def _same_values(archived: bytes, repeated: bytes) -> bool:
    """In the archived table's columns: a later release may have added others."""
    old, new = from_bytes(archived), from_bytes(repeated)
    if old.num_rows != new.num_rows or not set(old.column_names) <= set(new.column_names):
        return False
    return all(
        before == after
        or (isinstance(before, float) and isinstance(after, float) and isclose(before, after, rel_tol=_TOLERANCE))
        for name in set(old.column_names) - {"message", "details", "reason"}
        for before, after in zip(old[name].to_pylist(), new[name].to_pylist(), strict=True)
    )
