"""Counted records, damages and histograms → `segments` and `spectra`."""

from collections.abc import Iterator

import numpy as np

from weldrel.errors import InputError
from weldrel.fatigue.damage import merge_spectra
from weldrel.findings import Finding
from weldrel.stages.job import Job
from weldrel.stages.route_data import (
    INCOMPLETE,
    MIN_SEGMENTS,
    REASONS,
    USED,
    ZERO,
    Cut,
    chosen_length,
    gather,
    joint_lines,
)
from weldrel.study.tables import from_blocks

_REASONS = np.array(REASONS, object)


def run(job: Job) -> None:
    config, lines = job.plan.config, joint_lines(job)
    segments, spectra = [], []
    for label, case in config.cases.items():
        if case.statistics is not None:
            continue
        data = gather(job, label, lines, all_lengths=False)
        job.findings += data.findings
        for column, joint in enumerate(config.joints):
            cuts = data.cuts[chosen_length(data, column)]
            reason = np.concatenate([cut.reason[:, column] for cut in cuts])
            damage = np.concatenate([cut.damage[:, column] for cut in cuts])
            _require_damage(label, joint, reason, damage, cuts)
            job.findings += _left_out(label, joint, reason)
            sizes = [len(cut.start_km) for cut in cuts]
            segments.append(
                {
                    "route": label,
                    "record": np.repeat(np.array([cut.record for cut in cuts], object), sizes),
                    "joint": joint,
                    "segment": np.concatenate([np.arange(1, size + 1) for size in sizes]),
                    "start_km": np.concatenate([cut.start_km for cut in cuts]),
                    "end_km": np.concatenate([cut.end_km for cut in cuts]),
                    "damage": damage,
                    "used": reason == USED,
                    "reason": _REASONS[reason],
                }
            )
            if column in data.spectra and data.counted_km is not None:
                spectrum = merge_spectra(data.spectra[column], lines[column]["slope"])
                cycles = {"cycles": spectrum.cycles, "cycles_per_km": spectrum.cycles / data.counted_km[column]}
                spectra.append({"route": label, "joint": joint, "stress_range_mpa": spectrum.range_mpa} | cycles)
    job.write_table("segments", from_blocks("segments", segments))
    job.write_table("spectra", from_blocks("spectra", spectra))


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
