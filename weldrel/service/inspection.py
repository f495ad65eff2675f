"""Failure probability with inspections. Only the last one before a failure counts, which is on the safe side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import floor, log10

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from weldrel.base.arrays import Floats
from weldrel.service.crack_growth import Growth

MOST_INSPECTIONS = 200
# The cells of the integral over one interval.
_CELLS = 400
# A schedule is sought among at least this many distances, with this many cells between neighbours.
_CANDIDATES = 300
_SPLIT = 4
# The normal score beyond which every joint is taken to have reached its critical damage.
CERTAIN = 8.0


@dataclass(frozen=True)
class Fragility:
    """The distribution of the critical damage, as standard normal scores at rising logarithms of damage."""

    log_damage: Floats
    scores: Floats

    @classmethod
    def of(cls, damage: Floats, probability: Sequence[float]) -> "Fragility":
        """Where a probability is too near 0 or 1 to tell its score, the line of the others goes on."""
        scores = np.maximum.accumulate(np.minimum(ndtri(np.clip(probability, 1e-300, 1)), 40))
        told = np.flatnonzero((np.abs(scores) < 6.2) & (np.diff(scores, prepend=-np.inf) > 0))
        if len(told) < 2:
            return cls(np.log(damage), scores)
        logs = np.log(damage[told])
        scores = scores[told]
        below, above = ((logs[a] - logs[b]) / (scores[a] - scores[b]) for a, b in ((0, 1), (-1, -2)))
        ends = logs[0] - below * (40 + scores[0]), logs[-1] + above * (40 - scores[-1])
        return cls(np.r_[ends[0], logs, ends[1]], np.r_[-40, scores, 40])

    def score(self, damage: Floats | float) -> Floats:
        return np.asarray(np.interp(np.log(np.maximum(damage, 1e-300)), self.log_damage, self.scores))

    def damage_at(self, score: Floats | float) -> Floats:
        return np.asarray(np.exp(np.interp(score, self.scores, self.log_damage)))


@dataclass(frozen=True)
class Inspected:
    """A joint's critical damage and its crack's growth, which give the chance of an unseen failure.

    Everything here goes by damage, not by km.
    """

    fragility: Fragility
    growth: Growth

    def unseen(self, last: float, end: float) -> float:
        """The probability of a failure between an inspection and `end`, whose crack that inspection missed."""
        low, high = (max(float(self.fragility.score(damage)), -CERTAIN - 2) for damage in (last, end))
        scores = np.linspace(low, min(high, max(CERTAIN, low + 2)), _CELLS + 1)
        middles = self.fragility.damage_at((scores[1:] + scores[:-1]) / 2)
        # From the upper tail where that is the smaller one, so that a late inspection keeps its digits.
        masses = -np.diff(ndtr(-scores)) if low > 0 else np.diff(ndtr(scores))
        return max(float(np.sum(masses * self.growth.missed(last / middles))), 0.0)

    def probabilities(self, damages: Sequence[float]) -> Floats:
        """From new up to each of these, with an inspection at all before it."""
        return np.cumsum([self.unseen(last, end) for last, end in zip([0.0, *damages], damages, strict=False)])

    def sound(self, last: float) -> float:
        """The probability of being whole, and found so, at that inspection."""
        return self.unseen(last, np.inf)

    def given_sound(self, last: float, end: float) -> float:
        sound = self.sound(last)
        return min(self.unseen(last, end) / sound, 1.0) if sound > 0 else 1.0

    def due(self, last: float, target: float) -> float:
        """The damage at which the probability since a sound inspection reaches the target."""
        low = float(self.fragility.score(last))
        sound = self.sound(last)
        if not sound > 0 or low > CERTAIN:
            return last

        def excess(score: float) -> float:
            return self.unseen(last, float(self.fragility.damage_at(score))) / sound - target

        return max(float(self.fragility.damage_at(brentq(excess, low, CERTAIN + 2, xtol=1e-9))), last)


class Planner:
    """Schedules on a grid of round distances, a three-hundredth of the service apart or less."""

    def __init__(self, joint: Inspected, damage_at: Callable[[Floats], Floats], km: float, target: float) -> None:
        unit = 10.0 ** floor(log10(km / _CANDIDATES))
        self.step_km = max(size * unit for size in (1, 2, 5) if size * unit <= km / _CANDIDATES * (1 + 1e-9))
        self._km = np.append(np.arange(0, km - 1e-6 * self.step_km, self.step_km), km)
        self._joint = joint
        self._damage = damage_at(self._km)
        self._target = target
        fine = damage_at(
            np.interp(np.arange(2 * _SPLIT * (len(self._km) - 1) + 1) / (2 * _SPLIT), range(len(self._km)), self._km)
        )
        masses = np.diff(ndtr(joint.fragility.score(fine[::2])))
        middles = fine[1::2]
        cells = np.where(
            middles > self._damage[:, None], masses * joint.growth.missed(self._damage[:, None] / middles), 0
        )
        # From an inspection at the row's km to the column's.
        self._cost = np.pad(np.cumsum(cells, axis=1)[:, _SPLIT - 1 :: _SPLIT], ((0, 0), (1, 0)))
        self._cost[np.tril_indices(len(self._km))] = np.inf

    @property
    def least(self) -> float:
        """The probability with an inspection at every point of the grid."""
        return float(np.diagonal(self._cost, 1).sum())

    def _holds(self, points: Sequence[int]) -> bool:
        points = [0, *points, len(self._km) - 1]
        return bool(
            self._cost[points[:-1], points[1:]].sum() <= self._target * 1.001
            and self._joint.probabilities(self._damage[points[1:]].tolist())[-1] <= self._target
        )

    def fewest(self) -> list[float] | None:
        """Of the schedules with the fewest inspections that keep the target, the safest."""
        best = self._cost[0]
        came_from: list[np.ndarray] = []
        for _ in range(MOST_INSPECTIONS + 1 if self.least <= self._target else 0):
            points = [len(self._km) - 1]
            for before in reversed(came_from):
                points.insert(0, int(before[points[0]]))
            if np.isfinite(best[-1]) and self._holds(points[:-1]):
                return [float(km) for km in self._km[points[:-1]]]
            sums = best[:, None] + self._cost
            # Rounded, so that a tie falls the same way on every processor.
            came_from.append(np.argmin((sums / self._target).round(9), axis=0))
            best = sums[came_from[-1], np.arange(len(best))]
        return None

    def even(self) -> tuple[float, float] | None:
        """The longest even interval that keeps the target, and the last of its multiples at which it may start."""
        last = len(self._km) - 1
        for steps in range(last - 1, 0, -1) if self.least <= self._target else ():
            if self._holds(points := range(steps, last, steps)):
                first = max(start for start in range(len(points)) if self._holds(points[start:]))
                return float(self._km[steps]), float(self._km[points[first]])
        return None
