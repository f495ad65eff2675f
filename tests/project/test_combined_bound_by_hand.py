"""The combined bound from the equations of docs/methods.md alone, by plain sampling. Nothing of weldrel is imported."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

MANUAL = (Path(__file__).parents[2] / "docs/methods.md").read_text("utf-8")
DRAWS = 400_000


def printed(label):
    """The numbers in that row of the worked example."""
    (row,) = re.findall(rf"^\| {re.escape(label)} \|(.*)\|$", MANUAL, re.M)
    return np.array([float(number.replace(",", "")) for number in re.findall(r"\d(?:[\d.]|,\d)*", row)])


def bayesian_bootstrap(rng, damages):
    """Equations 4 to 6, sorted."""
    n = len(damages)
    ranked = np.sort(damages / damages.mean())[::-1]
    roots = np.sqrt(damages) - np.sqrt(damages).mean()
    gaps = np.mean([min(i * np.log(ranked[i - 1] / ranked[i]), 3) if i < n else 3 for i in range(1, 9)])
    spread = np.log(np.quantile(ranked, 0.85) / np.median(ranked)) / norm.ppf(0.85)
    e = rng.exponential(size=DRAWS)
    beyond = norm.ppf(1 / (n + 1)) - norm.ppf(np.exp(-e) / (n + 1))
    unseen = ranked[0] * np.exp(np.minimum(1.05 * gaps * e, 1.8 * spread * beyond))
    weights = rng.exponential(size=(n + 1, DRAWS))
    rho = max(0, roots[1:] @ roots[:-1] / (roots @ roots))
    mean = (weights[0] * unseen + ranked @ weights[1:]) / weights.sum(axis=0)
    return np.sort(np.sqrt((1 + rho) / (1 - rho)) * np.log(mean))


def places(rng, damages):
    """Equation 7."""
    worst = (damages[np.sort(np.argsort(-damages, kind="stable")[:k])] for k in range(3, len(damages) + 1))
    quantiles = [np.log(kept.mean() / damages.mean()) + bayesian_bootstrap(rng, kept) for kept in worst]
    return rng.permutation(np.min(quantiles, axis=0))


def test_the_equations_give_the_printed_distance():
    rng = np.random.default_rng(1)
    damages = printed("Damage of the places, in 10⁻⁸") * 1e-8
    levels = printed("Levels of the trips")
    (n, mean_log, sd_log) = printed("Specimens: `n`, `x̄`, `s`")
    (median, miner_sd) = printed("Miner's sum: `M`, `σM`")
    covered, assumed, target, confidence = printed("`q`, `τ₀`, `p`, `c`")

    sigma = sd_log * np.sqrt((n - 1) / rng.chisquare(n - 1, DRAWS))
    mu = mean_log + np.log(median) + sigma * rng.standard_normal(DRAWS) / np.sqrt(n)
    y = np.log(levels / levels.mean())
    tau = np.sqrt((np.sum((y - y.mean()) ** 2) + 3 * assumed**2) / rng.chisquare(len(y) - 1 + 3, DRAWS))
    trips = y.mean() + tau * rng.standard_normal(DRAWS) / np.sqrt(len(y)) + tau**2 / 2
    log_damage = np.log(damages.mean() * levels.mean()) + np.sqrt(1 - covered) * places(rng, damages) + trips
    lives = np.exp(mu - norm.isf(target) * np.hypot(sigma, miner_sd) - log_damage)

    assert np.quantile(lives, 1 - confidence) == pytest.approx(printed("**The answer**, in km")[0], rel=0.02)
