"""One joint's visits on one route → its places, each weighed as the service runs it."""

from dataclasses import dataclass, replace

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, sums_by
from weldrel.service.overlay import PlaceVisits, TripLevels, overlay
from weldrel.service.profiles import places_by_profile
from weldrel.tables.loads import Place
from weldrel.tables.segments import Visit
from weldrel.tables.table import Table

# Two files of one trip may seem to overlap by this much, since a visit's ends are those of whole steps.
_BEHIND_KM = 0.5


@dataclass(frozen=True)
class Visits:
    """The columns of `visits`, with the trips numbered in the order of `names`."""

    trip: Integers
    track: Integers
    direction: Integers
    from_km: Floats
    to_km: Floats
    damage: Floats
    counted_km: Floats
    km: Floats

    @classmethod
    def of(cls, table: Table[Visit]) -> tuple["Visits", list[str]]:
        trips = table.arrow["trip"].combine_chunks().dictionary_encode()
        columns = (table.arrow[name].to_numpy() for name in list(cls.__dataclass_fields__)[1:])
        return cls(trips.indices.to_numpy().astype(np.int64), *columns), trips.dictionary.to_pylist()

    def where(self, kept: Flags) -> "Visits":
        return Visits(*(values[kept] for values in vars(self).values()))


@dataclass(frozen=True)
class MeasuredLine:
    """The places, with the track 0 where their position is unknown, and the trips that ran them.

    A place stands for `weight` times its `length_km` of service: 2 where its other direction was never run. `trips` has
    for each trip its number in `levels`, which it shares with a trip that it may only continue, or −1.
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
    def borrowed_share(self) -> float:
        """Of the service's damage: what is taken from the other direction."""
        damage = self.per_km * self.length_km
        return float(np.sum(damage * (self.weight - 1)) / np.sum(damage * self.weight))


def _numbered(*keys: Integers) -> tuple[Integers, Integers]:
    """The first row of each combination of keys, in their order, and each row's combination."""
    ranges = [int(np.ptp(key)) + 1 for key in keys]
    flat = np.ravel_multi_index([key - key.min() for key in keys], ranges)
    return np.unique(flat, return_index=True, return_inverse=True)[1:]


def _own_trips(trip: Integers, is_own: Flags) -> Integers:
    """For each trip its number, which one that may be the rest of the one before shares with it. −1 if it is absent."""
    is_present = np.bincount(trip, minlength=len(is_own)) > 0
    return np.where(is_present, np.maximum(np.cumsum(is_own & is_present) - is_own[np.argmax(is_present)], 0), -1)


def measured_line(visits: Visits, is_distinct: Flags, segment_km: float, one_way: bool) -> MeasuredLine:
    """`is_distinct` says of each trip whether its clock, folder or run sheet shows it to be one of its own."""
    is_placed = visits.track > 0
    has_km = visits.counted_km > 0
    longest_unplaced = sums_by(visits.trip, visits.counted_km * ~is_placed).max()
    if visits.counted_km[is_placed].sum() <= longest_unplaced / 2:
        line = _without_positions(visits.where(has_km), is_distinct, segment_km)
        least = visits.damage.sum() / visits.counted_km.sum()
    else:
        kept = is_placed & has_km
        line = _on_the_posts(visits.where(kept), is_distinct, segment_km, one_way)
        line = _with_unplaced_trips(line, visits.where(~is_placed))
        # What lies at no known place may be harsher, and damage that has no km at all is spread over the rest.
        mixed = line.mean_per_km * visits.counted_km[kept].sum() + visits.damage[~kept].sum()
        least = mixed / visits.counted_km.sum()
    lifted = line.per_km * max(least / max(line.mean_per_km, 1e-300), 1)
    return replace(line, per_km=lifted, covered_km=max(line.covered_km, float(longest_unplaced)))


def _without_positions(visits: Visits, is_distinct: Flags, segment_km: float) -> MeasuredLine:
    """All trips are taken to run the same places, which is the reading that claims the least."""
    present = np.unique(visits.trip)
    order = np.argsort(visits.trip, kind="stable")
    rows = np.split(order, np.searchsorted(visits.trip[order], present[1:]))
    place, matches = places_by_profile(rows, visits.damage, visits.counted_km)
    is_own = is_distinct.copy()
    is_own[present[matches]] = True
    trips = _own_trips(visits.trip, is_own)
    count = place.max() + 1
    length_km = np.minimum(sums_by(place, visits.km), segment_km)
    per_km, levels = overlay(
        PlaceVisits(trips[visits.trip], place, visits.damage, visits.counted_km), length_km, np.arange(count)
    )
    unknown = np.zeros(count, np.int64)
    return MeasuredLine(unknown, unknown, np.full(count, np.nan), length_km, np.ones(count), per_km, levels, trips, 0.0)


def _on_the_posts(visits: Visits, is_distinct: Flags, segment_km: float, one_way: bool) -> MeasuredLine:
    """A place is a track, a direction and a stretch between fixed posts."""
    if one_way:
        visits = visits.where(_in_service_direction(visits, segment_km))
    number = np.floor((visits.from_km + visits.to_km) / 2 / segment_km).astype(np.int64)
    first, place = _numbered(visits.track, number, -visits.direction)
    stretch = _numbered(visits.track[first], number[first])[1]
    np.minimum.at(low := np.full(len(first), np.inf), place, visits.from_km)
    np.maximum.at(high := np.full(len(first), -np.inf), place, visits.to_km)
    length_km = np.maximum(np.minimum(high - low, sums_by(place, visits.km)), 1e-9)
    # The longer direction of a stretch stands in for what the other lacks.
    np.maximum.at(longer := np.zeros(stretch.max() + 1), stretch, length_km)
    lacking = (1 if one_way else 2) * longer - sums_by(stretch, length_km)
    is_longer = length_km == longer[stretch]
    weight = 1 + np.maximum(lacking, 0)[stretch] * is_longer / sums_by(stretch, length_km * is_longer)[stretch]

    first_trip = np.full(len(first), len(is_distinct))
    np.minimum.at(first_trip, place, visits.trip)
    repeated = sums_by(visits.trip, visits.km * (first_trip[place] < visits.trip), len(is_distinct))
    is_apart = _cannot_continue(visits, len(is_distinct))
    trips = _own_trips(
        visits.trip, is_distinct | is_apart | (2 * repeated > sums_by(visits.trip, visits.km, len(is_distinct)))
    )
    own = PlaceVisits(trips[visits.trip], place, visits.damage, visits.counted_km)
    per_km, levels = overlay(own, length_km * weight, stretch)
    covered_km = float(np.minimum(length_km, sums_by(place, visits.counted_km)).sum())
    middles = (number[first] + 0.5) * segment_km
    return MeasuredLine(
        visits.track[first], visits.direction[first], middles, length_km, weight, per_km, levels, trips, covered_km
    )


def _cannot_continue(visits: Visits, trips: int) -> Flags:
    """For each trip, whether its places show that it is not the rest of the one before.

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


def _in_service_direction(visits: Visits, segment_km: float) -> Flags:
    """On each track, the direction that was run further; of two that both were, the harsher.

    A stretch that was only run the other way is kept.
    """
    number = np.floor((visits.from_km + visits.to_km) / 2 / segment_km).astype(np.int64)
    stretch = _numbered(visits.track, number)[1]
    kept = np.zeros(len(number), bool)
    for track in np.unique(visits.track):
        ways = [(visits.track == track) & (visits.direction == direction) for direction in (1, -1)]
        reach = [len(np.unique(stretch[way])) for way in ways]
        ways = [way for way, own in zip(ways, reach, strict=True) if 2 * own > max(reach)]
        kept |= max(ways, key=lambda way: visits.damage[way].sum() / visits.counted_km[way].sum())
    return kept | ~np.isin(stretch, stretch[kept])


def _with_unplaced_trips(line: MeasuredLine, unplaced: Visits) -> MeasuredLine:
    """A long trip with no position still shows a level, for the scatter, the conditions and the trend."""
    km = sums_by(unplaced.trip, unplaced.counted_km, len(line.trips))
    added = np.flatnonzero((line.trips < 0) & (km > np.sum(line.length_km * line.weight) / 4))
    if not len(added):
        return line
    levels = line.levels
    trips = line.trips.copy()
    trips[added] = len(levels.weight) + np.arange(len(added))
    per_km = sums_by(unplaced.trip, unplaced.damage, len(trips))[added] / km[added]
    levels = TripLevels(
        np.append(levels.log_level, np.log(np.maximum(per_km / line.mean_per_km, 0.01))),
        np.append(levels.weight, np.zeros(len(added))),
        np.append(levels.evidence, np.full(len(added), 0.5)),
        np.append(levels.group, np.full(len(added), np.argmax(sums_by(levels.group, levels.weight)))),
        levels.usual_places,
    )
    return replace(line, levels=levels, trips=trips)


def stretches_of(places: Table[Place]) -> Integers:
    """For each place its stretch, which it shares with the other direction. They stand side by side."""
    posts = places.array(lambda row: row.line_km)
    tracks = places.array(lambda row: row.track)
    return np.cumsum((np.diff(posts, prepend=np.nan) != 0) | (np.diff(tracks, prepend=np.nan) != 0)) - 1


def by_stretch(places: Table[Place]) -> tuple[Floats, Floats]:
    """Each stretch's damage and its share of a segment, as the mean of its directions, which are much alike."""
    stretch = stretches_of(places)
    weight = places.array(lambda row: row.weight)
    share = places.array(lambda row: row.share)
    np.maximum.at(longer := np.zeros(stretch[-1] + 1), stretch, share)
    damage = sums_by(stretch, weight * places.array(lambda row: row.damage))
    return damage / sums_by(stretch, weight * share) * longer, longer
