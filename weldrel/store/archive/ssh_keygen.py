"""Making and judging signatures with OpenSSH's `ssh-keygen`.

Every judgement is that of `ssh-keygen -Y verify` on the auditor's whole files. weldrel adds only what that command must
be told: the signer's name, which it looks up, and the time, which it takes from the signed statement.
"""

import codecs
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from weldrel.base.errors import InputError
from weldrel.store.archive.log import Run
from weldrel.store.archive.signatures import NAMESPACE, SIGNED, STATEMENT, Signature
from weldrel.store.lock import now

MAX_ROLE = 200
# Fills the `*` of a pattern such as `*@depot.example`, to make a name that fits it and none of its exceptions.
_ANYTHING = "any name that fits"
_NEEDED = "signatures need ssh-keygen, from OpenSSH 8.2 or later. Install the OpenSSH client."


class Rejected(Exception):
    """A signature does not hold. The message says why."""


@dataclass(frozen=True)
class Signer:
    """Who made a signature that holds. `is_valid_today` is False if the key or certificate has run out since."""

    name: str
    is_valid_today: bool


@dataclass(frozen=True)
class Trust:
    """The auditor's files: who may sign, and which keys are revoked. `revoked` is a list of public keys or a KRL."""

    signers: Path
    revoked: Path | None = None

    def __post_init__(self) -> None:
        if not self.signers.is_file():
            raise InputError(f"there is no file {self.signers}. It lists a name and a public key on each line.")
        if self.revoked and not self.revoked.is_file():
            raise InputError(f"there is no file {self.revoked}. It lists a revoked public key on each line.")
        for path in filter(None, (self.signers, self.revoked)):
            if path.read_bytes().startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                raise InputError(f"{path} is in UTF-16, as PowerShell writes with `>`. Save it as UTF-8.")


def _ssh_keygen(*arguments: str | Path, given: bytes | None = None) -> tuple[bool, str]:
    """Run `ssh-keygen`, and return whether it succeeded and what it said.

    With nothing `given` on its input, it may ask for a passphrase.
    """
    program = shutil.which("ssh-keygen")
    if not program:
        raise InputError(_NEEDED)
    done = subprocess.run([program, *arguments], input=given, capture_output=True, check=False)
    said = (done.stderr if done.returncode else done.stdout).decode(errors="replace").strip()
    if done.returncode and ("Unsupported operation" in said or "usage: ssh-keygen" in said):
        raise InputError(f"{program} is too old: {_NEEDED}")
    return not done.returncode, said


def sign(run: Run, key: Path, role: str) -> Signature:
    """Sign a statement that names this run's head."""
    if len(role) > MAX_ROLE or not role.replace("\u3000", " ").isprintable():
        raise InputError(f"--role must be one line of at most {MAX_ROLE} characters.")
    if not key.is_file():
        raise InputError(f"there is no key file {key}. `ssh-keygen -t ed25519` makes one.")
    with TemporaryDirectory() as scratch:
        fields = {"run": run.id, "head": run.entry_hash, "fingerprint": run.manifest.fingerprint, "role": role}
        lines = ["weldrel signature 1", *(f"{name}: {value}" for name, value in fields.items()), f"time: {now()}", ""]
        message = Path(scratch, STATEMENT)
        message.write_bytes("\n".join(lines).encode())
        is_signed, said = _ssh_keygen("-Y", "sign", "-n", NAMESPACE, "-f", key.absolute(), message)
        if not is_signed:
            raise InputError(f"ssh-keygen cannot sign with {key}: {' '.join(said.replace('@', '').split())[-300:]}")
        return Signature.read(Path(scratch))


def signer_of(signature: Signature, trust: Trust) -> Signer:
    """Find who made a signature, judged at the time that it states. Raise `Rejected` if it does not hold."""
    with TemporaryDirectory() as scratch:
        signed = Path(scratch, SIGNED)
        signed.write_bytes(signature.signed)

        def check(operation: str, *options: str | Path) -> tuple[bool, str]:
            return _ssh_keygen("-Y", operation, "-n", NAMESPACE, "-s", signed, *options, given=signature.statement)

        if not check("check-novalidate")[0]:
            raise Rejected("it does not fit its statement")
        then = _time_option(signature, trust.signers, signed)
        refusal = f"its key {signature.key} is not in {trust.signers.name}, or was not valid then"
        for name in _possible_names(signature, trust.signers, signed, then):
            as_signer = ("-f", trust.signers.absolute(), "-I", name)
            if not check("verify", *as_signer, *then)[0]:
                refusal = f"{trust.signers.name} has its key {signature.key}, but does not let it sign for weldrel"
                continue
            if trust.revoked:
                # Only its most detailed output tells a revoked key from a list that it cannot read.
                holds, said = check("verify", *as_signer, *then, "-r", trust.revoked.absolute(), "-vvv")
                if not holds and "Key is revoked" in said:
                    raise Rejected(f"{name}'s key {signature.key} is revoked in {trust.revoked.name}")
                if not holds:
                    raise InputError(
                        f"ssh-keygen cannot read {trust.revoked}. It must be a KRL, or hold a public key on each line, "
                        "with no name before it."
                    )
            return Signer(name.replace(_ANYTHING, "*"), is_valid_today=not then or check("verify", *as_signer)[0])
    raise Rejected(refusal)


def _time_option(signature: Signature, signers: Path, signed: Path) -> list[str]:
    """Return the option that makes `ssh-keygen` judge at the time of signing, or none if time cannot matter."""
    if not signature.has_certificate and b"valid-" not in signers.read_bytes().lower():
        return []
    try:
        time = datetime.fromisoformat(signature.says["time"])
    except ValueError:
        raise Rejected(f"it states a time that does not exist, {signature.says['time']}") from None
    in_utc = f"-Overify-time={time:%Y%m%d%H%M%S}Z"
    # Older versions take only local time, and those misjudge summer time by an hour.
    _, said = _ssh_keygen("-Y", "find-principals", "-f", signers.absolute(), "-s", signed, in_utc, given=b"")
    if 'Invalid "verify-time"' in said:
        return [f"-Overify-time={time.astimezone():%Y%m%d%H%M%S}"]
    return [in_utc]


def _possible_names(signature: Signature, signers: Path, signed: Path, options: list[str]) -> Iterator[str]:
    """Yield the names that any line of the signers' file gives to this key or certificate.

    `find-principals` stops at the first line that has the key, even if that line is for git alone. So it is asked about
    one line at a time, the likely ones first.
    """
    lines = [line for line in signers.read_bytes().split(b"\n") if line.strip() and not line.lstrip().startswith(b"#")]
    lines.sort(key=lambda line: signature.key_as_listed not in line and b"cert-authority" not in line)
    one_line = signed.with_name("one_line")
    for line in lines:
        one_line.write_bytes(line + b"\n")
        is_found, names = _ssh_keygen("-Y", "find-principals", "-f", one_line, "-s", signed, *options, given=b"")
        if not is_found:
            continue
        for name in names.replace(",", "\n").splitlines():
            if not name.startswith("!"):
                yield name
                if "*" in name:
                    yield name.replace("*", _ANYTHING)
