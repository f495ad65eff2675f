"""Makes the damage of each segment of each trip and of each visit to a place, `Σ count·range^m / C`."""

from collections.abc import Iterator, Sequence

from weldrel.base.errors import Problems
from weldrel.config.lengths import Lengths
from weldrel.measurement.timeline import Positions
from weldrel.stress.components import CountedComponent
from weldrel.stress.joint_load import JointLoad
from weldrel.stress.recorded import RecordedRoute
from weldrel.stress.stored_trips import stored_trips
from weldrel.stress.tabulated import read_route_table, tabulated_loads
from weldrel.tables.segments import Candidate, ComponentDamage, Segment, SpectrumClass, TripDamage, Visit
from weldrel.tables.strength import SnCurve
from weldrel.tables.table import Table
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    """Cut each joint's load on each route, from its trips or its table, and gather the rows."""
    joints = job.config.joints
    curves = [job.tables[SnCurve].one(lambda row: row.strength, joint.strength) for joint in joints.values()]
    segments = []
    visits = []
    trips = []
    candidates: list[Candidate] = []
    spectra: list[SpectrumClass] = []
    components: list[ComponentDamage] = []
    for label, case in job.config.cases.items():
        if case.records:
            loads = _recorded_loads(job, label, curves)
        elif case.damages or case.histograms:
            loads = tabulated_loads(job, label, curves)
        else:
            continue
        for joint, curve, load in zip(joints, curves, loads, strict=True):
            findings = [*load.findings, *load.left_out(label, joint)]
            job.findings += [finding.at(route=label, joint=joint) for finding in findings]
            segments.append(Table.of_blocks(Segment, load.segments))
            visits.append(Table.of_blocks(Visit, load.visits))
            trips += load.trips
            components += load.components
            candidates += load.candidates(label, joint)
            spectra += load.spectrum(label, joint, curve.slope)
    job.write_table(Table.joined(Segment, segments))
    job.write_table(Table.joined(Visit, visits))
    job.write(TripDamage, trips)
    job.write(ComponentDamage, components)
    job.write(Candidate, candidates)
    job.write_table(Table.of_blocks(SpectrumClass, spectra))


def _recorded_loads(job: Job, label: str, curves: Sequence[SnCurve]) -> Iterator[JointLoad]:
    config = job.config
    trips = stored_trips(job.trip_files(f"routes.{label}"))
    lengths = Lengths.of(config.segment_km(config.cases[label]), config.reliability.step_km)
    route = RecordedRoute(label, trips, Positions.of(job.tables, label), lengths, config.reliability.step_km)
    signals = enumerate(config.components, len(config.joints))
    others = [CountedComponent.of(component, signal, job.tables[SnCurve]) for signal, component in signals]
    for number, (joint, curve) in enumerate(zip(config.joints, curves, strict=True)):
        yield route.joint(number, joint, curve, [each for each in others if each.component.joint == joint])
    channels = {name: joint.channels(config.cases[label].channels.get(name)) for name, joint in config.joints.items()}
    job.findings += [finding.at(route=label) for finding in route.lost_gauges(channels)]


def check(given: Given, problems: Problems) -> None:
    for label, case in given.config.cases.items():
        if configured := case.damages or case.histograms:
            with problems.about(), given.input_file(configured) as path:
                any_lines = [(3.0, 0.0)] * len(given.config.joints)
                given.note(configured, read_route_table(path, given.config, label, any_lines).findings)
