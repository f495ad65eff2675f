"""Samples that never reach a record: by chance, over the amplifier's range, in lost packets, or for whole trips."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.railway.choices import Choices
from benchmarks.railway.gauges import CHANNELS
from benchmarks.railway.rides import RATE_HZ
from benchmarks.railway.streams import Floats, log_uniform, stream


def draw_range_mpa(seed: int, stress: Floats) -> float:
    """Draw an amplifier's range that is too small for a typical trip's `stress`."""
    return float(stream(seed, "range").uniform(0.35, 0.75) * np.abs(stress).max())


def with_lost_packets(seed: int, choices: Choices, name: str, values: Floats) -> Floats:
    """Lose 5 to 50% of the packets, which hold 0.1 to 2 s each, and fill them as the logger does."""
    link = stream(seed, "packets")
    share = link.uniform(0.05, 0.5)
    rows = np.arange(len(values))
    packets = rows // round(RATE_HZ * log_uniform(link, 0.1, 2))
    is_lost = (stream(seed, "packets", name).random(packets[-1] + 1) < share)[packets]
    if choices.lost_packets == "zeros":
        return np.where(is_lost, 0, values)
    return values[np.maximum.accumulate(np.where(is_lost, 0, rows))]


def with_missing_samples(seed: int, name: str, gauges: dict[str, Floats]) -> dict[str, Floats]:
    """Leave 1 to 5% of the samples empty, at random: of the first gauge, or of each one."""
    link = stream(seed, "missing")
    share = link.uniform(0.01, 0.05)
    struck = list(gauges) if link.random() < 0.5 else [CHANNELS[0]]
    holed = dict(gauges)
    for channel in struck:
        is_missing = stream(seed, "missing", name, channel).random(len(gauges[channel])) < share
        holed[channel] = np.where(is_missing, np.nan, gauges[channel])
    return holed


def with_first_gauge_gone(choices: Choices, gauges: dict[str, Floats]) -> dict[str, Floats]:
    first = CHANNELS[0]
    if choices.gauge_gone == "absent":
        return {channel: values for channel, values in gauges.items() if channel != first}
    shown = np.nan if choices.gauge_gone == "empty" else np.nanmedian(gauges[first]).round(3)
    return gauges | {first: np.full(len(gauges[first]), shown)}


def without_pauses(seed: int, name: str, rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Drop the rows in which the logger pauses: for 0.04 to 1 s each time, and for at most 2% of the time."""
    logger = stream(seed, "pauses")
    pause_s = log_uniform(logger, 0.04, 0.7)
    every_s = pause_s / log_uniform(logger, 0.002, 0.02)
    rng = stream(seed, "pauses", name)
    is_kept = np.ones(len(rows), bool)
    for start in rng.integers(len(rows), size=round(len(rows) / RATE_HZ / every_s)):
        is_kept[start : start + round(RATE_HZ * pause_s * rng.uniform(1, 1.4))] = False
    # The first row stays, so that no file is empty.
    is_kept[0] = True
    return rows[is_kept]
