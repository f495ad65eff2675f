"""Checking a clock by the stress: a frame is quiet at a stand, and works harder with speed.

The level, which is ln(stress), is correlated with the pace, which is ln(speed), second by second and at every
offset.
"""

from dataclasses import dataclass
from math import atanh, sqrt

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.measurement.thresholds import (
    ABOUT_AS_GOOD,
    BEYOND_CHANCE,
    CLEARLY_BETTER,
    FAIR_FIT,
    FEWEST_ALIGNED_S,
    GOOD_FIT,
    LEAST_ALIGNED_SHARE,
    TOLERATED_OFFSET_S,
)

# Time zones differ from UTC by quarters of an hour, up to 14 hours. A clock's own error adds a little.
_ZONE_S = 900
_FURTHEST_ZONE_S = 14 * 3600
_ZONE_SLACK_S = 30
_RIVALS_APART_S = 30
_CRAWL_KMH = 5.0
# A vehicle is no faster than this in the seconds before a stop and after it.
_STOPPING_KMH = 25.0
_EDGE_S = 3.0


@dataclass(frozen=True)
class ClockOffset:
    """A gauge's sample at the time t matches the motion log at t + `seconds`."""

    seconds: float
    is_certain: bool
    correlation: float


def _sliding_sums(long: Floats, short: Floats) -> Floats:
    """Return `Σ long[i + k]·short[i]` for every k at which the two overlap, from `1 − len(short)` on."""
    size = 1 << (len(long) + len(short)).bit_length()
    return np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short[::-1], size), size)[: len(long) + len(short) - 1]


def _fits(level: Floats, pace: Floats) -> Floats:
    """Return, for each offset, the share of the level's variance that the pace explains.

    NaN in either is a missing second. Seconds outside the motion's time count as unexplained. An offset with too few
    seconds to compare gives NaN.
    """
    has_level = np.isfinite(level).astype(float)
    has_pace = np.isfinite(pace).astype(float)
    level = np.nan_to_num(level - np.nanmean(level))
    pace = np.nan_to_num(pace - np.nanmean(pace))
    inside = _sliding_sums(np.ones(len(pace)), has_level) / has_level.sum()
    n = np.maximum(np.round(_sliding_sums(has_pace, has_level)), 1)
    levels = _sliding_sums(has_pace, level)
    paces = _sliding_sums(pace, has_level)
    covariance = _sliding_sums(pace, level) - levels * paces / n
    of_level = _sliding_sums(has_pace, level**2) - levels**2 / n
    of_pace = _sliding_sums(pace**2, has_level) - paces**2 / n
    fits = inside * np.maximum(covariance, 0) ** 2 / np.maximum(of_level, 1e-4 * n) / np.maximum(of_pace, 1e-4 * n)
    is_too_few = n < LEAST_ALIGNED_SHARE * has_level.sum()
    return np.where(inside < LEAST_ALIGNED_SHARE, 0.0, np.where(is_too_few, np.nan, fits))


def _effective_seconds(level: Floats, pace: Floats) -> float:
    """Estimate how many independent values two series are worth, by Bartlett's formula."""
    correlations = []
    for series in (np.nan_to_num(level - np.nanmean(level)), np.nan_to_num(pace - np.nanmean(pace))):
        sums = _sliding_sums(series, series)[len(series) - 1 :][: len(level) // 4]
        correlations.append(sums / max(sums[0], 1e-12))
    product = correlations[0][: len(correlations[1])] * correlations[1]
    ended = np.flatnonzero(np.minimum(correlations[0][: len(product)], correlations[1]) < 0)
    return float(np.isfinite(level).sum() / max(2 * product[: ended[0] if len(ended) else None].sum() - 1, 1))


def _paces(run: Floats, gaps: Floats, start_s: float, end_s: float) -> tuple[Floats, float]:
    """Return the pace in each second between these times that the run covers, and the time of the first."""
    first = start_s + max(np.ceil(run[0, 0] - start_s), 0)
    borders = np.arange(first, min(end_s, run[-1, 0]) + 1e-6)
    kmh = np.abs(np.diff(np.interp(borders, run[:, 0], run[:, 1]))) * 3600
    for start, end in np.searchsorted(borders, gaps[~_are_stops(run, gaps)]).tolist():
        kmh[start:end] = np.nan
    return np.log(kmh + _CRAWL_KMH), first


def _are_stops(run: Floats, gaps: Floats) -> Flags:
    """Tell which gaps are stops, at which a receiver that falls silent hides nothing.

    A gap that is entered at speed is a tunnel. It may hide a run out and back, even if it ends where it began.
    """
    times = np.column_stack([gaps[:, 0] - _EDGE_S, gaps, gaps[:, 1] + _EDGE_S])
    before, within, after = (3600 * np.abs(np.diff(np.interp(times, *run.T))) / np.maximum(np.diff(times), 1e-9)).T
    return np.asarray((within <= _CRAWL_KMH) & (np.maximum(before, after) <= _STOPPING_KMH))


def find_offset(level: Floats, start_s: float, run: Floats, gaps: Floats, reach_s: float) -> ClockOffset | None:
    """Find the offset within `reach_s` that fits clearly best. It is 0 if the clocks are right, and None if nothing
    tells.

    `level` has a value for each second from `start_s`. `run` has rows of seconds and km, and `gaps` the start and
    the end of each time over which it was only bridged.
    """
    if np.isfinite(level).sum() < FEWEST_ALIGNED_S or not np.nanstd(level) > 0:
        return None
    as_given = 0.0
    for reach in (TOLERATED_OFFSET_S, round(reach_s)):
        pace, first_s = _paces(run, gaps, start_s - reach, start_s + len(level) + reach)
        if np.isfinite(pace).sum() < LEAST_ALIGNED_SHARE * FEWEST_ALIGNED_S:
            continue
        fits = _fits(level, pace)
        offsets = np.round(first_s - start_s) + np.arange(1 - len(level), len(pace))
        as_given = float(fits[np.abs(offsets) <= TOLERATED_OFFSET_S].max(initial=0))
        if not as_given < GOOD_FIT:
            break
        if reach > TOLERATED_OFFSET_S:
            better = _better_offset(level, pace, offsets, np.nan_to_num(fits), as_given)
            if better:
                return better
    return ClockOffset(0.0, True, sqrt(as_given)) if as_given >= FAIR_FIT else None


def _better_offset(level: Floats, pace: Floats, offsets: Floats, fits: Floats, as_given: float) -> ClockOffset | None:
    """Find an offset that fits clearly better than the given clocks, and better than chance.

    A time zone that fits about as well as the best offset is preferred, since a timetable repeats itself.
    """
    is_zone = np.abs(offsets - _ZONE_S * np.round(offsets / _ZONE_S)) <= _ZONE_SLACK_S
    is_zone &= (np.abs(offsets) > _ZONE_S / 2) & (np.abs(offsets) <= _FURTHEST_ZONE_S + _ZONE_SLACK_S)
    best = int(np.argmax(fits))
    best_zone = int(np.argmax(fits * is_zone))
    by_zone = is_zone[best_zone] and 1 - fits[best_zone] <= ABOUT_AS_GOOD * (1 - fits[best])
    if by_zone:
        best = best_zone
    fit = min(float(fits[best]), 0.999)
    if 1 - as_given <= CLEARLY_BETTER * (1 - fit):
        return None
    matched = pace[max(best + 1 - len(level), 0) : best + 1]
    standard_errors = atanh(sqrt(fit)) * sqrt(max(_effective_seconds(level, matched) - 3, 0))
    if standard_errors < BEYOND_CHANCE["time zone" if by_zone else "any offset"]:
        return None
    is_rival = (fits >= np.roll(fits, 1)) & (fits >= np.roll(fits, -1))
    is_rival &= np.abs(offsets - offsets[best]) > _RIVALS_APART_S
    if by_zone:
        is_rival &= is_zone
    is_certain = 1 - float(fits[is_rival].max(initial=0)) > CLEARLY_BETTER * (1 - fit)
    # Among the many runs of a day's log, one may well resemble a short trip more than its own noisy positions do.
    if as_given >= FAIR_FIT and not by_zone and not (is_certain and abs(offsets[best]) < _ZONE_S):
        return None
    return ClockOffset(float(offsets[best]), is_certain, sqrt(fit))
