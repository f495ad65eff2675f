"""GPS fixes: dropping the strays, and measuring the distance along the others.

A fix is a row of seconds, latitude and longitude.
"""

from itertools import pairwise
from math import dist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from weldrel.base.arrays import Flags, Floats, Integers, runs_of
from weldrel.measurement.thresholds import (
    CURVE_KM,
    FIX_GAP_S,
    FIX_JUMP_KM,
    FIX_JUMP_SHARE,
    MAX_SPEED_KMH,
    STRAY_S,
    TRAVELLING_KMH,
)

_EARTH_KM = 6371.0088
# Distance is added up between fixes this far apart. A noise of 5 m then adds under 1%, and none at a stand.
_ANCHOR_KM = 0.06
# A step is compared with this many steps on each side.
_NEIGHBOURS = 7
# Long logs are worked through in blocks of this many fixes, to bound the memory.
_BLOCK = 16_384
# The noise is estimated over this many fixes. A fix's motion is seen from this many fixes before it to as many after.
_NOISE_FIXES = 32
_MOTION_FIXES = 3
# Noise alone hardly ever puts a fix this many standard deviations from a chord, or from another fix.
_BEYOND_NOISE = 6.0
# The median distance of a fix from the middle of its neighbours, in standard deviations of each axis.
_MEDIAN_MISS = 1.44
# A sharper turn from one fix to the next is a kink.
_KINK = np.radians(45)
# A sharper corner between two chords is a reversal and no curve.
_SHARPEST_TURN = np.radians(100)


def in_space(degrees: Floats) -> Floats:
    """Turn latitude and longitude into km from the earth's centre, so that near points are a straight line apart."""
    north, east = np.radians(degrees.T)
    return _EARTH_KM * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def in_degrees(points: Floats) -> Floats:
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def _jumps(fixes: Floats) -> tuple[Integers, Floats]:
    """Return the fixes after which the position jumps, and by how much each step misses what its neighbours suggest."""
    found = []
    offsets = []
    for start in range(0, len(fixes) - 1, _BLOCK):
        first = max(start - _NEIGHBOURS, 0)
        misses, is_jump = _misses(fixes[first : start + _BLOCK + _NEIGHBOURS + 1])
        rows = start - first + np.flatnonzero(is_jump[start - first :][:_BLOCK])
        found.append(first + rows)
        offsets.append(misses[rows])
    return np.concatenate(found), np.concatenate(offsets)


def _misses(fixes: Floats) -> tuple[Floats, Flags]:
    """Return, from each fix to the next: the step less the one that its neighbours suggest, and whether it jumps."""
    steps = np.diff(in_space(fixes[:, 1:]), axis=0)
    seconds = np.diff(fixes[:, 0])
    velocity = np.pad(steps / np.maximum(seconds, 1e-3)[:, None], ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), "reflect")
    expected = np.median(sliding_window_view(velocity, 2 * _NEIGHBOURS + 1, axis=0), axis=2) * seconds[:, None]
    misses = steps - expected
    usual = np.linalg.norm(expected, axis=1)
    # Two metres a second squared allow for braking and turning between slow fixes.
    is_off = np.linalg.norm(misses, axis=1) > FIX_JUMP_KM + FIX_JUMP_SHARE * usual + 0.002 * seconds**2
    is_too_fast = np.linalg.norm(steps, axis=1) > MAX_SPEED_KMH / 3600 * seconds + FIX_JUMP_KM
    return misses, (is_off & (seconds <= FIX_GAP_S)) | is_too_fast


def without_strays(fixes: Floats) -> Floats:
    """Drop the fixes at 0°, 0°, which receivers write for none, and short runs that jump aside and back."""
    fixes = fixes[np.any(fixes[:, 1:] != 0, axis=1)]
    if len(fixes) < 4:
        return fixes
    at, offsets = _jumps(fixes)
    kept = np.ones(len(fixes), bool)
    times = fixes[:, 0]
    number = 0
    while number < len(at):
        # The first later jump that undoes this one and all between.
        soon = int(np.searchsorted(times[at], times[at[number]] + STRAY_S, "right"))
        left = np.linalg.norm(np.cumsum(offsets[number:soon], axis=0), axis=1)
        back = np.flatnonzero(left < max(left[0] / 3, FIX_JUMP_KM))
        if len(back):
            kept[at[number] + 1 : at[number + back[0]] + 1] = False
            number += int(back[0])
        elif at[number] < _NEIGHBOURS:
            # A receiver's first fixes may be those of its last use.
            kept[: at[number] + 1] = False
        elif at[number] >= len(fixes) - 1 - _NEIGHBOURS:
            kept[at[number] + 1 :] = False
        number += 1
    return fixes[kept] if kept.sum() >= 2 else fixes


def distance_of(fixes: Floats) -> Floats:
    """Return the seconds and the km at each fix. A jump adds only what the speed around it gives.

    The distance is added up between anchor fixes, which lie closer together in curves. A fix between two anchors counts
    as far as it has come towards the next.
    """
    run = np.column_stack([fixes[:, 0], np.zeros(len(fixes))])
    if len(fixes) < 2:
        return run
    points = _without_jumps(fixes)
    spaced = _spaced_anchors(points)
    borders = np.unique(np.append(spaced[np.searchsorted(spaced, np.arange(0, len(points), _BLOCK))], spaced[-1]))
    for first, last in pairwise(borders):
        rows = slice(first, last + 1)
        anchors = spaced[(spaced >= first) & (spaced <= last)] - first
        run[rows, 1] = run[first, 1] + _km_along(run[rows, 0], points[rows], anchors)
    return run


def _km_along(times: Floats, points: Floats, spaced: Integers) -> Floats:
    """Return the km at each of these points, of which the first and the last are among the `spaced` anchors."""
    anchors = _with_curves(times, points, spaced)
    km = np.append(0, np.cumsum(_arc_lengths(np.diff(points[anchors], axis=0))))
    before, share, _ = _beside_chords(points, anchors, np.arange(len(points)))
    return np.maximum.accumulate(km[before] + share * np.diff(km)[before])


def _without_jumps(fixes: Floats) -> Floats:
    """Return the fixes as points in space, with each jump replaced by the step that its neighbours suggest."""
    points = in_space(fixes[:, 1:])
    if len(fixes) >= 4:
        at, offsets = _jumps(fixes)
        moved = np.zeros_like(points)
        moved[at + 1] = offsets
        points -= np.cumsum(moved, axis=0, out=moved)
    return points


def _spaced_anchors(points: Floats) -> Integers:
    """Choose the first point, the last, and each that lies `_ANCHOR_KM` from the one chosen before."""
    anchors = [0]
    anchor = points[0].tolist()
    for start in range(0, len(points) - 1, _BLOCK):
        for number, point in enumerate(points[start : min(start + _BLOCK, len(points) - 1)].tolist(), start):
            if dist(point, anchor) >= _ANCHOR_KM:
                anchors.append(number)
                anchor = point
    return np.array([*anchors, len(points) - 1])


def _beside_chords(points: Floats, anchors: Integers, rows: Integers) -> tuple[Integers, Floats, Floats]:
    """Return for these points: the chord that each belongs to, the share of it that is run, and the km away from it."""
    before = np.minimum(np.searchsorted(anchors, rows, "right"), len(anchors) - 1) - 1
    chords = np.diff(points[anchors], axis=0)[before]
    offsets = points[rows] - points[anchors[before]]
    squares = np.maximum(np.einsum("pa,pa->p", chords, chords), 1e-24)
    share = np.clip(np.einsum("pa,pa->p", offsets, chords) / squares, 0, 1)
    return before, share, np.linalg.norm(offsets - share[:, None] * chords, axis=1)


def _with_curves(times: Floats, points: Floats, anchors: Integers) -> Integers:
    """Add anchors where a travelling vehicle leaves a chord by more than noise, as Douglas and Peucker do."""
    if len(points) < 3:
        return anchors
    noise_km = _BEYOND_NOISE * _noise_km(times, points)
    rows = np.flatnonzero(_is_travelling(times, points, noise_km))
    while len(rows):
        before, _, away_km = _beside_chords(points, anchors, rows)
        is_off = away_km > np.maximum(noise_km[rows], CURVE_KM)
        furthest_first = np.flatnonzero(is_off)[np.argsort(-away_km[is_off], kind="stable")]
        cut_chords, furthest = np.unique(before[furthest_first], return_index=True)
        anchors = np.union1d(anchors, rows[furthest_first[furthest]])
        rows = rows[np.isin(before, cut_chords)]
    return anchors


def _noise_km(times: Floats, points: Floats) -> Floats:
    """Estimate the standard deviation of each fix, from how far the fixes around it miss their neighbours' middle."""
    share = (times[1:-1] - times[:-2]) / np.maximum(times[2:] - times[:-2], 1e-3)
    misses = np.linalg.norm(points[1:-1] - points[:-2] - share[:, None] * (points[2:] - points[:-2]), axis=1)
    padded = np.pad(misses, (1, 1 + -len(points) % _NOISE_FIXES), "reflect")
    medians = np.median(padded.reshape(-1, _NOISE_FIXES), axis=1)
    return np.repeat(medians / _MEDIAN_MISS, _NOISE_FIXES)[: len(points)]


def _is_travelling(times: Floats, points: Floats, noise_km: Floats) -> Flags:
    """Flag the runs of fixes that move on smoothly, by more than `noise_km`, and get further than noise wanders."""
    rows = np.arange(len(points))
    before = np.maximum(rows - _MOTION_FIXES, 0)
    after = np.minimum(rows + _MOTION_FIXES, len(points) - 1)
    moved_km = np.linalg.norm(points[after] - points[before], axis=1)
    is_moving = moved_km > np.maximum(noise_km, TRAVELLING_KMH / 3600 * (times[after] - times[before]))
    # At a stop, reflections throw the fixes about. A vehicle has no such kinks.
    kinks = np.cumsum(np.pad(_turns(np.diff(points, axis=0)) > _KINK, 1))
    is_moving &= kinks[after] == kinks[np.maximum(before - 1, 0)]
    for start, end in runs_of(is_moving):
        if np.linalg.norm(points[start:end] - points[start], axis=1).max() < _ANCHOR_KM:
            is_moving[start:end] = False
    return np.asarray(is_moving)


def _turns(steps: Floats) -> Floats:
    """Return the angle from each step to the next, in radians."""
    across = np.linalg.norm(np.cross(steps[:-1], steps[1:]), axis=1)
    return np.asarray(np.arctan2(across, np.einsum("pa,pa->p", steps[:-1], steps[1:])))


def _arc_lengths(chords: Floats) -> Floats:
    """Return each chord's km, as an arc where the way turns to the same side at both its ends.

    The arc has the lesser of the two turns. Noise turns to either side by chance, and by little.
    """
    lengths = np.linalg.norm(chords, axis=1)
    normals = np.cross(chords[:-1], chords[1:])
    turns = _turns(chords)
    turns[turns > _SHARPEST_TURN] = 0
    is_curve = np.einsum("pa,pa->p", normals[:-1], normals[1:]) > 0
    angles = np.minimum(turns[:-1], turns[1:]) * is_curve
    lengths[1:-1] /= np.sinc(angles / (2 * np.pi))
    return np.asarray(lengths)
