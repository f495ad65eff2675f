"""The archive's log of runs, which is a chain of hashes.

Each line holds the hash of its run's manifest and the hash of the line before. HEAD holds that of the last line.

A run is added by first writing its manifest to a journal. Readers take a journalled run as added, and the next writer
completes it. So a kill between the writes of the manifest, the log and HEAD leaves nothing broken.
"""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import bytes_hash, sweep_partials, write_atomically
from weldrel.store.archive.manifest import FORMAT, Manifest
from weldrel.store.archive.objects import Keep, Objects, damaged
from weldrel.store.folder import ARCHIVE

_FORMAT_LINE = f"weldrel archive format {FORMAT}\n".encode()
JOURNAL = "journal.json"


@dataclass(frozen=True)
class Run:
    """An archived run. `entry_hash`, the hash of its line in the log, is the head of the chain up to it."""

    manifest: Manifest
    manifest_hash: str
    entry_hash: str

    @property
    def id(self) -> str:
        return f"{self.manifest.run}-{self.manifest_hash[:8]}"


@dataclass(frozen=True)
class Chain:
    """The log as it was read: the runs that are sound, all its lines, and a sentence for each fault."""

    runs: list[Run]
    lines: list[bytes]
    damage: list[str]


@dataclass(frozen=True)
class _LogState:
    """The log's lines and HEAD with any journalled run added, and the files that this run has still to write."""

    lines: list[bytes]
    head: bytes
    pending: dict[str, bytes]


def entry_line(number: int, manifest: bytes, previous: bytes | None) -> bytes:
    """Make a run's line in the log, given the line before it."""
    entry = {"run": number, "manifest": bytes_hash(manifest), "previous": previous and bytes_hash(previous)}
    return json.dumps(entry).encode() + b"\n"


def _head(lines: list[bytes]) -> bytes:
    """Return the content of HEAD for a log: its number of lines, and the hash of the last."""
    return f"{len(lines)} {bytes_hash(lines[-1])}\n".encode() if lines else b""


class Archive:
    """The folder `archive/` of a study or a mirror: its log, its manifests and its objects."""

    def __init__(self, root: Path) -> None:
        self.folder = root / ARCHIVE
        self.objects = Objects(self.folder / "objects")
        _refuse_newer(re.fullmatch(rb"weldrel archive format (\d+)\s*", self.read("FORMAT")))

    def read(self, name: str) -> bytes:
        """Read a file of the archive, or return no bytes if it is missing."""
        return (self.folder / name).read_bytes() if (self.folder / name).is_file() else b""

    def manifest_name(self, number: int) -> str:
        return f"runs/{number:06d}.json"

    def manifest_bytes(self, run: Run) -> bytes:
        """Read a run's manifest, which may still be in the journal."""
        name = self.manifest_name(run.manifest.run)
        return self._state().pending.get(name) or self.read(name)

    def _state(self) -> _LogState:
        """Read the log and HEAD, and add the journalled run if it continues them."""
        journal = self.read(JOURNAL)
        lines = self.read("log.jsonl").splitlines(keepends=True)
        head = self.read("HEAD")
        try:
            number = Manifest.from_bytes(journal).run
        except (ValueError, TypeError):
            return _LogState(lines, head, {})
        before = lines[: number - 1]
        after = [*before, entry_line(number, journal, before[-1] if before else None)]
        # Each of the two files is either still as it was before that run, or already as it is after.
        if len(after) != number or lines not in (before, after) or head not in (_head(before), _head(after)):
            return _LogState(lines, head, {})
        pending = {self.manifest_name(number): journal, "log.jsonl": b"".join(after), "HEAD": _head(after)}
        return _LogState(after, _head(after), pending)

    def chain(self) -> Chain:
        """Read the log, and check each line against its manifest, the line before and HEAD. No object is read."""
        state = self._state()
        lines = state.lines
        runs = []
        damage = []
        for number, line in enumerate(lines, 1):
            name = self.manifest_name(number)
            data = state.pending.get(name) or self.read(name)
            if not data:
                damage.append(f"{ARCHIVE}/{name}: the manifest of run {number} is missing")
            elif line != entry_line(number, data, lines[number - 2] if number > 1 else None):
                damage.append(self._mismatch(number, line, data))
            else:
                _refuse_newer(re.match(rb'\{\s*"format": (\d+)', data))
                try:
                    runs.append(Run(Manifest.from_bytes(data), bytes_hash(data), bytes_hash(line)))
                except (ValueError, TypeError):
                    damage.append(f"{ARCHIVE}/{name}: this is not a manifest")
        if state.head != _head(lines):
            damage.append(
                f"{ARCHIVE}/HEAD does not name the last entry of {ARCHIVE}/log.jsonl (run {len(lines)}): "
                "a run was removed from the log, or one of the two was altered"
            )
        logged = {self.manifest_name(number) for number in range(1, len(lines) + 1)}
        present = {f"runs/{path.name}" for path in self.folder.glob("runs/*.json")}
        damage += [f"{ARCHIVE}/{name}: this run was removed from the log" for name in sorted(present - logged)]
        if (lines or self.read("FORMAT")) and self.read("FORMAT") != _FORMAT_LINE:
            damage.append(f"{ARCHIVE}/FORMAT is missing or altered")
        return Chain(runs, lines, damage)

    def _mismatch(self, number: int, line: bytes, data: bytes) -> str:
        """Say why a line of the log does not fit its manifest."""
        entry = f"{ARCHIVE}/log.jsonl, entry {number}"
        if not line.startswith(f'{{"run": {number}, '.encode()):
            return f"{entry}: it is not that of run {number}, which was removed or altered"
        if bytes_hash(data).encode() not in line:
            return f"{ARCHIVE}/{self.manifest_name(number)}: this manifest or {entry} was altered"
        return f"{entry}: the chain is broken; this entry or the one before was altered"

    def runs(self) -> list[Run]:
        """Return all runs, oldest first. Raise an InputError if the log is damaged."""
        chain = self.chain()
        if chain.damage:
            raise damaged(chain.damage[0])
        return chain.runs

    def find(self, wanted: str) -> Run:
        """Find a run by its number, its id, `latest`, or the start of one of its hashes.

        Damage to other runs is no obstacle.
        """
        runs = self.chain().runs
        wanted = wanted.strip().lower()
        found = [run for run in runs if wanted in (run.id, str(run.manifest.run), "latest")]
        if not found and len(wanted) >= 6:
            hashes = [(run, (run.manifest.fingerprint, run.entry_hash, run.manifest_hash)) for run in runs]
            found = [run for run, known in hashes if any(digest.startswith(wanted) for digest in known)]
        if wanted == "latest" or not found:
            # Raises if the log is damaged, which may hide the wanted run or a later one.
            self.runs()
        if not found:
            raise InputError(f'there is no run "{wanted}". `weldrel log` lists the {len(runs)} archived runs.')
        return found[-1]

    def has_stranded_journal(self) -> bool:
        """Tell whether there is a journal that does not continue the log, as happens when the log is damaged."""
        return (self.folder / JOURNAL).is_file() and not self._state().pending

    def prepare(self, keep: Keep | None = None) -> None:
        """Finish or clear what a killed run left. The caller must hold the archive's lock."""
        if keep and self.has_stranded_journal():
            keep(self.folder / JOURNAL)
        if not self.read("FORMAT") and not self.read("log.jsonl"):
            write_atomically(self.folder / "FORMAT", _FORMAT_LINE)
        sweep_partials(self.folder, self.folder / "runs", *self.objects.folder.glob("??"))
        for name, data in self._state().pending.items():
            write_atomically(self.folder / name, data)
        (self.folder / JOURNAL).unlink(missing_ok=True)

    def append(self, manifest: bytes) -> None:
        """Add a run, whose objects are stored already."""
        write_atomically(self.folder / JOURNAL, manifest)
        self.prepare()

    def rewrite(self, manifests: list[bytes], lines: list[bytes], keep: Keep) -> list[str]:
        """Replace the log and the manifests, and return the files that differed. It can be repeated after a kill."""
        files = {self.manifest_name(number): data for number, data in enumerate(manifests, 1)}
        files |= {"log.jsonl": b"".join(lines), "HEAD": _head(lines), "FORMAT": _FORMAT_LINE}
        differing = [name for name, data in files.items() if self.read(name) != data]
        for name in differing:
            keep(self.folder / name)
            write_atomically(self.folder / name, files[name])
        return differing


def _refuse_newer(stated: re.Match[bytes] | None) -> None:
    """Refuse a format that this weldrel does not know yet. `stated` has matched its number, if the file gives one."""
    if stated and int(stated[1]) > FORMAT:
        raise InputError(
            f"{ARCHIVE}/ has format {int(stated[1])}, which is newer than this weldrel's format {FORMAT}. "
            "Upgrade weldrel."
        )
