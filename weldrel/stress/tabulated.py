"""Routes whose damage was worked out elsewhere: tables of damages or of histograms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.units import RAW, agreed_unit, is_stated
from weldrel.config.lengths import Lengths
from weldrel.config.schema import Config
from weldrel.config.welds import Joint
from weldrel.io.spreadsheets.damages import read_damages
from weldrel.io.spreadsheets.histograms import Histogram, read_histograms
from weldrel.measurement.channels import stress_scale
from weldrel.stress.damage import Spectrum
from weldrel.stress.joint_load import JointLoad, block_of, visits_of
from weldrel.stress.segments import Segmentation, Steps
from weldrel.tables.line import SheetRow
from weldrel.tables.segments import TripDamage
from weldrel.tables.strength import SnCurve
from weldrel.workflow.job import Job


@dataclass(frozen=True)
class Tabulated:
    """A route's table. Each joint has the damage of every segment, and from histograms a spectrum.

    `trips` names each segment's trip.
    """

    damages: list[Floats]
    spectra: list[Spectrum]
    trips: list[str] | None
    findings: list[Finding]


def read_route_table(path: Path, config: Config, label: str, lines: Sequence[tuple[float, float]]) -> Tabulated:
    """Read a route's table of damages or histograms. `lines` are each joint's slope and ln C."""
    case = config.cases[label]
    options = case.table_options(f"routes.{label}")
    joints = list(config.joints)
    if case.damages:
        damages, trips, findings = read_damages(path, options, joints, config.table_segment_km(case))
        return Tabulated(list(damages.values()), [], trips, findings)
    histograms, trips, findings = read_histograms(path, options, joints, config.table_segment_km(case))
    spectra = []
    columns = []
    for (name, histogram), (slope, log_c) in zip(histograms.items(), lines, strict=True):
        with about(f"joints.{name}.unit"):
            ranges = _ranges_mpa(histogram, config.joints[name])
        columns.append(
            np.bincount(histogram.segment, histogram.cycles * ranges**slope, histogram.segments) * np.exp(-log_c)
        )
        spectra.append(Spectrum(ranges, histogram.cycles))
    return Tabulated(columns, spectra, trips, findings)


def _ranges_mpa(histogram: Histogram, joint: Joint) -> Floats:
    """Convert a histogram's ranges to MPa. With no stated unit they are MPa, unless the joint's gauge has another."""
    stated = histogram.ranges.unit
    if not is_stated(stated):
        if (
            joint.unit not in (None, RAW)
            and stress_scale(agreed_unit(joint.unit, None, "strain", "stress"), joint.youngs_modulus_mpa) != 1
        ):
            raise InputError(
                f"the ranges may be in MPa or in {joint.unit}. Put the unit in the header, as in stress_range [MPa]."
            )
        stated = "MPa"
    unit = agreed_unit(None, stated, "strain", "stress")
    return histogram.ranges.values * stress_scale(unit, joint.youngs_modulus_mpa) * abs(joint.factor)


def tabulated_loads(job: Job, label: str, lines: Sequence[SnCurve]) -> Iterator[JointLoad]:
    """Make each joint's load. A row of the table is a step, and each name in its column `trip` a trip."""
    config = job.config
    case = job.config.cases[label]
    configured = str(case.damages or case.histograms)
    step_km = config.table_segment_km(case)
    with job.input_file(configured) as path:
        table = read_route_table(path, config, label, [(line.slope, line.log_c) for line in lines])
    record = job.file_name(configured)
    lengths = Lengths.of(config.segment_km(case), step_km)
    job.findings += [finding.at(route=label, record=record) for finding in table.findings]
    dates = {row.trip: row.date for row in job.tables[SheetRow].where(lambda row: row.route, label)}
    rows: dict[str, list[int]] = {}
    for number, trip in enumerate(table.trips or [record] * len(table.damages[0])):
        rows.setdefault(trip, []).append(number)
    for number, (joint, damage) in enumerate(zip(config.joints, table.damages, strict=True)):
        cut = Segmentation.of(Steps.of_table([damage[own] for own in rows.values()], step_km), lengths)
        blocks = [replace(block_of(label, joint, np.array(list(rows), object), cut.segments), record=record)]
        trips = [
            TripDamage(
                route=label,
                trip=trip,
                joint=joint,
                files=1,
                km=len(own) * step_km,
                counted_km=len(own) * step_km,
                damage=float(damage[own].sum()),
                distinct=True,
                date=dates.get(trip),
            )
            for trip, own in rows.items()
        ]
        yield JointLoad(cut, blocks, [visits_of(blocks[0])], trips, table.spectra[number : number + 1])
