"""Counted records, damages and histograms → `segments` and `spectra`."""

from collections.abc import Iterator

import numpy as np

from weldrel.base.errors import InputError, Problems
from weldrel.base.findings import Finding
from weldrel.engine.job import Given, Job
from weldrel.fatigue.damage import merge_spectra
from weldrel.stages.segments.route_data import (
    INCOMPLETE,
    MIN_SEGMENTS,
    REASONS,
    USED,
    ZERO,
    Cut,
    chosen_length,
    gather,
    joint_lines,
    read_route_table,
)
from weldrel.stages.segments.tables import Candidate, Segment, SpectrumClass
from weldrel.tables.table import Table, each

_REASONS = np.array(REASONS, object)


def check(given: Given, problems: Problems) -> None:
    for label, case in given.config.cases.items():
        if configured := case.damages or case.histograms:
            with problems.about(), given.input_file(configured) as path:
                count = read_route_table(path, given.config, label, [(3.0, 0.0)] * len(given.config.joints))
                given.note(configured, [finding for _, finding in count.findings])


def run(job: Job) -> None:
    config, lines = job.config, joint_lines(job)
    segments, candidates, spectra = [], [], []
    for label, case in config.cases.items():
        if case.statistics is not None:
            continue
        data = gather(job, label, lines)
        job.findings += data.findings
        for column, joint in enumerate(config.joints):
            cuts = data.cuts[chosen := chosen_length(data, column)]
            candidates += [
                Candidate(
                    route=label, joint=joint, segment_km=km, chosen=km == chosen, damages=data.used(km, column).tolist()
                )
                for km in data.cuts
            ]
            reason = np.concatenate([cut.reason[:, column] for cut in cuts])
            damage = np.concatenate([cut.damage[:, column] for cut in cuts])
            _require_damage(label, joint, reason, damage, cuts)
            job.findings += _left_out(label, joint, reason)
            sizes = [len(cut.start_km) for cut in cuts]
            segments.append(
                Segment(
                    route=label,
                    record=each(np.repeat(np.array([cut.record for cut in cuts], object), sizes)),
                    joint=joint,
                    segment=each(np.concatenate([np.arange(1, size + 1) for size in sizes])),
                    start_km=each(np.concatenate([cut.start_km for cut in cuts])),
                    end_km=each(np.concatenate([cut.end_km for cut in cuts])),
                    damage=each(damage),
                    used=reason == USED,
                    reason=_REASONS[reason],
                )
            )
            if column in data.spectra and data.counted_km is not None:
                spectrum = merge_spectra(data.spectra[column], lines[column].slope)
                spectra.append(
                    SpectrumClass(
                        route=label,
                        joint=joint,
                        stress_range_mpa=each(spectrum.range_mpa),
                        cycles=each(spectrum.cycles),
                        cycles_per_km=each(spectrum.cycles / data.counted_km[column]),
                    )
                )
    job.write_table(Table.of_blocks(Segment, segments))
    job.write(Candidate, candidates)
    job.write_table(Table.of_blocks(SpectrumClass, spectra))


def _require_damage(label: str, joint: str, reason: np.ndarray, damage: np.ndarray, cuts: list[Cut]) -> None:
    place = f'routes.{label} ({cuts[0].record}{" and others" if len(cuts) > 1 else ""}): the joint "{joint}"'
    if not damage.any():
        raise InputError(f"{place} has no damage at all. Is its channel dead or constant, or its column all zero?")
    if (used := int(np.sum(reason == USED))) < MIN_SEGMENTS:
        others = ", ".join(f"{np.sum(reason == code)} {REASONS[code]}" for code in np.unique(reason[reason != USED]))
        raise InputError(
            f"{place} has {used} usable segments{f' (left out: {others})' if others else ''}, and needs at least "
            "three segments. Add data, or shorten segment_km."
        )


def _left_out(label: str, joint: str, reason: np.ndarray) -> Iterator[Finding]:
    for kind, code in ((ZERO, "zero_damage"), (INCOMPLETE, "incomplete_segments")):
        if count := int(np.sum(reason == kind)):
            yield Finding(code, {"count": count}, label, joint=joint)
