"""Makes the damage of each segment of each trip and of each visit to a place, `Σ count·range^m / C`.

The gauges of all routes are compared first, so that each visit also gets what a weak or absent gauge has missed.
"""

from collections.abc import Iterator, Sequence

from weldrel.base.errors import Problems
from weldrel.config.lengths import Lengths
from weldrel.measurement.gauge_levels import GaugeFit, fit_gauges
from weldrel.measurement.timeline import Positions
from weldrel.stress.components import CountedComponent
from weldrel.stress.joint_load import JointLoad
from weldrel.stress.recorded import RecordedRoute
from weldrel.stress.stored_trips import stored_trips
from weldrel.stress.tabulated import read_route_table, tabulated_loads
from weldrel.tables.segments import Candidate, ComponentDamage, GaugeLevel, Segment, SpectrumClass, TripDamage, Visit
from weldrel.tables.strength import SnCurve
from weldrel.tables.table import Table
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    """Cut each joint's load on each route, from its trips or its table, and gather the rows."""
    config = job.config
    joints = config.joints
    curves = [job.tables[SnCurve].one(lambda row: row.strength, joint.strength) for joint in joints.values()]
    recorded = {label: _recorded_route(job, label) for label, case in config.cases.items() if case.records}
    fits = dict(zip(recorded, fit_gauges([route.gauges.levels for route in recorded.values()]), strict=True))

    segments = []
    visits = []
    trips = []
    candidates: list[Candidate] = []
    spectra: list[SpectrumClass] = []
    components: list[ComponentDamage] = []
    for label, case in config.cases.items():
        if case.records:
            loads = _recorded_loads(job, recorded[label], fits[label], curves)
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
    job.write(GaugeLevel, [row for label, route in recorded.items() for row in route.gauges.rows(fits[label])])


def _recorded_route(job: Job, label: str) -> RecordedRoute:
    config = job.config
    key = f"routes.{label}"
    case = config.cases[label]
    step_km = config.reliability.step_km
    lengths = Lengths.of(config.segment_km(case), step_km)
    trips = stored_trips(job.trip_files(key))
    signals = job.records().plan.recipes[key]["signals"]
    return RecordedRoute(label, case, signals, trips, Positions.of(job.tables, label), lengths, step_km)


def _recorded_loads(job: Job, route: RecordedRoute, fit: GaugeFit, curves: Sequence[SnCurve]) -> Iterator[JointLoad]:
    config = job.config
    signals = enumerate(config.components, len(config.joints))
    others = [CountedComponent.of(component, signal, job.tables[SnCurve]) for signal, component in signals]
    for number, (joint, curve) in enumerate(zip(config.joints, curves, strict=True)):
        yield route.joint(number, joint, curve, [each for each in others if each.component.joint == joint], fit)


def check(given: Given, problems: Problems) -> None:
    for label, case in given.config.cases.items():
        configured = case.damages or case.histograms
        if configured:
            with problems.about(), given.input_file(configured) as path:
                any_lines = [(3.0, 0.0)] * len(given.config.joints)
                given.note(configured, read_route_table(path, given.config, label, any_lines).findings)
