"""Checking an archive, and the results beside it, against every hash that it holds."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from weldrel.base.files import file_hash, is_litter
from weldrel.store.archive.log import Archive, Chain, Run
from weldrel.store.archive.record import altered_results
from weldrel.store.archive.signatures import FOLDER, stored_signatures
from weldrel.store.folder import ARCHIVE, REPORTS, RESULTS, WITNESS
from weldrel.store.stamps import written_by_stages


def find_damage(root: Path, head: str | None = None) -> Iterator[str]:
    """Yield a line for each fault in the log, the objects, the signatures and `results/`.

    If a `head` is given, it must be in the chain.
    """
    archive = Archive(root)
    chain = archive.chain()
    yield from chain.damage
    yield from _missing_heads(root, chain, head)
    yield from _damage_to_objects(root, archive, chain.runs)
    yield from _damage_to_signatures(archive, chain)
    if chain.runs and not chain.damage:
        yield from _damage_to_results(root, chain.runs)


def _missing_heads(root: Path, chain: Chain, head: str | None) -> Iterator[str]:
    """Check that the chain holds the head that the user gives, and the last one that the study noted."""
    entries = [run.entry_hash for run in chain.runs]
    if head is not None and not any(len(head) >= 8 and entry.startswith(head.lower()) for entry in entries):
        yield f"the head {head} is not in the chain: runs were removed, or the log was rewritten"
    witness = witnessed_head(root)
    if witness and witness not in entries and not chain.damage:
        yield f"the last run of this study (head {witness[:16]}) is not in the archive: it was removed from the end"


def _damage_to_objects(root: Path, archive: Archive, runs: Sequence[Run]) -> Iterator[str]:
    """Hash every stored object, and check that each one that a run needs is there."""
    uses: dict[str, str] = {}
    for run in runs:
        uses |= {digest: f"{path} in run {run.id}" for path, digest in run.manifest.stored.items()}
    stored = [path for path in sorted(archive.objects.folder.glob("*/*")) if not is_litter(path.name)]
    for path in stored:
        if not path.is_file() or file_hash(path) != path.name:
            yield f"{path.relative_to(root).as_posix()}: the object was altered ({uses.get(path.name, 'unused')})"
    for digest, use in uses.items():
        if not archive.objects.path(digest).is_file():
            yield f"{ARCHIVE}/objects/{digest[:2]}/{digest}: the object is missing ({use})"


def _damage_to_signatures(archive: Archive, chain: Chain) -> Iterator[str]:
    """Check that each signature is unaltered, and is of a run in the chain. No key is checked here."""
    for name, signature in stored_signatures(archive).items():
        if name != signature.name:
            yield f"{ARCHIVE}/{FOLDER}/{name}: the signature was altered"
        elif not chain.damage and not any(map(signature.is_of, chain.runs)):
            yield f"{ARCHIVE}/{FOLDER}/{name}: it signs a run that is not in this chain, which was cut or rebuilt"


def _damage_to_results(root: Path, runs: Sequence[Run]) -> Iterator[str]:
    """Compare `results/` with the last run."""
    last = runs[-1]
    differing = damaged_results(root, last)
    if differing and results_are_newer(root, runs):
        yield (
            f"{RESULTS}/ is from a run that the archive lacks, and may be its only copy. "
            f"These files differ from run {last.id}: {', '.join(differing)}"
        )
    else:
        for name in differing:
            yield f"{name}: the result was altered since run {last.id}"


def witnessed_head(root: Path) -> str:
    """Read the last head that this study wrote, from its note outside the archive. Empty if that note is gone."""
    return (root / WITNESS).read_text("ascii", "replace").strip() if (root / WITNESS).is_file() else ""


def results_are_newer(root: Path, runs: Sequence[Run]) -> bool:
    """Tell whether `results/` comes from a run that is not among these, rather than from one of them, with damage.

    The report decides, since it bears its run's fingerprint. With no whole report, results that differ from the last
    run's count as newer, unless the study noted that very run as its last.
    """
    if not any((root / name).is_file() for name in altered_results(root, runs[-1].manifest)):
        return False
    page_name, workbook_name = REPORTS
    page = (root / page_name).read_bytes() if (root / page_name).is_file() else b""
    # The start of the fingerprint stands there several times, so it outlasts a damaged byte.
    if any(run.manifest.fingerprint[:16].encode() in page for run in runs):
        return False
    if page.rstrip().endswith(b"</html>"):
        return True
    workbooks = {run.manifest.results.get(workbook_name) for run in runs}
    if (root / workbook_name).is_file() and file_hash(root / workbook_name) in workbooks:
        return False
    return witnessed_head(root) != runs[-1].entry_hash


def damaged_results(root: Path, run: Run) -> list[str]:
    """List the results that differ from this run's although no stage wrote them so.

    A run that failed or was killed leaves newer tables, or none. Those are out of date, not damaged.
    """
    unarchived = written_by_stages(root)
    return [
        name
        for name in altered_results(root, run.manifest)
        if (root / name).is_file() and unarchived.get(name) != file_hash(root / name)
    ]
