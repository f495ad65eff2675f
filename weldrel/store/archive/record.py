"""Recording a finished run."""

from collections.abc import Mapping
from pathlib import Path

from weldrel.base.files import bytes_hash, file_hash
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.manifest import FORMAT, Manifest
from weldrel.store.archive.objects import WrongBytes
from weldrel.store.archive.software import running_software
from weldrel.store.folder import CONFIG
from weldrel.store.inputs import changed, require_unchanged
from weldrel.store.lock import now, user_name
from weldrel.store.paths import locate
from weldrel.store.plan import Plan
from weldrel.store.software import versions


def altered_results(root: Path, manifest: Manifest) -> list[str]:
    """List the results of a run that are now missing or different."""
    return [
        path
        for path, digest in manifest.results.items()
        if not (root / path).is_file() or file_hash(root / path) != digest
    ]


def current_run(root: Path, plan: Plan) -> Run | None:
    """Return the last run, if `results/` is as it left it and nothing that it used has changed."""
    runs = Archive(root).runs()
    if not runs or any(file.sha256 is None for file in plan.files.values()):
        return None
    manifest = runs[-1].manifest
    return runs[-1] if manifest.fingerprint == plan.fingerprint(root) and not altered_results(root, manifest) else None


def record_run(root: Path, plan: Plan, results: Mapping[str, str]) -> None:
    """Store a run's files and add it to the log, unless it repeats the last. Nothing may have changed meanwhile."""
    for file in plan.files.values():
        require_unchanged(root, file)
    if file_hash(root / CONFIG) != plan.config_on_disk:
        raise changed(CONFIG)

    archive = Archive(root)
    inputs = plan.input_hashes(root)
    archive.prepare()
    runs = archive.runs()
    if versions()["weldrel source"] != plan.software["weldrel source"]:
        raise changed("weldrel itself")
    software = running_software()
    results = dict(sorted(results.items()))
    manifest = Manifest(
        FORMAT,
        len(runs) + 1,
        now(),
        user_name(),
        plan.note,
        plan.fingerprint(root),
        plan.software | {name: bytes_hash(data) for name, data in software.items()},
        inputs,
        plan.hash_only,
        results,
    )
    last = runs[-1].manifest if runs else None
    if last and not plan.note and (last.fingerprint, last.results) == (manifest.fingerprint, manifest.results):
        return
    # What the last run stored is not read again: that is the work of `verify`.
    present = {digest for digest in last.stored.values() if archive.objects.path(digest).is_file()} if last else set()
    present |= {archive.objects.put_bytes(data) for data in (plan.config_bytes, *software.values())}
    for path, digest in manifest.stored.items():
        if digest not in present:
            try:
                archive.objects.put_file(locate(root, path), digest)
            except WrongBytes:
                raise changed(path) from None
    archive.append(manifest.to_bytes())
