"""Storing signatures by OpenSSH keys.

Each is a folder with a statement that names a run's head, and the file with which `ssh-keygen` signed that statement.
"""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from weldrel.base.files import bytes_hash, is_litter, new_folder, sweep_partials, write_atomically
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.objects import Keep

FOLDER = "signatures"
NAMESPACE = "weldrel"
STATEMENT = "statement.txt"
SIGNED = "statement.txt.sig"
_FIELDS = re.compile(
    r"weldrel signature 1\nrun: (?P<run>\d+)-\w+\nhead: (?P<head>\w+)\nfingerprint: \w+\n"
    r"role: (?P<role>.*)\ntime: (?P<time>\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+00:00)\n"
)
_CERTIFICATE = b"-cert-v01@openssh.com"
# In a certificate, the fields of the public key follow its type and a nonce. By the start of the type, how many.
_KEY_FIELDS = {b"ssh-ed25519": 1, b"ssh-rsa": 2, b"ecdsa-": 2, b"ssh-dss": 4, b"sk-ssh-ed25519": 2, b"sk-ecdsa-": 3}
# A signature file starts with "SSHSIG" and a version of four bytes; the public key comes next.
_BEFORE_KEY = 10


@dataclass(frozen=True)
class Signature:
    """A statement, and `ssh-keygen`'s signature of it, as the bytes of their two files."""

    statement: bytes
    signed: bytes

    @classmethod
    def read(cls, folder: Path) -> "Signature":
        """Read a signature's folder. A missing file gives no bytes."""
        return cls(*(path.read_bytes() if path.is_file() else b"" for path in (folder / STATEMENT, folder / SIGNED)))

    @cached_property
    def says(self) -> dict[str, str]:
        """The statement's run, head, role and time, or nothing if it is malformed. Only `signer_of` proves them."""
        match = _FIELDS.fullmatch(self.statement.decode(errors="replace"))
        return match.groupdict() if match else {}

    @property
    def name(self) -> str:
        """The name of its folder. It holds the signature's own hash, so that damage shows without any key."""
        return f"{int(self.says.get('run', 0)):06d}-{bytes_hash(self.statement + self.signed)[:16]}"

    @cached_property
    def _public_key(self) -> bytes:
        """The key or certificate within it, in SSH's binary form. Empty if it cannot be read."""
        try:
            content = base64.b64decode(b"".join(self.signed.splitlines()[1:-1]))
        except ValueError:
            return b""
        return _fields(content[_BEFORE_KEY:], 1)[0]

    @property
    def has_certificate(self) -> bool:
        return _fields(self._public_key, 1)[0].endswith(_CERTIFICATE)

    @property
    def key_as_listed(self) -> bytes:
        """Its public key as a `.pub` file spells it."""
        return base64.b64encode(self._public_key)

    @property
    def key(self) -> str:
        """The fingerprint of its public key, as `ssh-keygen -l` prints it."""
        if not self._public_key:
            return "unreadable"
        key = _certified_key(self._public_key) if self.has_certificate else self._public_key
        return f"SHA256:{base64.b64encode(hashlib.sha256(key).digest()).decode().rstrip('=')}"

    def is_of(self, run: Run) -> bool:
        """Tell whether the statement names this run and its head."""
        return (self.says.get("run"), self.says.get("head")) == (str(run.manifest.run), run.entry_hash)

    def write(self, folder: Path) -> None:
        write_atomically(folder / STATEMENT, self.statement)
        write_atomically(folder / SIGNED, self.signed)


def _fields(data: bytes, count: int) -> list[bytes]:
    """Split off the first fields of SSH's binary form, in which four bytes give the length of each."""
    fields = []
    for _ in range(count):
        end = 4 + int.from_bytes(data[:4], "big")
        fields.append(data[4:end])
        data = data[end:]
    return fields


def _certified_key(certificate: bytes) -> bytes:
    """Extract the plain public key that a certificate is for."""
    (kind,) = _fields(certificate, 1)
    count = next((count for start, count in _KEY_FIELDS.items() if kind.startswith(start)), 0)
    plain_kind = kind.removesuffix(_CERTIFICATE) + (b"@openssh.com" if kind.startswith(b"sk-") else b"")
    fields = [plain_kind, *_fields(certificate, 2 + count)[2:]]
    return b"".join(len(field).to_bytes(4, "big") + field for field in fields)


def stored_signatures(archive: Archive) -> dict[str, Signature]:
    """Read all signatures, by their folders' names. A sound one's `name` is that of its folder."""
    folders = sorted(path for path in (archive.folder / FOLDER).glob("*") if not is_litter(path.name))
    return {folder.name: Signature.read(folder) for folder in folders}


def signatures_of(archive: Archive, runs: Sequence[Run]) -> dict[str, list[Signature]]:
    """Return the sound signatures of these runs by the run's id, oldest first."""
    sound = [each for name, each in stored_signatures(archive).items() if name == each.name and each.says]
    sound.sort(key=lambda each: each.says["time"])
    return {run.id: [each for each in sound if each.is_of(run)] for run in runs}


def store(archive: Archive, signature: Signature, keep: Keep | None = None) -> bool:
    """Add a signature, and return False if it was there already. The caller must hold the archive's lock."""
    folder = archive.folder / FOLDER / signature.name
    if Signature.read(folder) == signature:
        return False
    sweep_partials(folder.parent)
    if folder.exists():
        if keep:
            keep(folder / STATEMENT)
            keep(folder / SIGNED)
        signature.write(folder)
    else:
        with new_folder(folder) as partial:
            signature.write(partial)
    return True
