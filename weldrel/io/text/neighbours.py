"""Taking over the layout of the file before, since a logger writes thousands alike and sniffing one takes longer than
parsing it.

That is done only where sniffing could find nothing else: the head is the same to the byte, and plain rows follow it.
"""

import re
from dataclasses import dataclass, replace

from weldrel.io.options import Options
from weldrel.io.text.layout import SAMPLE_LINES, Layout, plain_row, sniff_layout
from weldrel.io.text.source import Source

_HEAD_BYTES = 1 << 17
_MOST_HEAD_LINES = 50
_MARKS = {(",", "."), ("\t", "."), (";", "."), (";", ",")}


@dataclass(frozen=True)
class _Model:
    """A file that was sniffed. `head` are its bytes before the data."""

    options: Options
    codec: str
    head: bytes
    counts: list[bool]
    layout: Layout


_latest: list[_Model] = []


def layout_of(source: Source, options: Options) -> Layout:
    with source.open() as file:
        start = file.read(_HEAD_BYTES)
    for model in _latest[:]:
        if (model.options, model.codec) == (options, source.codec) and start.startswith(model.head):
            lines = _plain_lines(start, model.layout)
            if lines and _counts_rows(lines, model.layout) == model.counts:
                return replace(model.layout, sample_lines=lines[:SAMPLE_LINES])
    layout = sniff_layout(source, options)
    # Where the head states several rates, the data decides among them.
    if 0 < layout.data_line <= _MOST_HEAD_LINES and not layout.shows_rate and (lines := _plain_lines(start, layout)):
        _latest[:] = [_Model(options, source.codec, start[: layout.data_offset], _counts_rows(lines, layout), layout)]
    return layout


def _plain_lines(start: bytes, layout: Layout) -> list[str]:
    """All the rows that sniffing would look at, if they hold only numbers and the first proves its decimal mark."""
    if (layout.delimiter, layout.decimal) not in _MARKS or len(layout.names) < 3:
        return []
    mark = re.escape(layout.decimal.encode())
    row = plain_row(layout.delimiter.encode(), mark, len(layout.names) - 1)
    if not (rows := re.compile(rb"(?:%b){%d}" % (row, 2 * SAMPLE_LINES)).match(start, layout.data_offset)):
        return []
    # Three decimals might be thousands.
    proof = rb"\." if layout.delimiter == "," else rb"%b(\d\d?|\d{4,})\b" % mark
    return rows[0].decode("ascii").splitlines() if re.search(proof, rows[0].partition(b"\n")[0]) else []


def _counts_rows(lines: list[str], layout: Layout) -> list[bool]:
    """For each column. Sniffing expects no unit above one that does."""
    pairs = zip(*(line.split(layout.delimiter) for line in lines[:2]), strict=True)
    return [pair in (("0", "1"), ("1", "2")) for pair in pairs]
