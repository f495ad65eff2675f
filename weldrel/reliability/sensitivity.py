"""The answer if an assumption that was left at its default gave way to a cited figure."""

from collections.abc import Iterator
from math import sqrt

from weldrel.config.components import components_of
from weldrel.config.schema import Config
from weldrel.config.welds import Miner, Reliability
from weldrel.reliability.bounds import sd_log_of_cov
from weldrel.reliability.evidence import Evidence
from weldrel.tables.assessments import Sensitivity

# The JCSS Probabilistic Model Code, part 3: Miner's sum has a mean of 1 and a coefficient of variation of 0.3.
JCSS_MINER = Miner(median=1 / sqrt(1 + 0.3**2), sd_log=sd_log_of_cov(0.3))
# The same source's coefficient of variation of the global stress.
JCSS_STRESS_COV = 0.1
# Public records of repeated drives scatter by 0.26 to 0.59: see docs/service.md.
MEASURED_TRIP_SD_LOG = 0.4


def _with_jcss_miner(config: Config) -> Config:
    strengths = {
        name: strength.model_copy(update={"miner": strength.miner or JCSS_MINER})
        for name, strength in config.strengths.items()
    }
    components = list(components_of(config.joints, strengths))
    return config.model_copy(update={"strengths": strengths, "components": components})


def _with_jcss_stress(config: Config) -> Config:
    joints = {
        name: joint.model_copy(update={"stress_cov": JCSS_STRESS_COV}) if joint.stress_cov is None else joint
        for name, joint in config.joints.items()
    }
    return config.model_copy(update={"joints": joints})


def _has_default_trip_scatter(config: Config) -> bool:
    settings = config.reliability
    return settings.bound == "combined" and settings.trip_sd_log == Reliability().trip_sd_log


def _with_measured_trip_scatter(config: Config) -> Config:
    if not _has_default_trip_scatter(config):
        return config
    settings = config.reliability.model_copy(update={"trip_sd_log": MEASURED_TRIP_SD_LOG})
    return config.model_copy(update={"reliability": settings})


def left_at_default(config: Config, joint: str) -> list[str]:
    """The assumptions that the config leaves open for this joint."""
    strengths = [config.strengths[config.joints[joint].strength]]
    strengths += [each.strength for each in config.components if each.joint == joint and each.assessed]
    is_default = {
        "miner": any(strength.miner is None for strength in strengths),
        "stress": config.joints[joint].stress_cov is None,
        "trips": _has_default_trip_scatter(config),
    }
    return [assumption for assumption, left in is_default.items() if left]


def stricter_evidence(evidence: Evidence) -> dict[str, Evidence]:
    """The same measurements under each cited figure, and under all of them together."""
    config = evidence.config
    return {
        "miner": evidence.assuming(_with_jcss_miner(config)),
        "stress": evidence.assuming(_with_jcss_stress(config)),
        "trips": evidence.assuming(_with_measured_trip_scatter(config)),
        "all": evidence.assuming(_with_jcss_miner(_with_jcss_stress(_with_measured_trip_scatter(config)))),
    }


def sensitivities(config: Config, stricter: dict[str, Evidence], assessment: str, joint: str) -> Iterator[Sensitivity]:
    history = config.assessments[assessment].history
    assumptions = left_at_default(config, joint)
    for assumption in [*assumptions, "all"] if assumptions else []:
        km = min(model.safe(history)[0].allowable_km for model in stricter[assumption].deciding(joint))
        yield Sensitivity(assessment=assessment, joint=joint, assumption=assumption, allowable_km=km)
