"""A stage's stamp says with which key, and from which files and tables, it wrote which bytes."""

import json
from contextlib import suppress
from pathlib import Path
from typing import TypedDict

from weldrel.base.files import file_hash, write_atomically
from weldrel.store.folder import stamp_path


class Stamp(TypedDict):
    """A stage's key, with the hashes of the user's files, of what it read and of what it wrote."""

    key: str
    sources: dict[str, str]
    read: dict[str, str]
    written: dict[str, str]


def write_stamp(root: Path, stage: str, stamp: Stamp) -> None:
    write_atomically(root / stamp_path(stage), json.dumps(stamp).encode())


def read_stamp(root: Path, stage: str) -> Stamp | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        stored = json.loads((root / stamp_path(stage)).read_bytes())
        files = {name: dict(stored.get(name, {})) for name in ("sources", "read", "written")}
        return Stamp(key=stored["key"], sources=files["sources"], read=files["read"], written=files["written"])
    return None


def stamped_outputs(root: Path, stage: str, key: str) -> dict[str, str] | None:
    """The stage's files with their hashes, if they and all that it read are still as it left them."""
    with suppress(OSError):
        stamp = read_stamp(root, stage)
        files = (stamp["read"] | stamp["written"]).items() if stamp else ()
        if stamp and stamp["key"] == key and all(file_hash(root / path) == digest for path, digest in files):
            return stamp["written"]
    return None


def written_by_stages(root: Path) -> dict[str, str]:
    """Every file that a stage last wrote, with the hash that it had."""
    stamps = (read_stamp(root, path.stem) for path in (root / stamp_path("*")).parent.glob("*.json"))
    return {path: digest for stamp in stamps if stamp for path, digest in stamp["written"].items()}
