"""From one joint's visits on one route to the route's places, each weighted as the service runs it."""

from dataclasses import dataclass, replace

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, number_combinations, sums_by
from weldrel.service.overlay import LOWEST_LEVEL, PlaceVisits, TripLevels, overlay, places_by_profile

# Two files of one trip may seem to overlap by this much, since a visit's ends are those of whole steps.
_BEHIND_KM = 0.5
# A trip with no position shows a level if it is longer than this share of the line. It counts as this much of a trip.
_UNPLACED_LEAST_SHARE = 0.25
_UNPLACED_EVIDENCE = 0.5


@dataclass(frozen=True)
class VisitArrays:
    """The columns of the table `visits` for one joint and route, with the trips numbered from 0."""

    trip: Integers
    track: Integers
    direction: Integers
    from_km: Floats
    to_km: Floats
    damage: Floats
    counted_km: Floats
    km: Floats

    def where(self, kept: Flags) -> "VisitArrays":
        return VisitArrays(*(values[kept] for values in vars(self).values()))


@dataclass(frozen=True)
class MeasuredLine:
    """The measured places of a line, and the trips that ran them. `track` is 0 where the position is unknown.

    A place stands for `weight` times its `length_km` of service: 2 where its other direction was never run. `trips`
    gives each trip's number in `levels`, or −1 if it has no level. Files that may be parts of one trip have the
    same number.
    """

    track: Integers
    direction: Integers
    line_km: Floats
    length_km: Floats
    weight: Floats
    per_km: Floats
    levels: TripLevels
    trips: Integers
    covered_km: float

    @property
    def mean_per_km(self) -> float:
        return float(np.average(self.per_km, weights=self.length_km * self.weight))

    @property
    def is_placed(self) -> bool:
        return bool(self.track.any())

    @property
    def one_way_share(self) -> float:
        """The share of the line that was run in one direction only."""
        return float(2 * np.sum(self.length_km * (self.weight - 1)) / np.sum(self.length_km * self.weight))

    @property
    def borrowed_share(self) -> float:
        """The share of the service's damage that is taken from the other direction."""
        damage = self.per_km * self.length_km
        return float(np.sum(damage * (self.weight - 1)) / np.sum(damage * self.weight))


def measured_line(visits: VisitArrays, is_distinct: Flags, segment_km: float, one_way: bool) -> MeasuredLine:
    """Lay the visits over one another: by their posts if enough of them have any, or else by their profile.

    `is_distinct` says of each trip whether its clock, folder or run sheet shows it to be a trip of its own.
    """
    is_placed = visits.track > 0
    has_km = visits.counted_km > 0
    longest_unplaced = sums_by(visits.trip, np.where(is_placed, 0.0, visits.counted_km)).max()
    if visits.counted_km[is_placed].sum() <= longest_unplaced / 2:
        line = _without_positions(visits.where(has_km), is_distinct, segment_km)
        least = visits.damage.sum() / visits.counted_km.sum()
    else:
        kept = is_placed & has_km
        line = _on_the_posts(visits.where(kept), is_distinct, one_way)
        line = _with_unplaced_trips(line, visits.where(~is_placed))
        # What lies at no known place may be harsher, and damage that has no km at all is spread over the rest.
        mixed = line.mean_per_km * visits.counted_km[kept].sum() + visits.damage[~kept].sum()
        least = mixed / visits.counted_km.sum()
    lifted = line.per_km * max(least / max(line.mean_per_km, 1e-300), 1)
    return replace(line, per_km=lifted, covered_km=max(line.covered_km, float(longest_unplaced)))


def _without_positions(visits: VisitArrays, is_distinct: Flags, segment_km: float) -> MeasuredLine:
    """Build the line from trips with no posts. All are taken to run the same places, which claims the least."""
    present = np.unique(visits.trip)
    order = np.argsort(visits.trip, kind="stable")
    rows = np.split(order, np.searchsorted(visits.trip[order], present[1:]))
    place, matches = places_by_profile(rows, visits.damage, visits.counted_km)
    # Among loose files, those that are no proven repeat count as one trip, so that their order plays no part.
    chains = _number_trips(visits.trip, is_distinct)[present]
    first, group = number_combinations(chains, np.where(matches, present, -1))
    trips = np.full(len(is_distinct), -1)
    trips[present] = np.argsort(np.argsort(first))[group]
    count = place.max() + 1
    length_km = np.minimum(sums_by(place, visits.km), segment_km)
    per_km, levels = overlay(
        PlaceVisits(trips[visits.trip], place, visits.damage, visits.counted_km), length_km, np.arange(count)
    )
    unknown = np.zeros(count, np.int64)
    return MeasuredLine(unknown, unknown, np.full(count, np.nan), length_km, np.ones(count), per_km, levels, trips, 0.0)


def _on_the_posts(visits: VisitArrays, is_distinct: Flags, one_way: bool) -> MeasuredLine:
    """Build the line from visits with posts. A place is a track, a direction and a stretch of its posts."""
    if one_way:
        visits = visits.where(_in_service_direction(visits))
    number = stretch_numbers(visits)
    first, place = number_combinations(number, -visits.direction)
    stretch = number[first]
    low, high = _extents(visits, place)
    length_km = np.maximum(np.minimum(high - low, sums_by(place, visits.km)), 1e-9)
    weight = _service_weights(length_km, stretch, directions=1 if one_way else 2)

    count = len(is_distinct)
    is_own = is_distinct | _cannot_continue(visits, count) | _mostly_repeats(visits, place, count)
    trips = _number_trips(visits.trip, is_own)
    own = PlaceVisits(trips[visits.trip], place, visits.damage, visits.counted_km)
    per_km, levels = overlay(own, length_km * weight, stretch)
    covered_km = float(np.minimum(length_km, sums_by(place, visits.counted_km)).sum())
    middles = np.mean(_extents(visits, number), axis=0)[stretch]
    return MeasuredLine(
        visits.track[first], visits.direction[first], middles, length_km, weight, per_km, levels, trips, covered_km
    )


def stretch_numbers(visits: VisitArrays) -> Integers:
    """Number the stretches along each track in turn. Visits whose posts overlap lie in the same stretch."""
    numbers = np.zeros(len(visits.track), np.int64)
    count = 0
    for track in np.unique(visits.track):
        rows = np.flatnonzero(visits.track == track)
        rows = rows[np.argsort(visits.from_km[rows], kind="stable")]
        reached_km = np.maximum.accumulate(visits.to_km[rows])
        is_new = visits.from_km[rows[1:]] >= reached_km[:-1] - 1e-9
        numbers[rows] = count + np.append(0, np.cumsum(is_new))
        count = numbers[rows[-1]] + 1
    return numbers


def _extents(visits: VisitArrays, groups: Integers) -> tuple[Floats, Floats]:
    """Return the lowest and the highest post of each group of visits."""
    low = np.full(groups.max() + 1, np.inf)
    np.minimum.at(low, groups, visits.from_km)
    high = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(high, groups, visits.to_km)
    return low, high


def _service_weights(length_km: Floats, stretch: Integers, directions: int) -> Floats:
    """Return how often each place enters the mean. A stretch's longer direction stands in for what the other lacks."""
    longer_km = np.zeros(stretch.max() + 1)
    np.maximum.at(longer_km, stretch, length_km)
    lacking_km = np.maximum(directions * longer_km - sums_by(stretch, length_km), 0)
    is_longer = length_km == longer_km[stretch]
    standing_in_km = sums_by(stretch, np.where(is_longer, length_km, 0.0))
    return 1 + np.where(is_longer, lacking_km[stretch] / standing_in_km[stretch], 0.0)


def _mostly_repeats(visits: VisitArrays, place: Integers, trips: int) -> Flags:
    """Tell for each trip whether over half of its km lie on places that an earlier trip ran."""
    first_trip = np.full(place.max() + 1, trips)
    np.minimum.at(first_trip, place, visits.trip)
    repeated_km = np.where(first_trip[place] < visits.trip, visits.km, 0.0)
    return 2 * sums_by(visits.trip, repeated_km, trips) > sums_by(visits.trip, visits.km, trips)


def _cannot_continue(visits: VisitArrays, trips: int) -> Flags:
    """Tell for each trip whether its places show that it does not continue the previous trip.

    It then runs mostly the other way, or starts behind that one's end, or further ahead than a missing file explains.
    """
    ways = np.sign(sums_by(visits.trip, visits.direction * visits.km, trips))
    run_km = sums_by(visits.trip, visits.km, trips)
    rises = visits.direction > 0
    start_km, end_km = np.full((2, trips), np.nan)
    present, first = np.unique(visits.trip, return_index=True)
    last = len(visits.trip) - 1 - np.unique(visits.trip[::-1], return_index=True)[1]
    start_km[present] = np.where(rises, visits.from_km, visits.to_km)[first]
    end_km[present] = np.where(rises, visits.to_km, visits.from_km)[last]
    ahead_km = ways[1:] * (start_km[1:] - end_km[:-1])
    is_elsewhere = (ahead_km < -_BEHIND_KM) | (ahead_km > 2 * np.maximum(run_km[1:], run_km[:-1]))
    return np.append(False, (ways[1:] * ways[:-1] < 0) | is_elsewhere)


def _number_trips(trip: Integers, is_own: Flags) -> Integers:
    """Number the trips. One that may continue the previous trip gets the same number, and an absent one −1."""
    is_present = np.bincount(trip, minlength=len(is_own)) > 0
    numbers = np.cumsum(is_own & is_present, dtype=np.int64)
    if is_own[np.argmax(is_present)]:
        numbers = numbers - 1
    return np.where(is_present, numbers, -1)


def _in_service_direction(visits: VisitArrays) -> Flags:
    """Choose the visits of a one-way service: on each track the direction run further, or the harsher of two.

    A stretch that was only run the other way is kept.
    """
    stretch = stretch_numbers(visits)
    kept = np.zeros(len(stretch), bool)
    for track in np.unique(visits.track):
        ways = [(visits.track == track) & (visits.direction == direction) for direction in (1, -1)]
        reach = [len(np.unique(stretch[way])) for way in ways]
        ways = [way for way, own in zip(ways, reach, strict=True) if 2 * own > max(reach)]
        kept |= max(ways, key=lambda way: visits.damage[way].sum() / visits.counted_km[way].sum())
    return kept | ~np.isin(stretch, stretch[kept])


def _with_unplaced_trips(line: MeasuredLine, unplaced: VisitArrays) -> MeasuredLine:
    """Add the levels of long trips that have no position, which still inform the scatter, conditions and trend."""
    km = sums_by(unplaced.trip, unplaced.counted_km, len(line.trips))
    added = np.flatnonzero((line.trips < 0) & (km > _UNPLACED_LEAST_SHARE * np.sum(line.length_km * line.weight)))
    if not len(added):
        return line
    levels = line.levels
    trips = line.trips.copy()
    trips[added] = len(levels.weight) + np.arange(len(added))
    per_km = sums_by(unplaced.trip, unplaced.damage, len(trips))[added] / km[added]
    levels = TripLevels(
        np.append(levels.log_level, np.log(np.maximum(per_km / line.mean_per_km, LOWEST_LEVEL))),
        np.append(levels.weight, np.zeros(len(added))),
        np.append(levels.evidence, np.full(len(added), _UNPLACED_EVIDENCE)),
        np.append(levels.group, np.full(len(added), np.argmax(sums_by(levels.group, levels.weight)))),
        levels.usual_places,
    )
    return replace(line, levels=levels, trips=trips)
