"""Segment damages and statistics → `lognormality` and `load_bounds`."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from weldrel.errors import about
from weldrel.fatigue.damage import Spectrum, merge_spectra
from weldrel.findings import Finding
from weldrel.reliability.bounds import Sample, load_bounds
from weldrel.reliability.guard import Moments, autocorrelation
from weldrel.reliability.lognormality import MIN_SEGMENTS, Lognormality, examine
from weldrel.stages.job import Job
from weldrel.stages.route_data import USED, Cut, chosen_length, gather, joint_lines, table_segment_km
from weldrel.stages.strengths import sample_of
from weldrel.study.tables import Row, grouped

# "A few kilometres carry most of the damage": half of it, in at most this share of the segments.
_CONCENTRATED_SHARE = 0.1
_LISTED_SEGMENTS = 5


def run(job: Job) -> None:
    config, lines = job.plan.config, joint_lines(job)
    confidence, specimens = config.reliability.confidence, grouped(job.rows("specimens"), "strength")
    tests, bounds = [], []
    for label, case in config.cases.items():
        data = None if case.statistics is not None else gather(job, label, lines, all_lengths=True)
        for column, joint in enumerate(config.joints):
            place, found = {"route": label, "joint": joint}, list[Finding]()
            row: Row = {}
            if data is None:
                length, sample = table_segment_km(config, case), sample_of((case.statistics or {})[joint])
            else:
                length = chosen_length(data, column)
                for candidate in data.cuts:
                    values = data.used(candidate, column)
                    test = examine(values)
                    results = (
                        asdict(test) | {"autocorrelation": autocorrelation(values)} if test else {"n": len(values)}
                    )
                    tests.append(place | {"segment_km": candidate, "chosen": candidate == length} | results)
                used = data.used(length, column)
                sample, moments = Sample.of(used), Moments.of(used)
                row = asdict(moments) | {"n_effective": moments.effective_n(len(used))}
                row["mean_bound"] = moments.mean_bound(len(used), confidence)
                found += _assumptions(examine(used), moments, length)
                found += _concentration(data.cuts[length], column)
                if column in data.spectra and (tested := specimens.get(lines[column]["strength"])):
                    slope = lines[column]["slope"]
                    found += _extrapolation(merge_spectra(data.spectra[column], slope), slope, tested)
            if sample.n < MIN_SEGMENTS:
                found.append(Finding("few_segments", {"n": int(sample.n)}))
            with about(f'routes.{label}, joint "{joint}"'):
                bound = load_bounds(sample, confidence)
            row |= {"n": int(sample.n), "mean_log": sample.mean_log, "sd_log": sample.sd_log}
            bounds.append(place | row | {"segment_km": length, "mu_bound": bound.mu, "sigma_bound": bound.sigma})
            job.findings += [finding.at(**place) for finding in found]
    job.write_rows("lognormality", tests)
    job.write_rows("load_bounds", bounds)


def _assumptions(test: Lognormality | None, moments: Moments, length_km: float) -> Iterator[Finding]:
    if test is None:
        yield Finding("no_scatter")
    elif test.rejected:
        yield Finding("not_lognormal", {"p": test.shapiro_p, "length": length_km})
    if test and moments.correlation:
        yield Finding(
            "autocorrelation", {"rho": moments.correlation, "n": test.n, "effective": moments.effective_n(test.n)}
        )


def _concentration(cuts: list[Cut], column: int) -> Iterator[Finding]:
    damage = np.concatenate([np.where(cut.reason[:, column] == USED, cut.damage[:, column], 0) for cut in cuts])
    order = np.argsort(-damage, kind="stable")
    shares = np.cumsum(damage[order]) / damage.sum()
    count, used = int(np.searchsorted(shares, 0.5)) + 1, int(np.count_nonzero(damage))
    if count <= _CONCENTRATED_SHARE * used:
        firsts = np.cumsum([0, *(len(cut.start_km) for cut in cuts)])
        places = []
        for segment in order[: min(count, _LISTED_SEGMENTS)]:
            record = int(np.searchsorted(firsts, segment, side="right")) - 1
            cut, within = cuts[record], segment - firsts[record]
            name = f" ({cut.record.rpartition('/')[2]})" if len(cuts) > 1 else ""
            places.append(f"{cut.start_km[within]:g}–{cut.end_km[within]:g} km{name}")
        details = {"count": count, "n": used, "share": round(float(shares[count - 1]), 2), "places": ", ".join(places)}
        yield Finding("damage_concentrated", details)


def _extrapolation(spectrum: Spectrum, slope: float, specimens: list[Row]) -> Iterator[Finding]:
    if not len(spectrum.cycles):
        return
    tested = [specimen["stress_range_mpa"] for specimen in specimens]
    typical, largest = spectrum.damage_quantile(slope, 0.5), float(spectrum.range_mpa[-1])
    if typical < min(tested) / 2:
        yield Finding("stress_below_tests", {"stress": typical, "tested": min(tested)})
    if largest > 1.5 * max(tested):
        yield Finding("stress_above_tests", {"stress": largest, "tested": max(tested)})
