"""Checking a clock by the stress: a frame is quiet at a stand, and works harder with speed.

The level of the gauges, second by second, is correlated with the speed at every lag.
"""

from dataclasses import dataclass
from math import atanh, sqrt

import numpy as np

from weldrel.base.arrays import Flags, Floats

# A clock that is off by less moves nothing that matters.
_TOLERATED_S = 5
_FEWEST_SECONDS = 120
# At a lag, the motion must cover this share of the gauges' time.
_LEAST_OVERLAP = 0.5
# One lag fits clearly better than another if the other leaves this many times as much of the level unexplained.
_CLEARLY = 1.3
_ABOUT_AS_WELL = 1.15
# A good fit at the given clocks ends the search. A fair one confirms them, and yields only to a certain lag.
_GOOD_FIT = 0.8
_FAIR_FIT = 0.4
# Standard errors by which a fit must beat chance: at any of thousands of lags, and at one of the few time zones.
_BEYOND_CHANCE = 4.5
_BEYOND_CHANCE_AT_A_ZONE = 3.5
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
class Lag:
    """What the motion shows `seconds` later than the clocks say is what the gauges felt."""

    seconds: float
    is_certain: bool
    correlation: float


def _sliding_sums(long: Floats, short: Floats) -> Floats:
    """`Σ long[i + k]·short[i]`, for every k at which the two overlap, from `1 − len(short)` on."""
    size = 1 << (len(long) + len(short)).bit_length()
    return np.fft.irfft(np.fft.rfft(long, size) * np.fft.rfft(short[::-1], size), size)[: len(long) + len(short) - 1]


def _fits(level: Floats, pace: Floats) -> Floats:
    """At each lag, the share of the level's variance that the pace explains. NaN in either is a missing second.

    Seconds that lie outside the motion's time count as unexplained. A lag with too few to compare has NaN.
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
    is_too_few = n < _LEAST_OVERLAP * has_level.sum()
    return np.where(inside < _LEAST_OVERLAP, 0.0, np.where(is_too_few, np.nan, fits))


def _effective_seconds(level: Floats, pace: Floats) -> float:
    """How many independent values two series are worth, by Bartlett's formula for their correlation."""
    correlations = []
    for series in (np.nan_to_num(level - np.nanmean(level)), np.nan_to_num(pace - np.nanmean(pace))):
        sums = _sliding_sums(series, series)[len(series) - 1 :][: len(level) // 4]
        correlations.append(sums / max(sums[0], 1e-12))
    product = correlations[0][: len(correlations[1])] * correlations[1]
    ended = np.flatnonzero(np.minimum(correlations[0][: len(product)], correlations[1]) < 0)
    return float(np.isfinite(level).sum() / max(2 * product[: ended[0] if len(ended) else None].sum() - 1, 1))


def _paces(run: Floats, gaps: Floats, start_s: float, end_s: float) -> tuple[Floats, float]:
    """ln(speed) for each second that the run covers of that time, and the time of the first."""
    first = start_s + max(np.ceil(run[0, 0] - start_s), 0)
    borders = np.arange(first, min(end_s, run[-1, 0]) + 1e-6)
    kmh = np.abs(np.diff(np.interp(borders, run[:, 0], run[:, 1]))) * 3600
    for start, end in np.searchsorted(borders, gaps[~_are_stops(run, gaps)]).tolist():
        kmh[start:end] = np.nan
    return np.log(kmh + _CRAWL_KMH), first


def _are_stops(run: Floats, gaps: Floats) -> Flags:
    """A receiver that falls silent at a stop hides nothing. One that enters a tunnel at speed may hide a run out and
    back, though it comes out where it went in."""
    times = np.column_stack([gaps[:, 0] - _EDGE_S, gaps, gaps[:, 1] + _EDGE_S])
    before, within, after = (3600 * np.abs(np.diff(np.interp(times, *run.T))) / np.maximum(np.diff(times), 1e-9)).T
    return np.asarray((within <= _CRAWL_KMH) & (np.maximum(before, after) <= _STOPPING_KMH))


def find_lag(level: Floats, start_s: float, run: Floats, gaps: Floats, reach_s: float) -> Lag | None:
    """The lag within `reach_s` that fits clearly best, which is 0 if the clocks are right. None if nothing tells.

    `level` is ln(stress) for each second from `start_s`. `run` has times and km, and `gaps` the start and the end of
    each time over which it was only bridged.
    """
    if np.isfinite(level).sum() < _FEWEST_SECONDS or not np.nanstd(level) > 0:
        return None
    as_given = 0.0
    for reach in (_TOLERATED_S, round(reach_s)):
        pace, first_s = _paces(run, gaps, start_s - reach, start_s + len(level) + reach)
        if np.isfinite(pace).sum() < _LEAST_OVERLAP * _FEWEST_SECONDS:
            continue
        fits = _fits(level, pace)
        lags = np.round(first_s - start_s) + np.arange(1 - len(level), len(pace))
        as_given = float(fits[np.abs(lags) <= _TOLERATED_S].max(initial=0))
        if not as_given < _GOOD_FIT:
            break
        if reach > _TOLERATED_S and (lag := _better_lag(level, pace, lags, np.nan_to_num(fits), as_given)):
            return lag
    return Lag(0.0, True, sqrt(as_given)) if as_given >= _FAIR_FIT else None


def _better_lag(level: Floats, pace: Floats, lags: Floats, fits: Floats, as_given: float) -> Lag | None:
    """A time zone that fits about as well as the best lag is preferred, since a timetable repeats itself."""
    is_zone = (np.abs(lags - _ZONE_S * np.round(lags / _ZONE_S)) <= _ZONE_SLACK_S) & (np.abs(lags) > _ZONE_S / 2)
    is_zone &= np.abs(lags) <= _FURTHEST_ZONE_S + _ZONE_SLACK_S
    best = int(np.argmax(fits))
    rivals = np.ones(len(fits), bool)
    needed = _BEYOND_CHANCE
    zone = int(np.argmax(fits * is_zone))
    if is_zone[zone] and 1 - fits[zone] <= _ABOUT_AS_WELL * (1 - fits[best]):
        best = zone
        rivals = is_zone
        needed = _BEYOND_CHANCE_AT_A_ZONE
    fit = min(float(fits[best]), 0.999)
    if 1 - as_given <= _CLEARLY * (1 - fit):
        return None
    matched = pace[max(best + 1 - len(level), 0) : best + 1]
    if atanh(sqrt(fit)) * sqrt(max(_effective_seconds(level, matched) - 3, 0)) < needed:
        return None
    is_peak = (fits >= np.roll(fits, 1)) & (fits >= np.roll(fits, -1))
    rival = float(fits[rivals & is_peak & (np.abs(lags - lags[best]) > _RIVALS_APART_S)].max(initial=0))
    is_certain = 1 - rival > _CLEARLY * (1 - fit)
    # Among the many runs of a day's log, one may well resemble a short trip more than its own noisy positions do.
    if as_given >= _FAIR_FIT and needed == _BEYOND_CHANCE and not (is_certain and abs(lags[best]) < _ZONE_S):
        return None
    return Lag(float(lags[best]), is_certain, sqrt(fit))
