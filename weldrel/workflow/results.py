"""Which results are still valid. Content decides that, never a modification time.

A result is valid if its stage's stamp has today's key, and all files that the stamp lists are unchanged and valid.
Nothing here knows which stage follows which: that is written in the rules alone.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from weldrel.base.errors import Problems
from weldrel.base.files import bytes_hash, data_hash, file_hash
from weldrel.config.schema import Config
from weldrel.config.views import as_plain_data, texts_in
from weldrel.store.archive.set_aside import set_aside_results
from weldrel.store.folder import REPORTS, table_path
from weldrel.store.plan import Plan
from weldrel.store.stamps import Stamp, read_stamps
from weldrel.tables.registry import TABLES

RESULT_FILES = [*map(table_path, TABLES), *REPORTS]
# In a rule's settings, this stands for the whole config and every file that it names.
EVERYTHING = "*"
_MOST_FILES_NAMED = 20


def config_seen_by(settings: Sequence[str], config: Config) -> Config:
    """Return the part of the config that a rule's settings give access to."""
    return config if EVERYTHING in settings else config.only(settings)


def key_and_sources(
    plan: Plan, config: Config, settings: Sequence[str], recordings: Sequence[str]
) -> tuple[str, dict[str, str]]:
    """Hash all that a stage can reach, apart from earlier tables. Also return the user's files among it, as tokens."""
    if EVERYTHING in settings:
        values = bytes_hash(plan.config_bytes)
        paths = list(plan.files)
    else:
        values = as_plain_data(config.only(settings))
        paths = [plan.tables[text] for text in texts_in(values) if text in plan.tables]
    for recording in recordings:
        paths += plan.files_of(recording)
    sources = {path: plan.files[path].token for path in paths}
    trip_keys = [plan.trip_keys.get(recording) for recording in recordings]
    return data_hash([values, sources, trip_keys, plan.software]), sources


@dataclass(frozen=True)
class Validity:
    """The outcome of checking every stamp."""

    valid: dict[str, str]
    """The files that are still valid, each with its SHA-256."""
    causes: dict[str, str]
    """For each stage whose own stamp is outdated, the reason. Stages that only follow those are not listed."""

    @property
    def outdated(self) -> list[str]:
        """The results that must be computed before anyone may use them, whether they exist or not."""
        return [path for path in RESULT_FILES if path not in self.valid]


def check_results(root: Path, plan: Plan, config: Config) -> Validity:
    """Hold each stage's stamp against the plan and the files on disk."""
    causes = {}
    stamps = []
    for stage, stamp in read_stamps(root).items():
        key, sources = key_and_sources(plan, config, stamp.settings, stamp.recordings)
        if key != stamp.key:
            causes[stage] = _changed_files(stamp.sources, sources) or "its settings or the software changed"
        elif not _are_unchanged(root, stamp.written):
            causes[stage] = "its tables are missing or altered"
        else:
            stamps.append(stamp)
    return Validity(_valid_files(stamps), causes)


def _are_unchanged(root: Path, digests: Mapping[str, str]) -> bool:
    try:
        return all(file_hash(root / path) == digest for path, digest in digests.items())
    except OSError:
        return False


def _valid_files(stamps: list[Stamp]) -> dict[str, str]:
    """Collect what these stages wrote, leaving out any stage that read something which is not valid."""
    valid: dict[str, str] = {}
    while True:
        before = len(valid)
        for stamp in stamps:
            if stamp.read.items() <= valid.items():
                valid |= stamp.written
        if len(valid) == before:
            return valid


def _changed_files(then: Mapping[str, str], now: Mapping[str, str]) -> str:
    """Say which of the user's files are new, edited or gone."""
    changes = []
    for path in {**now, **then}:
        if path not in then:
            changes.append(f"{path} is new")
        elif path not in now:
            changes.append(f"{path} is gone")
        elif now[path] != then[path]:
            changes.append(f"{path} is edited")
    if len(changes) > _MOST_FILES_NAMED:
        changes[_MOST_FILES_NAMED:] = [f"{len(changes) - _MOST_FILES_NAMED} more files"]
    return "; ".join(changes)


def discard_results(root: Path, paths: Collection[str]) -> str | None:
    """Remove these results. One that the archive lacks is set aside first; if so, return a notice for the user."""
    notice = set_aside_results(root, paths)
    problems = Problems()
    for path in sorted(paths):
        try:
            (root / path).unlink(missing_ok=True)
        except PermissionError:
            problems.add(
                f"{path} is out of date and cannot be replaced. If it is open in Excel or elsewhere, close it."
            )
    problems.raise_any()
    return notice
