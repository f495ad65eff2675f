"""One joint's load on one route, however it was measured, and the rows that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config.lengths import MIN_SEGMENTS
from weldrel.stress.damage import Spectrum, merge_spectra
from weldrel.stress.segments import DUPLICATE, INCOMPLETE, NO_GAUGE, REASONS, USED, ZERO, Segmentation, Segments
from weldrel.tables.segments import Candidate, ComponentDamage, Segment, SpectrumClass, TripDamage, Visit
from weldrel.tables.table import each

_REASONS = np.array(REASONS, object)


def block_of(label: str, joint: str, trips: np.ndarray, cut: Segments) -> Segment:
    """Make a block of rows of `segments`. `trips` are the names of the route's trips."""
    return Segment(
        route=label,
        record=each(trips[cut.trip]),
        joint=joint,
        segment=each(cut.number),
        start_km=each(cut.start_km),
        end_km=each(cut.end_km),
        damage=each(cut.damage),
        used=cut.reason == USED,
        reason=each(_REASONS[cut.reason]),
        trip=each(trips[cut.trip]),
        counted_km=each(cut.counted_km),
    )


def visits_of(block: Segment) -> Visit:
    """Turn segments with no position into visits."""
    return Visit(
        route=block.route,
        joint=block.joint,
        trip=block.trip,
        track=0,
        direction=0,
        from_km=block.start_km,
        to_km=block.end_km,
        damage=block.damage,
        counted_km=block.counted_km,
        km=block.counted_km,
    )


@dataclass
class JointLoad:
    """One joint's load on one route. `segments` and `visits` are blocks of rows."""

    segmentation: Segmentation
    segments: list[Segment]
    visits: list[Visit]
    trips: list[TripDamage]
    spectra: list[Spectrum]
    findings: list[Finding] = field(default_factory=list)
    components: list[ComponentDamage] = field(default_factory=list)

    def candidates(self, label: str, joint: str) -> Iterator[Candidate]:
        for km, used in self.segmentation.used.items():
            chosen = km == self.segmentation.length_km
            yield Candidate(route=label, joint=joint, segment_km=km, chosen=chosen, damages=each(used))

    def spectrum(self, label: str, joint: str, slope: float) -> Iterator[SpectrumClass]:
        """Make a block of rows of `spectra`, unless the route is a table of damages."""
        if self.spectra:
            spectrum = merge_spectra(self.spectra, slope)
            km = sum(trip.counted_km for trip in self.trips)
            yield SpectrumClass(
                route=label,
                joint=joint,
                stress_range_mpa=each(spectrum.range_mpa),
                cycles=each(spectrum.cycles),
                cycles_per_km=each(spectrum.cycles / km),
            )

    def left_out(self, label: str, joint: str) -> Iterator[Finding]:
        """Report the segments that the lognormal fit cannot use. If too few are left, that is an error."""
        reason = self.segmentation.segments.reason
        reason = reason[(reason != NO_GAUGE) & (reason != DUPLICATE)]
        first = f" ({self.trips[0].trip}{' and others' * (len(self.trips) > 1)})" if self.trips else ""
        place = f'routes.{label}{first}: the joint "{joint}"'
        km = sum(trip.km for trip in self.trips)
        if self.trips and not any(trip.damage for trip in self.trips):
            raise InputError(f"{place} has no damage at all. Is its channel dead or constant, or its column all zero?")
        used = int(np.sum(reason == USED))
        if used < MIN_SEGMENTS:
            others = ", ".join(f"{np.sum(reason == n)} {REASONS[n]}" for n in np.unique(reason[reason != USED]))
            raise InputError(
                f"{place} has {used} usable segments in {km:.4g} km{f' (left out: {others})' if others else ''}, and "
                "needs at least three segments. Check the units of time and speed, add data, or shorten segment_km."
            )
        for kind, code in ((ZERO, "zero_damage"), (INCOMPLETE, "incomplete_segments")):
            count = int(np.sum(reason == kind))
            if count:
                yield Finding(code, {"count": count})
