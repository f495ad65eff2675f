"""Makes what shows each joint's signal: its events and extremes, the peaks that were missed, and its frequencies."""

from weldrel.config.components import ACROSS
from weldrel.measurement.positions import Positions
from weldrel.store.record_counts import RecordCounts
from weldrel.store.trips import stored_trips
from weldrel.stress.frequencies import JointFrequencies, mixed
from weldrel.stress.missed_peaks import loss_of, missed_peaks_findings, upsampled_by
from weldrel.stress.route_events import RouteEvents
from weldrel.stress.sample import samples_of
from weldrel.stress.waveforms import waveforms_of
from weldrel.tables.segments import ComponentDamage, at_joint
from weldrel.tables.signal import Event, Extremes, Frequency, MissedPeaks, Peak, SpeedSpectrum, Waveform
from weldrel.workflow.job import Job


def run(job: Job) -> None:
    """For each route with records: fetch its events' waveforms, and analyse a sample of its stretches."""
    joints = list(job.config.joints)
    events = []
    waveforms: list[Waveform] = []
    extremes: list[Extremes] = []
    missed: list[MissedPeaks] = []
    spectra: list[JointFrequencies] = []
    for label in (label for label, case in job.config.cases.items() if case.records):
        key = f"routes.{label}"
        counts = RecordCounts(job.records(), key)
        trips = stored_trips(job.trip_files(key))
        route = RouteEvents(label, trips, Positions.of(job.tables, label))
        listed = [event for number, joint in enumerate(joints) for event in route.listed(number, joint)]
        events += [event.row for event in listed]
        waveforms += waveforms_of(counts, listed, joints)
        extremes += [row for number, joint in enumerate(joints) for row in route.extremes(number, joint, job.config)]

        samples = dict(zip(job.config.signals, samples_of(counts, trips), strict=True))
        missed += [
            MissedPeaks(route=label, joint=joint, component=name, loss=loss_of(own), upsampled_by=upsampled_by(own))
            for (joint, name), own in samples.items()
            if "restore_peaks" not in counts.recipe["repairs"] or upsampled_by(own)
        ]
        for joint in joints:
            sample = mixed([(damage, samples[joint, name]) for name, damage in _assessed(job, label, joint)])
            job.findings += [finding.at(route=label, joint=joint) for finding in missed_peaks_findings(sample)]
            timed = [stretch for stretch in sample if len(stretch.analysis.variances)]
            if any(stretch.weight for stretch in timed):
                spectra.append(JointFrequencies(label, joint, timed))
    job.write(Event, events)
    job.write(Waveform, waveforms)
    job.write(Extremes, extremes)
    job.write(MissedPeaks, missed)
    job.write(Frequency, [row for joint in spectra for row in joint.frequencies()])
    job.write(Peak, [row for joint in spectra for row in joint.peaks()])
    job.write(SpeedSpectrum, [row for joint in spectra for row in joint.by_speed()])


def _assessed(job: Job, label: str, joint: str) -> list[tuple[str, float]]:
    """The stresses that make up the joint's damage, each with its part."""
    rows = job.tables[ComponentDamage].where(at_joint, (label, joint))
    return [(row.component, row.equivalent_damage) for row in rows if row.assessed] or [(ACROSS, 1.0)]
