"""A stage's stamp says with which key and from which tables it wrote which bytes."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from weldrel.atomic import write_atomically
from weldrel.hashing import file_hash
from weldrel.study.folder import stamp_path


def write_stamp(root: Path, stage: str, key: str, read: dict[str, str], written: dict[str, str]) -> None:
    write_atomically(root / stamp_path(stage), json.dumps({"key": key, "read": read, "written": written}).encode())


def stamped_outputs(root: Path, stage: str, key: str) -> dict[str, str] | None:
    """The stage's files with their hashes, if they and all that it read are still as it left them."""
    try:
        stamp = json.loads((root / stamp_path(stage)).read_bytes())
        files: Iterable[tuple[str, str]] = (stamp["read"] | stamp["written"]).items()
        if stamp["key"] == key and all(file_hash(root / path) == digest for path, digest in files):
            return dict(stamp["written"])
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return None


def written_by_stages(root: Path) -> dict[str, str]:
    """Every file that a stage last wrote, with the hash that it had."""
    written: dict[str, str] = {}
    for path in (root / stamp_path("*")).parent.glob("*.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            written |= json.loads(path.read_bytes())["written"]
    return written
