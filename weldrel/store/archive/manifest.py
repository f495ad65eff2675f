"""A run's manifest: what it used and what it produced."""

import json
import re
from dataclasses import asdict, dataclass

from weldrel.store.archive.software import paths_of

FORMAT = 1


@dataclass(frozen=True)
class Manifest:
    """The record of one run. `inputs` and `results` map paths to SHA-256. Inputs in `hash_only` were not copied."""

    format: int
    run: int
    time: str
    user: str
    message: str
    fingerprint: str
    software: dict[str, str]
    inputs: dict[str, str]
    hash_only: list[str]
    results: dict[str, str]

    def to_bytes(self) -> bytes:
        return (json.dumps(asdict(self), indent=1, ensure_ascii=False) + "\n").encode("utf-8", "backslashreplace")

    @classmethod
    def from_bytes(cls, data: bytes) -> "Manifest":
        """Parse a manifest, or raise ValueError or TypeError. Hashes become paths, so their shape is checked."""
        manifest = cls(**json.loads(data))
        if not all(re.fullmatch("[0-9a-f]{64}", digest) for digest in (manifest.inputs | manifest.stored).values()):
            raise ValueError("not a hash")
        return manifest

    @property
    def stored(self) -> dict[str, str]:
        """Every file of this run that the archive holds, by path, with its hash."""
        hash_only = set(self.hash_only)
        inputs = {path: digest for path, digest in self.inputs.items() if path not in hash_only}
        return paths_of(dict(self.software)) | inputs | self.results
