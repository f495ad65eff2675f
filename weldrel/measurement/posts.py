"""What measured kilometre posts say of a line: where they jump, which way they run, and how much they cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.measurement.thresholds import POST_JUMP_KM

# No line has more different jumps. Posts in a wrong unit jump at every sample, and other findings say so.
_MOST_JUMPS = 200
_CELL_KM = 0.1
_VOTING_CELLS = 5


def jumps_in(km: Floats, posts: Floats) -> Flags:
    """Mark each cell between two points in which the posts move much further than the vehicle."""
    return np.asarray(np.abs(np.diff(posts)) > POST_JUMP_KM + 2 * np.abs(np.diff(km)))


def directions_of(km: Floats, posts: Floats, tracks: Floats) -> Integers:
    """Return 1 for each cell in which the posts rise and −1 where they fall, by a vote of the cells around it."""
    rise = np.nan_to_num(np.diff(posts))
    votes = np.sign(rise) * ~(jumps_in(km, posts) | (np.diff(tracks) != 0))
    around = np.convolve(votes, np.ones(_VOTING_CELLS))[_VOTING_CELLS // 2 :][: len(votes)]
    return np.where(around + votes / 2 < 0, -1, 1)


def covered_km(posts: Floats, tracks: Floats) -> float:
    """Return the length of track that holds these points, which are at most 50 m apart."""
    known = np.isfinite(posts)
    return float(len(np.unique(tracks[known] * 1e9 + np.floor(posts[known] / _CELL_KM))) * _CELL_KM)


class _Junction(NamedTuple):
    """A jump of the posts, with the track on either side of it."""

    post_before: float
    post_after: float
    track_before: int
    track_after: int


def tracks_by_jumps(trips: Sequence[tuple[Floats, Floats, Sequence[float]]], length_km: float | None) -> list[Floats]:
    """Number the tracks at each point of each trip. A trip is given as its km, its posts, and the km of its gaps.

    Posts that jump into a range that the trip has already run belong to another track. That does not hold if the
    line is a loop, or if the trip goes back over a jump that it has made.
    """
    every = np.concatenate([posts for _, posts, _ in trips])
    if np.isnan(every).all():
        return [posts * np.nan for _, posts, _ in trips]
    ends = (float(np.nanmin(every)), float(np.nanmax(every)))
    junctions: list[_Junction] = []
    may_be_loop = length_km is None or length_km <= 1.15 * (ends[1] - ends[0])
    # A short trip may cross a junction that only a later, longer one shows to be one. So all are found first.
    for trip in trips:
        _tracks_of(*trip, junctions, ends, may_be_loop)
    return [_tracks_of(*trip, junctions, ends, may_be_loop) for trip in trips]


def _tracks_of(
    km: Floats,
    posts: Floats,
    gaps_km: Sequence[float],
    junctions: list[_Junction],
    ends: tuple[float, float],
    may_be_loop: bool,
) -> Floats:
    """Number one trip's tracks, and list its new junctions. `ends` are the route's lowest and highest post."""
    tracks = np.ones(len(posts))
    crossed: list[_Junction] = []
    jumps = [int(at) for at in np.flatnonzero(jumps_in(km, posts)) if np.all(np.abs(km[at] - gaps_km) > 0.15)]
    for number, at in enumerate(jumps):
        if len(junctions) + len(crossed) > _MOST_JUMPS:
            break
        left = float(posts[at])
        reached = float(posts[at + 1])
        track = int(tracks[at])
        sides = _known_sides([*junctions, *crossed], left, reached)
        if sides is None:
            wraps = may_be_loop and np.allclose(sorted((left, reached)), ends, rtol=0, atol=2 * POST_JUMP_KM)
            after = posts[at + 1 : jumps[number + 1] + 1 if number + 1 < len(jumps) else None]
            pieces = np.split(posts[: at + 1], np.array(jumps[:number], int) + 1)
            if wraps or max(_overlap_km(piece, after) for piece in pieces) <= 2 * POST_JUMP_KM:
                crossed.append(_Junction(left, reached, track, track))
                continue
            # The new track is the one whose posts begin here, whichever way it is first run.
            comes_from_it = number == 0 and left - ends[0] < 2 * POST_JUMP_KM
            sides = (len(junctions) + 2, track) if comes_from_it else (track, len(junctions) + 2)
            junctions.append(_Junction(left, reached, *sides))
        if number == 0:
            tracks[: at + 1] = sides[0]
        tracks[at + 1 :] = sides[1]
    return np.where(np.isfinite(posts), tracks, np.nan)


def _known_sides(junctions: Sequence[_Junction], left: float, reached: float) -> tuple[int, int] | None:
    """Return the tracks before and after a jump, if it was met before in either direction."""
    for each in junctions:
        if np.allclose((left, reached), (each.post_before, each.post_after), rtol=0, atol=POST_JUMP_KM):
            return each.track_before, each.track_after
        if np.allclose((left, reached), (each.post_after, each.post_before), rtol=0, atol=POST_JUMP_KM):
            return each.track_after, each.track_before
    return None


def _overlap_km(one: Floats, other: Floats) -> float:
    return float(min(np.nanmax(one), np.nanmax(other)) - max(np.nanmin(one), np.nanmin(other)))
