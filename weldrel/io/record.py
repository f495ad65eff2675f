"""`Record`, the interface that every logger format offers, and the ways to find a channel in one."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from weldrel.base.arrays import Column, Floats
from weldrel.base.errors import InputError, suggestion
from weldrel.base.findings import Finding
from weldrel.base.units import find_unit, is_stated
from weldrel.io.stretches import Fetched, Stretch, channels_of, cut_from

MAX_COLUMNS = 10_000
# The unit of a channel of clock times or date-times, which is read as seconds.
CLOCK = "clock"
TIME_NAMES = frozenset(
    {"t", "time", "zeit", "時間", "時刻", "时间", "timestamp", "time_s", "time_ms", "t_s", "t_ms", "datetime", "日時"}
)
_TIME_WORD = re.compile(r"(?<![a-z])(?:time|zeit|elapsed)(?![a-z])|時間|時刻|时间")


class NoSuchChannel(InputError):
    """The record has no channel of that name. For a gauge this is no error, as long as another record has it."""


@dataclass(frozen=True)
class Channel:
    """One channel of a record, with its unit and its time base.

    A sample's time is `start_s` plus the value of the channel whose index is `stamps`, or else `start_s` plus its row
    divided by `rate_hz`. If both are None, the file gives no time. A channel of date-times counts from `epoch_s`, in
    Unix time. `problem` says why the channel cannot be read, if it cannot.
    """

    name: str
    unit: str | None = None
    samples: int | None = None
    rate_hz: float | None = None
    start_s: float = 0.0
    stamps: int | None = None
    aliases: tuple[str, ...] = ()
    problem: str | None = None
    epoch_s: float | None = None
    # Where a file has several columns of time, a channel takes the one in its group.
    group: str = ""

    @property
    def clock(self) -> tuple[Any, ...]:
        """The time base as a key, which is equal for channels whose rows line up."""
        return self.stamps, self.rate_hz, self.start_s, self.samples


@dataclass(frozen=True)
class Unscaled:
    """A logger's raw integers, which are scaled to doubles only when they are sliced.

    One channel's doubles then stay in the processor's cache while it is counted. Those of all channels would not fit.
    """

    stored: Any
    scale: Callable[[Any], Any]

    def __len__(self) -> int:
        return len(self.stored)

    def __getitem__(self, rows: slice) -> Floats:
        return np.ascontiguousarray(self.scale(self.stored[rows]), np.float64)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self[:]


class Record(ABC):
    """An open file of a logger: its channels, and their samples in chunks."""

    format: str
    channels: Sequence[Channel]
    # The Unix time from which the channels' times count, if the file has a date.
    epoch_s: float | None = None
    # False if the file's dates are in local time. They are then given as if they were in UTC.
    has_zone = False
    # The sampling rates that the file states, if there are several and nothing tells which one holds.
    rival_rates_hz: Sequence[float] = ()

    def __init__(self) -> None:
        self.details: dict[str, Any] = {}
        self.findings: list[Finding] = []
        # Filled by reading the file through: pairs of row and byte offset at which a later reading can begin.
        self.bookmarks: list[tuple[int, int]] = []

    @abstractmethod
    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        """Yield successive rows of the wanted channels, scaled to their units.

        The channels must share one clock. NaN is a missing sample, and infinity an overflow.
        """

    def columns(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Column]]:
        """Yield the same rows as `chunks`, but a channel may be left unscaled until the caller slices it."""
        return self.chunks(wanted, threads)

    def stretches(self, wanted: Sequence[Stretch], bookmarks: Sequence[Sequence[int]]) -> Iterator[Fetched]:
        """Yield the wanted stretches of channels on one clock, in any order.

        `bookmarks` come from an earlier reading of the same file, and let a format skip ahead.
        """
        return cut_from(self.chunks(channels_of(wanted)), 0, wanted)

    def first_values(self, channel: int, count: int) -> Floats:
        """Return at least the first `count` values of a channel, or all if it has fewer."""
        return first_of(self.chunks([channel]), count)

    def share_read(self, channel: int, rows: int) -> float:
        """Estimate the share of the file that has been read, for the progress bar."""
        return rows / (self.channels[channel].samples or np.inf)

    def close(self) -> None:
        """Release whatever the reader holds open."""
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class SlicedRecord(Record):
    """A record whose format allows any rows of a channel to be read directly."""

    @abstractmethod
    def read(self, channel: int, start: int, count: int) -> Any:
        """Read `count` scaled values from row `start` on, as anything that numpy can turn into floats."""

    def read_together(self, wanted: Sequence[int], start: int, count: int) -> list[Any]:
        """Read the same rows of several channels. A format overrides this if it can do so faster."""
        return [self.read(channel, start, count) for channel in wanted]

    def stretches(self, wanted: Sequence[Stretch], bookmarks: Sequence[Sequence[int]]) -> Iterator[Fetched]:
        by_rows: dict[tuple[int, int], list[Stretch]] = {}
        for stretch in wanted:
            by_rows.setdefault((stretch.start, stretch.end), []).append(stretch)
        for (start, end), together in sorted(by_rows.items()):
            channels = channels_of(together)
            count = min(end, self.channels[channels[0]].samples or 0) - start
            read = [np.ascontiguousarray(values, np.float64) for values in self.read_together(channels, start, count)]
            yield from cut_from(iter([read]), start, together)

    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        for chunk in self.columns(wanted):
            yield [column[:] for column in chunk]

    def columns(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Column]]:
        samples = self.channels[wanted[0]].samples or 0
        rows = chunk_rows(len(wanted))
        for start in range(0, samples, rows):
            count = min(rows, samples - start)
            chunk: list[Column] = []
            for values in self.read_together(wanted, start, count):
                if isinstance(values, Unscaled):
                    shape = values.stored.shape
                else:
                    values = np.ascontiguousarray(values, np.float64)
                    shape = values.shape
                if shape != (count,):
                    raise InputError(
                        f"the data ends before the {samples:,} samples that the file announces: it is cut off."
                    )
                chunk.append(values)
            yield chunk


def first_of(chunks: Iterator[Sequence[Floats]], count: int) -> Floats:
    """Join the chunks of one channel until they hold at least `count` values."""
    head = np.empty(0)
    for (values,) in chunks:
        head = np.append(head, values)
        if len(head) >= count:
            break
    return head


def chunk_rows(channels: int) -> int:
    """Return the rows per chunk: few enough for the processor's cache, and enough to make the overhead small."""
    return max(8192, min(1 << 16, (1 << 21) // channels))


def seconds_in(unit: str | None) -> float | None:
    """Return the size of a unit of time in seconds, or None if it is not one."""
    found = find_unit(unit)
    return found.size if found and found.quantity == "time" else None


# Cached, because every file of a logger has the same names.
@lru_cache(MAX_COLUMNS)
def folded(name: str) -> str:
    """Normalise a name's case, character width and spacing, so that names can be compared."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(MAX_COLUMNS)
def split_unit(header: str) -> tuple[str, str | None]:
    """Split a header into its name and its unit: `SG01 [MPa]` gives `SG01` and `MPa`."""
    header = header.strip()
    if match := re.fullmatch(r"(.+?)\s?[\[［]([^\[\]]{0,30})[\]］]", header):
        return match[1].strip(), match[2].strip()
    # Without square brackets, the ending counts only if it is a known unit.
    for pattern in (r"(.+?)\s?[(（]([^()]{1,30})[)）]", r"(.+?)(?: / |/| in |, )(\S{1,12})"):
        match = re.fullmatch(pattern, header)
        if match and find_unit(match[2]) and not find_unit(header):
            return match[1].strip(), match[2].strip()
    return header, None


def headed_channel(header: str, unit: str | None = None, **known: Any) -> Channel:
    """Make a channel from a column's header and its cell in the row of units.

    If the two give different units, the channel gets the unit "A or B", which no caller accepts.
    """
    name, unit_in_name = split_unit(header)
    from_name = find_unit(unit_in_name)
    if from_name and not is_stated(unit):
        unit = None
    elif from_name:
        from_row = find_unit(unit)
        if from_row and (from_row.quantity, from_row.size) != (from_name.quantity, from_name.size):
            unit = f"{unit_in_name} or {unit}"
    return Channel(name, unit or unit_in_name, aliases=(header.strip(),), **known)


def stated_unit(channel: Channel, *quantities: str) -> str | None:
    """Return the unit that the file gives a channel. An ending such as `_kmh` counts if it fits a quantity."""
    if channel.unit:
        return channel.unit
    ending = re.split(r"[_ ]", channel.name)[-1]
    unit = find_unit(ending)
    if unit and unit.quantity in quantities and ending != channel.name:
        return ending
    return None


def speaks_of_time(name: str) -> bool:
    """Tell whether a name has a word for time in it, as `Time DEVICE_1` and `seconds_elapsed` do."""
    return folded(name) in TIME_NAMES or _TIME_WORD.search(folded(name)) is not None


def time_channels(channels: Sequence[Channel]) -> list[int]:
    """Return the indices of the channels that hold time.

    These are the clock channels and those with a usual name for time. If there are none, a channel counts if it has
    both a unit of time and a word for time in its name.
    """
    names = [channel.name.rpartition("/")[2] for channel in channels]
    sure = [i for i, channel in enumerate(channels) if channel.unit == CLOCK or folded(names[i]) in TIME_NAMES]
    return sure or [
        i for i, channel in enumerate(channels) if seconds_in(stated_unit(channel, "time")) and speaks_of_time(names[i])
    ]


def matching_channels(channels: Sequence[Channel], name: str) -> list[int]:
    """Return the indices of the channels with this name or alias. Exact matches go before those in another case."""
    for normalised in (str.strip, folded):
        wanted = normalised(name)
        found = [
            i
            for i, channel in enumerate(channels)
            if wanted == normalised(channel.name) or wanted in map(normalised, channel.aliases)
        ]
        if found:
            return found
    return []


def find_channel(channels: Sequence[Channel], wanted: str | int, key: str, noun: str = "channel") -> int:
    """Return the index of a channel that is given by name, or by its number from 1.

    Raises an InputError if it is missing, ambiguous or unreadable. `key` is where the config asks for it.
    """
    found = [wanted - 1] if isinstance(wanted, int) else matching_channels(channels, wanted)
    if not found or not 0 <= found[0] < len(channels):
        hint = suggestion(str(wanted), (channel.name for channel in channels))
        raise NoSuchChannel(
            f'there is no {noun} "{wanted}" ({key}).{hint} `weldrel inspect` lists the file\'s {len(channels)} {noun}s.'
        )
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(
            f'duplicate name: {noun}s {numbers} are all called "{wanted}" ({key}). Give its number instead.'
        )
    if channels[found[0]].problem:
        raise InputError(f'{noun} "{wanted}" ({key}) cannot be read: {channels[found[0]].problem}.')
    return found[0]
