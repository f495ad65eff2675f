"""Testing and bounding the damage per segment of each joint on each route."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import about
from weldrel.base.findings import Finding
from weldrel.reliability.bounds import Sample, load_bounds
from weldrel.reliability.guard import Moments, autocorrelation
from weldrel.reliability.lognormality import Lognormality, examine
from weldrel.stress.damage import Spectrum
from weldrel.tables.loads import LoadBound, LognormalityTest
from weldrel.tables.segments import Candidate, Segment, SpectrumClass, at_joint, place_of_segment
from weldrel.tables.strength import Specimen, StrengthBound, line_of
from weldrel.tables.table import Table
from weldrel.workflow.job import Job

# "A few kilometres carry most of the damage": half of it, in at most this share of the segments.
_CONCENTRATED_SHARE = 0.1
_LISTED_SEGMENTS = 5
# A tenth of a segment is the least that is taken to stand for all of it.
_MAX_STRETCH = 10.0
# What is left out is named once its excess over the used segments is this share of all the damage.
_NOTED_SHARE = 0.005


def lognormality_of(candidate: Candidate) -> LognormalityTest:
    values = np.array(candidate.damages)
    test = examine(values)
    return LognormalityTest(
        route=candidate.route,
        joint=candidate.joint,
        segment_km=candidate.segment_km,
        n=len(values),
        shapiro_p=test.shapiro_p if test else None,
        anderson_statistic=test.anderson_statistic if test else None,
        plot_correlation=test.plot_correlation if test else None,
        autocorrelation=autocorrelation(values) if test else None,
        chosen=candidate.chosen,
    )


def bounded(job: Job, route: str, joint: str, sample: Sample, segment_km: float) -> LoadBound:
    with about(f'routes.{route}, joint "{joint}"'):
        bound = load_bounds(sample, job.config.reliability.confidence)
    return LoadBound(
        route=route,
        joint=joint,
        segment_km=segment_km,
        n=int(sample.n),
        mean_log=sample.mean_log,
        sd_log=sample.sd_log,
        mu_bound=bound.mu,
        sigma_bound=bound.sigma,
    )


def measured(job: Job, route: str, joint: str) -> tuple[LoadBound, list[Finding]]:
    """The paper's bounds and the guard's of one joint's segments, and what is worth knowing about them."""
    segments = job.tables[Segment].part(at_joint, (route, joint))
    length = job.tables[Candidate].one(lambda row: (row.route, row.joint, row.chosen), (route, joint, True)).segment_km
    used = segments.array(lambda row: row.damage)[segments.array(lambda row: row.used)]
    moments = Moments.of(used).at_least(*_all_counted(segments), length)
    bound = replace(
        bounded(job, route, joint, Sample.of(used), length),
        mean=moments.mean,
        sd=moments.sd,
        correlation=moments.correlation,
        n_effective=moments.effective_n(len(used)),
        mean_bound=moments.mean_bound(len(used), job.config.reliability.confidence),
    )
    strength = job.config.joints[joint].strength
    classes = job.tables[SpectrumClass].part(at_joint, (route, joint))
    spectrum = Spectrum(classes.array(lambda row: row.stress_range_mpa), classes.array(lambda row: row.cycles))
    tested = job.tables[Specimen].where(lambda row: row.strength, strength)
    return bound, [
        *_assumptions(examine(used), moments, length),
        *_left_out(segments, float(used.mean()) / length),
        *_concentration(segments),
        *_extrapolation(spectrum, line_of(job.tables[StrengthBound], strength).slope, tested),
    ]


def _all_counted(segments: Table[Segment]) -> tuple[Floats, Floats]:
    """Damage and km of every segment. One that lacks samples is taken to go on as the rest of it does."""
    reason = segments.array(lambda row: row.reason)
    damage = segments.array(lambda row: row.damage)
    km = segments.array(lambda row: row.counted_km)
    whole = segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)
    stretch = np.where((reason == "incomplete") & (km > 0), np.minimum(whole / np.maximum(km, 1e-300), _MAX_STRETCH), 1)
    kept = (reason != "duplicate") & ((km > 0) | (damage > 0))
    damage = damage[kept]
    km = km[kept]
    stretch = stretch[kept]
    is_worse = np.sum(damage * stretch) / np.sum(km * stretch) > damage.sum() / km.sum()
    return (damage * stretch, km * stretch) if is_worse else (damage, km)


def _left_out(segments: Table[Segment], used_per_km: float) -> Iterator[Finding]:
    reason = segments.array(lambda row: row.reason)
    damage = segments.array(lambda row: row.damage)
    km = segments.array(lambda row: row.counted_km)
    total = damage[reason != "duplicate"].sum()
    for kind in ("incomplete", "no_speed", "partial", "excluded"):
        held = float(damage[reason == kind].sum())
        length = float(km[reason == kind].sum())
        if held - used_per_km * length > _NOTED_SHARE * total:
            details = {"reason": kind, "length": length, "share": round(held / total, 2)}
            yield Finding("left_out_worse", details)


def _assumptions(test: Lognormality | None, moments: Moments, length_km: float) -> Iterator[Finding]:
    if test is None:
        yield Finding("no_scatter")
    elif test.rejected:
        yield Finding("not_lognormal", {"p": test.shapiro_p, "length": length_km})
    if test and moments.correlation:
        yield Finding(
            "autocorrelation", {"rho": moments.correlation, "n": test.n, "effective": moments.effective_n(test.n)}
        )


def _concentration(segments: Table[Segment]) -> Iterator[Finding]:
    damage = np.where(segments.array(lambda row: row.used), segments.array(lambda row: row.damage), 0)
    order = np.argsort(-damage, kind="stable")
    shares = np.cumsum(damage[order]) / damage.sum()
    count = int(np.searchsorted(shares, 0.5)) + 1
    used = int(np.count_nonzero(damage))
    if count <= _CONCENTRATED_SHARE * used:
        several = len(set(segments.array(lambda row: row.trip))) > 1
        places = dict.fromkeys(
            place_of_segment(row, several) for row in segments.take(order[: min(count, _LISTED_SEGMENTS)])
        )
        details = {"count": count, "n": used, "share": round(float(shares[count - 1]), 2), "places": "; ".join(places)}
        yield Finding("damage_concentrated", details)


def _extrapolation(spectrum: Spectrum, slope: float, specimens: Sequence[Specimen]) -> Iterator[Finding]:
    if not (len(spectrum.cycles) and specimens):
        return
    tested = [specimen.stress_range_mpa for specimen in specimens]
    typical = spectrum.damage_quantile(slope, 0.5)
    largest = float(spectrum.range_mpa[-1])
    if typical < min(tested) / 2:
        yield Finding("stress_below_tests", {"stress": typical, "tested": min(tested)})
    if largest > 1.5 * max(tested):
        yield Finding("stress_above_tests", {"stress": largest, "tested": max(tested)})
