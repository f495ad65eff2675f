"""Makes a share of one route's trips: joins the records, clocks and motion of each, and judges its gauges.

A trip that the cache holds already is only listed.
"""

from weldrel.store.entries import Entry, packed
from weldrel.store.joins import TripShare
from weldrel.store.plan import BatchJob
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import ROUTE
from weldrel.stress.joining import RouteTrips


def run(job: BatchJob) -> None:
    share = TripShare(job)
    route = RouteTrips(RecordCounts(job, share.recipe))
    share.keep_first(packed({ROUTE: Entry(route.findings)}))
    for number in share.numbers(len(route.groups)):
        share.keep(number, route.key_of(number), route.joined(number))
    share.finish()
