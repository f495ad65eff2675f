"""What kilometre posts say of a line: their jumps, their direction, what they cover, and where its places lie."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import ceil, floor
from statistics import median
from typing import NamedTuple

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, runs_of
from weldrel.measurement.thresholds import PARTED_TRACKS_KM, POST_JUMP_KM

# No line has more different jumps. Posts in a wrong unit jump at every sample, and other findings say so.
_MOST_JUMPS = 200
_CELL_KM = 0.1
_VOTING_CELLS = 5
# Trips agree on the length of each section of a track that is this long.
_SECTION_KM = 0.25
# The two places at the ends of a line may together be longer than the others by this share of a place.
_END_SLACK = 0.1
# Borders within this share of a place from round posts are put on them.
_ROUND_POSTS = 0.02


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


def agreed_posts(trips: Sequence[tuple[Floats, Floats, Floats]]) -> list[Floats]:
    """Stretch posts from GPS, so that each section of a track is as long as the median trip found it.

    A trip is given as its km, its tracks and its posts. The first trip over a section measured it, perhaps poorly.
    """
    measured: dict[float, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for km, tracks, posts in trips:
        for rows in _passes(km, tracks, posts):
            for section, length_km in _section_lengths(km[rows], posts[rows]):
                measured[tracks[rows][0]][section].append(length_km)
    agreed = [posts.copy() for _, _, posts in trips]
    for track, lengths in measured.items():
        sections = range(min(lengths), max(lengths) + 1)
        borders = _SECTION_KM * np.append(sections, sections.stop)
        excess = [median(lengths[section]) - _SECTION_KM if section in lengths else 0.0 for section in sections]
        shifts = np.append(0, np.cumsum(excess))
        # Post 0 stays where it is, or else the nearest to it.
        shifts -= np.interp(0, borders, shifts)
        for (_, tracks, _), posts in zip(trips, agreed, strict=True):
            own = tracks == track
            posts[own] += np.interp(posts[own], borders, shifts)
    return agreed


def _passes(km: Floats, tracks: Floats, posts: Floats) -> Iterator[slice]:
    """Cut a trip where it turns back, changes its track, or wraps round a loop."""
    if len(km) < 2:
        return
    directions = directions_of(km, posts, tracks)
    onward_km = directions * np.diff(posts)
    goes_on = (np.diff(tracks) == 0) & (onward_km > -POST_JUMP_KM) & (onward_km < PARTED_TRACKS_KM)
    for direction in (1, -1):
        yield from (slice(start, end + 1) for start, end in runs_of(goes_on & (directions == direction)))


def _section_lengths(km: Floats, posts: Floats) -> Iterator[tuple[int, float]]:
    """Yield the number of each section that one pass runs through, and the km that it takes."""
    if posts[-1] < posts[0]:
        km = km[::-1]
        posts = posts[::-1]
    borders = np.arange(ceil(posts[0] / _SECTION_KM), floor(posts[-1] / _SECTION_KM) + 1)
    crossed_km = np.interp(borders * _SECTION_KM, np.maximum.accumulate(posts), km)
    yield from zip(borders[:-1].tolist(), np.abs(np.diff(crossed_km)).tolist(), strict=True)


def ranges_of(posts: Floats, gap_km: float) -> list[tuple[float, float]]:
    """Return the lowest and the highest post of each range in which no two neighbours are over `gap_km` apart."""
    known = np.unique(posts[np.isfinite(posts)])
    parts = np.split(known, np.flatnonzero(np.diff(known) > gap_km) + 1)
    return [(float(part[0]), float(part[-1])) for part in parts if len(part)]


def place_borders(posts: Floats, length_km: float) -> Floats:
    """Return the posts between the places of one track, from −∞ to ∞.

    The places are centred on each range of posts that was run. So they are the same rails whichever way the posts rise
    and wherever they start, and no end of the line is a sliver.
    """
    borders = [np.array([-np.inf])]
    ranges = ranges_of(posts, max(2 * length_km, POST_JUMP_KM))
    for number, (low, high) in enumerate(ranges):
        count = max(ceil((high - low) / length_km - _END_SLACK), 1)
        first = ((low + high) / length_km - count) / 2
        if abs(first - round(first)) < _ROUND_POSTS:
            first = round(first)
        onward = (high + ranges[number + 1][0]) / 2 if number + 1 < len(ranges) else np.inf
        borders.append(np.append((first + np.arange(1, count)) * length_km, onward))
    return np.concatenate(borders)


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
