"""Streaming the data lines of a text record through the compiled parser, with every line accounted for."""

import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.base.process import map_ahead
from weldrel.io.text.cells import NUMBER, TEXT, is_comment, kinds_of, split, trimmed
from weldrel.io.text.clock import Clock
from weldrel.io.text.kernel import MARGIN, WHOLE_LINE, parse_lines
from weldrel.io.text.layout import Layout
from weldrel.io.text.leftovers import BadCell, read_numbers, read_positions, read_stamps
from weldrel.io.text.numbers import is_missing, parse_number
from weldrel.io.text.plain_kernel import PLAIN_BYTES, parse_plain_lines
from weldrel.io.text.source import MAX_LINE_BYTES, Source, decode, line_too_long

BLOCK_BYTES = 1 << 22
_MAX_BLOCK_BYTES = 1 << 24
_BOOKMARK_BYTES = 1 << 18


@dataclass(frozen=True)
class _Block:
    """Whole lines in `text[MARGIN:end]`, which start at byte `offset` of the file."""

    text: bytearray
    end: int
    offset: int


@dataclass(frozen=True)
class _Parsed:
    """Rows of values, and the lines that are not plain rows: (the row that they precede, byte offset, text).

    `bookmarks` are some of its rows, each with the byte at which it begins.
    """

    values: Floats
    odd_lines: list[tuple[int, int, str]]
    bookmarks: Sequence[tuple[int, int]] = ()


class Bulk:
    """One pass over the `wanted` columns, in blocks of about `rows` lines if that is given.

    Now and then it notes a row and its byte. Another pass may start at the `offset` of such a bookmark.
    """

    def __init__(
        self, source: Source, layout: Layout, wanted: Sequence[int], rows: int | None = None, offset: int | None = None
    ) -> None:
        self._offset = offset
        self.bookmarks: list[tuple[int, int]] = []
        self._source = source
        self._layout = layout
        self._wanted = wanted
        self._slots = np.full(len(layout.names), -1, np.int64)
        self._slots[list(wanted)] = range(len(wanted))
        stamps = layout.first_stamps
        self._clocks = {slot: Clock(stamps[column]) for slot, column in enumerate(wanted) if column in stamps}
        self._line_bytes = 1 + sum(map(len, layout.sample_lines)) / max(1, len(layout.sample_lines))
        usual = max(BLOCK_BYTES, self._line_bytes * BLOCK_BYTES / 512)
        self._block_bytes = int(min(1.2 * rows * self._line_bytes if rows else usual, _MAX_BLOCK_BYTES))
        self._unended: tuple[int, str] | None = None
        self._footer: tuple[int, str] | None = None
        self._ignored: list[tuple[int, str]] = []
        self._ignored_count = 0
        self.findings: list[Finding] = []

    def chunks(self, threads: int) -> Iterator[Sequence[Floats]]:
        rows = 0
        for parsed in chain(chain.from_iterable(map_ahead(self._parse, self._blocks(), threads)), self._last_line()):
            if self._source.can_seek:
                self.bookmarks += [(rows + row, offset) for row, offset in parsed.bookmarks]
            values = self._with_odd_lines(parsed)
            rows += values.shape[1]
            if values.shape[1]:
                yield [
                    self._clocks[slot].unwrap(row) if slot in self._clocks else row for slot, row in enumerate(values)
                ]
        if self._ignored:
            offset, line = self._ignored[0]
            details = {"count": self._ignored_count, "line": self._line_at(offset), "text": line[:60]}
            self.findings.append(Finding("rows_ignored", details))
        if rows < (self._layout.announced_rows or 0):
            self.findings.append(Finding("rows_missing", {"rows": rows, "announced": self._layout.announced_rows}))

    def _blocks(self) -> Iterator[_Block]:
        """The data lines in blocks that each end at the end of a line."""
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
        """One block of lines as arrays of the wanted columns."""
        layout = self._layout
        text = np.frombuffer(block.text, np.uint8)
        lead = ord(layout.sample_lines[0].lstrip('"')[0]) if 0 in layout.notations else 1
        marks = ord(layout.delimiter), ord(layout.decimal), lead if layout.numeric[0] else 0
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
            # Up to the first odd line, which may or may not be a row.
            while at < block.end and not (bookmarks and rows == bookmarks[-1][0]):
                bookmarks.append((rows, block.offset + at - MARGIN))
                end = min(at + _BOOKMARK_BYTES, block.end)
                at, rows = parse_plain_lines(text, at, end, self._slots, *marks, values, room, rows)
            if at < block.end and rows < capacity:
                leftovers = np.empty((min(values.size, 1 << 19) + len(values) + 1, 4), np.int64)
                at, rows, left = parse_lines(
                    text, at, block.end, self._slots, layout.required, *marks, values, leftovers, rows
                )
            slots = leftovers[:left, 0]
            spans = leftovers[:left, 2:]
            for slot in np.unique(slots[slots != WHOLE_LINE]) if left else ():
                mine = slots == slot
                try:
                    if slot in self._clocks:
                        found = read_stamps(block.text, spans[mine], self._source.codec, self._clocks[slot])
                    elif notation := layout.notations.get(self._wanted[slot]):
                        found = read_positions(block.text, spans[mine], self._source.codec, notation, layout.decimal)
                    else:
                        found = read_numbers(block.text, spans[mine], self._source.codec, layout.decimal)
                except BadCell as bad:
                    offset = block.offset + int(spans[mine][bad.index, 0]) - MARGIN
                    raise self._bad_cell(offset, self._wanted[slot], bad.cell) from None
                values[slot, leftovers[:left, 1][mine]] = found
            odd_lines = [
                (row, block.offset + begin - MARGIN, decode(bytes(block.text[begin:end]), self._source.codec))
                for _, row, begin, end in leftovers[:left][slots == WHOLE_LINE].tolist()
            ]
            parts.append(_Parsed(values[:, :rows], odd_lines, bookmarks))
        return parts

    def _last_line(self) -> Iterator[_Parsed]:
        """A last line with no line end is whole, unless it is visibly shorter than its fellows."""
        if self._unended is None or not self._unended[1].strip():
            return
        (offset, line) = self._unended
        layout = self._layout
        cells = split(line, layout.delimiter)
        if self._footer is None and not self._is_wordy(line, cells) and any(cells):
            endings = [split(sample, layout.delimiter)[-1] for sample in layout.sample_lines if sample != line]
            decimals = {len(ending.partition(layout.decimal)[2]) for ending in endings}
            fewer_decimals = (
                len(endings) > 20 and len(decimals) == 1 and len(cells[-1].partition(layout.decimal)[2]) < min(decimals)
            )
            if len(cells) < layout.required or fewer_decimals or (cells[-1] in ("", "-", "+") and all(endings)):
                self.findings.append(Finding("cut_off", {"line": self._line_at(offset), "text": line[-60:]}))
                return
        yield _Parsed(np.empty((len(self._wanted), 0)), [(0, offset, line)])

    def _is_wordy(self, line: str, cells: Sequence[str]) -> bool:
        kinds = kinds_of(cells)
        return (
            is_comment(line)
            or (NUMBER not in kinds and TEXT in kinds)
            or (self._layout.numeric[0] and kinds[0] == TEXT)
        )

    def _with_odd_lines(self, parsed: _Parsed) -> Floats:
        """Odd lines are rows in other spellings, comments, or a footer. Data must not go on after a footer."""
        positions = []
        rows = []
        footer_row = 0 if self._footer else None
        for position, offset, line in parsed.odd_lines:
            cells = split(line, self._layout.delimiter)
            if not any(cells):
                continue
            if self._is_wordy(line, cells) or (self._footer and len(cells) < self._layout.required):
                self._ignored_count += 1
                self._ignored = self._ignored or [(offset, line)]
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
        return (
            np.ascontiguousarray(np.insert(parsed.values, positions, np.array(rows).T, axis=1))
            if rows
            else parsed.values
        )

    def _row(self, offset: int, cells: Sequence[str]) -> list[float]:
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
        """Lines are only counted when a message needs one."""
        newlines = returns = pairs = 0
        with self._source.open() as file:
            last = b""
            while offset > 0 and (block := file.read(min(offset, 1 << 20))):
                newlines = newlines + block.count(b"\n")
                returns = returns + block.count(b"\r")
                pairs += (last + block).count(b"\r\n")
                offset = offset - len(block)
                last = block[-1:]
        return 1 + newlines + returns - pairs
