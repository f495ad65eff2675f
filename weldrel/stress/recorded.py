"""A route that is known from records: from its joined trips to each joint's segments and visits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from weldrel.base.findings import Finding
from weldrel.config.lengths import Lengths
from weldrel.config.routes import Case
from weldrel.measurement.gauge_levels import GaugeFit
from weldrel.measurement.thresholds import DAMAGE_AT_STAND_SHARE, LANDMARK_KM
from weldrel.measurement.timeline import Positions
from weldrel.store.plan import SignalRecipe
from weldrel.stress.components import CountedComponent, component_rows, unassessed, with_component
from weldrel.stress.damage import Spectrum
from weldrel.stress.gauge_model import CaseGauges, Shortfall
from weldrel.stress.joint_load import JointLoad, block_of, visits_of
from weldrel.stress.segments import (
    MISSING_KM,
    MISSING_POWER,
    NO_GAUGE,
    NO_SPEED,
    WEAK_POWER,
    JoinedSteps,
    Segmentation,
    Segments,
    Steps,
)
from weldrel.stress.stored_trips import JoinedSignal, StoredTrip
from weldrel.stress.visits import VisitCutter
from weldrel.tables.segments import ComponentDamage, Segment, TripDamage
from weldrel.tables.strength import SnCurve
from weldrel.tables.table import each

# Gauges are compared over about this length, or over shorter segments.
_COMPARED_KM = 1.0
_FEWEST_COMPARED_STEPS = 4
_DIRECTIONS = np.array([None, 1, -1], object)


class RecordedRoute:
    """Cuts one joint at a time, for all the route's trips at once."""

    def __init__(
        self,
        label: str,
        case: Case,
        signals: Sequence[SignalRecipe],
        stored: Sequence[StoredTrip],
        positions: Positions,
        lengths: Lengths,
        step_km: float,
    ) -> None:
        """Prepare what all joints share: the gauges' levels, and where each record and trip lies."""
        self._label = label
        self._case = case
        self._stored = stored
        self._positions = positions
        self._lengths = lengths
        self._step_km = step_km
        self._trips = [each.trip for each in stored]
        compared_km = step_km * max(round(min(_COMPARED_KM, lengths.first) / step_km), _FEWEST_COMPARED_STEPS)
        self.gauges = CaseGauges(label, case, signals, stored, positions, compared_km, step_km)
        self._cutters: dict[float, VisitCutter] = {}
        self._names = np.array([trip.name for trip in self._trips], object)
        records = [(number, record) for number, trip in enumerate(self._trips) for record in trip.records]
        self._records = np.array([record.name for _, record in records], object)
        # Sorted as pairs of the trip's number and the km in it.
        self._record_starts = np.array([complex(number, record.start_km) for number, record in records])
        ends = (posts[np.isfinite(posts)] for posts in positions.posts_by_trip())
        self._end_posts = [(float(posts[0]), float(posts[-1])) if len(posts) else (None, None) for posts in ends]

    def joint(
        self, number: int, joint: str, curve: SnCurve, others: Sequence[CountedComponent], fit: GaugeFit
    ) -> JointLoad:
        """Cut one joint's load. `number` is its place in the config, and `others` are its rosette's other stresses."""
        signals, shortfall, components = self._signals(number, curve, others, fit)
        constant = float(np.exp(-curve.log_c))
        steps = replace(Steps.of_signals(signals, self._trips, self._step_km), damage_per_power=constant)
        steps.values[:, WEAK_POWER] = shortfall.weak_power
        steps.values[:, MISSING_KM] = shortfall.missing_km
        steps.values[:, MISSING_POWER] = shortfall.missing_power
        cut, findings = self._cut(steps)
        real = {trip: signal for trip, signal in enumerate(signals) if not steps.is_duplicate[trip]}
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
        trips = [self._trip_row(joint, trip, signal, constant) for trip, signal in real.items() if signal.files]
        for trip, signal in real.items():
            findings += [self._positions.with_post(trip, finding) for finding in signal.findings]
        findings += self.gauges.findings(fit, [number, *(each.signal for each in others)])
        findings += self._left_out_and_standing(real)
        findings += unassessed(components)
        spectra = [Spectrum(*signal.spectrum) for signal in real.values()]
        return JointLoad(cut, blocks, visits, trips, spectra, findings, components)

    def _signals(
        self, number: int, curve: SnCurve, others: Sequence[CountedComponent], fit: GaugeFit
    ) -> tuple[list[JoinedSignal], Shortfall, list[ComponentDamage]]:
        """Return the joint's signals and its shortfall, both with the assessed components, and their rows."""

        def power_of(signals: Sequence[JoinedSignal]) -> float:
            return sum(own.power for own, trip in zip(signals, self._trips, strict=True) if not trip.is_duplicate)

        signals = [trip.signal(number) for trip in self._stored]
        shortfall = self.gauges.shortfall(fit, number, signals)
        powers = []
        across_power = power_of(signals)
        for counted in others:
            own = [trip.signal(counted.signal) for trip in self._stored]
            signals = [with_component(*pair, counted, curve) for pair in zip(signals, own, strict=True)]
            lacking = self.gauges.shortfall(fit, counted.signal, own)
            if counted.component.assessed:
                shortfall = shortfall.plus(lacking, counted.power_weight(curve))
            powers.append((counted, power_of(own) + (0.0 if counted.component.assessed else lacking.weak_power.sum())))
        return signals, shortfall, component_rows(self._label, curve, across_power, powers)

    def _cutter(self, steps: Steps, length_km: float) -> VisitCutter:
        if length_km not in self._cutters:
            self._cutters[length_km] = VisitCutter(steps, self._positions, length_km)
        return self._cutters[length_km]

    def _left_out_and_standing(self, signals: Mapping[int, JoinedSignal]) -> Iterator[Finding]:
        """Report excluded stretches that do more damage than the rest, and much damage at stands."""
        power = sum(signal.power for signal in signals.values())
        km = sum(signal.counted_km for signal in signals.values())
        excluded_power = sum(signal.excluded_power for signal in signals.values())
        excluded_km = sum(signal.excluded_km for signal in signals.values())
        if not power:
            return
        details = {"length": excluded_km, "share": round(excluded_power / (excluded_power + power), 2)}
        if excluded_power and self._case.exclude_stands and not self._case.exclude_km:
            yield Finding("excluded_stands", details)
        elif excluded_km and excluded_power * km > power * excluded_km:
            yield Finding("excluded_worse", details | {"ratio": excluded_power / excluded_km / (power / km)})
        standing_share = sum(signal.standing_power for signal in signals.values()) / power
        if standing_share > DAMAGE_AT_STAND_SHARE:
            worst = max(signals, key=lambda trip: signals[trip].standing_power)
            yield Finding("damage_at_stand", {"share": round(standing_share, 2)}, record=self._trips[worst].name)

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
        damages = np.array([damage])
        cut = Segments(np.array([trip]), np.zeros(1, np.int64), km, km, damages, 0 * km, reason, damages)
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
