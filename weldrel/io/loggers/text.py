"""CSV and other delimited text as a record. The package `weldrel.io.text` does the sniffing and the parsing."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from weldrel.base.arrays import Floats
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, first_of, headed_channel
from weldrel.io.stretches import Fetched, Stretch, by_entry, channels_of, cut_from
from weldrel.io.text.dates import Clock
from weldrel.io.text.layout import SAMPLE_LINES, Layout, plain_row, sniff_layout
from weldrel.io.text.source import Source, source_of

_STRETCH_ROWS = 4096

_HEAD_BYTES = 1 << 17
_MOST_HEAD_LINES = 50
_MARKS = {(",", "."), ("\t", "."), (";", "."), (";", ",")}


def _channel(layout: Layout, column: int) -> Channel:
    """Describe one column of the layout as a channel."""
    name = layout.names[column]
    unit = layout.units[column]
    epoch_s = None
    if column in layout.first_stamps:
        unit = CLOCK
        epoch_s = Clock(layout.first_stamps[column]).epoch_s
    elif column in layout.notations:
        unit = layout.notations[column].unit
    channel = headed_channel(name, unit, rate_hz=layout.rates_hz.get(column), epoch_s=epoch_s)
    aliases = [*channel.aliases, *layout.aliases.get(column, ())]
    # catman appends the number of the input to the name that the user gave.
    if given := re.fullmatch(r"(.+?) +CH=\d+", channel.name):
        aliases.append(given[1])
    return replace(channel, aliases=tuple(aliases))


class TextRecord(Record):
    """A text file whose layout is known."""

    format = "text"

    def __init__(self, source: Source, layout: Layout) -> None:
        super().__init__()
        self._source = source
        self._layout = layout
        self.findings = list(source.findings)
        self.channels = [_channel(layout, column) for column in range(len(layout.names))]
        self.has_zone = any(Clock(stamp).has_zone for stamp in layout.first_stamps.values())
        self.rival_rates_hz = layout.rival_rates_hz
        self.details = {
            "encoding": source.encoding,
            "delimiter": layout.delimiter,
            "decimal": layout.decimal,
            "header_row": 0 if layout.header_line is None else layout.header_line + 1,
            "data_row": layout.data_line + 1,
        }

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        # Imported here so that `check`, which reads heads only, does not wait for the compiler.
        from weldrel.io.text.bulk import Bulk

        bulk = Bulk(self._source, self._layout, wanted)
        yield from bulk.chunks(threads)
        self.findings += [finding for finding in bulk.findings if finding not in self.findings]
        self.bookmarks = bulk.bookmarks

    def stretches(self, wanted: Sequence[Stretch], bookmarks: Sequence[Sequence[int]]) -> Iterator[Fetched]:
        from weldrel.io.text.bulk import Bulk

        if not bookmarks:
            yield from super().stretches(wanted, bookmarks)
            return
        for entry, within in by_entry(wanted, [row for row, _ in bookmarks]).items():
            row, offset = bookmarks[entry]
            bulk = Bulk(self._source, self._layout, channels_of(within), _STRETCH_ROWS, offset)
            yield from cut_from(bulk.chunks(1), row, within)

    def share_read(self, channel: int, rows: int) -> float:
        return self._source.share_read()

    def first_values(self, channel: int, count: int) -> Floats:
        from weldrel.io.text.bulk import Bulk

        return first_of(Bulk(self._source, self._layout, [channel], count).chunks(1), count)


def open_record(path: Path, options: Options) -> Record:
    source = source_of(path, options.encoding)
    return TextRecord(source, layout_of(source, options))


# Reusing the layout of the previous file, since a logger writes thousands alike and sniffing one takes longer than
# parsing it.
#
# That is done only where sniffing could find nothing else: the head is the same to the byte, and plain rows follow it.


@dataclass(frozen=True)
class _Sniffed:
    """A file whose layout was sniffed. `head` holds its bytes before the data, and `counts` is its `_counts_rows`."""

    options: Options
    codec: str
    head: bytes
    counts: list[bool]
    layout: Layout


# The last such file, or nothing.
_latest: list[_Sniffed] = []


def layout_of(source: Source, options: Options) -> Layout:
    """Return the previous file's layout if it surely fits this file too, and else sniff it."""
    with source.open() as file:
        start = file.read(_HEAD_BYTES)
    for previous in _latest[:]:
        if (previous.options, previous.codec) == (options, source.codec) and start.startswith(previous.head):
            lines = _plain_lines(start, previous.layout)
            if lines and _counts_rows(lines, previous.layout) == previous.counts:
                return replace(previous.layout, sample_lines=lines[:SAMPLE_LINES])
    layout = sniff_layout(source, options)
    # Where the head states several rates, the data decides among them.
    if 0 < layout.data_line <= _MOST_HEAD_LINES and not layout.shows_rate:
        lines = _plain_lines(start, layout)
        if lines:
            head = start[: layout.data_offset]
            _latest[:] = [_Sniffed(options, source.codec, head, _counts_rows(lines, layout), layout)]
    return layout


def _plain_lines(start: bytes, layout: Layout) -> list[str]:
    """Return the file's first rows if they hold nothing but numbers, and the first shows its decimal mark.

    Such a file needs no search for its layout, if it has the same head as the file before.
    """
    if (layout.delimiter, layout.decimal) not in _MARKS or len(layout.names) < 3:
        return []
    mark = re.escape(layout.decimal.encode())
    row = plain_row(layout.delimiter.encode(), mark, len(layout.names) - 1)
    rows = re.compile(rb"(?:%b){%d}" % (row, 2 * SAMPLE_LINES)).match(start, layout.data_offset)
    if not rows:
        return []
    # Three decimals might be thousands.
    proof = rb"\." if layout.delimiter == "," else rb"%b(\d\d?|\d{4,})\b" % mark
    return rows[0].decode("ascii").splitlines() if re.search(proof, rows[0].partition(b"\n")[0]) else []


def _counts_rows(lines: list[str], layout: Layout) -> list[bool]:
    """Tell for each column whether it numbers the rows. Sniffing expects no unit above such a column."""
    pairs = zip(*(line.split(layout.delimiter) for line in lines[:2]), strict=True)
    return [pair in (("0", "1"), ("1", "2")) for pair in pairs]
