"""Makes what shows each joint's signal: its events and extremes, the peaks that were missed, and its frequencies."""

from collections.abc import Iterator, Sequence

from weldrel.base.process import give_back_memory
from weldrel.config.components import ACROSS
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.timeline import Positions
from weldrel.stress.frequencies import JointFrequencies, mixed
from weldrel.stress.route_events import RouteEvents, waveforms_of
from weldrel.stress.sample import loss_of, missed_peaks_findings, samples_of, upsampled_by
from weldrel.stress.stored_trips import StoredTrip, stored_trips
from weldrel.tables.row import Row
from weldrel.tables.segments import ComponentDamage, at_joint
from weldrel.tables.signal import Event, Extremes, Frequency, MissedPeaks, Peak, SpeedSpectrum, Waveform
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    """For each route with records, analyse a sample of its stretches, and fetch its events' waveforms."""
    rows: list[Row] = []
    for label, case in job.config.cases.items():
        if case.records:
            trips = stored_trips(job.trip_files(f"routes.{label}"))
            rows += _sample_rows(job, label, trips)
            give_back_memory()
            rows += _event_rows(job, label, trips)
            give_back_memory()
    for kind in (Event, Waveform, Extremes, MissedPeaks, Frequency, Peak, SpeedSpectrum):
        job.write(kind, [row for row in rows if isinstance(row, kind)])


def _sample_rows(job: Job, label: str, trips: Sequence[StoredTrip]) -> Iterator[Row]:
    """Make one route's rows of missed peaks and of frequencies."""
    counts = RecordCounts(job.records(), f"routes.{label}")
    samples = dict(zip(job.config.signals, samples_of(counts, trips), strict=True))
    for (joint, component), sample in samples.items():
        ratio = upsampled_by(sample)
        if ratio or "restore_peaks" not in counts.recipe["repairs"]:
            yield MissedPeaks(route=label, joint=joint, component=component, loss=loss_of(sample), upsampled_by=ratio)
    for joint in job.config.joints:
        sample = mixed([(damage, samples[joint, name]) for name, damage in _assessed(job, label, joint)])
        job.findings += [finding.at(route=label, joint=joint) for finding in missed_peaks_findings(sample)]
        timed = [stretch for stretch in sample if len(stretch.analysis.variances)]
        if any(stretch.weight for stretch in timed):
            spectra = JointFrequencies(label, joint, timed)
            yield from spectra.frequencies()
            yield from spectra.peaks()
            yield from spectra.by_speed()


def _assessed(job: Job, label: str, joint: str) -> list[tuple[str, float]]:
    """List the stresses that make up the joint's damage, each with its part."""
    rows = job.tables[ComponentDamage].where(at_joint, (label, joint))
    return [(row.component, row.equivalent_damage) for row in rows if row.assessed] or [(ACROSS, 1.0)]


def _event_rows(job: Job, label: str, trips: Sequence[StoredTrip]) -> Iterator[Row]:
    """Make one route's rows of events, waveforms and extremes."""
    joints = list(job.config.joints)
    route = RouteEvents(label, trips, Positions.of(job.tables, label))
    listed = [event for number, joint in enumerate(joints) for event in route.listed(number, joint)]
    yield from (event.row for event in listed)
    yield from waveforms_of(RecordCounts(job.records(), f"routes.{label}"), listed, joints)
    for number, joint in enumerate(joints):
        yield from route.extremes(number, joint, job.config)
