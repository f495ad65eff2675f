"""Makes each axle's safety factors by design, and its equivalent stress against that of a proven vehicle."""

from weldrel.base.errors import Problems, about
from weldrel.companions.axles.calculation import AxleService, design_rows
from weldrel.config.axles import stretch_key
from weldrel.io.spreadsheets.axle_tables import read_amplitudes, read_line
from weldrel.tables.axles import AxleStretch, RoundTrip, SectionCheck
from weldrel.workflow.job import Given, Job


def run(job: Job) -> None:
    designs: list[SectionCheck] = []
    trips = []
    for name, axle in job.config.axles.items():
        if axle.design:
            with about(f"axles.{name}.design"):
                designs += design_rows(name, axle.design)
        if axle.damage:
            with about(f"axles.{name}.damage"):
                trips.append(AxleService(job, name, axle.damage))
    job.write(SectionCheck, designs)
    job.write(AxleStretch, [row for trip in trips for row in trip.stretch_rows()])
    job.write(RoundTrip, [trip.summary() for trip in trips])


def check(given: Given, problems: Problems) -> None:
    for name, axle in given.config.axles.items():
        with problems.about(f"axles.{name}.design"):
            list(design_rows(name, axle.design) if axle.design else ())
        if axle.damage and axle.damage.line:
            with problems.about(), given.input_file(axle.damage.line) as path:
                given.note(axle.damage.line, read_line(path, axle.damage.table_options(f"axles.{name}.damage"))[1])
        for label, stretch in axle.damage.measured.items() if axle.damage else ():
            if stretch.histogram:
                with problems.about(), given.input_file(stretch.histogram) as path:
                    options = stretch.table_options(stretch_key(name, label))
                    given.note(stretch.histogram, read_amplitudes(path, options)[2])
