"""`weldrel verify`: checking the archive, its signatures, and that its last run can be repeated."""

from collections.abc import Iterator
from pathlib import Path

from weldrel.base.errors import DAMAGE_FOUND, InputError
from weldrel.cli.results import warn_if_stale
from weldrel.cli.text import printable
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.mirror import holder_of
from weldrel.store.archive.repair import repair, shortfall_of_copy
from weldrel.store.archive.set_aside import SetAside
from weldrel.store.archive.signatures import signatures_of
from weldrel.store.archive.ssh_keygen import Rejected, Trust, signer_of
from weldrel.store.archive.verify import find_damage
from weldrel.store.folder import CONFIG


def verify_study(
    root: Path,
    rerun: bool = False,
    head: str | None = None,
    signers: Path | None = None,
    revoked: Path | None = None,
    repair_from: Path | None = None,
) -> int:
    """Repair the archive if asked, check it, and print what was found. Return the exit code."""
    if revoked and not signers:
        raise InputError("--revoked needs --signers FILE, without which no signature is checked.")
    trust = Trust(signers, revoked) if signers else None
    if repair_from:
        _repair_study(root, holder_of(repair_from.absolute()), head)
    damage = list(find_damage(root, head))
    archive = Archive(root)
    if not damage:
        runs = archive.runs()
        if not runs:
            raise InputError(f"there is no archived run in {root} to verify. `weldrel run` makes one.")
        print(f"The archive is intact, up to run {runs[-1].id}. Head: {runs[-1].entry_hash}")
        if (root / CONFIG).exists():
            warn_if_stale(root)
        if trust:
            damage += _failing_signatures(archive, runs, trust)
        elif count := sum(map(len, signatures_of(archive, runs).values())):
            print(f"Signatures that were not checked: {count}. --signers FILE checks them.")
        if rerun:
            # Imported here, since it loads the tables and the report.
            from weldrel.cli.rerun import damage_on_rerun

            damage += damage_on_rerun(root, runs[-1])
    elif repair_from:
        print(f"{repair_from} has nothing with the right hash for the rest. It is older, damaged too, or another's.")
    for line in damage:
        print(f"Damage: {printable(line)}.")
    return DAMAGE_FOUND if damage else 0


def _repair_study(root: Path, source: Path, head: str | None) -> None:
    """Repair from a mirror. Say what was repaired, where the replaced files are, and whether the mirror is behind."""
    aside = SetAside(root)
    try:
        for name in repair(root, source, head, aside.keep):
            print(f"Mended: {printable(name)}")
    finally:
        if aside.names:
            print(printable(aside.summary))
    if shortfall := shortfall_of_copy(root, source):
        print(printable(shortfall))


def _failing_signatures(archive: Archive, runs: list[Run], trust: Trust) -> Iterator[str]:
    """Print who signed which run, and yield a line for each signature that does not hold."""
    signatures = signatures_of(archive, runs)
    last_signed = 0
    in_order = [(run, signature) for run in runs for signature in signatures[run.id]]
    for run, signature in in_order:
        role = f" as {signature.says['role']}" if signature.says["role"] else ""
        try:
            signer = signer_of(signature, trust)
        except Rejected as reason:
            yield f"the signature of run {run.id}{role} fails: {reason}"
            continue
        print(printable(f"Run {run.id} is signed by {signer.name}{role}, {signature.says['time']}."))
        if not signer.is_valid_today:
            print("  Its key is not valid today. That it was signed at that time is the signer's own word.")
        last_signed = run.manifest.run
    if not any(signatures.values()):
        yield "no run is signed. If one was, its signatures were removed, and the chain may have been rebuilt"
    elif 0 < last_signed < len(runs):
        print(f"No signature covers the runs after run {runs[last_signed - 1].id}, so none covers today's results.")
