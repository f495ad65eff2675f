"""What can only be checked once all of a route's trips are known."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config.routes import Exclusion
from weldrel.measurement.placing import Placing
from weldrel.store.paths import is_meant
from weldrel.store.trips import APART, DATED_S, JoinedTrip, StoredRecord


def require_own_motion(label: str, trips: Sequence[JoinedTrip]) -> None:
    """Two trips of one logger whose clocks both start from 0 cannot share one motion file."""
    spans = sorted(((trip.folder, trip.signals), *trip.motion_span, trip.name) for trip in trips if trip.motion_span)
    for (source, _, end, one), (next_source, start, _, other) in pairwise(spans):
        if source == next_source and start < end < DATED_S:
            cure = APART.format(f"routes.{label}")
            raise InputError(f"{one} and {other} cover the same times, so one motion cannot serve both. {cure}")


def unchecked_clocks(trips: Sequence[JoinedTrip]) -> Iterator[Finding]:
    """Where some trips' clocks were far off, one whose stress could not tell is probably off too."""
    corrected = (
        f for trip in trips for f in trip.findings if f.code == "clock_corrected" and f.details["seconds"] > 60
    )
    unchecked = [trip.name for trip in trips if trip.motion_span and trip.clock_lag_s is None]
    if unchecked and (first := next(corrected, None)):
        details = first.details | {"count": len(unchecked), "wording": "elsewhere"}
        yield Finding("clock_in_doubt", details, record=unchecked[0])


def checked_exclusions(label: str, items: Sequence[Exclusion], placing: Placing) -> Iterator[Finding]:
    """A finding that confirms each. One that leaves out nothing is an error, since it was meant to."""
    key = f"routes.{label}.exclude_km"
    real = {number: trip for number, trip in enumerate(placing.trips) if not trip.is_duplicate}
    for item in items:
        named = {number: trip for number, trip in real.items() if is_meant(item.trip, trip.name)}
        if not named:
            names = ", ".join([trip.name for trip in real.values()][:10])
            raise InputError(f'{key}: "{item.trip}" is not one of the route\'s trips: {names}.')
        named = {n: trip for n, trip in named.items() if any(is_meant(item.record, r[0]) for r in trip.records)}
        if not named and item.trip:
            raise InputError(f'{key}: "{item.record}" is not a record of the trip "{item.trip}".')
        if item.start_km is None or item.end_km is None:
            yield Finding("excluded_whole", record=item.record or item.trip, joint=item.joint)
            continue
        if item.posts and (unplaced := [trip.name for n, trip in named.items() if np.isnan(placing.posts[n]).all()]):
            raise InputError(f"{key}: {unplaced[0]} has no kilometre posts. Give a distance channel or positions.")
        if not any(_reaches(placing, number, item, item.start_km, item.end_km) for number in named):
            posts = np.concatenate([[np.nan], *(placing.posts[number] for number in named)])
            cause = (
                f"no trip runs there. The posts run from {np.nanmin(posts):.4g} to {np.nanmax(posts):.4g}"
                if item.posts and named
                else "no record is so long. For kilometre posts, add posts: true"
            )
            raise InputError(f"{key}: {item.start_km:g} to {item.end_km:g} km leaves out nothing, since {cause}.")
        code = "excluded_posts" if item.posts else "excluded_km"
        details = {"start": item.start_km, "end": item.end_km}
        yield Finding(code, details, record=item.record or item.trip, joint=item.joint)


def _reaches(placing: Placing, number: int, item: Exclusion, start_km: float, end_km: float) -> bool:
    trip = placing.trips[number]
    if item.posts:
        return placing.reaches(number, start_km, end_km, item.track)
    if item.trip and not item.record:
        return start_km < trip.km
    return any(start_km < each.km for each in map(StoredRecord._make, trip.records) if is_meant(item.record, each.name))
