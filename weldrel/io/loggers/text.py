"""CSV and its kin as a record."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from weldrel.base.arrays import Floats
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, first_of, headed_channel
from weldrel.io.stretches import Fetched, Stretch, by_entry, channels_of, cut_from
from weldrel.io.text.clock import Clock
from weldrel.io.text.layout import Layout
from weldrel.io.text.neighbours import layout_of
from weldrel.io.text.source import Source, source_of

_STRETCH_ROWS = 4096


def _channel(layout: Layout, column: int) -> Channel:
    name = layout.names[column]
    unit = layout.units[column]
    epoch_s = None
    if column in layout.first_stamps:
        unit = CLOCK
        epoch_s = Clock(layout.first_stamps[column]).epoch_s
    elif column in layout.notations:
        unit = layout.notations[column].unit
    channel = headed_channel(name, unit, rate_hz=layout.rates_hz.get(column), epoch_s=epoch_s)
    # catman appends the number of the input to the name that the user gave.
    given = re.fullmatch(r"(.+?) +CH=\d+", channel.name)
    return replace(
        channel, aliases=(*channel.aliases, *layout.aliases.get(column, ()), *(given.groups() if given else ()))
    )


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
