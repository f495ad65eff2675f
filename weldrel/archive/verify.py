"""Checking every hash."""

from collections.abc import Iterator
from pathlib import Path

from weldrel.archive.log import Archive, Run
from weldrel.archive.record import altered_results
from weldrel.archive.signatures import FOLDER, stored_signatures
from weldrel.base.hashing import file_hash
from weldrel.base.listing import is_litter
from weldrel.engine.folder import ARCHIVE, WITNESS
from weldrel.engine.stamps import written_by_stages


def find_damage(root: Path, head: str | None = None) -> Iterator[str]:
    archive = Archive(root)
    chain = archive.chain()
    yield from chain.damage
    entries = [run.entry_hash for run in chain.runs]
    if head is not None and not any(len(head) >= 8 and entry.startswith(head.lower()) for entry in entries):
        yield f"the head {head} is not in the chain: runs were removed, or the log was rewritten"
    witness = (root / WITNESS).read_text("ascii", "replace").strip() if (root / WITNESS).is_file() else ""
    if witness and witness not in entries and not chain.damage:
        yield f"the last run of this study (head {witness[:16]}) is not in the archive: it was removed from the end"

    uses: dict[str, str] = {}
    for run in chain.runs:
        uses |= {digest: f"{path} in run {run.id}" for path, digest in run.manifest.stored.items()}
    stored = [path for path in sorted(archive.objects.folder.glob("*/*")) if not is_litter(path.name)]
    for path in stored:
        if not path.is_file() or file_hash(path) != path.name:
            yield f"{path.relative_to(root).as_posix()}: the object was altered ({uses.get(path.name, 'unused')})"
    for digest, use in uses.items():
        if not archive.objects.path(digest).is_file():
            yield f"{ARCHIVE}/objects/{digest[:2]}/{digest}: the object is missing ({use})"

    for name, signature in stored_signatures(archive).items():
        if name != signature.name:
            yield f"{ARCHIVE}/{FOLDER}/{name}: the signature was altered"
        elif not chain.damage and not any(map(signature.is_of, chain.runs)):
            yield f"{ARCHIVE}/{FOLDER}/{name}: it signs a run that is not in this chain, which was cut or rebuilt"
    if chain.runs and not chain.damage:
        for name in damaged_results(root, chain.runs[-1]):
            yield f"{name}: the result was altered since run {chain.runs[-1].id}"


def damaged_results(root: Path, run: Run) -> list[str]:
    """A run that failed or was killed leaves newer tables, or none. Those are out of date, not damaged."""
    unarchived = written_by_stages(root)
    return [
        name
        for name in altered_results(root, run.manifest)
        if (root / name).is_file() and unarchived.get(name) != file_hash(root / name)
    ]
