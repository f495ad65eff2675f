"""Trips laid over one another. Service runs every place equally often, however often the test did.

A place's damage is the mean of its visits. A two-way model, `damage per km = place's rate × trip's level`, tells what
moves a whole trip from what the line does.
"""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats, Integers, sums_by

_ROUNDS = 40
_SETTLED = 1e-5
_LOWEST_LEVEL = 0.01
# A trip so much gentler and shorter than the others is a depot move. It says nothing of how trips in service differ.
_MOVE_LEVEL = 0.5
_MOVE_LENGTH = 0.3
# Two visits to a place that are shorter than this share of the usual one need not have run over the same rails.
_SURELY_OVERLAPPING = 0.6
_TINY = 1e-300


@dataclass(frozen=True)
class PlaceVisits:
    """Each visit's trip and place, numbered from 0 with none left out, and its damage over its counted km."""

    trip: Integers
    place: Integers
    damage: Floats
    km: Floats


@dataclass(frozen=True)
class TripLevels:
    """For each trip: ln(its damage over the mean trip's) on the places that it shares with others.

    `weight` is its share in the line's mean, and `evidence` how much of a whole trip it shares. Only trips of one
    `group` can be compared, since others have no place in common. `usual_places` is the length of the longest trip, in
    places.
    """

    log_level: Floats
    weight: Floats
    evidence: Floats
    group: Integers
    usual_places: float = 1.0


def _groups(trip: Integers, place: Integers, km: Floats) -> Integers:
    """Of the trips: those that are linked by shared places."""
    groups = np.arange(trip.max() + 1)
    links = km >= _SURELY_OVERLAPPING * np.median(km)
    trip = trip[links]
    place = place[links]
    while True:
        np.minimum.at(of_place := np.full(place.max() + 1, len(groups)), place, groups[trip])
        np.minimum.at(merged := groups.copy(), trip, of_place[place])
        if np.array_equal(merged[merged], groups):
            return np.unique(groups, return_inverse=True)[1]
        groups = merged[merged]


def _two_way(visits: PlaceVisits, place: Integers) -> tuple[Floats, Floats, Floats]:
    """Each place's rate, each trip's level and each trip's shared km, by iterative proportional fitting."""
    trip = visits.trip
    trips = visits.trip.max() + 1
    is_shared = np.bincount(np.unique(place * trips + trip) // trips)[place] > 1
    held = sums_by(place, visits.damage)
    observed = sums_by(trip, is_shared * visits.damage)
    level = np.ones(trips)
    for _ in range(_ROUNDS):
        rate = held / sums_by(place, visits.km * level[trip])
        expected = sums_by(trip, is_shared * visits.km * rate[place])
        before = level
        level = np.maximum(np.where(expected > 0, observed / np.maximum(expected, _TINY), 1), _LOWEST_LEVEL)
        if np.abs(level / before - 1).max() < _SETTLED:
            break
    return held / sums_by(place, visits.km * level[trip]), level, sums_by(trip, is_shared * visits.km)


def overlay(visits: PlaceVisits, service_km: Floats, stretch: Integers) -> tuple[Floats, TripLevels]:
    """Each place's damage per km in a mean trip, and the trips' levels.

    `service_km` is the length that each place stands for. Places that differ only in direction share a `stretch`.
    """
    trip = visits.trip
    place = visits.place
    measured_km = sums_by(place, visits.km)
    per_km = sums_by(place, visits.damage) / measured_km
    share_of_place = visits.km / measured_km[place]
    by_length = np.argsort(-visits.km, kind="stable")
    longest = by_length[np.unique(place[by_length], return_index=True)[1]]

    def lifted(key: Integers) -> tuple[Floats, Floats, Floats, Floats, Integers]:
        """Gentle trips over a share of the line may lower its mean by that share, however severe their places."""
        rate, level, shared_km = _two_way(visits, key[place])
        groups = _groups(trip, key[place], visits.km)
        of_place = np.zeros(len(key), np.int64)
        of_place[place[longest]] = groups[trip[longest]]
        mean_level = sums_by(of_place, service_km * sums_by(place, share_of_place * level[trip]))
        mean_level /= np.maximum(sums_by(of_place, service_km), _TINY)
        by_model = sums_by(of_place, service_km * rate[key]) * mean_level
        lift = np.maximum(by_model / np.maximum(sums_by(of_place, service_km * per_km), _TINY), 1)[of_place]
        return per_km * lift, rate[key] * mean_level[of_place], level, shared_km, groups

    result, level_free, level, shared_km, groups = lifted(np.arange(len(service_km)))
    if len(np.unique(stretch)) < len(stretch):
        result = max(result, lifted(stretch)[0], key=lambda each: float(np.sum(each * service_km)))
    weight = sums_by(trip, (service_km * np.maximum(level_free, _TINY))[place] * share_of_place)
    weight /= weight.sum()
    level = level * (sums_by(groups, weight) / sums_by(groups, weight * level))[groups]
    run_km = sums_by(trip, visits.km)
    is_move = (level < _MOVE_LEVEL) & (run_km < _MOVE_LENGTH * run_km.max())
    evidence = np.where(is_move, 0.0, shared_km / run_km.max())
    return result, TripLevels(np.log(level), weight, evidence, groups, float(run_km.max() / np.median(visits.km)))
