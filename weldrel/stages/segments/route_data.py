"""A load case's damage along the line, cut to several segment lengths, from records, damages or histograms."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.hashing import bytes_hash
from weldrel.config.schema import Config, steps_in
from weldrel.config.welds import Joint
from weldrel.engine.job import Job
from weldrel.fatigue.damage import Spectrum, merge_spectra, sum_steps
from weldrel.readers.damages import read_damages
from weldrel.readers.histograms import Histogram, read_histograms
from weldrel.reliability.segment_length import CANDIDATE_KM, PREFERRED_KM
from weldrel.signals.coverage import excluded_steps, is_complete
from weldrel.signals.units import RAW, agreed_unit, is_stated
from weldrel.stages.count.binding import stress_scale
from weldrel.stages.count.store import RecordCount
from weldrel.stages.strengths.tables import StrengthBound, line_of

MIN_SEGMENTS = 3
REASONS = (None, "zero", "incomplete", "excluded", "partial", "duplicate")
USED, ZERO, INCOMPLETE, EXCLUDED, PARTIAL, DUPLICATE = range(len(REASONS))


@dataclass(frozen=True)
class Cut:
    """One record at one segment length. `damage` and `reason` are segments × joints."""

    record: str
    start_km: Floats
    end_km: Floats
    damage: Floats
    reason: NDArray[np.int8]


@dataclass
class RouteData:
    """`length_km` is the configured length, or where that is `auto`, the one to try first."""

    length_km: float
    automatic: bool
    cuts: dict[float, list[Cut]]
    spectra: dict[int, list[Spectrum]] = field(default_factory=dict)
    counted_km: Floats | None = None
    findings: list[Finding] = field(default_factory=list)

    def used(self, length_km: float, joint: int) -> Floats:
        return np.concatenate([cut.damage[cut.reason[:, joint] == USED, joint] for cut in self.cuts[length_km]])

    def add(
        self, record: str, count: RecordCount, step_km: float, exclude_km: Sequence[Sequence[float]], duplicate: bool
    ) -> None:
        """`count.sums` are damages here."""
        excluded = excluded_steps(exclude_km, 0, len(count.sums), step_km)
        for length_km, cuts in self.cuts.items():
            steps = steps_in(length_km, step_km) or 1
            damage = sum_steps(count.sums, steps)
            start_km = np.round(np.arange(len(damage)) * length_km, 9)
            end_km = np.minimum(np.round(start_km + length_km, 9), count.km)
            reason = np.where(damage > 0, USED, ZERO).astype(np.int8)
            reason[~is_complete(sum_steps(count.present, steps), sum_steps(count.missing, steps))] = INCOMPLETE
            reason[sum_steps(excluded.astype(float), steps) > 0] = EXCLUDED
            reason[end_km - start_km < length_km * (1 - 1e-6)] = PARTIAL
            reason[:] = DUPLICATE if duplicate else reason
            cuts.append(Cut(record, start_km, np.maximum(end_km, start_km), damage, reason))
        if not duplicate:
            counted = count.counted_km(step_km)
            self.counted_km = counted if self.counted_km is None else self.counted_km + counted
            for joint, spectrum in enumerate(count.spectra):
                self.spectra.setdefault(joint, []).append(spectrum)


def gather(job: Job, label: str, lines: Sequence[StrengthBound]) -> RouteData:
    config, case = job.config, job.config.cases[label]
    configured = config.segment_km(case)
    step_km = config.reliability.step_km if case.records else config.table_segment_km(case)
    length_km = configured if configured != "auto" else PREFERRED_KM if steps_in(PREFERRED_KM, step_km) else step_km
    candidates = [length for length in CANDIDATE_KM if steps_in(length, step_km)]
    data = RouteData(length_km, configured == "auto", {length: [] for length in sorted({length_km, *candidates})})
    if case.records:
        _add_records(job, label, lines, data)
    else:
        configured_path = str(case.damages or case.histograms)
        with job.input_file(configured_path) as path:
            count = read_route_table(path, config, label, [(line.slope, line.log_c) for line in lines])
        record = job.file_name(configured_path)
        data.add(record, count, step_km, (), False)
        data.findings += [finding.at(route=label, record=record) for _, finding in count.findings]
    return data


def _add_records(job: Job, label: str, lines: Sequence[StrengthBound], data: RouteData) -> None:
    joints, step_km = list(job.config.joints), job.config.reliability.step_km
    constants = np.exp([-line.log_c for line in lines])
    seen: dict[str, str] = {}
    _, tasks, counts = job.counted(f"routes.{label}")
    for task in tasks:
        record, count = task["record"], RecordCount.load(counts.path(task, "all"))
        if count.km < MIN_SEGMENTS * data.length_km * (1 - 1e-9):
            raise InputError(
                f"{record}: the record is too short: it covers {count.km:.4g} km, less than three segments of "
                f"{data.length_km:g} km. Check the units of time and speed, shorten segment_km, "
                f"or leave it out of routes.{label}."
            )
        # By what was counted, so that a copy in another format is caught as well.
        content = bytes_hash(count.sums.astype(np.float32).tobytes())
        duplicate = content in seen and bool(count.sums.any())
        if duplicate:
            data.findings.append(Finding("duplicate_record", {"other": seen[content]}, label, record))
        else:
            seen[content] = record
            data.findings += [
                finding.at(route=label, record=record, joint=None if signal is None else joints[signal])
                for signal, finding in count.findings
            ]
        damages = RecordCount(count.km, count.sums * constants, count.present, count.missing, count.spectra, [])
        data.add(record, damages, step_km, task["exclude_km"], duplicate)
        if len(data.spectra.get(0, ())) > 20:
            data.spectra = {joint: [merge_spectra(parts, lines[joint].slope)] for joint, parts in data.spectra.items()}


def read_route_table(path: Path, config: Config, label: str, lines: Sequence[tuple[float, float]]) -> RecordCount:
    case = config.cases[label]
    options, joints = case.format.options(), list(config.joints)
    spectra, columns = [], []
    if case.damages:
        damages, findings = read_damages(path, options, joints)
        columns = list(damages.values())
    else:
        histograms, findings = read_histograms(path, options, case.columns.named(), joints, f"routes.{label}")
        for (name, histogram), (slope, log_c) in zip(histograms.items(), lines, strict=True):
            with about(f"joints.{name}.unit"):
                ranges = _ranges_mpa(histogram, config.joints[name])
            powers = histogram.cycles * ranges**slope
            columns.append(np.bincount(histogram.segment, powers, histogram.segments) * np.exp(-log_c))
            spectra.append(Spectrum(ranges, histogram.cycles))
    damage = np.column_stack(columns)
    km, complete = len(damage) * config.table_segment_km(case), np.ones_like(damage)
    return RecordCount(km, damage, complete, 0 * complete, spectra, [(None, finding) for finding in findings])


def _ranges_mpa(histogram: Histogram, joint: Joint) -> Floats:
    """The table's own unit comes first. With none, it is MPa, unless the joint's gauge is in something else."""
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


def joint_lines(job: Job) -> list[StrengthBound]:
    return [line_of(job.tables[StrengthBound], joint.strength) for joint in job.config.joints.values()]


def chosen_length(data: RouteData, joint: int) -> float:
    if not data.automatic or data.length_km != PREFERRED_KM:
        return data.length_km
    # Imported here: scipy.stats takes longer to load than cutting a whole campaign into segments.
    from weldrel.reliability.lognormality import choose_segment_km, examine

    return choose_segment_km({length: examine(data.used(length, joint)) for length in data.cuts})
