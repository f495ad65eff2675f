"""The Universal File Format's dataset 58, as text or binary, streamed. Each time response is a channel."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.io.options import Options
from weldrel.io.record import MAX_COLUMNS, Channel, Record, SlicedRecord, seconds_in
from weldrel.io.text.source import sniff_encoding

# A line of "-1" opens and closes every dataset.
_BORDER = re.compile(rb"\n {0,4}-1 {0,80}(?:\r?\n|\r?\Z)")
_BORDER_AFTER_BYTES = re.compile(rb"(?:\r?\n)? {4}-1 {0,80}(?:\r?\n|\Z)")
_HEADER_LINES = 11
_LONGEST_LINE = 1024
_BLOCK_BYTES = 1 << 20
_VALUES_IN_A_LINE = 6
# The format's codes for a function, for the quantity along its axis, for real values, and for directions.
_GENERAL = 0
_TIME_RESPONSE = 1
_TIME = 17
_REAL = {2: "f4", 4: "f8"}
_DIRECTIONS = dict(enumerate(("", "X", "Y", "Z", "RX", "RY", "RZ")))


@dataclass
class _Values:
    """Where a function's numbers lie in the file. With `columns` of 2, a time stands before each value.

    `layout` is the type of a binary sample, and None for text. Text is parsed in order: `ready` holds the numbers from
    the `first` on, and `at` is the next byte to parse.
    """

    start: int
    end: int
    samples: int
    columns: int
    layout: np.dtype[Any] | None
    first: int = 0
    at: int = 0
    ready: Floats | None = None


class UffRecord(SlicedRecord):
    """The time histories of a UFF file."""

    format = "uff"

    def __init__(self, path: Path, encoding: str | None) -> None:
        super().__init__()
        self._path = path
        self._encoding = encoding
        self._channels: list[Channel] = []
        # For each channel its function's numbers, its column among them, and its scale.
        self._sources: list[tuple[_Values, int, float]] = []
        with path.open("rb") as file:
            while kind := _next_dataset(file):
                if kind[0].lower() in (b"58", b"58b"):
                    self._add_function(file, kind)
                else:
                    _skip_dataset(file, kind)
        # Some programs give every function the same title. Its point of measurement then names it.
        titles = Counter(channel.name for channel in self._channels)
        self.channels = [
            replace(channel, name=channel.aliases[0]) if titles[channel.name] > 1 and channel.aliases else channel
            for channel in self._channels
        ]

    def _add_function(self, file: BinaryIO, kind: list[bytes]) -> None:
        """Read a function's header and add its channel, leaving the file just after the function's end."""
        if len(self._channels) >= MAX_COLUMNS:
            raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} channels.")
        raw = [file.readline(_LONGEST_LINE) for _ in range(_HEADER_LINES)]
        if not raw[-1]:
            raise _cut_off()
        encoding = self._encoding or sniff_encoding(b"".join(raw))
        lines = [line.decode(encoding, "replace").rstrip("\r\n") for line in raw]
        value_type = int(lines[6][0:10])
        samples = int(lines[6][10:20])
        is_even = int(lines[6][20:30])
        start = float(lines[6][30:43].upper().replace("D", "E"))
        step = float(lines[6][43:56].upper().replace("D", "E"))
        title = _label(lines[0])
        points = _point_names(lines[5])
        channel = Channel(title or points[0], _unit(lines[8]), samples, aliases=points)

        function = int(lines[5][:5])
        along = int(lines[7][:10])
        axis_unit = _unit(lines[7])
        seconds = seconds_in(axis_unit or "s")
        is_history = function == _TIME_RESPONSE or (function == _GENERAL and (along == _TIME or axis_unit))
        if not (is_history and seconds and value_type in _REAL and (step > 0 or not is_even)):
            _skip_dataset(file, kind, header_lines=0)
            self._add(replace(channel, problem="it is no history of real values in time"), _Values(0, 0, 0, 1, None))
            return
        with about(f'function "{channel.name}"'):
            values = _locate(file, kind, samples, _REAL[value_type], 1 if is_even else 2)
        if is_even:
            self._add(replace(channel, rate_hz=_rate(step, seconds), start_s=start * seconds), values)
        else:
            stamps = len(self._channels)
            self._add(Channel(f"{channel.name}/time", "s", samples, stamps=stamps), replace(values), 0, seconds)
            self._add(replace(channel, stamps=stamps), values, 1)

    def _add(self, channel: Channel, values: _Values, column: int = 0, scale: float = 1.0) -> None:
        self._channels.append(channel)
        self._sources.append((values, column, scale))

    def read(self, channel: int, start: int, count: int) -> Any:
        values, column, scale = self._sources[channel]
        with self._path.open("rb") as file, about(f'function "{self.channels[channel].name}"'):
            if values.layout is None:
                numbers = _parsed(file, values, start * values.columns, count * values.columns)
                return numbers[column :: values.columns] * scale
            stored = np.fromfile(file, values.layout, count, offset=values.start + start * values.layout.itemsize)
            return stored[f"f{column}"].astype(np.float64) * scale


def _cut_off() -> InputError:
    return InputError("it ends inside a dataset: it is cut off. Export it again.")


def _next_dataset(file: BinaryIO) -> list[bytes]:
    """Go to the next dataset, and return the fields of the line that gives its number. Empty at the file's end."""
    while line := file.readline(_LONGEST_LINE):
        text = line.strip(b" \t\r\n\0\x1a").removeprefix(b"\xef\xbb\xbf").strip()
        if not text:
            continue
        if text != b"-1":
            raise InputError("text stands between its datasets, so it is no sound universal file. Export it again.")
        kind = file.readline(_LONGEST_LINE).split()
        if not kind:
            raise _cut_off()
        return kind
    return []


def _skip_dataset(file: BinaryIO, kind: list[bytes], header_lines: int | None = None) -> int:
    """Move past the border that closes the dataset, and return the byte at which that border begins."""
    if kind[0].lower().endswith(b"b"):
        for _ in range(int(kind[3]) if header_lines is None else header_lines):
            file.readline(_LONGEST_LINE)
        file.seek(int(kind[4]), 1)
        border = re.compile(rb" {4}-1 {0,80}(?:\r?\n|\r?\Z)")
    else:
        file.seek(-1, 1)
        border = _BORDER
    while True:
        at = file.tell()
        block = file.read(_BLOCK_BYTES)
        is_last = len(block) < _BLOCK_BYTES
        found = border.search(block)
        if found and (is_last or found[0].endswith(b"\n")):
            file.seek(at + found.end())
            return at + found.start()
        if is_last:
            raise _cut_off()
        file.seek(-_LONGEST_LINE, 1)


def _locate(file: BinaryIO, kind: list[bytes], samples: int, value_type: str, columns: int) -> _Values:
    """Find where a function's numbers lie, and leave the file just after them."""
    start = file.tell()
    if kind[0] == b"58":
        return _Values(start, _skip_dataset(file, kind), samples, columns, None)
    if kind[1] not in (b"1", b"2") or kind[2] != b"2":
        raise InputError("its numbers are not in IEEE format. Export it as text.")
    order = "<" if kind[1] == b"1" else ">"
    # Programs differ in the precision of the times, and some miscount the bytes. The closing border tells.
    candidates = [[value_type]] if columns == 1 else [["f4", value_type], [value_type, value_type]]
    for types in candidates:
        layout = np.dtype([(f"f{column}", order + each) for column, each in enumerate(types)])
        end = start + samples * layout.itemsize
        file.seek(end)
        if border := _BORDER_AFTER_BYTES.match(file.read(_LONGEST_LINE)):
            file.seek(end + border.end())
            return _Values(start, end, samples, columns, layout)
    raise InputError(f"it does not end after the {samples:,} samples that it announces: it is cut off or damaged.")


def _parsed(file: BinaryIO, values: _Values, first: int, count: int) -> Floats:
    """Parse `count` numbers of a text function from the `first` on, going on from where the last call stopped."""
    if values.ready is None or first < values.first:
        values.first = 0
        values.at = values.start
        values.ready = np.empty(0)
    total = values.samples * values.columns
    while values.at < values.end and (values.first + len(values.ready) < first + count or first + count == total):
        file.seek(values.at)
        text = file.read(min(_BLOCK_BYTES // 4, values.end - values.at))
        if values.at + len(text) < values.end:
            text += file.readline(min(_LONGEST_LINE, values.end - values.at - len(text)))
        values.at += len(text)
        passed = min(first - values.first, len(values.ready))
        values.first += passed
        values.ready = np.append(values.ready[passed:], _numbers(text))
    # Some programs fill up the last line.
    held = values.first + len(values.ready)
    if values.at >= values.end and not total <= held < total + _VALUES_IN_A_LINE:
        raise InputError(f"it announces {total:,} numbers, and holds {held:,}. Export it again.")
    return values.ready[first - values.first :][:count]


def _numbers(text: bytes) -> Floats:
    """Parse Fortran's fields, in which the exponent may be marked D and a minus sign may touch the number before."""
    spaced = text.upper().replace(b"D", b"E").replace(b"-", b" -").replace(b"E -", b"E-")
    try:
        return np.array(spaced.split(), np.float64)
    except ValueError as error:
        raise InputError(f"its data holds something other than numbers ({str(error)[-40:]}).") from error


def _label(text: str) -> str | None:
    return None if text.strip().upper() in ("", "NONE") else text.strip()


def _unit(line: str) -> str | None:
    """Return the unit on an axis's line.

    The line has a label and a unit of 20 columns each, which some programs count in characters and some in bytes.
    """
    fields = re.split(r" {2,}", line[25:].strip())
    return _label(fields[1] if len(fields) == 2 else line[46:])


def _point_names(line: str) -> tuple[str, ...]:
    """Return the names of the point of measurement: with its direction, as `frame:+Z` or `12:+Z`, and without."""
    found = re.fullmatch(r"(.*?) *(-?\d+) +(-?\d)", line[30:55]) if line.isascii() else None
    found = found or re.match(r"(.*?) +(-?\d+) +(-?\d) ", line[30:])
    if found is None:
        return ("function",)
    point = _label(found[1]) or found[2]
    direction = int(found[3])
    axis = _DIRECTIONS.get(abs(direction))
    if not axis:
        return (point,)
    sign = "+" if direction > 0 else "-"
    return f"{point}:{sign}{axis}", point


def _rate(step: float, seconds: float) -> float:
    """Return the sampling rate in Hz. The step has only six digits, so a whole rate that prints as them is taken."""
    whole = round(1 / (step * seconds))
    return float(whole) if whole and float(f"{1 / whole / seconds:.5e}") == step else 1 / (step * seconds)


def open_record(path: Path, options: Options) -> Record:
    return UffRecord(path, options.encoding)
