"""Files stored under their SHA-256. A copy is hashed after it is made, so a name never stands for other bytes."""

import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.base.files import bytes_hash, file_hash, replacing, write_atomically

# Linux's ioctl that makes one file share another's blocks.
_FICLONE = 0x40049409
# Called with a file's path just before that file is replaced or removed.
Keep = Callable[[Path], None]


class WrongBytes(Exception):
    """A file does not have the hash that it should have."""


def copy_checked(source: Path, target: Path, sha256: str, keep: Keep | None = None) -> None:
    """Copy a file, but only if the copy has this hash. Otherwise `target` stays as it is.

    The copy is a reflink where the file system has them, and never a hard link: users overwrite their files in place.
    """
    with replacing(target) as partial:
        if not _reflink(source, partial):
            shutil.copyfile(source, partial)
        if file_hash(partial) != sha256:
            raise WrongBytes
        if keep:
            keep(target)


def _reflink(source: Path, target: Path) -> bool:
    """Make `target` share the blocks of `source`, and tell whether the file system could."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), source.open("rb") as original, target.open("wb") as clone:
            fcntl.ioctl(clone.fileno(), _FICLONE, original.fileno())
            return True
    return False


class Objects:
    """The store of an archive's files, each named by its hash."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, sha256: str) -> Path:
        return self.folder / sha256[:2] / sha256

    def is_sound(self, sha256: str) -> bool:
        """Tell whether the object exists, and still has its hash."""
        return self.path(sha256).is_file() and file_hash(self.path(sha256)) == sha256

    def put_file(self, source: Path, sha256: str) -> None:
        """Store a file whose hash is known. Raise WrongBytes if it has changed since."""
        if not self.is_sound(sha256):
            copy_checked(source, self.path(sha256), sha256)

    def put_bytes(self, data: bytes) -> str:
        """Store the bytes, and return their hash."""
        sha256 = bytes_hash(data)
        if not self.is_sound(sha256):
            write_atomically(self.path(sha256), data)
        return sha256

    def read(self, sha256: str) -> bytes:
        """Read an object, after checking its hash."""
        if not self.is_sound(sha256):
            raise damaged(f"the object {sha256} is missing or altered")
        return self.path(sha256).read_bytes()


def damaged(cause: str) -> InputError:
    """Make the error for a command that cannot go on with a damaged archive."""
    return InputError(
        f"The archive is damaged: {cause}. `weldrel verify` lists all damage. Mend it from a mirror with "
        "--repair-from, put archive/ back from a backup, or move it aside to start a new one."
    )
