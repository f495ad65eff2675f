"""The closed form: so many mild segments that their summed damage no longer scatters (Otani et al., eqs. 15-21)."""

from math import exp, log, sqrt

from scipy.special import ndtr, ndtri

from weldrel.reliability.lognormal import Exposure, Lognormal, damage_variance, expected_damage

MAX_LOAD_SIGMA = 1.5
MIN_SEGMENTS = 1e5
# One route inside the two limits above stays under 0.01. A short leg on a far harsher route need not.
MAX_DAMAGE_COV = 0.03


def closed_form_holds(exposure: Exposure) -> bool:
    return (
        all(load.sigma <= MAX_LOAD_SIGMA for load, _ in exposure)
        and sum(segments for _, segments in exposure) >= MIN_SEGMENTS
        and sqrt(damage_variance(exposure)) <= MAX_DAMAGE_COV * expected_damage(exposure)
    )


def closed_form_probability(damage: float, strength: Lognormal) -> float:
    return float(ndtr((log(damage) - strength.mu) / strength.sigma)) if damage > 0 else 0.0


def reliability_index(probability: float) -> float:
    return float(-ndtri(probability))


def partial_safety_factor(strength: Lognormal, target: float) -> float:
    """Mean strength over the strength that is undercut with probability `target`."""
    return exp(reliability_index(target) * strength.sigma + strength.sigma**2 / 2)


def allowable_damage(strength: Lognormal, target: float) -> float:
    return strength.mean / partial_safety_factor(strength, target)
