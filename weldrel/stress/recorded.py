"""A route that is known from records: from its joined trips to each joint's segments and visits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.config.lengths import Lengths
from weldrel.measurement.thresholds import LANDMARK_KM
from weldrel.measurement.timeline import Positions
from weldrel.stress.components import CountedComponent, component_rows, unassessed, with_component
from weldrel.stress.damage import Spectrum
from weldrel.stress.joint_load import JointLoad, block_of, visits_of
from weldrel.stress.segments import NO_GAUGE, NO_SPEED, JoinedSteps, Segmentation, Segments, Steps
from weldrel.stress.stored_trips import JoinedSignal, StoredTrip
from weldrel.stress.visits import VisitCutter
from weldrel.tables.segments import ComponentDamage, Segment, TripDamage
from weldrel.tables.strength import SnCurve
from weldrel.tables.table import each

# Gauges are compared over about this length, whatever that of the segments.
_COMPARED_KM = 1.0
_DIRECTIONS = np.array([None, 1, -1], object)


class RecordedRoute:
    """Cuts one joint at a time, for all the route's trips at once."""

    def __init__(
        self, label: str, stored: Sequence[StoredTrip], positions: Positions, lengths: Lengths, step_km: float
    ) -> None:
        self._label = label
        self._stored = stored
        self._positions = positions
        self._lengths = lengths
        self._step_km = step_km
        self._trips = [each.trip for each in stored]
        self._compared_km = step_km * max(round(_COMPARED_KM / step_km), 1)
        self._cutters: dict[float, VisitCutter] = {}
        self._levels: dict[str, Floats] = {}
        self._names = np.array([trip.name for trip in self._trips], object)
        records = [(number, record) for number, trip in enumerate(self._trips) for record in trip.records]
        self._records = np.array([record.name for _, record in records], object)
        # Sorted as pairs of the trip's number and the km in it.
        self._record_starts = np.array([complex(number, record.start_km) for number, record in records])
        ends = (posts[np.isfinite(posts)] for posts in positions.posts_by_trip())
        self._end_posts = [(float(posts[0]), float(posts[-1])) if len(posts) else (None, None) for posts in ends]

    def joint(self, number: int, joint: str, curve: SnCurve, others: Sequence[CountedComponent]) -> JointLoad:
        """Cut one joint's load. `number` is its place in the config, and `others` are its rosette's other stresses."""
        signals, components = self._signals(number, curve, others)
        constant = float(np.exp(-curve.log_c))
        is_duplicate = np.array([trip.is_duplicate for trip in self._trips])
        values = np.concatenate([each.steps for each in signals])
        sizes = np.array([len(each.steps) for each in signals])
        steps = Steps(values, sizes, self._positions.km, is_duplicate, self._step_km, constant)
        cut, findings = self._cut(steps)
        real = {trip: signal for trip, signal in enumerate(signals) if not is_duplicate[trip]}
        unplaced = [
            self._unplaced(joint, trip, own.unplaced_power * constant)
            for trip, own in real.items()
            if own.unplaced_power
        ]
        blocks = [self._placed(joint, cut.segments.where(cut.segments.reason != NO_GAUGE)), *unplaced]
        visits = [
            self._cutter(steps, cut.length_km).block(self._label, joint, self._names, steps),
            *map(visits_of, unplaced),
        ]
        self._levels[joint] = self._cutter(steps, self._compared_km).levels(steps, curve.slope)
        trips = [self._trip_row(joint, trip, signal, constant) for trip, signal in real.items() if signal.files]
        findings += [
            self._positions.with_post(trip, found) for trip, signal in real.items() for found in signal.findings
        ]
        findings += _worse_when_excluded(list(real.values()))
        findings += unassessed(components)
        spectra = [Spectrum(*signal.spectrum) for signal in real.values()]
        return JointLoad(cut, blocks, visits, trips, spectra, findings, components)

    def _signals(
        self, number: int, curve: SnCurve, others: Sequence[CountedComponent]
    ) -> tuple[list[JoinedSignal], list[ComponentDamage]]:
        """Return the joint's signal on each trip with its assessed components added, and their rows."""

        def power_of(signals: Sequence[JoinedSignal]) -> float:
            return sum(own.power for own, trip in zip(signals, self._trips, strict=True) if not trip.is_duplicate)

        signals = [trip.signal(number) for trip in self._stored]
        powers = []
        across_power = power_of(signals)
        for counted in others:
            own = [trip.signal(counted.signal) for trip in self._stored]
            signals = [with_component(*pair, counted, curve) for pair in zip(signals, own, strict=True)]
            powers.append((counted, power_of(own)))
        return signals, component_rows(self._label, curve, across_power, powers)

    def _cutter(self, steps: Steps, length_km: float) -> VisitCutter:
        if length_km not in self._cutters:
            self._cutters[length_km] = VisitCutter(steps, self._positions, length_km)
        return self._cutters[length_km]

    def lost_gauges(self, channels: Mapping[str, set[str | int]]) -> list[Finding]:
        """Compare the joints' levels, once all are cut. `channels` has each joint's gauges."""
        cutter = self._cutters[self._compared_km]
        levels = np.array([self._levels[joint] for joint in channels])
        return [self._positions.with_post(*found) for found in cutter.lost_gauges(levels, channels, self._names)]

    def _cut(self, steps: Steps) -> tuple[Segmentation, list[Finding]]:
        """Cut the segments. Where nothing tells whether files continue each other, cut both ways and take the worse."""
        apart = Segmentation.of(steps, self._lengths)
        may_continue = np.array([not row.distinct for row in self._positions.rows])
        if may_continue.any():
            joined = JoinedSteps(steps, may_continue)
            through = Segmentation.of(joined.steps, self._lengths)
            if through.is_worse_than(apart):
                return replace(through, segments=joined.by_trip(through.segments)), [Finding("cut_through")]
        return apart, []

    def _placed(self, joint: str, cut: Segments) -> Segment:
        """Make the segments' rows, with the file, post, direction, speed and landmark of each."""
        positions = self._positions
        ends = np.clip([cut.start_km, cut.end_km], 0, self._positions.km[cut.trip])
        middles = ends.mean(axis=0)
        posts = positions.post_at(cut.trip, middles)
        rise = np.nan_to_num(positions.post_at(cut.trip, ends[1]) - positions.post_at(cut.trip, ends[0]))
        reach_km = max(LANDMARK_KM, float(np.max(ends[1] - ends[0], initial=0)) / 2)
        return replace(
            block_of(self._label, joint, self._names, cut),
            record=each(self._records[np.searchsorted(self._record_starts, cut.trip + 1j * middles, "right") - 1]),
            line_km=each(posts),
            direction=_DIRECTIONS[np.sign(rise).astype(int)],
            speed_kmh=each(positions.speed_kmh(cut.trip, ends[0], ends[1])),
            landmark=each(positions.landmarks_at(posts, reach_km)),
        )

    def _unplaced(self, joint: str, trip: int, damage: float) -> Segment:
        """Make a row of no length, which keeps the damage of the time with no speed."""
        km = np.array([self._trips[trip].km])
        reason = np.array([NO_SPEED], np.int8)
        cut = Segments(np.array([trip]), np.zeros(1, np.int64), km, km, np.array([damage]), 0 * km, reason)
        return replace(block_of(self._label, joint, self._names, cut), record=self._trips[trip].records[0].name)

    def _trip_row(self, joint: str, number: int, signal: JoinedSignal, constant: float) -> TripDamage:
        trip = self._trips[number]
        return TripDamage(
            route=self._label,
            trip=trip.name,
            joint=joint,
            files=signal.files,
            km=signal.km,
            counted_km=signal.counted_km,
            damage=signal.power * constant,
            from_km=self._end_posts[number][0],
            to_km=self._end_posts[number][1],
            distinct=self._positions.rows[number].distinct,
            damage_unrepaired=signal.unrepaired_power and signal.unrepaired_power * constant,
            date=self._positions.rows[number].date,
        )


def _worse_when_excluded(signals: Sequence[JoinedSignal]) -> Iterator[Finding]:
    km = sum(each.excluded_km for each in signals)
    power = sum(each.excluded_power for each in signals)
    kept_km = sum(each.counted_km for each in signals)
    kept = sum(each.power for each in signals)
    ratio = power / km / (kept / kept_km) if km and kept and kept_km else 0.0
    if ratio > 1:
        yield Finding("excluded_worse", {"length": km, "ratio": ratio, "share": round(power / (power + kept), 2)})
