"""SHA-256 of files and of plain data."""

import hashlib
import json
from pathlib import Path
from typing import Any


def file_hash(path: Path) -> str:
    digest, buffer = hashlib.sha256(), bytearray(1 << 20)
    with path.open("rb", buffering=0) as file:
        while size := file.readinto(buffer):
            digest.update(memoryview(buffer)[:size])
    return digest.hexdigest()


def bytes_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def data_hash(data: Any) -> str:
    """The order of keys counts, since it is the order of rows in the results."""
    return bytes_hash(json.dumps(data, separators=(",", ":")).encode("ascii"))
