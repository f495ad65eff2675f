"""The one interface behind every record format."""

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
    """For a gauge this is no error, as long as another record has it."""


@dataclass(frozen=True)
class Channel:
    """Time is `start_s` plus the channel numbered `stamps`, or plus the row over `rate_hz`, or not from the file.

    A channel of date-times counts from `epoch_s`, in Unix time.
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
        """Equal for channels whose rows line up."""
        return self.stamps, self.rate_hz, self.start_s, self.samples


@dataclass(frozen=True)
class Unscaled:
    """A logger's integers, which are scaled when they are sliced.

    The doubles of one channel then stay in the processor's cache while it is counted, which those of all would not.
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
    # The Unix time from which the file's own time bases count, where it has a date.
    epoch_s: float | None = None
    # False if its dates are local ones, which are given as if they were in UTC.
    has_zone = False
    # Where the file states several rates, and nothing in it tells which holds.
    rival_rates_hz: Sequence[float] = ()

    def __init__(self) -> None:
        self.details: dict[str, Any] = {}
        self.findings: list[Finding] = []
        # Once it has been read through: rows at which reading could begin, each with its place in the file.
        self.bookmarks: list[tuple[int, int]] = []

    @abstractmethod
    def chunks(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Floats]]:
        """Successive rows of channels on one clock, scaled. NaN is a missing sample, infinity an overflow."""

    def columns(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Column]]:
        """The same, for a caller that slices each channel only when it needs it."""
        return self.chunks(wanted, threads)

    def stretches(self, wanted: Sequence[Stretch], bookmarks: Sequence[Sequence[int]]) -> Iterator[Fetched]:
        """Of channels on one clock, in any order. `bookmarks` are those of an earlier reading."""
        return cut_from(self.chunks(channels_of(wanted)), 0, wanted)

    def first_values(self, channel: int, count: int) -> Floats:
        """At least that many, if the channel has them."""
        return first_of(self.chunks([channel]), count)

    def share_read(self, channel: int, rows: int) -> float:
        """Roughly, for the progress bar."""
        return rows / (self.channels[channel].samples or np.inf)

    def close(self) -> None:
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class SlicedRecord(Record):
    """A format that can read any stretch of one channel."""

    @abstractmethod
    def read(self, channel: int, start: int, count: int) -> Any:
        """Scaled values, as anything that numpy turns into floats."""

    def read_together(self, wanted: Sequence[int], start: int, count: int) -> list[Any]:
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
        return ([column[:] for column in chunk] for chunk in self.columns(wanted))

    def columns(self, wanted: Sequence[int], threads: int = 1) -> Iterator[Sequence[Column]]:
        samples = self.channels[wanted[0]].samples or 0
        rows = chunk_rows(len(wanted))
        for start in range(0, samples, rows):
            count = min(rows, samples - start)
            read = self.read_together(wanted, start, count)
            chunk = [own if isinstance(own, Unscaled) else np.ascontiguousarray(own, np.float64) for own in read]
            if any((own.stored if isinstance(own, Unscaled) else own).shape != (count,) for own in chunk):
                raise InputError(
                    f"the data ends before the {samples:,} samples that the file announces: it is cut off."
                )
            yield chunk


def first_of(chunks: Iterator[Sequence[Floats]], count: int) -> Floats:
    head = np.empty(0)
    for (values,) in chunks:
        if len(head := np.append(head, values)) >= count:
            break
    return head


def chunk_rows(channels: int) -> int:
    """Few enough to stay in the processor's cache, enough to make the cost per chunk vanish."""
    return max(8192, min(1 << 16, (1 << 21) // channels))


def seconds_in(unit: str | None) -> float | None:
    """None unless it is a unit of time."""
    found = find_unit(unit)
    return found.size if found and found.quantity == "time" else None


# Every file of a logger has the same names.
@lru_cache(MAX_COLUMNS)
def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@lru_cache(MAX_COLUMNS)
def split_unit(header: str) -> tuple[str, str | None]:
    """`SG01 [MPa]` is the name `SG01` and the unit `MPa`."""
    header = header.strip()
    if match := re.fullmatch(r"(.+?)\s?[\[［]([^\[\]]{0,30})[\]］]", header):
        return match[1].strip(), match[2].strip()
    for pattern in (r"(.+?)\s?[(（]([^()]{1,30})[)）]", r"(.+?)(?: / |/| in |, )(\S{1,12})"):
        if (match := re.fullmatch(pattern, header)) and find_unit(match[2]) and not find_unit(header):
            return match[1].strip(), match[2].strip()
    return header, None


def headed_channel(header: str, unit: str | None = None, **known: Any) -> Channel:
    """Where the name and a row of units give different units, neither is taken, and the channel cannot be used."""
    name, unit_in_name = split_unit(header)
    if (named := find_unit(unit_in_name)) and not is_stated(unit):
        unit = None
    elif named and (given := find_unit(unit)) and (given.quantity, given.size) != (named.quantity, named.size):
        unit = f"{unit_in_name} or {unit}"
    return Channel(name, unit or unit_in_name, aliases=(header.strip(),), **known)


def stated_unit(channel: Channel, *quantities: str) -> str | None:
    """The file's unit for a channel. An ending such as `_kmh` counts where it fits the quantity."""
    ending = re.split(r"[_ ]", channel.name)[-1]
    unit = find_unit(ending)
    return channel.unit or (ending if unit and unit.quantity in quantities and ending != channel.name else None)


def speaks_of_time(name: str) -> bool:
    """As `Time DEVICE_1` and `seconds_elapsed` do."""
    return folded(name) in TIME_NAMES or _TIME_WORD.search(folded(name)) is not None


def time_channels(channels: Sequence[Channel]) -> list[int]:
    """Those that are time by their type or their name; failing these, by a unit of time and a word in their name."""
    names = [channel.name.rpartition("/")[2] for channel in channels]
    sure = [i for i, channel in enumerate(channels) if channel.unit == CLOCK or folded(names[i]) in TIME_NAMES]
    return sure or [
        i for i, channel in enumerate(channels) if seconds_in(stated_unit(channel, "time")) and speaks_of_time(names[i])
    ]


def matching_channels(channels: Sequence[Channel], name: str) -> list[int]:
    for same in (str.strip, folded):
        wanted = same(name)
        found = [
            i
            for i, channel in enumerate(channels)
            if wanted == same(channel.name) or wanted in map(same, channel.aliases)
        ]
        if found:
            return found
    return []


def find_channel(channels: Sequence[Channel], wanted: str | int, key: str, noun: str = "channel") -> int:
    """The index of a channel given by name, or by number from 1. `key` is where the config asks for it."""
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
