"""The events, waveforms and extremes of one route's joints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.config.schema import Config
from weldrel.signals import events
from weldrel.stages.segments.places import Journey
from weldrel.stages.segments.records import Scaled
from weldrel.stages.segments.sightings import Sighted
from weldrel.stages.segments.stress import TripStress
from weldrel.stages.segments.survey import Survey
from weldrel.stages.segments.tables import Event, Extremes, Waveform
from weldrel.stages.segments.trips import Part
from weldrel.tables.table import each

_SPEED_KM = 0.05


@dataclass
class SignalRows:
    events: list[Event] = field(default_factory=list)
    waveforms: list[Waveform] = field(default_factory=list)
    extremes: list[Extremes] = field(default_factory=list)


@dataclass(frozen=True)
class _Trace:
    """Signal `number` beside an event. With no `values`, its rows are still to be read."""

    event: Event
    part: Part
    number: int
    signal: Scaled
    start: int
    rows: int
    rows_before: int
    values: Floats | None


class SignalTables:
    def __init__(self, config: Config, label: str, survey: Survey, rows: SignalRows) -> None:
        self._config, self._label, self._survey, self._rows = config, label, survey, rows
        self._joints, self._traces = list(config.joints), list[_Trace]()

    def add(self, number: int, trips: Sequence[tuple[Journey, TripStress]]) -> None:
        """The route's largest swings and all findings are listed. Of each kind of finding the largest is drawn."""
        total = sum(stress.unrepaired or stress.damage for _, stress in trips) or 1.0
        shown = [(journey, sighted) for journey, stress in trips for sighted in stress.shown]
        ranks: dict[str, int] = {}
        listed = 0
        for journey, sighted in sorted(
            shown, key=lambda pair: (pair[1].code != "largest", pair[1].code, -abs(pair[1].size))
        ):
            rank = ranks[sighted.code] = ranks.get(sighted.code, 0) + 1
            if sighted.code != "largest" or rank <= events.KEPT_LARGEST:
                self._rows.events.append(event := self._event(number, listed := listed + 1, journey, sighted, total))
                if rank == 1 or sighted.code == "largest":
                    self._traces += self._traces_of(event, number, sighted, rank == 1)
        if counted := [stress for _, stress in trips if np.isfinite(stress.highest)]:
            self._rows.extremes.append(self._extremes(self._joints[number], counted))

    def _event(self, number: int, listed: int, journey: Journey, sighted: Sighted, total: float) -> Event:
        ends = np.clip(sighted.km + np.array([-_SPEED_KM, _SPEED_KM]) / 2, 0, journey.trip.km)
        seconds, (post, landmark) = (
            np.ptp(np.interp(ends, journey.grid, journey.moving_s)),
            self._survey.place(journey, sighted.km),
        )
        return Event(
            route=self._label,
            record=sighted.part.record,
            joint=self._joints[number],
            event=listed,
            kind=sighted.code,
            km=sighted.km,
            time_s=sighted.time_s if sighted.part.course.interval_s else None,
            range_mpa=abs(sighted.size),
            damage_share=min(sighted.damage / total, 1.0),
            trip=journey.trip.name,
            line_km=post,
            landmark=landmark,
            speed_kmh=float(3600 * np.ptp(ends) / seconds) if seconds > 0 else None,
        )

    def _traces_of(self, event: Event, number: int, sighted: Sighted, with_neighbours: bool) -> Iterator[_Trace]:
        records, part = self._survey.records, sighted.part
        own, keys = records.signal(part.task, number), part.task["signals"]
        assert isinstance(own, Scaled)
        held = {} if sighted.number is None else own.count.stretches(sighted.number)
        start = row = 0
        if sighted.number is not None:
            start, row = own.count.events[sighted.number, [events.START, events.ROW]].astype(int).tolist()
        rows = len(held.get(keys[number], ())) or max((length for _, _, length in own.count.traces), default=0)
        for other in [number, *(events.nearest(number, keys) if with_neighbours else ())]:
            signal = records.signal(part.task, other)
            if rows and isinstance(signal, Scaled) and signal.count.course == own.count.course:
                yield _Trace(event, part, other, signal, start, rows, row - start, held.get(keys[other]))

    def _extremes(self, name: str, stresses: Sequence[TripStress]) -> Extremes:
        joint = self._config.joints[name]
        high, low = max(stress.highest for stress in stresses), min(stress.lowest for stress in stresses)
        mean = None if joint.static_mpa is None else joint.static_mpa + (high + low) / 2
        points = np.array(self._config.strengths[joint.strength].stress_limit or [])
        return Extremes(
            route=self._label,
            joint=name,
            max_mpa=high,
            min_mpa=low,
            largest_range_mpa=max(stress.largest_range for stress in stresses),
            mean_mpa=mean,
            amplitude_mpa=(high - low) / 2,
            limit_mpa=float(np.interp(mean, points[:, 0], points[:, 1], left=0, right=0))
            if len(points) and mean is not None
            else None,
        )

    def finish(self) -> None:
        """Joints that were counted at different times have no stretches of each other. One reading gets them all."""
        lacking: dict[tuple[int, str], list[int]] = {}
        for index, trace in enumerate(self._traces):
            if trace.values is None:
                lacking.setdefault((id(trace.part), trace.signal.count.course), []).append(index)
        read: dict[int, Floats] = {}
        for indices in lacking.values():
            part, wanted = self._traces[indices[0]].part, [self._traces[index] for index in indices]
            spans = [(trace.number, trace.start, trace.rows) for trace in wanted]
            read |= zip(indices, self._survey.records.stretches(part.task, part.after_s, spans), strict=True)
        for index, trace in enumerate(self._traces):
            values = (read[index] if trace.values is None else trace.values) * trace.signal.factor
            course = self._survey.records.course(trace.part.task, trace.number, trace.signal.count)
            self._rows.waveforms.append(
                Waveform(
                    route=self._label,
                    joint=trace.event.joint,
                    event=trace.event.event,
                    gauge=self._joints[trace.number],
                    rows_before=trace.rows_before,
                    interval_s=course.interval_s,
                    stress_mpa=each(values),
                )
            )
