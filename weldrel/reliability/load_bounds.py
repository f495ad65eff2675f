"""The paper's bounds and the guard's on a joint's damage per segment, and the checks of their assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from weldrel.base.arrays import Floats, Integers, sums_by
from weldrel.base.errors import about
from weldrel.base.findings import Finding
from weldrel.reliability.bounds import Sample, load_bounds
from weldrel.reliability.guard import Moments, autocorrelation
from weldrel.reliability.lognormality import Lognormality, examine
from weldrel.reliability.thresholds import (
    ABOVE_TESTS_RATIO,
    BELOW_TESTS_RATIO,
    CONCENTRATED_SEGMENT_SHARE,
    LEFT_OUT_EXCESS_SHARE,
)
from weldrel.stress.damage import Spectrum
from weldrel.tables.loads import LoadBound, LognormalityTest, Place
from weldrel.tables.segments import Candidate, Segment, SpectrumClass, at_joint, place_of_segment
from weldrel.tables.strength import Specimen, StrengthBound, line_of
from weldrel.tables.table import Table
from weldrel.workflow.job import Job

# A finding names at most this many segments.
_LISTED_SEGMENTS = 5
# An incomplete segment is scaled up to its whole length by at most this factor.
_MAX_SCALE = 10.0


def lognormality_row(candidate: Candidate) -> LognormalityTest:
    """Test the segments of one candidate length for lognormality and independence."""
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


def bound_sample(job: Job, route: str, joint: str, sample: Sample, segment_km: float) -> LoadBound:
    """Make a row of `load_bounds` with the paper's bounds alone, from the statistics of the segments."""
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


def bound_segments(job: Job, route: str, joint: str) -> tuple[LoadBound, list[Finding]]:
    """Bound one joint's counted segments by the paper's method and by the guard, and check them."""
    segments = job.tables[Segment].part(at_joint, (route, joint))
    chosen = job.tables[Candidate].one(lambda row: (row.route, row.joint, row.chosen), (route, joint, True))
    length = chosen.segment_km
    used = np.array(chosen.damages)
    moments = Moments.of(used).at_least(*_all_counted(segments), length)
    bound = replace(
        bound_sample(job, route, joint, Sample.of(used), length),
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
        *_check_assumptions(examine(used), moments, length),
        *_check_left_out(segments, float(used.mean()) / length),
        *_check_concentration(segments),
        *_check_extrapolation(spectrum, line_of(job.tables[StrengthBound], strength).slope, tested),
    ]


def _all_counted(segments: Table[Segment]) -> tuple[Floats, Floats]:
    """Return the damage and km of every segment but the duplicates, used or not.

    A segment that lacks samples is taken to go on as the rest of it does, if that raises the damage per km.
    """
    reason = segments.array(lambda row: row.reason)
    damage = segments.array(lambda row: row.damage)
    km = segments.array(lambda row: row.counted_km)
    whole = segments.array(lambda row: row.end_km) - segments.array(lambda row: row.start_km)
    is_incomplete = ((reason == "incomplete") | segments.array(lambda row: row.used)) & (km > 0)
    scale = np.where(is_incomplete, np.minimum(whole / np.maximum(km, 1e-300), _MAX_SCALE), 1)
    kept = (reason != "duplicate") & ((km > 0) | (damage > 0))
    damage = damage[kept]
    km = km[kept]
    scale = scale[kept]
    if np.sum(damage * scale) / np.sum(km * scale) > damage.sum() / km.sum():
        return damage * scale, km * scale
    return damage, km


def _check_assumptions(test: Lognormality | None, moments: Moments, length_km: float) -> Iterator[Finding]:
    """Report segments that are not lognormal or not independent, as the paper's method assumes them to be."""
    if test is None:
        yield Finding("no_scatter")
    elif test.rejected:
        yield Finding("not_lognormal", {"p": test.shapiro_p, "length": length_km})
    if test and moments.correlation:
        yield Finding(
            "autocorrelation", {"rho": moments.correlation, "n": test.n, "effective": moments.effective_n(test.n)}
        )


def _check_left_out(segments: Table[Segment], used_per_km: float) -> Iterator[Finding]:
    """Report each kind of unused segment that does clearly more damage per km than the used ones."""
    reason = segments.array(lambda row: row.reason)
    damage = segments.array(lambda row: row.damage)
    km = segments.array(lambda row: row.counted_km)
    total = damage[reason != "duplicate"].sum()
    for kind in ("incomplete", "no_speed", "partial", "excluded"):
        held = float(damage[reason == kind].sum())
        length = float(km[reason == kind].sum())
        if held - used_per_km * length > LEFT_OUT_EXCESS_SHARE * total:
            details = {"reason": kind, "length": length, "share": round(held / total, 2)}
            yield Finding("left_out_worse", details)


def _check_concentration(segments: Table[Segment]) -> Iterator[Finding]:
    """Report where a few segments do half of the damage, and name the worst."""
    damage = np.where(segments.array(lambda row: row.used), segments.array(lambda row: row.damage), 0)
    order = np.argsort(-damage, kind="stable")
    shares = np.cumsum(damage[order]) / damage.sum()
    count = int(np.searchsorted(shares, 0.5)) + 1
    used = int(np.count_nonzero(damage))
    if count <= CONCENTRATED_SEGMENT_SHARE * used:
        has_several_trips = len(set(segments.array(lambda row: row.trip))) > 1
        worst = segments.take(order[: min(count, _LISTED_SEGMENTS)])
        places = dict.fromkeys(place_of_segment(row, has_several_trips) for row in worst)
        details = {"count": count, "n": used, "share": round(float(shares[count - 1]), 2), "places": "; ".join(places)}
        yield Finding("damage_concentrated", details)


def _check_extrapolation(spectrum: Spectrum, slope: float, specimens: Sequence[Specimen]) -> Iterator[Finding]:
    """Report service stresses that lie far below or above those of the fatigue tests."""
    if not (len(spectrum.cycles) and specimens):
        return
    tested = [specimen.stress_range_mpa for specimen in specimens]
    typical = spectrum.damage_quantile(slope, 0.5)
    largest = float(spectrum.range_mpa[-1])
    if typical < BELOW_TESTS_RATIO * min(tested):
        yield Finding("stress_below_tests", {"stress": typical, "tested": min(tested)})
    if largest > ABOVE_TESTS_RATIO * max(tested):
        yield Finding("stress_above_tests", {"stress": largest, "tested": max(tested)})


def stretches_of(places: Table[Place]) -> Integers:
    """Number the stretches of a line. The two directions of a stretch are neighbouring rows, and get one number."""
    posts = places.array(lambda row: row.line_km)
    tracks = places.array(lambda row: row.track)
    is_new = (np.diff(posts, prepend=np.nan) != 0) | (np.diff(tracks, prepend=np.nan) != 0)
    return np.cumsum(is_new) - 1


def by_stretch(places: Table[Place]) -> tuple[Floats, Floats]:
    """Return each stretch's damage and its measured share of a segment.

    The two directions are much alike, so they are averaged and count as one place.
    """
    stretch = stretches_of(places)
    weight = places.array(lambda row: row.weight)
    share = places.array(lambda row: row.share)
    longer = np.zeros(stretch[-1] + 1)
    np.maximum.at(longer, stretch, share)
    damage = sums_by(stretch, weight * places.array(lambda row: row.damage))
    return damage / sums_by(stretch, weight * share) * longer, longer
