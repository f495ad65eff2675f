"""Cutting chosen rows out of a record that can only be read as a stream."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Floats


class Stretch(NamedTuple):
    """The rows from `start` to `end` of some channels."""

    channels: tuple[int, ...]
    start: int
    end: int


# A stretch, and the values of each of its channels.
Fetched = tuple[Stretch, list[Floats]]


def channels_of(stretches: Sequence[Stretch]) -> list[int]:
    """Return the sorted indices of all the channels that the stretches need."""
    return sorted({channel for stretch in stretches for channel in stretch.channels})


def cut_from(chunks: Iterator[Sequence[Floats]], row: int, stretches: Sequence[Stretch]) -> Iterator[Fetched]:
    """Cut the stretches out of a stream of chunks, and stop reading once all are complete.

    The chunks begin at `row`, and hold the channels that `channels_of(stretches)` lists. A stretch that reaches past
    the end of the stream comes back short or empty.
    """
    channels = channels_of(stretches)
    waiting = sorted(set(stretches), key=lambda each: -each.start)
    begun: dict[Stretch, list[list[Floats]]] = {}
    for values in chunks:
        columns: Mapping[int, Floats] = dict(zip(channels, values, strict=True))
        end = row + len(values[0])
        while waiting and waiting[-1].start < end:
            begun[waiting.pop()] = []
        for stretch, parts in list(begun.items()):
            rows = slice(max(stretch.start - row, 0), stretch.end - row)
            parts.append([columns[channel][rows] for channel in stretch.channels])
            if stretch.end <= end:
                yield stretch, _joined(begun.pop(stretch))
        if not (waiting or begun):
            return
        row = end
    yield from ((stretch, _joined(parts)) for stretch, parts in begun.items())
    yield from ((stretch, [np.empty(0) for _ in stretch.channels]) for stretch in waiting)


def _joined(parts: list[list[Floats]]) -> list[Floats]:
    return [np.concatenate(column) for column in zip(*parts, strict=True)]


def by_entry(stretches: Sequence[Stretch], entry_rows: Sequence[int]) -> dict[int, list[Stretch]]:
    """Group the stretches by the last entry row at or before their start.

    `entry_rows` are the rising rows at which reading can begin. The keys of the result are indices into them.
    """
    groups: dict[int, list[Stretch]] = {}
    entries = np.searchsorted(entry_rows, [stretch.start for stretch in stretches], "right") - 1
    for entry, stretch in zip(entries.tolist(), stretches, strict=True):
        groups.setdefault(entry, []).append(stretch)
    return groups
