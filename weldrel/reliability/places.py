"""What the mean damage of a whole line may be, given the places on it that were measured."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from weldrel.base.arrays import Floats
from weldrel.reliability.draws import Stream, shuffled

# The most damaging places get a weight each. The sum over the others is normal.
_SINGLY = 160
# These four were set by the calibration study.
_WORST = 8
_WIDEST_GAP = 3.0
_BY_GAPS = 1.05
_BY_SPREAD = 1.8
_TINY = 1e-300
# The gentlest places are cut off at the widest gaps between places, and where these numbers are left.
_CUTS_AT_GAPS = 3
_KEPT = [round(1.18**power) for power in range(120)]
_FEWEST = 3


@cache
def _weights(count: int) -> Floats:
    return -np.log([shuffled(count, Stream.FIRST_PLACE + place) for place in range(_SINGLY + 3)])


def lag_1_autocorrelation(damage: Floats) -> float:
    """The lag-1 correlation of the roots: neither one severe place nor a gentle stretch can dominate it."""
    centred = np.sqrt(damage) - np.sqrt(damage).mean()
    if np.ptp(centred) <= 1e-6 * np.sqrt(damage.mean()):
        return 0.0
    return max(0.0, float(np.sum(centred[1:] * centred[:-1]) / np.sum(centred**2)))


def _unseen(ranked: Floats, exponential: Floats) -> Floats:
    """A place worse than the worst, by the lesser of the gaps between the worst few and the upper half's spread."""
    logs = np.log(np.maximum(ranked[: _WORST + 1], _TINY))
    n = len(ranked)
    gaps = np.full(_WORST, _WIDEST_GAP)
    gaps[: len(logs) - 1] = np.minimum(-np.diff(logs) * np.arange(1, len(logs)), _WIDEST_GAP)
    upper, median = np.log(np.maximum(np.quantile(ranked, [0.85, 0.5]), _TINY))
    spread = (upper - median) / ndtri(0.85) if median > np.log(_TINY) else np.inf
    beyond = ndtri(1 / (n + 1)) - ndtri(np.exp(-exponential) / (n + 1))
    return ranked[0] * np.exp(np.minimum(_BY_GAPS * gaps.mean() * exponential, _BY_SPREAD * spread * beyond))


def _bayesian_bootstrap(damage: Floats, share: Floats, count: int) -> Floats:
    order = np.argsort(-damage, kind="stable")
    ranked = damage[order] / (damage.sum() / share.sum())
    shares = share[order]
    weights = _weights(count)
    singly = min(len(ranked), _SINGLY)
    rest = ranked[singly:] - shares[singly:]
    held = ranked[singly:].sum() + np.sqrt(np.sum(rest**2)) * ndtri(np.exp(-weights[-3]))
    # Not a matrix product, whose rounding may depend on the number of threads.
    held += np.einsum("p,pd->d", ranked[:singly], weights[:singly]) + weights[-1] * _unseen(ranked, weights[-2])
    length = shares[singly:].sum() + np.einsum("p,pd->d", shares[:singly], weights[:singly]) + weights[-1]
    rho = lag_1_autocorrelation(damage)
    return np.sort(np.log(np.maximum(held / length, 1e-3))) * np.sqrt((1 + rho) / (1 - rho))


def line_mean_uncertainty(damage: Floats, share: Floats, count: int) -> Floats:
    """Sorted draws of ln(the line's mean over the measured mean). `share` is how much of each place was measured.

    A line is no worse than it would be without its gentlest places. So where leaving those out gives less, that holds.
    """
    draws = _bayesian_bootstrap(damage, share, count)
    order = np.argsort(-damage, kind="stable")
    gaps = -np.diff(np.log(np.maximum(damage[order], _TINY)))
    sizes = {*(np.argsort(-gaps, kind="stable")[:_CUTS_AT_GAPS] + 1).tolist(), *_KEPT}
    for size in sorted((size for size in sizes if _FEWEST <= size < len(order)), reverse=True):
        kept = np.sort(order[:size])
        raised = np.log(damage[kept].sum() / share[kept].sum() * share.sum() / damage.sum())
        if raised > draws[-count // 50]:
            break
        draws = np.minimum(draws, max(raised, 0) + _bayesian_bootstrap(damage[kept], share[kept], count))
    return draws
