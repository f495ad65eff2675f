"""From an axle's loads, geometry and measured bending to `axle_design`, `axle_stretches` and `axle_damage`."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from math import pi

import numpy as np

from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.companions.axles import equivalent
from weldrel.companions.axles.classes import SpeedClass
from weldrel.companions.axles.curves import CurveModel, excess_acceleration, fit_curve_model
from weldrel.companions.axles.design import Wheelset, safety_factor, section_modulus, smallest_diameter
from weldrel.config.axles import SLOPES, AxleDamage, AxleDesign, AxleMeasurement, stretch_key
from weldrel.io.spreadsheets.axle_tables import read_amplitudes, read_line
from weldrel.stress.damage import Spectrum, merge_spectra
from weldrel.stress.stored_trips import route_findings, stored_trips
from weldrel.tables.axles import AxleStretch, RoundTrip, SectionCheck
from weldrel.workflow.job import Job


def design_rows(axle: str, design: AxleDesign) -> Iterator[SectionCheck]:
    """Work out each section's stresses and safety factor, by the new method and by the conventional one."""
    speed = SpeedClass(design.system, design.division, design.speed_kmh, design.service)
    wheelset = Wheelset(
        design.load_kn * 1e3,
        design.journal_span_mm,
        design.contact_span_mm,
        design.wheel_diameter_mm / 2,
        design.centre_of_gravity_mm,
        design.friction,
        design.torque_share,
        [(force.position_mm, force.force_kn * 1e3) for force in design.forces],
    )
    for name, section in design.sections.items():
        required = {"new": speed.required(section.part == "fitted")}
        conventional = {"conventional": design.required_conventional or speed.required_conventional()}
        for method, needed in (required | (conventional if speed.has_conventional_method else {})).items():
            with about(f"sections.{name}"):
                moment, torque = wheelset.moments(section.position_mm, speed.vertical, speed.lateral, method != "new")
                modulus = section_modulus(section.diameter_mm, section.bore_mm) / section.stress_concentration
            bending = moment / modulus
            torsion = torque / (2 * modulus)
            factor = safety_factor(bending, torsion, section.allowable_bending_mpa, section.allowable_torsion_mpa)
            yield SectionCheck(
                axle=axle,
                section=name,
                method=method,
                position_mm=section.position_mm,
                diameter_mm=section.diameter_mm,
                bending_moment_knm=moment / 1e6,
                torque_knm=torque / 1e6,
                bending_mpa=bending,
                torsion_mpa=torsion,
                safety_factor=factor,
                required_factor=needed,
                smallest_diameter_mm=needed and smallest_diameter(section.diameter_mm, section.bore_mm, factor, needed),
                verdict=("pass" if factor >= needed else "fail") if needed else None,
            )


@dataclass(frozen=True)
class _LinePart:
    """A part of the line with one axle's amplitudes on it, measured or modelled."""

    name: str
    axle: int
    source: str
    km: float
    radius_m: float | None
    amplitudes: equivalent.Amplitudes


class AxleService:
    """An axle's round trip: it runs out as axle 1, which leads, and back as axle 4.

    Amplitudes are kept for the measured diameter, at the axle's static stress.
    """

    def __init__(self, job: Job, name: str, damage: AxleDamage) -> None:
        self._job = job
        self._name = name
        self._damage = damage
        self._slope = SLOPES[damage.steel, damage.part]
        self._static = damage.static_stress_mpa
        self._understated = False
        self._model: CurveModel | None = None
        self._measured = [self._measure(label, stretch) for label, stretch in damage.measured.items()]
        self._out = self._modelled(damage.line) if damage.line else [part for part in self._measured if part.axle == 1]
        self._km = sum(part.km for part in self._out)
        default = self._normal(1.0, equivalent.TRAILING_SD_SHARE)
        self._back = [part for part in self._measured if part.axle == 4] or [
            _LinePart("axle 4", 4, "default", self._km, None, default)
        ]
        self._rescale = 1.0
        if damage.diameter_mm and damage.new_diameter_mm:
            sizes = damage.diameter_mm, damage.new_diameter_mm
            self._rescale = section_modulus(sizes[0], damage.bore_mm) / section_modulus(sizes[1], damage.bore_mm)

    def _normal(self, mean_ratio: float, sd_ratio: float) -> equivalent.Amplitudes:
        return equivalent.of_normal(mean_ratio * self._static, sd_ratio * self._static, int(self._slope))

    def _measure(self, label: str, stretch: AxleMeasurement) -> _LinePart:
        km = stretch.km or 0.0
        if stretch.records:
            source = "records"
            km, amplitudes = self._counted(label)
        elif stretch.histogram:
            with self._job.input_file(stretch.histogram) as path:
                classes, cycles, findings = read_amplitudes(path, stretch.table_options(stretch_key(self._name, label)))
                source = "histogram"
                amplitudes = equivalent.of_histogram(classes, cycles, self._slope)
            self._job.note(stretch.histogram, findings)
        else:
            source = "statistics"
            amplitudes = equivalent.of_normal(stretch.mean_mpa or 0, stretch.sd_mpa or 0, int(self._slope))
        amplitudes = amplitudes.scaled(self._static / (stretch.static_stress_mpa or self._static))
        return _LinePart(label, stretch.axle, source, km, stretch.curve.radius_m if stretch.curve else None, amplitudes)

    def _counted(self, label: str) -> tuple[float, equivalent.Amplitudes]:
        files = self._job.trip_files(stretch_key(self._name, label))
        trips = stored_trips(files)
        signals = [stored.signal(0) for stored in trips if not stored.trip.is_duplicate]
        findings = [finding for stored in trips for finding in stored.trip.findings]
        findings += [finding for signal in signals for finding in signal.findings]
        self._job.findings += [*findings, *route_findings(files)]
        # An axle has no corrections, so what would shorten a weld's life voids its pass.
        self._understated |= any(finding.voids_a_pass or finding.is_corrected for finding in findings)
        km = sum(signal.counted_km for signal in signals)
        spectrum = merge_spectra([Spectrum(*signal.spectrum) for signal in signals], self._slope)
        revolutions = km * 1e6 / (pi * (self._damage.wheel_diameter_mm or 0))
        if not revolutions or spectrum.cycles.sum() < 0.8 * revolutions:
            raise InputError(
                f"measured.{label}: the records hold {spectrum.cycles.sum():.0f} cycles in {revolutions:.0f} "
                "revolutions. Check the channel, the sample rate, the speed and wheel_diameter_mm."
            )
        return km, equivalent.of_count(spectrum.range_mpa / 2, spectrum.cycles, revolutions, self._slope)

    def _modelled(self, configured: str) -> list[_LinePart]:
        """Fit the curve model to the measured stretches, and apply it to each row of the line's table."""
        gauge_mm = self._damage.gauge_mm or 0
        curves = []
        for part, stretch in zip(self._measured, self._damage.measured.values(), strict=True):
            if stretch.curve and part.axle == 1:
                curve = stretch.curve
                amplitudes = part.amplitudes.scaled(1 / self._static)
                curves.append((curve.radius_m, curve.cant_mm, curve.speed_kmh, amplitudes.mean, amplitudes.sd))
        radius, cant, speed, mean, sd = np.array(curves).reshape(-1, 5).T
        self._model = fit_curve_model(radius, excess_acceleration(radius, cant, speed, gauge_mm), mean, sd)
        with self._job.input_file(configured) as path:
            line, findings = read_line(path, self._damage.table_options(f"axles.{self._name}.damage"))
            means = self._model.mean_ratio(
                line.radius_m, excess_acceleration(line.radius_m, line.cant_mm, line.speed_kmh, gauge_mm)
            )
            deviations = self._model.sd_ratio(line.radius_m)
            if np.any(senseless := (means <= 0) | (deviations < 0)):
                raise InputError(
                    f"line {line.lines[int(np.argmax(senseless))]}: the curve model gives a negative stress or scatter "
                    "here. Measure a stretch like it."
                )
        if line.radius_m.min() < radius.min():
            findings = [
                *findings,
                Finding("axle_extrapolated", {"radius": line.radius_m.min(), "measured": radius.min()}),
            ]
        self._job.note(configured, findings)
        return [
            _LinePart(
                f"line {number}", 1, "model", km, radius_m if np.isfinite(radius_m) else None, self._normal(*ratios)
            )
            for number, km, radius_m, *ratios in zip(line.lines, line.km, line.radius_m, means, deviations, strict=True)
        ]

    def stretch_rows(self) -> Iterator[AxleStretch]:
        trip = self._out + self._back
        for part in [*(part for part in self._measured if part not in trip), *trip]:
            amplitudes = part.amplitudes.scaled(self._rescale)
            yield AxleStretch(
                axle=self._name,
                stretch=part.name,
                axle_position=part.axle,
                source=part.source,
                km=part.km,
                radius_m=part.radius_m,
                mean_mpa=amplitudes.mean,
                sd_mpa=amplitudes.sd,
                equivalent_mpa=amplitudes.equivalent,
                in_round_trip=part in trip,
            )

    def summary(self) -> RoundTrip:
        ways = [
            equivalent.combined([part.amplitudes.equivalent for part in way], [part.km for part in way], self._slope)
            for way in (self._out, self._back)
        ]
        stress = self._rescale * equivalent.combined(ways, [1, 1], self._slope)
        model = asdict(self._model) if self._model else {}
        row = RoundTrip(axle=self._name, slope=self._slope, km=self._km, equivalent_mpa=stress, **model)
        if reference := max(self._damage.reference_mpa, default=None):
            verdict = "fail" if reference < stress else "inconclusive" if self._understated else "pass"
            return replace(row, reference_mpa=reference, ratio=reference / stress, verdict=verdict)
        return row
