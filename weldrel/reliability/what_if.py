"""What would change an answer: less uncertainty, more testing, track maintenance, or stricter assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from math import sqrt

import numpy as np

from weldrel.config.components import components_of
from weldrel.config.schema import Config
from weldrel.config.welds import Miner, Reliability
from weldrel.reliability.bounds import sd_log_of_cov
from weldrel.reliability.combined import CombinedLife
from weldrel.reliability.evidence import Evidence, common_uncertainty
from weldrel.reliability.life import JointModel, RouteLoad, until
from weldrel.reliability.load_bounds import by_stretch, stretches_of
from weldrel.reliability.uncertainty import SOURCES
from weldrel.reliability.verdict import Answer, JointService, km_under_factors
from weldrel.tables.assessments import Mending, PlanningOption, Sensitivity, UncertaintyCost
from weldrel.tables.loads import LoadBound, Place, at_place

# The further tests that the table `planning` weighs up.
MORE_SPECIMENS = (5, 10, 20)
MORE_KM = (50, 100, 200)

# The table `mending` has the life after maintaining this many of the worst places.
_MAINTAINED_PLACES = (1, 3, 5)

# The JCSS Probabilistic Model Code, part 3: Miner's sum has a mean of 1 and a coefficient of variation of 0.3.
JCSS_MINER = Miner(median=1 / sqrt(1 + 0.3**2), sd_log=sd_log_of_cov(0.3))
# The same source's coefficient of variation of the global stress.
JCSS_STRESS_COV = 0.1
# Public records of repeated drives scatter by 0.26 to 0.59: see docs/service.md.
MEASURED_TRIP_SD_LOG = 0.4


# Less uncertainty


def uncertainty_costs(evidence: Evidence, answer: Answer) -> Iterator[UncertaintyCost]:
    """For each source of uncertainty, compute the combined bound's distance if it alone were known exactly."""
    service = answer.service
    life = answer.combined.life.only(service.routes)
    strength = life.strength
    shift, by_miner, by_stress = common_uncertainty(evidence.config, service.joint, evidence.line(service.joint).slope)
    without = {}
    for source in SOURCES:
        if source != "slope" or strength.slope_error:
            without[source] = replace(life, sources=set(SOURCES) - {source})
    if shift or by_miner:
        exact = replace(strength, mean_log=strength.mean_log - shift, common_sd=by_stress)
        without["miner"] = replace(life, strength=exact)
    if by_stress:
        without["stress"] = replace(life, strength=replace(strength, common_sd=by_miner))
    for source, other in without.items():
        km = _combined_km(answer, other)
        cost = km - answer.combined.distances.allowable_km
        if abs(cost) <= 1e-6 * km:
            cost = 0.0
        yield UncertaintyCost(
            assessment=service.assessment, joint=service.joint, source=source, allowable_km=km, cost_km=cost
        )


def _combined_km(answer: Answer, life: CombinedLife) -> float:
    """Return the allowable distance under another `life`, with today's correction for a short service."""
    return life.km_at(answer.service.history, answer.combined.usable_share)


# More testing


def planning_options(evidence: Evidence, answer: Answer) -> Iterator[PlanningOption]:
    """List the life today, and with more specimens, more measured km or one more trip, at today's statistics."""
    service = answer.service
    is_combined = evidence.settings.bound == "combined"
    next_load = _load_to_run_next(evidence, answer)

    options = [(0, 0, 0)]
    if evidence.strength(service.joint).specimens:
        options += [(specimens, 0, 0) for specimens in MORE_SPECIMENS]
    options += [(0, km, 0) for km in MORE_KM]
    if is_combined or next_load.next_trip or next_load.next_direction:
        options.append((0, 0, 1))

    # The checks of a fitted slope are taken to cost the same share as today.
    after_checks = answer.safe.allowable_km / (answer.as_fitted.allowable_km or 1)
    # One more trip does nothing for the paper's bound, so that row shares today's figures.
    paper_km = cache(partial(_paper_km_with_more, evidence, service))
    for specimens, km, trips in options:
        by_method, by_guard = paper_km(specimens, km)
        by_combined = _combined_km(answer, answer.combined.life.only(service.routes).with_more(specimens, km, trips))
        chosen = by_combined if is_combined else min(by_method, by_guard or np.inf)
        yield PlanningOption(
            assessment=service.assessment,
            joint=service.joint,
            more_specimens=specimens,
            more_km=km,
            allowable_km=by_method,
            allowable_km_distribution_free=by_guard,
            safe_allowable_km=after_checks * chosen,
            more_trips=trips,
            allowable_km_combined=by_combined,
            next_route=next_load.route if trips else None,
            next_trip=next_load.next_trip if trips else None,
            next_direction=next_load.next_direction if trips else None,
        )


def _paper_km_with_more(
    evidence: Evidence, service: JointService, more_specimens: int, more_km: float
) -> tuple[float, float | None]:
    """Return the allowable km by the paper's method and by the guard after more testing.

    The further km are measured on every route of the service, and shared among its load cases.
    """
    life = evidence.life(evidence.strength(service.joint).with_more(more_specimens))
    routes = {}
    for route in service.routes:
        samples = []
        for case in evidence.samples(route, service.joint):
            n = case.sample.n + more_km * case.share / case.segment_km
            samples.append(replace(case, sample=replace(case.sample, n=n)))
        routes[route] = RouteLoad.of(samples, evidence.settings.confidence)
    model = JointModel(service.joint, life, routes)
    guard = model.guard(service.history)
    return model.distances(service.history).allowable_km, guard.allowable_km if guard else None


def _load_to_run_next(evidence: Evidence, answer: Answer) -> LoadBound:
    """Choose the load case for the next trip: one that lacks a condition, or else the one that does most damage."""
    service = answer.service
    damage: dict[str, float] = {}
    for route, km in until(service.history, max(service.km, answer.safe.allowable_km)):
        for label, case in evidence.cases[route].items():
            per_km = evidence.loads[label, service.joint].damage_per_km or 0.0
            damage[label] = damage.get(label, 0.0) + km * case.share * per_km
    label = max(damage, key=lambda label: (evidence.lacks_a_condition(label), damage[label]))
    return evidence.loads[label, service.joint]


# Track maintenance


def track_maintenance(evidence: Evidence, answer: Answer) -> Iterator[Mending]:
    """For each load case, compute the life with its one, three and five worst places at the median of the line."""
    service = answer.service
    for label in evidence.labels(service.routes):
        places = evidence.tables[Place].part(at_place, (label, service.joint))
        if not places:
            continue
        segment_km = evidence.loads[label, service.joint].segment_km
        damage = by_stretch(places)[0]
        first_rows = np.unique(stretches_of(places), return_index=True)[1]
        posts = places.array(lambda row: row.line_km)[first_rows]
        posts = np.where(np.isnan(posts), (np.arange(len(posts)) + 0.5) * segment_km, posts)
        # Maintaining a measured place does nothing for the part of the line that was not measured.
        length_km = evidence.config.cases[label].length_km
        covered = min(len(damage) * segment_km / length_km, 1) if length_km else 1.0
        for count in _MAINTAINED_PLACES:
            if 3 * count > len(damage):
                break
            worst = np.argsort(-damage, kind="stable")[:count]
            saved = min(covered * float(np.sum(damage[worst] - np.median(damage)) / damage.sum()), 0.999)
            yield Mending(
                assessment=service.assessment,
                joint=service.joint,
                route=label,
                km=count * segment_km,
                places=", ".join(f"{round(post, 3):g}" for post in posts[worst]),
                damage_share=saved,
                safe_allowable_km=km_under_factors(evidence, service, answer.safe.allowable_km, {label: 1 - saved}),
            )


# Stricter assumptions


def stricter_evidence(evidence: Evidence) -> dict[str, Evidence]:
    """Return the same measurements under each cited figure, and under all of them together."""
    config = evidence.config
    return {
        "miner": evidence.assuming(_with_jcss_miner(config)),
        "stress": evidence.assuming(_with_jcss_stress(config)),
        "trips": evidence.assuming(_with_measured_trip_scatter(config)),
        "all": evidence.assuming(_with_jcss_miner(_with_jcss_stress(_with_measured_trip_scatter(config)))),
    }


def sensitivities(config: Config, stricter: Mapping[str, Evidence], assessment: str, joint: str) -> list[Sensitivity]:
    """Compute the safe distance under a cited figure for each assumption that was left at its default."""
    assumptions = _left_at_default(config, joint)
    if not assumptions:
        return []
    history = config.assessments[assessment].history
    rows = []
    for assumption in [*assumptions, "all"]:
        km = min(model.safe(history)[0].allowable_km for model in stricter[assumption].deciding_models(joint))
        rows.append(Sensitivity(assessment=assessment, joint=joint, assumption=assumption, allowable_km=km))
    return rows


def _left_at_default(config: Config, joint: str) -> list[str]:
    """List the assumptions about this joint that the config does not state."""
    strengths = [config.strengths[config.joints[joint].strength]]
    strengths += [each.strength for each in config.components if each.joint == joint and each.assessed]
    is_default = {
        "miner": any(strength.miner is None for strength in strengths),
        "stress": config.joints[joint].stress_cov is None,
        "trips": _has_default_trip_scatter(config),
    }
    return [assumption for assumption, left in is_default.items() if left]


def _with_jcss_miner(config: Config) -> Config:
    """Give the JCSS figures for Miner's rule to each strength that states none."""
    strengths = {
        name: strength.model_copy(update={"miner": strength.miner or JCSS_MINER})
        for name, strength in config.strengths.items()
    }
    components = list(components_of(config.joints, strengths))
    return config.model_copy(update={"strengths": strengths, "components": components})


def _with_jcss_stress(config: Config) -> Config:
    """Give the JCSS uncertainty of the stress to each joint that states none."""
    joints = {
        name: joint.model_copy(update={"stress_cov": JCSS_STRESS_COV}) if joint.stress_cov is None else joint
        for name, joint in config.joints.items()
    }
    return config.model_copy(update={"joints": joints})


def _with_measured_trip_scatter(config: Config) -> Config:
    """Replace the default scatter between trips by the measured one."""
    if not _has_default_trip_scatter(config):
        return config
    settings = config.reliability.model_copy(update={"trip_sd_log": MEASURED_TRIP_SD_LOG})
    return config.model_copy(update={"reliability": settings})


def _has_default_trip_scatter(config: Config) -> bool:
    settings = config.reliability
    return settings.bound == "combined" and settings.trip_sd_log == Reliability().trip_sd_log
