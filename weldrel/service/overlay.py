"""Trips laid over one another. Service runs every place equally often, however often the test did.

A place's damage is the mean of its visits. A two-way model, `damage per km = place's rate × trip's level`, tells what
moves a whole trip from what the line does. Trips with no known position are aligned by the profile of their damage.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from weldrel.base.arrays import Flags, Floats, Integers, sums_by
from weldrel.service.thresholds import DEPOT_MOVE_LENGTH_SHARE, DEPOT_MOVE_LEVEL

# The two-way fit stops after this many rounds, or when no level changes by this share.
_MAX_ROUNDS = 40
_SETTLED_CHANGE = 1e-5
LOWEST_LEVEL = 0.01
# Two visits to a place that are shorter than this share of the usual one need not have run over the same rails.
_SURELY_OVERLAPPING = 0.6
_TINY = 1e-300
# A trip repeats a stretch of the longest one if their profiles match this many standard errors above chance.
_MATCH_STANDARD_ERRORS = 4.5
# A trip of this share of the longest one's length is the same run, one way or the other.
_ALMOST_WHOLE = 0.7


@dataclass(frozen=True)
class PlaceVisits:
    """Each visit's trip and place, numbered from 0 with none left out, and its damage and counted km."""

    trip: Integers
    place: Integers
    damage: Floats
    km: Floats


@dataclass(frozen=True)
class TripLevels:
    """How harsh each trip is: `log_level` is ln(its damage over the mean trip's), on the places that it shares.

    `weight` is its share in the line's mean, and `evidence` how much of a whole trip it shares. Only trips of one
    `group` can be compared, since others have no place in common. `usual_places` is the length of the longest trip, in
    places.
    """

    log_level: Floats
    weight: Floats
    evidence: Floats
    group: Integers
    usual_places: float = 1.0


def overlay(visits: PlaceVisits, service_km: Floats, stretch: Integers) -> tuple[Floats, TripLevels]:
    """Return each place's damage per km in a mean trip, and the trips' levels.

    `service_km` is the length that each place stands for. Places that differ only in direction share a `stretch`.
    """
    trip = visits.trip
    place = visits.place
    model = _model_line(visits, service_km, np.arange(len(service_km)))
    per_km = model.per_km
    if len(np.unique(stretch)) < len(stretch):
        # Trips that ran in opposite directions can be compared only by stretch. The harsher reading holds.
        by_stretch = _model_line(visits, service_km, stretch).per_km
        if np.sum(by_stretch * service_km) > np.sum(per_km * service_km):
            per_km = by_stretch

    share_of_place = visits.km / sums_by(place, visits.km)[place]
    weight = sums_by(trip, (service_km * np.maximum(model.modelled_per_km, _TINY))[place] * share_of_place)
    weight /= weight.sum()
    groups = model.groups
    level = model.level * (sums_by(groups, weight) / sums_by(groups, weight * model.level))[groups]
    run_km = sums_by(trip, visits.km)
    is_move = (level < DEPOT_MOVE_LEVEL) & (run_km < DEPOT_MOVE_LENGTH_SHARE * run_km.max())
    evidence = np.where(is_move, 0.0, model.shared_km / run_km.max())
    return per_km, TripLevels(np.log(level), weight, evidence, groups, float(run_km.max() / np.median(visits.km)))


@dataclass(frozen=True)
class _LineModel:
    """Each place's damage per km, as raised and as modelled, and each trip's level, shared km and group."""

    per_km: Floats
    modelled_per_km: Floats
    level: Floats
    shared_km: Floats
    groups: Integers


def _model_line(visits: PlaceVisits, service_km: Floats, key: Integers) -> _LineModel:
    """Fit the two-way model to places grouped by `key`, and raise the plain means to it where it gives more.

    Gentle trips over a share of the line may then lower its mean by that share only, however severe their places.
    """
    trip = visits.trip
    place = visits.place
    measured_km = sums_by(place, visits.km)
    per_km = sums_by(place, visits.damage) / measured_km
    rate, level, shared_km = _fit_two_way(visits, key[place])
    groups = _linked_trips(trip, key[place], visits.km)

    # A place belongs to the group of the trip that made its longest visit.
    by_length = np.argsort(-visits.km, kind="stable")
    longest = by_length[np.unique(place[by_length], return_index=True)[1]]
    group = np.zeros(len(key), np.int64)
    group[place[longest]] = groups[trip[longest]]

    share_of_place = visits.km / measured_km[place]
    mean_level = sums_by(group, service_km * sums_by(place, share_of_place * level[trip]))
    mean_level /= np.maximum(sums_by(group, service_km), _TINY)
    by_model = sums_by(group, service_km * rate[key]) * mean_level
    lift = np.maximum(by_model / np.maximum(sums_by(group, service_km * per_km), _TINY), 1)
    return _LineModel(per_km * lift[group], rate[key] * mean_level[group], level, shared_km, groups)


def _fit_two_way(visits: PlaceVisits, place: Integers) -> tuple[Floats, Floats, Floats]:
    """Fit each place's rate and each trip's level by iterative proportional fitting.

    Also return each trip's shared km.
    """
    trip = visits.trip
    trips = visits.trip.max() + 1
    is_shared = np.bincount(np.unique(place * trips + trip) // trips)[place] > 1
    held = sums_by(place, visits.damage)
    shared_km = np.where(is_shared, visits.km, 0.0)
    observed = sums_by(trip, np.where(is_shared, visits.damage, 0.0))
    level = np.ones(trips)
    for _ in range(_MAX_ROUNDS):
        rate = held / sums_by(place, visits.km * level[trip])
        expected = sums_by(trip, shared_km * rate[place])
        before = level
        level = np.maximum(np.where(expected > 0, observed / np.maximum(expected, _TINY), 1), LOWEST_LEVEL)
        if np.abs(level / before - 1).max() < _SETTLED_CHANGE:
            break
    return held / sums_by(place, visits.km * level[trip]), level, sums_by(trip, shared_km)


def _linked_trips(trip: Integers, place: Integers, km: Floats) -> Integers:
    """Number the groups of trips that are linked by shared places, and return each trip's group."""
    groups = np.arange(trip.max() + 1)
    links = km >= _SURELY_OVERLAPPING * np.median(km)
    trip = trip[links]
    place = place[links]
    while True:
        # Each place takes the lowest group of its trips, and each trip the lowest of its places.
        of_place = np.full(place.max() + 1, len(groups))
        np.minimum.at(of_place, place, groups[trip])
        merged = groups.copy()
        np.minimum.at(merged, trip, of_place[place])
        if np.array_equal(merged[merged], groups):
            return np.unique(groups, return_inverse=True)[1]
        groups = merged[merged]


def places_by_profile(trips: Sequence[Integers], damage: Floats, km: Floats) -> tuple[Integers, Flags]:
    """Align trips that have no known position with the longest one, by the profile of their damage.

    Return each segment's place on the longest trip, and for each trip whether its profile proves it a repeat. `trips`
    has each trip's rows in the order of travel. Short trips that match nowhere are all laid at the start, which is the
    reading that claims the least.
    """
    places = np.zeros(len(damage), np.int64)
    matches = np.zeros(len(trips), bool)
    sizes = np.array([len(rows) for rows in trips])
    # Of several as long, the harshest is taken, so that the order of the trips plays no part.
    longest = int(np.lexsort(([-damage[rows].sum() for rows in trips], -sizes))[0])
    reference = _profiles(damage[trips[longest]][None], km[trips[longest]][None])[0]
    for size in np.unique(sizes).tolist():
        numbers = np.flatnonzero(sizes == size)
        rows = np.array([trips[number] for number in numbers.tolist()])
        own = _profiles(damage[rows], km[rows])
        windows = sliding_window_view(reference, size)
        # Rounded, so that a tie falls the same way on every processor.
        scores = np.hstack([np.einsum("ts,ws->tw", way, windows) for way in (own, own[:, ::-1])]).round(6)
        matches[numbers] = scores.max(axis=1) > _MATCH_STANDARD_ERRORS * np.sqrt(size)
        best = np.where(matches[numbers] | (size >= _ALMOST_WHOLE * sizes[longest]), np.argmax(scores, axis=1), 0)
        is_reversed, start = np.divmod(best, len(windows))
        places[rows] = start[:, None] + np.where(is_reversed[:, None], np.arange(size)[::-1], np.arange(size))
    places[trips[longest]] = np.arange(sizes[longest])
    matches[longest] = False
    return places, matches


def _profiles(damage: Floats, km: Floats) -> Floats:
    """Standardise each row of √(damage per km). Taking roots keeps one severe place from deciding a match."""
    roots = np.sqrt(damage / np.maximum(km, km.max(axis=1, keepdims=True) / 2))
    centred = roots - roots.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.maximum(centred.std(axis=1, keepdims=True), 1e-150))
