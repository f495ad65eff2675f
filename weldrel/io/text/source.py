"""The bytes of a text file: unzipped, and with separators and digits in ASCII whatever the encoding."""

import codecs
import gzip
import io
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.text.code_pages import EAST_ASIAN, east_asian_encoding

HEAD_BYTES = 1 << 18
MAX_LINE_BYTES = 1 << 20
_TEXT_BYTES = bytes([*range(0x09, 0x0E), *range(0x1A, 0x100)])


@dataclass(frozen=True)
class Source:
    """`encoding` is the file's; `codec` decodes what `open` gives. `merged` is as for a sheet's `Cells`.

    `can_seek`: it opens the file itself, so that reading can begin anywhere.
    """

    open: Callable[[], BinaryIO]
    encoding: str
    codec: str
    findings: tuple[Finding, ...] = ()
    share_read: Callable[[], float] = lambda: 0.0
    merged: tuple[tuple[int, int, int], ...] = ()
    can_seek: bool = False


class _Recoded(io.RawIOBase):
    """A stream in another encoding, as UTF-8."""

    def __init__(self, stream: BinaryIO, encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
        self._ready = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or self._text.read(1 << 16).encode("utf-8", "replace")
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
        return size

    def close(self) -> None:
        self._text.close()
        super().close()


def source_of(path: Path, encoding: str | None) -> Source:
    """Find out whether the file is zipped and how it is encoded, and give the way to its bytes."""
    with path.open("rb") as start:
        zipped = start.read(2) == b"\x1f\x8b"

    latest: BinaryIO

    def raw() -> BinaryIO:
        nonlocal latest
        return (latest := cast(BinaryIO, gzip.open(path) if zipped else path.open("rb")))

    def share_read() -> float:
        """Of the file on disk, zipped or not."""
        return 1.0 if latest.closed else os.lseek(latest.fileno(), 0, os.SEEK_CUR) / os.fstat(latest.fileno()).st_size

    with raw() as file:
        head = file.read(HEAD_BYTES)
    encoding = codecs.lookup(encoding or sniff_encoding(head)).name
    if encoding.startswith(("utf-16", "utf-32")):
        return Source(
            lambda: cast(BinaryIO, io.BufferedReader(_Recoded(raw(), encoding))), encoding, "utf-8", (), share_read
        )
    if len(head.rstrip(b"\0").translate(None, _TEXT_BYTES)) > max(8, len(head) // 20):
        cure = (
            "If it is TAFFmat, put its .HDR file beside it." if path.suffix.lower() == ".dat" else "Export it as CSV."
        )
        raise InputError("this is neither text nor a logger format that weldrel knows. " + cure)
    return Source(raw, encoding, "utf-8" if encoding == "utf-8-sig" else encoding, (), share_read, can_seek=not zipped)


def sniff_encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    start = head[:2000]
    for name, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.05 * len(low):
            return name
    if head.startswith(codecs.BOM_UTF8) or _decoded(head, "utf-8") is not None:
        return "utf-8"
    # Only lines with other than ASCII can tell, and the last may be cut off inside a character.
    lines = head.splitlines()[: -1 if len(head) >= HEAD_BYTES else None]
    words = b"\n".join(line for line in lines if not line.isascii())
    if asian := east_asian_encoding({name: _decoded(words, name) for name in EAST_ASIAN}):
        return asian
    damaged = head.decode("utf-8", "replace")
    intact = sum(character > "\x7f" for character in damaged) - damaged.count("\ufffd")
    return "utf-8" if intact > damaged.count("\ufffd") else "cp1252"


def _decoded(head: bytes, encoding: str) -> str | None:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(head, final=len(head) < HEAD_BYTES)
    except UnicodeDecodeError:
        return None


def decode(data: bytes, codec: str) -> str:
    """Without the marks that are no part of the text: byte order, padding NULs and the DOS end of file."""
    return re.sub("[\ufeff\0\x1a]", "", data.decode(codec, "replace"))


def line_too_long() -> InputError:
    return InputError(f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes. Is this a table, one row a line?")
