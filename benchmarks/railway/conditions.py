"""What moves the damage of a whole trip: its load, its wheels' wear, the year, and chance."""

from dataclasses import dataclass

import numpy as np

from benchmarks.railway.choices import MAX_GAUGES, Choices
from benchmarks.railway.streams import Floats, stream

# The service: shares of the distance by load, and the km between reprofilings, over which it is spread evenly.
LOAD_SHARES = {"empty": 0.3, "seated": 0.5, "crush": 0.2}
WHEEL_LIFE_KM = 250_000
# Assumed for testing: the damage just before reprofiling, over that on fresh wheels.
_WEAR_RISE = 4.0
# The share of a trip's level, as variance, that all gauges have in common.
_COMMON = 0.85
_COMMON_WITH_MIXED_LOADS = 0.65
_TREND_DAYS = 3 * 365


def wear_factor(shape: str | None, wheel_km: Floats) -> Floats:
    age = wheel_km / WHEEL_LIFE_KM
    if shape == "exponential":
        return _WEAR_RISE**age
    if shape == "linear":
        return 1 + (_WEAR_RISE - 1) * age
    if shape == "late":
        return 1 + (_WEAR_RISE - 1) * age**3
    return np.ones_like(age)


@dataclass(frozen=True)
class Loading:
    """The vehicle's load in each round; and each load's share of the service and its factor on damage."""

    by_round: list[str]
    shares: dict[str, float]
    factors: dict[str, float]

    @property
    def mean_factor(self) -> float:
        return sum(share * self.factors[load] for load, share in self.shares.items())


@dataclass(frozen=True)
class Conditions:
    """The conditions of each round, with their true factors on damage."""

    loading: Loading
    wheel_km: Floats
    harsh_round: int | None
    first_days: list[int]  # from the start of the test
    round_factors: Floats
    service_factor: float  # the mean over the service's mix, at the latest level of a trend


def draw_conditions(seed: int, choices: Choices) -> Conditions:
    """Draw each round's conditions. Harsh days are as common in service as in the test."""
    draw_loading = _load_cases if choices.load_cases else _loads
    loading = draw_loading(stream(seed, "load"), choices)
    load = np.array([loading.factors[name] for name in loading.by_round])
    wheel_km = _wheel_km(stream(seed, "wheels"), choices)
    trend = _trend(stream(seed, "trend"), choices)
    harshness = _harshness(stream(seed, "harsh round"), choices)
    mean_wear = wear_factor(choices.wear, WHEEL_LIFE_KM * (np.arange(1000) + 0.5) / 1000).mean()
    days_apart = _TREND_DAYS // (choices.rounds - 1) if choices.trend else 0
    return Conditions(
        loading=loading,
        wheel_km=wheel_km,
        harsh_round=int(harshness.argmax()) if choices.gauge_gone else None,
        first_days=[days_apart * round_ for round_ in range(choices.rounds)],
        round_factors=load * wear_factor(choices.wear, wheel_km) * trend * harshness,
        service_factor=float(loading.mean_factor * mean_wear * trend[-1] * harshness.mean()),
    )


def _loads(rng: np.random.Generator, choices: Choices) -> Loading:
    """Draw the loads of a run sheet. `unreached` never runs a crush load."""
    crush = rng.uniform(1.6, 2.8) if choices.load else 1.0
    factors = {"empty": 1.0, "seated": crush ** rng.uniform(0.3, 0.6), "crush": crush}
    tested = ["empty", "seated"] if choices.load == "unreached" else list(LOAD_SHARES)
    by_round = [tested[number % len(tested)] for number in rng.permutation(choices.rounds)]
    return Loading(by_round, LOAD_SHARES, factors)


def _load_cases(rng: np.random.Generator, choices: Choices) -> Loading:
    """Draw two load cases. All rounds of one are run before those of the other."""
    laden_share = round(rng.uniform(0.3, 0.7), 2)
    shares = {"empty": round(1 - laden_share, 2), "laden": laden_share}
    factors = {"empty": 1.0, "laden": rng.uniform(1.4, 2.8)}
    earlier, later = rng.permutation(list(shares)).tolist()
    change = rng.integers(1, choices.rounds)
    return Loading([earlier if round_ < change else later for round_ in range(choices.rounds)], shares, factors)


def _harshness(rng: np.random.Generator, choices: Choices) -> Floats:
    """Draw each round's factor. The round in which the gauge is gone has 1.25 to 1.7 times the stress."""
    factors = np.ones(choices.rounds)
    if choices.gauge_gone:
        factors[rng.integers(choices.rounds)] = rng.uniform(2, 5)
    return factors


def _wheel_km(rng: np.random.Generator, choices: Choices) -> Floats:
    if choices.wheels == "only fresh":
        ages = rng.uniform(0, 0.04, choices.rounds)
    elif choices.wheels == "mostly fresh":
        ages = np.append(rng.uniform(0, 0.2, max(choices.rounds - 2, 0)), rng.uniform((0.5, 0.9), (0.7, 1)))
    else:
        ages = np.clip(np.linspace(0.02, 0.98, choices.rounds) + rng.uniform(-0.04, 0.04, choices.rounds), 0, 1)
    return np.round(WHEEL_LIFE_KM * rng.permutation(ages), -2)


def _trend(rng: np.random.Generator, choices: Choices) -> Floats:
    """Each round's factor. A step leaves at least two rounds on each side."""
    rise = rng.uniform(2, 3.5)
    if choices.trend == "steady":
        return rise ** np.linspace(0, 1, choices.rounds)
    if choices.trend == "step":
        return np.where(np.arange(choices.rounds) < rng.integers(2, choices.rounds - 1), 1, rise)
    return np.ones(choices.rounds)


def chance_levels(seed: int, choices: Choices, trip_name: str) -> Floats:
    """A trip's own lognormal factor on each gauge's damage. Its expectation is 1."""
    rng = stream(seed, "level", trip_name)
    sd = choices.trip_sd_log
    common = _COMMON_WITH_MIXED_LOADS if choices.mixed_loads else _COMMON
    normal = np.sqrt(common) * rng.standard_normal() + np.sqrt(1 - common) * rng.standard_normal(MAX_GAUGES)
    return np.exp(sd * normal[: choices.gauges] - sd**2 / 2)
