"""Checking the distance by the stress: where every gauge is as quiet as at a stand, no km should be gained.

All arrays go by the cells of an even grid along a trip. A gauge's span is its highest less its lowest value in a cell.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Flags, Floats, runs_of

# Noise or an offset gives a speed below this. A frame that truly creeps so slowly takes next to no damage.
_CREEPING_KMH = 6.0
_BARELY_MOVING_KMH = 3.0
# A trip that is hardly faster itself has no running to compare with.
_RUNNING_KMH = 15.0
# A gauge is quiet below these shares of its span in lively running: at a creep, and at any speed.
_QUIET_AT_A_CREEP = 0.3
QUIET = 0.12
# Below this share of the usual speed, quiet gauges are no surprise.
_SLOW = 0.4
# Cells in a row that it takes. One cell holds any real stop. A single gauge may well be quiet on straight track.
_FOR_A_STAND = 2
_FOR_A_FREEZE = 4
_FOR_ALL_GAUGES = 10
_FOR_ONE_GAUGE = 40
_FEWEST_CELLS = 20
# Amplifier noise has about the same span everywhere: its 90th percentile is within this factor of its 10th.
_STEADY = 1.7


@dataclass(frozen=True)
class QuietCells:
    """`standing` cells were not run. In `unexplained` runs of cells, either the speed or all the gauges are wrong."""

    standing: Flags
    unexplained: list[tuple[int, int]]


def _is_steady(spans: Floats) -> bool:
    low, high = np.nanquantile(spans, [0.1, 0.9])
    return bool(high <= _STEADY * low)


def quiet_cells(spans: Floats, kmh: Floats, share_moved: Callable[[int, int], float]) -> QuietCells:
    """`spans` has a row for each gauge, with NaN where it has no samples.

    `share_moved` says how much of a run of cells the position confirms, or NaN if no position is known.
    """
    standing = np.zeros(len(kmh), bool)
    unexplained = []
    is_running = (kmh > _RUNNING_KMH) & np.isfinite(spans).any(axis=0)
    spans = spans[np.array([np.nanmax(own[is_running], initial=0) > 0 for own in spans], bool)]
    if is_running.sum() < _FEWEST_CELLS or not len(spans):
        return QuietCells(standing, [])
    lively = np.maximum(np.nanquantile(spans[:, is_running], 0.95, axis=1), 1e-300)
    level = np.fmax.reduce(spans / lively[:, None], axis=0)
    # A flat line is a dead gauge, which has a finding of its own.
    is_quiet = (level < QUIET) & (level > 0)
    usual_kmh = float(np.median(kmh[is_running & ~(level < QUIET)]))
    is_creeping = ((kmh < _CREEPING_KMH) & (level < _QUIET_AT_A_CREEP)) | (kmh < _BARELY_MOVING_KMH)
    for start, end in runs_of(is_creeping | (is_quiet & (kmh < _SLOW * usual_kmh))):
        if end - start >= _FOR_A_STAND and not share_moved(start, end) >= 0.5:
            standing[start:end] = True
    for start, end in runs_of(is_quiet & ~standing):
        moved = share_moved(start, end)
        inner = kmh[start + 1 : end - 1]
        if end - start >= _FOR_A_FREEZE and (moved < 0.2 or (np.isnan(moved) and np.ptp(inner) < 0.002 * inner[0])):
            standing[start:end] = True
        elif np.median(kmh[start:end]) >= _SLOW * usual_kmh:
            is_long = end - start >= (_FOR_ALL_GAUGES if len(spans) > 1 else _FOR_ONE_GAUGE)
            if is_long and (len(spans) > 1 or _is_steady(level[start:end])):
                unexplained.append((start, end))
    return QuietCells(standing, unexplained)


def gauges_of_noise(spans: Floats, kmh: Floats) -> Iterator[int]:
    """The rows whose span is steady and no less at low speed, while another gauge does follow the speed."""
    usual_kmh = np.median(kmh)
    slow = (kmh < 0.6 * usual_kmh) & (kmh > _CREEPING_KMH)
    fast = kmh >= 0.9 * usual_kmh
    ratios = {
        gauge: np.nanmedian(own[slow]) / np.nanmedian(own[fast])
        for gauge, own in enumerate(spans)
        if np.sum(own[slow] > 0) >= 4 and np.mean(own[fast] > 0) > 0.9 and fast.sum() >= _FEWEST_CELLS
    }
    if min(ratios.values(), default=1) < 0.75:
        yield from (gauge for gauge, ratio in ratios.items() if ratio > 0.95 and _is_steady(spans[gauge, fast]))
