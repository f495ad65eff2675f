"""Makes a share of one route's trips: joins the records, clocks and motion of each, and judges its gauges.

A trip that the cache holds already is only listed.
"""

from weldrel.measurement.counts import RecordCounts
from weldrel.store.entries import packed
from weldrel.store.plan import BatchJob
from weldrel.stress.joining import RouteTrips
from weldrel.stress.stored_trips import ROUTE
from weldrel.workflow.batches import TripShare


def run(job: BatchJob) -> None:
    share = TripShare(job)
    route = RouteTrips(RecordCounts(job, share.recipe))
    share.store_route(packed({ROUTE: route.findings}))
    numbers = share.numbers(len(route.groups))
    for number in numbers:
        share.store(number, route.key_of(number), route.joined(number))
    share.write_marker()
    job.log.append(f"{share.recipe}: {len(numbers)} of its {len(route.groups)} groups of records are joined")
