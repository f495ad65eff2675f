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
from weldrel.io.loggers.text import TextRecord
from weldrel.io.options import Options
from weldrel.io.record import Channel, Record, seconds_in
from weldrel.io.text.clock import Clock, is_stamp
from weldrel.io.text.layout import Layout
from weldrel.io.text.source import MAX_LINE_BYTES, Source, decode, line_too_long, source_of

# A header runs from one of these words to the line of names, or to its end mark if no names follow.
_BEGIN = re.compile(rb"^(?:\xef\xbb\xbf)?(?:LabVIEW Measurement|Channels|Notes|\*\*\*Start_Special|X_Value)", re.M)
_DATA = re.compile(rb"^(?:[-+\d]|NaN|Inf|[\t,]+[^\s,])", re.M)
_EPOCH_1904 = -2_082_844_800.0
_BLOCK = 1 << 20
Header = dict[str, list[str]]


def _pieces(source: Source) -> Iterator[tuple[bytes, bool]]:
    """Whole lines, and whether they are a header."""
    with source.open() as file:
        rest = b""
        while text := rest + (more := file.read(_BLOCK) + file.readline(MAX_LINE_BYTES)):
            rest = b""
            at = 0
            while begin := _BEGIN.search(text, at):
                yield text[at : begin.start()], False
                data = _DATA.search(text, begin.start())
                if data is None and more:
                    rest = text[begin.start() :]
                    at = len(text)
                    break
                yield text[begin.start() : (at := data.start() if data else len(text))], True
            if len(rest) > 4 * MAX_LINE_BYTES:
                raise line_too_long()
            yield text[at:], False


class _Stream(io.RawIOBase):
    """Pieces of bytes as a file."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._ready = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._ready = self._ready or memoryview(next(filter(None, self._pieces), b""))
        size = min(len(buffer), len(self._ready))
        buffer[:size], self._ready = self._ready[:size], self._ready[size:]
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
        self._first = header = self._header(head)
        self._decimal = "," if header.get("Decimal_Separator", ["."])[0] == "," else "."
        names = ["X_Value", *header.get("X_Value", ())]
        if len(names) < 2 or "Delta_X" not in header or not rows:
            raise InputError("this LabVIEW file lacks its channels' header, or its data. Save it with headers.")
        lines = rows.splitlines()[:-1] or rows.splitlines()
        numeric = [name != "Comment" for name in names]
        layout = Layout(
            self._delimiter,
            self._decimal,
            names,
            [None] * len(names),
            None,
            0,
            0,
            2,
            numeric,
            {},
            lines[:200],
        )
        super().__init__(replace(source, open=self._without_headers, can_seek=False), layout)
        self.details = {"encoding": source.encoding, "delimiter": self._delimiter, "decimal": self._decimal}
        self._date_channels(names, lines)

    def _header(self, text: str) -> Header:
        rows = [line.split(self._delimiter) for line in text.splitlines()]
        return {row[0]: [cell.strip() for cell in row[1:]] for row in rows if row[0]}

    def _cell(self, key: str, column: int) -> str:
        cells = self._first.get(key, [])
        return cells[column - 1] if column <= len(cells) else ""

    def _number(self, text: str) -> Decimal:
        return Decimal(text.replace(self._decimal, ".") or 0)

    def _date_channels(self, names: Sequence[str], lines: Sequence[str]) -> None:
        """Give each channel its start and its time base, from the header's rows."""
        starts = {
            column: (clock := Clock(stamp)).epoch_s + (clock.seconds(stamp) or 0)  # type: ignore[operator]
            for column in range(1, len(names))
            if re.match(r"\d{4}", stamp := f"{self._cell('Date', column)} {self._cell('Time', column)[:18]}")
            and is_stamp(stamp)
        }
        self.epoch_s = min(starts.values(), default=None)
        channels = []
        x_column = 0
        longest = max(self._number(self._cell("Samples", column)) for column in range(1, len(names)))
        for column, name in enumerate(names):
            x_column = column if name == "X_Value" else x_column
            if name in ("X_Value", "Comment"):
                channels.append(Channel(name, problem=None if name == "X_Value" else "it holds text"))
                continue
            start_s = starts.get(column, self.epoch_s or 0) - (self.epoch_s or 0)
            channel = Channel(name, self._cell("Y_Unit_Label", column) or None, start_s=start_s)
            if self._number(self._cell("Samples", column)) < longest:
                channel = replace(channel, problem="it has fewer samples in each block than the others. Save it alone")
            channels.append(self._timed(channel, column, x_column, lines))
        self.channels = channels

    def _timed(self, channel: Channel, column: int, x_column: int, lines: Sequence[str]) -> Channel:
        """The header rounds the step, so the X column decides where there is one."""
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
            if abs(by_column - interval) > 2.1 * rounding + 1e-4 * interval and size == 1:
                return replace(channel, stamps=x_column, start_s=self._origin(float(x[0])) + channel.start_s)
            interval = by_column
            rounding = 2 * rounding / (len(x) - 1)
        elif rounding > 1e-4 * interval and not self.findings:
            self.findings.append(Finding("time_rounded", {"rate": 1 / (interval * size)}))
        whole = round(rate := 1 / (interval * size))
        is_whole = len(x) > 1 and abs(whole - rate) <= rate * rounding / interval
        return replace(
            channel, rate_hz=whole if is_whole else rate, start_s=channel.start_s + x0 * size + self._origin(x0)
        )

    def _origin(self, x: float) -> float:
        """An absolute X counts from 1904, a relative one from the header's time."""
        return _EPOCH_1904 - (self.epoch_s or 0) if x > 1e9 else 0.0

    def _without_headers(self) -> BinaryIO:
        def blanked() -> Iterator[bytes]:
            runs = 0
            for text, is_header in _pieces(self._file):
                if is_header:
                    self._require_alike(self._header(decode(text, self._file.codec)))
                    runs += b"LabVIEW Measurement" in text
                # The lines stay, so that messages number them as an editor does.
                yield b"\n" * text.count(b"\n") if is_header else text
            self._runs = runs

        return cast(BinaryIO, io.BufferedReader(_Stream(blanked())))

    def _require_alike(self, header: Header) -> None:
        """A later run may lack the last channels, whose samples are then missing."""
        for key in ("X_Value", "Delta_X", "Y_Unit_Label", "X_Unit_Label", "Decimal_Separator"):
            cells = [cell for cell in header.get(key, ()) if cell not in ("", "Comment")]
            if cells != [cell for cell in self._first.get(key, ()) if cell][: len(cells)]:
                raise InputError(
                    f"a later header differs from the first in {key} ({', '.join(cells)[:60]}), so the file holds "
                    "runs that are not alike. Save each run in a file of its own."
                )

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        yield from super().chunks(wanted, threads)
        if self._runs > 1 and (joined := Finding("runs_joined", {"count": self._runs})) not in self.findings:
            self.findings.append(joined)


def open_record(path: Path, options: Options) -> Record:
    return LvmRecord(source_of(path, options.encoding))
