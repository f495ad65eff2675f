"""Stamps. When a stage has run, it leaves a stamp that says what its results were computed from."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from weldrel.base.files import write_atomically
from weldrel.store.folder import STAMPS


@dataclass(frozen=True)
class Stamp:
    """What one stage used and wrote."""

    settings: list[str]
    """The paths in the config that its rule lists."""
    recordings: list[str]
    """The config keys of the records whose trips it used, such as `routes.coast`."""
    key: str
    """A hash of those settings' values, the files and trips that they name, and the software."""
    sources: dict[str, str]
    """The user's files behind the key, each with its token. They only serve to say why a stage runs again."""
    read: dict[str, str]
    """The tables and findings of earlier stages, each with its SHA-256."""
    written: dict[str, str]
    """Its own tables and findings, likewise."""


def write_stamp(root: Path, stage: str, stamp: Stamp) -> None:
    write_atomically(root / STAMPS / f"{stage}.json", json.dumps(asdict(stamp)).encode())


def read_stamps(root: Path) -> dict[str, Stamp]:
    """Read every stage's stamp. A damaged one is left out, and one of release 1.2 only tells what was written."""
    stamps = {}
    for path in sorted((root / STAMPS).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = json.loads(path.read_bytes())
            stamps[path.stem] = Stamp(
                settings=list(stored.get("settings", [])),
                recordings=list(stored.get("recordings", [])),
                key=stored["key"],
                sources=dict(stored.get("sources", {})),
                read=dict(stored.get("read", {})),
                written=dict(stored.get("written", {})),
            )
    return stamps


def written_by_stages(root: Path) -> dict[str, str]:
    """Return every file that a stage last wrote, with the hash that it had then."""
    return {path: digest for stamp in read_stamps(root).values() for path, digest in stamp.written.items()}
