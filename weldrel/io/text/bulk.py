"""Streaming the data lines of a text record through the compiled parser, with every line accounted for.

The parser reads plain numbers. It hands back other cells, such as times, as leftovers, and whole lines that are not
plain rows as odd lines. Both are then read in Python.
"""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from weldrel.base.arrays import Floats, Integers
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.base.process import map_ahead
from weldrel.io import thresholds
from weldrel.io.text.cells import NUMBER, TEXT, is_comment, kinds_of, split, trimmed
from weldrel.io.text.dates import Clock
from weldrel.io.text.kernel import MARGIN, PLAIN_BYTES, WHOLE_LINE, parse_lines, parse_plain_lines
from weldrel.io.text.layout import Layout
from weldrel.io.text.numbers import is_missing, parse_number
from weldrel.io.text.source import MAX_LINE_BYTES, Source, decode, line_too_long

BLOCK_BYTES = 1 << 22
_MAX_BLOCK_BYTES = 1 << 24
_BOOKMARK_BYTES = 1 << 18

# Below this many cells, loading Arrow costs more than it saves.
_WORTH_ARROW = 2000


@dataclass(frozen=True)
class _Block:
    """A block of whole lines. They lie in `text[MARGIN:end]`, and start at byte `offset` of the file."""

    text: bytearray
    end: int
    offset: int


@dataclass(frozen=True)
class _Parsed:
    """The rows that the compiled parser read from a block, and the odd lines among them.

    An odd line is given as the row that it precedes, its byte offset and its text. `bookmarks` are some of the rows,
    each with the byte at which it begins.
    """

    values: Floats
    odd_lines: list[tuple[int, int, str]]
    bookmarks: Sequence[tuple[int, int]] = ()


class Bulk:
    """One pass over the `wanted` columns of a text file, in blocks of about `rows` lines if that is given.

    Now and then it adds a row and its byte to `bookmarks`. A later pass may start at the `offset` of such a bookmark.
    """

    def __init__(
        self, source: Source, layout: Layout, wanted: Sequence[int], rows: int | None = None, offset: int | None = None
    ) -> None:
        self._offset = offset
        self.bookmarks: list[tuple[int, int]] = []
        self._source = source
        self._layout = layout
        self._wanted = wanted
        # For each column of the file, its place among the wanted ones, or -1.
        self._slots = np.full(len(layout.names), -1, np.int64)
        self._slots[list(wanted)] = range(len(wanted))
        stamps = layout.first_stamps
        self._clocks = {slot: Clock(stamps[column]) for slot, column in enumerate(wanted) if column in stamps}
        self._line_bytes = 1 + sum(map(len, layout.sample_lines)) / max(1, len(layout.sample_lines))
        usual = max(BLOCK_BYTES, self._line_bytes * BLOCK_BYTES / 512)
        self._block_bytes = int(min(1.2 * rows * self._line_bytes if rows else usual, _MAX_BLOCK_BYTES))
        # Each is a byte offset and a line: the last if it has no line end, the footer's first, and the first ignored.
        self._unended: tuple[int, str] | None = None
        self._footer: tuple[int, str] | None = None
        self._first_ignored: tuple[int, str] | None = None
        self._ignored_count = 0
        self.findings: list[Finding] = []

    def chunks(self, threads: int) -> Iterator[Sequence[Floats]]:
        """Yield the wanted columns block by block. `findings` is complete once the last block has been taken."""
        rows = 0
        blocks = chain.from_iterable(map_ahead(self._parse, self._blocks(), threads))
        for parsed in chain(blocks, self._last_line()):
            if self._source.can_seek:
                self.bookmarks += [(rows + row, offset) for row, offset in parsed.bookmarks]
            values = self._with_odd_lines(parsed)
            rows += values.shape[1]
            if values.shape[1]:
                yield [
                    self._clocks[slot].unwrap(row) if slot in self._clocks else row for slot, row in enumerate(values)
                ]
        if self._first_ignored:
            offset, line = self._first_ignored
            details = {"count": self._ignored_count, "line": self._line_at(offset), "text": line[:60]}
            self.findings.append(Finding("rows_ignored", details))
        if rows < (self._layout.announced_rows or 0):
            self.findings.append(Finding("rows_missing", {"rows": rows, "announced": self._layout.announced_rows}))

    def _blocks(self) -> Iterator[_Block]:
        """Read the data lines in blocks that each end at the end of a line."""
        with self._source.open() as file:
            offset = len(file.read(self._layout.data_offset)) if self._offset is None else file.seek(self._offset)
            rest = b""
            size = os.fstat(file.fileno()).st_size if self._source.can_seek else sys.maxsize
            while True:
                # Clearing a block's memory costs as much as reading into it, so it is no longer than the file's rest.
                room = min(self._block_bytes, size - offset - len(rest) + 1)
                text = bytearray(MARGIN + len(rest) + max(room, 1) + MARGIN)
                text[MARGIN : MARGIN + len(rest)] = rest
                read = file.readinto(memoryview(text)[MARGIN + len(rest) : -MARGIN])  # type: ignore[attr-defined]
                if not read:
                    self._unended = offset, decode(rest, self._source.codec)
                    return
                filled = MARGIN + len(rest) + read
                end = max(text.rfind(b"\n", MARGIN, filled) + 1, MARGIN)
                end = max(text.rfind(b"\r", end, filled) + 1, end)
                rest = bytes(text[end:filled])
                if len(rest) > MAX_LINE_BYTES:
                    raise line_too_long()
                yield _Block(text, end, offset)
                offset += end - MARGIN

    def _parse(self, block: _Block) -> list[_Parsed]:
        """Parse one block of lines into arrays of the wanted columns. Several threads may do so at once."""
        layout = self._layout
        text = np.frombuffer(block.text, np.uint8)
        # See `is_wordy`. A first column of posts, such as K12+345, begins with a letter and is still data.
        numeric_first = ord(layout.sample_lines[0].lstrip('"')[0]) if 0 in layout.notations else 1
        marks = ord(layout.delimiter), ord(layout.decimal), numeric_first if layout.numeric[0] else 0
        parts: list[_Parsed] = []
        at = MARGIN
        room = np.empty((2, PLAIN_BYTES + MARGIN), np.int64)
        while at < block.end:
            capacity = int(1.2 * (block.end - at) / self._line_bytes) + 64
            values = np.empty((len(self._wanted), capacity))
            leftovers = np.empty((0, 4), np.int64)
            rows = 0
            left = 0
            bookmarks: list[tuple[int, int]] = []
            # Take the fast parser until it makes no progress. That is at the first line which is not plain.
            while at < block.end and not (bookmarks and rows == bookmarks[-1][0]):
                bookmarks.append((rows, block.offset + at - MARGIN))
                end = min(at + _BOOKMARK_BYTES, block.end)
                at, rows = parse_plain_lines(text, at, end, self._slots, *marks, values, room, rows)
            if at < block.end and rows < capacity:
                leftovers = np.empty((min(values.size, 1 << 19) + len(values) + 1, 4), np.int64)
                at, rows, left = parse_lines(
                    text, at, block.end, self._slots, layout.required, *marks, values, leftovers, rows
                )
            leftovers = leftovers[:left]
            self._read_leftover_cells(block, leftovers, values)
            odd_lines = [
                (row, block.offset + begin - MARGIN, decode(bytes(block.text[begin:end]), self._source.codec))
                for _, row, begin, end in leftovers[leftovers[:, 0] == WHOLE_LINE].tolist()
            ]
            parts.append(_Parsed(values[:, :rows], odd_lines, bookmarks))
        return parts

    def _read_leftover_cells(self, block: _Block, leftovers: Integers, values: Floats) -> None:
        """Read the cells that the compiled parser handed back, and put them into `values`."""
        if not len(leftovers):
            return
        codec = self._source.codec
        decimal = self._layout.decimal
        slots = leftovers[:, 0]
        for slot in np.unique(slots[slots != WHOLE_LINE]):
            in_slot = slots == slot
            spans = leftovers[:, 2:][in_slot]
            column = self._wanted[slot]
            try:
                if slot in self._clocks:
                    found = _read_stamps(block.text, spans, codec, self._clocks[slot])
                elif notation := self._layout.notations.get(column):
                    found = _one_by_one(block.text, spans, codec, partial(notation.read, decimal=decimal))
                else:
                    found = _read_numbers(block.text, spans, codec, decimal)
            except BadCell as bad:
                offset = block.offset + int(spans[bad.index, 0]) - MARGIN
                raise self._bad_cell(offset, column, bad.cell) from None
            values[slot, leftovers[:, 1][in_slot]] = found

    def _last_line(self) -> Iterator[_Parsed]:
        """Yield the last line as an odd line if it has no line end, or drop it with a finding if it is cut off."""
        if self._unended is None or not self._unended[1].strip():
            return
        offset, line = self._unended
        cells = split(line, self._layout.delimiter)
        is_data = self._footer is None and not self._is_wordy(line, cells) and any(cells)
        if is_data and self._looks_cut_off(line, cells):
            self.findings.append(Finding("cut_off", {"line": self._line_at(offset), "text": line[-60:]}))
            return
        yield _Parsed(np.empty((len(self._wanted), 0)), [(0, offset, line)])

    def _looks_cut_off(self, line: str, cells: Sequence[str]) -> bool:
        """Tell whether a line has fewer cells than the other lines, or its last cell fewer digits."""
        layout = self._layout
        endings = [split(sample, layout.delimiter)[-1] for sample in layout.sample_lines if sample != line]
        if len(cells) < layout.required or (cells[-1] in ("", "-", "+") and all(endings)):
            return True
        decimals = {len(ending.partition(layout.decimal)[2]) for ending in endings}
        has_fixed_decimals = len(endings) > thresholds.CUT_OFF_SAMPLE_LINES and len(decimals) == 1
        return has_fixed_decimals and len(cells[-1].partition(layout.decimal)[2]) < min(decimals)

    def _is_wordy(self, line: str, cells: Sequence[str]) -> bool:
        """Tell whether a line is a comment or other text, rather than a row of data."""
        kinds = kinds_of(cells)
        return (
            is_comment(line)
            or (NUMBER not in kinds and TEXT in kinds)
            or (self._layout.numeric[0] and kinds[0] == TEXT)
        )

    def _with_odd_lines(self, parsed: _Parsed) -> Floats:
        """Return the parsed rows, with those odd lines put in their places that turn out to be rows.

        The others are comments or a footer. Data that goes on after a footer is refused.
        """
        positions = []
        rows = []
        footer_row = 0 if self._footer else None
        for position, offset, line in parsed.odd_lines:
            cells = split(line, self._layout.delimiter)
            if not any(cells):
                continue
            if self._is_wordy(line, cells) or (self._footer and len(cells) < self._layout.required):
                self._ignored_count += 1
                self._first_ignored = self._first_ignored or (offset, line)
                if self._footer is None and not is_comment(line):
                    self._footer = (offset, line)
                    footer_row = position
            elif self._footer:
                raise self._text_amid_data(*self._footer)
            else:
                positions.append(position)
                rows.append(self._row(offset, cells))
        if self._footer and footer_row is not None and parsed.values.shape[1] > footer_row:
            raise self._text_amid_data(*self._footer)
        if not rows:
            return parsed.values
        return np.ascontiguousarray(np.insert(parsed.values, positions, np.array(rows).T, axis=1))

    def _row(self, offset: int, cells: Sequence[str]) -> list[float]:
        """Read the wanted cells of an odd line."""
        if len(cells) < self._layout.required or len(trimmed(cells)) > len(self._slots):
            raise InputError(
                f"line {self._line_at(offset)} has {len(cells)} cells where the others have {self._layout.required}. "
                "It is cut off, or a cell holds the separator. Mend or remove the line."
            )
        row = []
        for slot, column in enumerate(self._wanted):
            cell = cells[column] if column < len(cells) else ""
            if slot in self._clocks and not is_missing(cell):
                value = self._clocks[slot].seconds(cell)
            elif notation := self._layout.notations.get(column):
                value = notation.read(cell, self._layout.decimal)
            else:
                value = parse_number(cell, self._layout.decimal)
            if value is None:
                raise self._bad_cell(offset, column, cell)
            row.append(value)
        return row

    def _bad_cell(self, offset: int, column: int, cell: str) -> InputError:
        kind = f'a number with the decimal mark "{self._layout.decimal}"'
        if column in self._layout.first_stamps:
            kind = "a time"
        elif column in self._layout.notations:
            kind = "a position like the others"
        return InputError(
            f'line {self._line_at(offset)}, column "{self._layout.names[column]}": "{cell[:60]}" is not {kind}. '
            "Correct it, or empty the cell to mark the sample as missing."
        )

    def _text_amid_data(self, offset: int, line: str) -> InputError:
        return InputError(
            f'line {self._line_at(offset)} holds text amid the data: "{line[:60]}". '
            "Correct or remove it. If two runs were joined, split them into two files."
        )

    def _line_at(self, offset: int) -> int:
        """Return the number of the line at a byte offset. Lines are only counted when a message needs one."""
        newlines = returns = pairs = 0
        with self._source.open() as file:
            last = b""
            while offset > 0 and (block := file.read(min(offset, 1 << 20))):
                newlines += block.count(b"\n")
                returns += block.count(b"\r")
                pairs += (last + block).count(b"\r\n")
                offset -= len(block)
                last = block[-1:]
        return 1 + newlines + returns - pairs


# Leftover cells are read by Arrow where they are many and plain, and else one by one.


class BadCell(Exception):
    """A cell that cannot be read. The caller turns it into an error with the line's number."""

    def __init__(self, index: int, cell: str) -> None:
        self.index = index
        self.cell = cell


def _read_numbers(text: bytearray, spans: Integers, codec: str, decimal: str) -> Floats:
    """Read the cells at these spans of bytes as numbers, which may have thousands separators."""
    if len(spans) >= _WORTH_ARROW:
        import pyarrow as pa
        import pyarrow.compute as pc

        with suppress(pa.ArrowInvalid):
            cells = _strings(text, spans)
            thousands = "," if decimal == "." else "."
            grouped = pc.match_substring(cells, thousands)
            if pc.any(grouped).as_py():
                sound = pc.match_substring_regex(
                    cells, rf"^[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+([{decimal}]\d*)?$"
                )
                if pc.any(pc.and_not(grouped, sound)).as_py():
                    raise pa.ArrowInvalid
                cells = pc.replace_substring(cells, thousands, "")
            return _floats(pc.replace_substring(cells, ",", ".") if decimal == "," else cells)
    return _one_by_one(text, spans, codec, lambda cell: parse_number(cell, decimal))


def _read_stamps(text: bytearray, spans: Integers, codec: str, clock: Clock) -> Floats:
    """Read the cells at these spans of bytes as clock times, in seconds."""
    if len(spans) >= _WORTH_ARROW:
        import pyarrow as pa
        import pyarrow.compute as pc

        # Up to the last colon a stamp changes once a minute, so only its seconds need parsing in every row.
        with suppress(pa.ArrowInvalid):
            parts = pc.split_pattern(_strings(text, spans), ":", max_splits=1, reverse=True)
            if pc.min(pc.list_value_length(parts)).as_py() == 2:
                minutes = pc.dictionary_encode(pc.list_element(parts, 0))
                names = minutes.dictionary.to_pylist()
                starts = [clock.seconds(f"{minute}:00") for minute in names]
                if None not in starts and clock.seconds(f"{names[0]}:01") == (starts[0] or 0) + 1:
                    seconds = _floats(pc.replace_substring(pc.utf8_rtrim(pc.list_element(parts, 1), "Z"), ",", "."))
                    return np.array(starts)[np.from_dlpack(minutes.indices).astype(int)] + seconds
    return _one_by_one(text, spans, codec, lambda cell: np.nan if is_missing(cell) else clock.seconds(cell))


def _strings(text: bytearray, spans: Integers) -> Any:
    """Return the spans as an Arrow array of strings.

    An array over the uncopied text has the cells and the gaps between them in turn, so take every other string.
    """
    import pyarrow as pa

    offsets = np.ascontiguousarray(spans).ravel()
    both = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)])
    even = pa.Array.from_buffers(pa.int64(), len(spans), [None, pa.py_buffer(np.arange(0, len(offsets), 2))])
    return both.take(even).cast(pa.large_string())


def _floats(cells: Any) -> Floats:
    return np.asarray(np.from_dlpack(cells.cast("float64")), np.float64)


def _one_by_one(text: bytearray, spans: Integers, codec: str, parse: Callable[[str], float | None]) -> Floats:
    """Parse each distinct cell in Python. Raise BadCell for the first that `parse` cannot read."""
    known: dict[bytes, float] = {}
    values = np.empty(len(spans))
    for index, (begin, end) in enumerate(spans.tolist()):
        cell = bytes(text[begin:end])
        if cell not in known:
            value = parse(decode(cell, codec))
            if value is None:
                raise BadCell(index, decode(cell, codec))
            known[cell] = value
        values[index] = known[cell]
    return values
