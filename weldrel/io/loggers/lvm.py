"""LabVIEW's text format. Its headers may come again amid the data; they are checked and blanked as it streams by."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io import thresholds
from weldrel.io.loggers.text import TextRecord
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, seconds_in
from weldrel.io.text.dates import Clock, is_stamp
from weldrel.io.text.layout import SAMPLE_LINES, Layout
from weldrel.io.text.source import MAX_LINE_BYTES, Source, decode, line_too_long, source_of

# A header runs from one of these words to the line of names, or to its end mark if no names follow.
_BEGIN = re.compile(rb"^(?:\xef\xbb\xbf)?(?:LabVIEW Measurement|Channels|Notes|\*\*\*Start_Special|X_Value)", re.M)
_DATA = re.compile(rb"^(?:[-+\d]|NaN|Inf|[\t,]+[^\s,])", re.M)
_EPOCH_1904 = -2_082_844_800.0
# An X value above this is an absolute time, in seconds since 1904.
_ABSOLUTE_X = 1e9
_BLOCK = 1 << 20
# By the first cell of each of a header's lines, the cells that follow it.
Header = dict[str, list[str]]


def _pieces(source: Source) -> Iterator[tuple[bytes, bool]]:
    """Split the file into runs of whole lines. Yield each run, and whether it is a header."""
    with source.open() as file:
        rest = b""
        while True:
            more = file.read(_BLOCK) + file.readline(MAX_LINE_BYTES)
            text = rest + more
            if not text:
                return
            rest = b""
            at = 0
            while begin := _BEGIN.search(text, at):
                yield text[at : begin.start()], False
                data = _DATA.search(text, begin.start())
                if data is None and more:
                    # The header goes on in the next block.
                    rest = text[begin.start() :]
                    at = len(text)
                    break
                at = data.start() if data else len(text)
                yield text[begin.start() : at], True
            if len(rest) > 4 * MAX_LINE_BYTES:
                raise line_too_long()
            yield text[at:], False


class _ByteStream(io.RawIOBase):
    """A read-only file over an iterator of bytes."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or memoryview(next(filter(None, self._pieces), b""))
        size = min(len(buffer), len(self._ready))
        buffer[:size] = self._ready[:size]
        self._ready = self._ready[size:]
        return size


class LvmRecord(TextRecord):
    """An LVM file, read as text with its headers blanked out."""

    format = "lvm"

    def __init__(self, source: Source) -> None:
        """Take the layout and the channels from the first header."""
        pieces = (piece for piece in _pieces(source) if piece[0])
        self._file = source
        self._runs = 0
        head = decode(next(pieces)[0], source.codec)
        rows = decode(next(pieces, (b"", False))[0], source.codec)
        self._delimiter = "," if re.search(r"^Separator,", head, re.M) else "\t"
        header = self._header(head)
        self._first_header = header
        self._decimal = "," if header.get("Decimal_Separator", ["."])[0] == "," else "."
        names = ["X_Value", *header.get("X_Value", ())]
        if len(names) < 2 or "Delta_X" not in header or not rows:
            raise InputError("this LabVIEW file lacks its channels' header, or its data. Save it with headers.")
        # The last line may be cut off by the end of the block.
        lines = rows.splitlines()[:-1] or rows.splitlines()
        layout = Layout(
            delimiter=self._delimiter,
            decimal=self._decimal,
            names=names,
            units=[None] * len(names),
            header_line=None,
            data_line=0,
            data_offset=0,
            required=2,
            numeric=[name != "Comment" for name in names],
            first_stamps={},
            sample_lines=lines[:SAMPLE_LINES],
        )
        super().__init__(replace(source, open=self._without_headers, can_seek=False), layout)
        self.details = {"encoding": source.encoding, "delimiter": self._delimiter, "decimal": self._decimal}
        starts = self._start_times(len(names))
        self.epoch_s = min(starts.values(), default=None)
        self.channels = self._timed_channels(names, starts, lines)

    def _header(self, text: str) -> Header:
        rows = [line.split(self._delimiter) for line in text.splitlines()]
        return {row[0]: [cell.strip() for cell in row[1:]] for row in rows if row[0]}

    def _cell(self, key: str, column: int) -> str:
        """Return what one line of the first header says of a column."""
        cells = self._first_header.get(key, [])
        return cells[column - 1] if column <= len(cells) else ""

    def _number(self, text: str) -> Decimal:
        return Decimal(text.replace(self._decimal, ".") or 0)

    def _start_times(self, columns: int) -> dict[int, float]:
        """Return the Unix time at which each column begins, for those that the header dates."""
        starts = {}
        for column in range(1, columns):
            stamp = f"{self._cell('Date', column)} {self._cell('Time', column)[:18]}"
            if re.match(r"\d{4}", stamp) and is_stamp(stamp):
                clock = Clock(stamp)
                starts[column] = clock.epoch_s + (clock.seconds(stamp) or 0)  # type: ignore[operator]
        return starts

    def _timed_channels(self, names: Sequence[str], starts: dict[int, float], lines: Sequence[str]) -> list[Channel]:
        """Make the channels, each with its unit, its start and its time base."""
        channels = []
        x_column = 0
        longest = max(self._number(self._cell("Samples", column)) for column in range(1, len(names)))
        for column, name in enumerate(names):
            if name == "X_Value":
                x_column = column
                channels.append(Channel(name))
                continue
            if name == "Comment":
                channels.append(Channel(name, problem="it holds text"))
                continue
            start_s = starts.get(column, self.epoch_s or 0) - (self.epoch_s or 0)
            channel = Channel(name, self._cell("Y_Unit_Label", column) or None, start_s=start_s)
            if self._number(self._cell("Samples", column)) < longest:
                channel = replace(channel, problem="it has fewer samples in each block than the others. Save it alone")
            channels.append(self._with_time_base(channel, column, x_column, lines))
        return channels

    def _with_time_base(self, channel: Channel, column: int, x_column: int, lines: Sequence[str]) -> Channel:
        """Give a channel its rate or its time column.

        The header rounds the time step, so an X column goes before it.
        """
        size = seconds_in(self._cell("X_Unit_Label", column) or "s")
        step = self._number(self._cell("Delta_X", column))
        if size is None or self._cell("X_Dimension", column) not in ("Time", "") or step <= 0:
            return channel
        interval = float(step)
        rounding = 10.0 ** int(step.as_tuple().exponent) / 2
        x0 = float(self._number(self._cell("X0", column)))
        x: Floats = np.empty(0)
        own_x = x_column or self._cell("Delta_X", 1) == self._cell("Delta_X", column)
        with suppress(ArithmeticError, IndexError):
            cells = [line.split(self._delimiter)[x_column] for line in lines if own_x and line.strip()]
            x = np.array([float(self._number(cell)) for cell in cells if cell])
        if len(x) > 1 and np.all(np.diff(x) >= 0):
            by_column = float(x[-1] - x[0]) / (len(x) - 1)
            tolerance = thresholds.LVM_STEP_ROUNDINGS * rounding + thresholds.LVM_STEP_SHARE * interval
            if abs(by_column - interval) > tolerance and size == 1:
                return replace(channel, stamps=x_column, start_s=self._origin(float(x[0])) + channel.start_s)
            interval = by_column
            rounding = 2 * rounding / (len(x) - 1)
        elif rounding > thresholds.LVM_STEP_SHARE * interval and not self.findings:
            self.findings.append(Finding("time_rounded", {"rate": 1 / (interval * size)}))
        rate = 1 / (interval * size)
        # If the X column allows a whole number of hertz, that is the true rate.
        if len(x) > 1 and abs(round(rate) - rate) <= rate * rounding / interval:
            rate = round(rate)
        return replace(channel, rate_hz=rate, start_s=channel.start_s + x0 * size + self._origin(x0))

    def _origin(self, x: float) -> float:
        """Return the time from which X counts: 1904 if it is absolute, and else the header's time."""
        return _EPOCH_1904 - (self.epoch_s or 0) if x > _ABSOLUTE_X else 0.0

    def _without_headers(self) -> BinaryIO:
        """Open the file with its headers blanked out, checking each of them on the way."""

        def blanked() -> Iterator[bytes]:
            runs = 0
            for text, is_header in _pieces(self._file):
                if is_header:
                    self._require_alike(self._header(decode(text, self._file.codec)))
                    if b"LabVIEW Measurement" in text:
                        runs += 1
                # The lines stay, so that messages number them as an editor does.
                yield b"\n" * text.count(b"\n") if is_header else text
            self._runs = runs

        return cast(BinaryIO, io.BufferedReader(_ByteStream(blanked())))

    def _require_alike(self, header: Header) -> None:
        """Refuse a later header that differs from the first. It may lack the last channels, which are then missing."""
        for key in ("X_Value", "Delta_X", "Y_Unit_Label", "X_Unit_Label", "Decimal_Separator"):
            cells = [cell for cell in header.get(key, ()) if cell not in ("", "Comment")]
            if cells != [cell for cell in self._first_header.get(key, ()) if cell][: len(cells)]:
                raise InputError(
                    f"a later header differs from the first in {key} ({', '.join(cells)[:60]}), so the file holds "
                    "runs that are not alike. Save each run in a file of its own."
                )

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        yield from super().chunks(wanted, threads)
        joined = Finding("runs_joined", {"count": self._runs})
        if self._runs > 1 and joined not in self.findings:
            self.findings.append(joined)


def open_record(path: Path, options: Options) -> Record:
    return LvmRecord(source_of(path, options.encoding))
