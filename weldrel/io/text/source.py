"""Opening a text file: unzipping it, finding its encoding, and making its separators and digits ASCII."""

import codecs
import gzip
import io
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, cast

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding

HEAD_BYTES = 1 << 18
MAX_LINE_BYTES = 1 << 20
_TEXT_BYTES = bytes([*range(0x09, 0x0E), *range(0x1A, 0x100)])

EAST_ASIAN = ("cp932", "gbk", "cp950", "cp949")
# Each standard puts its signs and its everyday characters first. These are the ranges of their two-byte codes.
_EVERYDAY = {
    "cp932": ((0x8140, 0x9872),),
    "gbk": ((0xA1A1, 0xA3FE), (0xA6A1, 0xA6D8), (0xB0A1, 0xD7F9)),
    "cp950": ((0xA140, 0xC67E),),
    "cp949": ((0xA1A1, 0xA3FE), (0xA5C1, 0xA5F8), (0xA7A1, 0xA7EF), (0xB0A1, 0xC8FE)),
}
# The characters of the usual terms of measuring, such as time, speed and stress.
_FAMILIAR = {
    "cp932": "時間速度応力歪測定試験側横台車枠左右前後距離単位名称周波数走行",
    "gbk": "时间速度应变力测点通道里程采样频率单位名称构架转向侧梁横左右前后温试验数据号焊缝线路车με℃",
    "cp950": "時間速度應變力測點通道里程採樣頻率單位名稱構架轉向側樑橫左右前後溫試驗數據號銲線路車με℃",
    "cp949": "시간속도변형률응력채널거리단위측정주파수대차온험좌우앞뒤용접부게이지με℃",
}
_EVERYDAY_SHARE = 0.75
# Western letters pair up into valid Shift-JIS by chance, but not into kana, Greek or two kanji in a row.
_JAPANESE = re.compile(r"[\u0391-\u03c9\u2190-\u33ff\uff01-\uff5e]|[\u4e00-\u9fff]{2}|[\uff66-\uff9f]{3}")
# Half-width katakana as words have them: a voicing mark or a small kana follows a syllable that can take it.
_KATAKANA_WORD = re.compile(r"(?:(?:[ｳｶ-ﾄﾊ-ﾎ]ﾞ|[ﾊ-ﾎ]ﾟ|[ｱ-ﾝ])[ｧ-ｮ]?ｯ?ｰ?･?)+")


@dataclass(frozen=True)
class Source:
    """A way to open a text file's bytes, as often as needed.

    `encoding` is the file's own, and `codec` decodes what `open` gives. `merged` lists a sheet's merged cells, as
    `Cells` does. `can_seek` is true if `open` gives the file itself, so that reading can begin anywhere.
    """

    open: Callable[[], BinaryIO]
    encoding: str
    codec: str
    findings: tuple[Finding, ...] = ()
    share_read: Callable[[], float] = lambda: 0.0
    merged: tuple[tuple[int, int, int], ...] = ()
    can_seek: bool = False


class _Recoded(io.RawIOBase):
    """A stream that reads another one and gives its text as UTF-8."""

    def __init__(self, stream: BinaryIO, encoding: str) -> None:
        self._text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
        self._ready = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or self._text.read(1 << 16).encode("utf-8", "replace")
        size = min(len(buffer), len(self._ready))
        buffer[:size] = self._ready[:size]
        self._ready = self._ready[size:]
        return size

    def close(self) -> None:
        self._text.close()
        super().close()


def source_of(path: Path, encoding: str | None) -> Source:
    """Find out whether a file is zipped and how it is encoded. Refuse it if it is not text."""
    with path.open("rb") as start:
        zipped = start.read(2) == b"\x1f\x8b"

    latest: BinaryIO

    def raw() -> BinaryIO:
        nonlocal latest
        latest = cast(BinaryIO, gzip.open(path) if zipped else path.open("rb"))  # noqa: SIM115
        return latest

    def share_read() -> float:
        """Return the share that has been read of the file on disk, zipped or not."""
        if latest.closed:
            return 1.0
        return os.lseek(latest.fileno(), 0, os.SEEK_CUR) / os.fstat(latest.fileno()).st_size

    with raw() as file:
        head = file.read(HEAD_BYTES)
    encoding = codecs.lookup(encoding or sniff_encoding(head)).name
    if encoding.startswith(("utf-16", "utf-32")):
        return Source(
            lambda: cast(BinaryIO, io.BufferedReader(_Recoded(raw(), encoding))), encoding, "utf-8", (), share_read
        )
    control_bytes = len(head.rstrip(b"\0").translate(None, _TEXT_BYTES))
    if control_bytes > max(8, len(head) // 20):
        cure = (
            "If it is TAFFmat, put its .HDR file beside it." if path.suffix.lower() == ".dat" else "Export it as CSV."
        )
        raise InputError("this is neither text nor a logger format that weldrel knows. " + cure)
    return Source(raw, encoding, "utf-8" if encoding == "utf-8-sig" else encoding, (), share_read, can_seek=not zipped)


def sniff_encoding(head: bytes) -> str:
    """Guess the encoding from a file's first bytes: UTF-32, UTF-16, UTF-8, an East Asian code page, or cp1252."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # UTF-16 with no byte order mark shows as a NUL in every other byte.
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
    # A UTF-8 file with a few damaged characters still has more intact ones.
    damaged = head.decode("utf-8", "replace")
    intact = sum(character > "\x7f" for character in damaged) - damaged.count("\ufffd")
    return "utf-8" if intact > damaged.count("\ufffd") else "cp1252"


def _decoded(head: bytes, encoding: str) -> str | None:
    """Decode a file's head, which may end inside a character. Return None if it is not valid in this encoding."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(head, final=len(head) < HEAD_BYTES)
    except UnicodeDecodeError:
        return None


def decode(data: bytes, codec: str) -> str:
    """Decode bytes, and drop what is no part of the text: byte order marks, padding NULs and the DOS end of file."""
    return re.sub("[\ufeff\0\x1a]", "", data.decode(codec, "replace"))


def line_too_long() -> InputError:
    return InputError(f"a line is longer than the limit of {MAX_LINE_BYTES:,} bytes. Is this a table, one row a line?")


# Telling Japanese, Chinese and Korean code pages apart, and from Western text, by the few words of a file's head.
#
# The same bytes are often valid in several of them. A decoding counts if its characters are everyday ones in its
# language. Of several, the one with the most measuring terms wins.


def east_asian_encoding(readings: Mapping[str, str | None]) -> str | None:
    """Choose the likeliest East Asian code page, or None.

    `readings` has the text as decoded by each of `EAST_ASIAN`, or None where it is not valid.
    """
    scores = {}
    for name, text in readings.items():
        runs = re.findall(r"[^\0-\x7f]+", text or "")[:2000]
        if text and runs and _is_likely(name, text, runs):
            scores[name] = sum(character in _FAMILIAR[name] for character in "".join(runs))
    if scores:
        return max(scores, key=lambda name: scores[name])
    return "cp932" if _JAPANESE.search(readings["cp932"] or "") else None


def _is_likely(name: str, text: str, runs: list[str]) -> bool:
    """Tell whether a text's runs of non-ASCII characters look like words in the language of this code page."""
    if name == "cp932":
        runs = [_KATAKANA_WORD.sub(lambda word: "ア" * len(word[0]), run) for run in runs]
    characters = "".join(runs)
    codes = [int.from_bytes(character.encode(name, "replace")) for character in characters]
    if name in ("gbk", "cp949"):
        codes = [code if code & 0xFF > 0xA0 else 0 for code in codes]
    everyday = sum(any(low <= code <= high for low, high in _EVERYDAY[name]) for code in codes)
    if everyday < _EVERYDAY_SHARE * len(codes):
        return False
    if name == "cp950":
        # "µm" and "°C" are everyday characters in Big5.
        return any(sum(character in _FAMILIAR[name] for character in run) > 1 for run in runs)
    if name == "cp932":
        return _JAPANESE.search(text) is not None
    return any(len(run) > 1 or run in _FAMILIAR[name] for run in runs)
