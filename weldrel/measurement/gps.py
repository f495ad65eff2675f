"""GPS fixes: dropping the strays, and measuring the distance along the others.

A fix is a row of seconds, latitude and longitude.
"""

from math import dist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from weldrel.base.arrays import Flags, Floats
from weldrel.measurement.thresholds import FIX_GAP_S, FIX_JUMP_KM, FIX_JUMP_SHARE, MAX_SPEED_KMH, STRAY_S

_EARTH_KM = 6371.0088
# Distance is added up between fixes this far apart. A noise of 5 m then adds under 1%, and none at a stand.
_ANCHOR_KM = 0.06
# A step is compared with this many steps on each side.
_NEIGHBOURS = 7


def in_space(degrees: Floats) -> Floats:
    """Turn latitude and longitude into km from the earth's centre, so that near points are a straight line apart."""
    north, east = np.radians(degrees.T)
    return _EARTH_KM * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def in_degrees(points: Floats) -> Floats:
    x, y, z = points.T
    return np.degrees(np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))


def _steps(fixes: Floats) -> tuple[Floats, Floats, Flags]:
    """Return, from each fix to the next: the step, the step that its neighbours suggest, and whether it jumps."""
    steps = np.diff(in_space(fixes[:, 1:]), axis=0)
    seconds = np.diff(fixes[:, 0])
    velocity = np.pad(steps / np.maximum(seconds, 1e-3)[:, None], ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)), "reflect")
    expected = np.median(sliding_window_view(velocity, 2 * _NEIGHBOURS + 1, axis=0), axis=2) * seconds[:, None]
    length = np.linalg.norm(steps, axis=1)
    usual = np.linalg.norm(expected, axis=1)
    # Two metres a second squared allow for braking and turning between slow fixes.
    is_off = np.linalg.norm(steps - expected, axis=1) > FIX_JUMP_KM + FIX_JUMP_SHARE * usual + 0.002 * seconds**2
    return steps, expected, (is_off & (seconds <= FIX_GAP_S)) | (length > MAX_SPEED_KMH / 3600 * seconds + FIX_JUMP_KM)


def without_strays(fixes: Floats) -> Floats:
    """Drop the fixes at 0°, 0°, which receivers write for none, and short runs that jump aside and back."""
    fixes = fixes[np.any(fixes[:, 1:] != 0, axis=1)]
    if len(fixes) < 4:
        return fixes
    steps, expected, jumps = _steps(fixes)
    at = np.flatnonzero(jumps)
    kept = np.ones(len(fixes), bool)
    times = fixes[:, 0]
    offsets = (steps - expected)[at]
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
        elif at[number] >= len(steps) - _NEIGHBOURS:
            kept[at[number] + 1 :] = False
        number += 1
    return fixes[kept] if kept.sum() >= 2 else fixes


def distance_of(fixes: Floats) -> Floats:
    """Return the seconds and the km at each fix. A jump adds only what the speed around it gives.

    The distance is added up between anchor fixes. A fix between two anchors counts as far as it has come towards the
    next.
    """
    points = in_space(fixes[:, 1:])
    km = np.zeros(len(fixes))
    anchor = 0
    if len(fixes) >= 4:
        steps, expected, jumps = _steps(fixes)
        points[1:] -= np.cumsum((steps - expected) * jumps[:, None], axis=0)
    listed = points.tolist()
    for number in range(1, len(fixes)):
        chord = dist(listed[number], listed[anchor])
        if chord >= _ANCHOR_KM or number == len(fixes) - 1:
            along = (points[anchor + 1 : number + 1] - points[anchor]) @ (points[number] - points[anchor])
            km[anchor + 1 : number + 1] = km[anchor] + np.clip(along / max(chord, 1e-12), 0, chord)
            anchor = number
    return np.column_stack([fixes[:, 0], np.maximum.accumulate(km)])
