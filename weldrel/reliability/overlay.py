"""Trips laid over one another: each place counts once, and what moves a whole trip is told from what the line does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats, Integers

# A trip gentler than this share of the others counts as that gentle, so that slow running cannot widen the scatter.
_GENTLEST = 0.37
# With no posts and no clock to tell, a trip is a repeat if its profile matches this many standard errors above chance.
_MATCH = 4.5
_ROUNDS = 4


@dataclass(frozen=True)
class Pass:
    """One trip's segments in the order of travel. `km` is what was counted of each `length_km`; posts may be NaN."""

    damage: Floats
    km: Floats
    length_km: Floats
    line_km: Floats
    distinct: bool = True


@dataclass(frozen=True)
class TripScatter:
    """`squares` is the sum of squares of the trips' ln(damage per km) over shared places, with `freedom`.

    `offset` is the mean of those logarithms less the logarithm of the mean.
    """

    count: float = 1.0
    squares: float = 0.0
    freedom: float = 0.0
    offset: float = 0.0


@dataclass(frozen=True)
class Overlay:
    """Each place's post, its damage in a mean trip, and the share of a segment that was measured there."""

    line_km: Floats
    damage: Floats
    share: Floats
    covered_km: float
    trips: TripScatter


def _profile(damage: Floats, km: Floats) -> Floats:
    roots = np.sqrt(damage / np.maximum(km, km.max() / 2))
    centred = roots - roots.mean()
    return centred / (centred.std() or 1.0)


def _best_fit(reference: Floats, own: Floats) -> tuple[Integers, float]:
    """Where, and which way round, a profile lies on a longer one; and how far above chance that match is."""
    scores = np.array([np.correlate(reference, way) for way in (own, own[::-1])])
    # Rounded, so that a tie falls the same way on every processor.
    way, start = np.unravel_index(np.argmax(scores.round(6)), scores.shape)
    return (start + np.arange(len(own)))[:: -1 if way else 1], float(scores[way, start] / np.sqrt(len(own)))


def _places(passes: Sequence[Pass], segment_km: float) -> tuple[list[Integers], list[bool], Floats]:
    """The place of each segment, whether each trip is known to be one of its own, and the places' posts."""
    placed = [number for number, trip in enumerate(passes) if np.isfinite(trip.line_km).any()]
    cells: dict[int, Integers] = {}
    own, posts, seen = [trip.distinct for trip in passes], np.empty(0), set[int]()
    for number in placed:
        given = passes[number].line_km
        known = np.flatnonzero(np.isfinite(given))
        cells[number] = np.floor(np.interp(np.arange(len(given)), known, given[known]) / segment_km + 1e-6).astype(int)
        own[number] |= 2 * len(seen.intersection(cells[number].tolist())) > len(given)
        seen.update(cells[number].tolist())
    if placed:
        distinct = np.array(sorted(seen))
        cells, posts = {n: np.searchsorted(distinct, held) for n, held in cells.items()}, (distinct + 0.5) * segment_km
    unplaced = sorted(set(range(len(passes))) - set(placed), key=lambda number: (-len(passes[number].km), number))
    size = max([len(posts), *(len(passes[number].km) for number in unplaced)])
    if unplaced and not placed:
        cells[unplaced.pop(0)] = np.arange(size)
    if unplaced:
        at = np.concatenate(list(cells.values()))
        visits = np.maximum(np.bincount(at, minlength=size), 1)
        reference = _profile(
            np.bincount(at, np.concatenate([passes[number].damage for number in cells]), size) / visits,
            np.bincount(at, np.concatenate([passes[number].km for number in cells]), size) / visits,
        )
    for number in unplaced:
        cells[number], match = _best_fit(reference, _profile(passes[number].damage, passes[number].km))
        own[number] |= match > _MATCH
    return [cells[number] for number in range(len(passes))], own, np.append(posts, np.full(size - len(posts), np.nan))


def _covered_km(passes: Sequence[Pass]) -> float:
    """The least that is certain: the union of what has posts, or the longest trip that has none."""
    posts, length, km = (np.concatenate([getattr(trip, n) for trip in passes]) for n in ("line_km", "length_km", "km"))
    known = np.flatnonzero(np.isfinite(posts))
    known = known[np.argsort(posts[known] - km[known] / 2)]
    starts, ends = posts[known] - km[known] / 2, posts[known] + np.minimum(km, length)[known] / 2
    reached = np.append(-np.inf, np.maximum.accumulate(ends))[:-1]
    union = float(np.maximum(ends - np.maximum(starts, reached), 0).sum())
    return max([union, *(float(trip.km.sum()) for trip in passes if np.isnan(trip.line_km).all())])


def overlay(passes: Sequence[Pass], segment_km: float) -> Overlay:
    """Trips with no posts are taken to cover the same places, which is the reading that claims the least."""
    cells, own, posts = _places(passes, segment_km)
    sizes, place = [len(held) for held in cells], np.concatenate(cells)
    trip = np.repeat(np.cumsum([True, *own[1:]]) - 1, sizes)
    damage, km = np.concatenate([each.damage for each in passes]), np.concatenate([each.km for each in passes])
    held = np.bincount(place, damage, len(posts))
    visits = np.bincount(np.unique(place * len(passes) + trip) // len(passes), minlength=len(posts))
    shared, factor = visits[place] > 1, np.ones(trip[-1] + 1)
    for _ in range(_ROUNDS):
        rate = held / np.maximum(np.bincount(place, km * factor[trip], len(posts)), 1e-300)
        expected = np.bincount(trip, shared * km * rate[place])
        factor = np.where(expected > 0, np.bincount(trip, shared * damage) / np.maximum(expected, 1e-300), 1)
        factor = np.maximum(factor, _GENTLEST)
    run, together = np.bincount(trip, km), np.bincount(trip, shared * km)
    trips = TripScatter(float(run.sum() ** 2 / np.sum(run**2)))
    if together.any():
        weight, logs = together / run.max(), np.log(factor)
        centre = float(np.average(logs, weights=weight))
        freedom = float(weight.sum() - np.sum(weight**2) / weight.sum())
        offset = (centre - np.log(np.average(factor, weights=weight))) * min(1.0, together.sum() / run.sum())
        trips = TripScatter(trips.count, float(np.sum(weight * (logs - centre) ** 2)), freedom, float(offset))
    measured = np.bincount(place, km, len(posts))
    share, kept = np.minimum(measured / segment_km, 1), (measured > 0) | (held > 0)
    mean_trip = np.where(measured > 0, rate * share * segment_km, held)
    return Overlay(posts[kept], mean_trip[kept], share[kept], _covered_km(passes), trips)
