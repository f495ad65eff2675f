"""Failure probability with inspections: crack growth, detection, and the search for a schedule.

A crack grows through the joint's S-N life, and an inspection finds it with a chance that rises with its depth. Only the
last inspection before a failure counts, which is on the safe side. Everything here goes by damage, not by km.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, floor, inf, log10

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri, pdtr, pdtrc

from weldrel.base.arrays import Floats
from weldrel.reliability.thresholds import CRACK_SIGNIFICANCE

MOST_INSPECTIONS = 200
# The normal score beyond which every joint is taken to have reached its critical damage.
_CERTAIN_SCORE = 8.0
# A crack's growth is tabulated at this many depths.
_TABULATED_DEPTHS = 2001
# The cells of the integral over one interval.
_CELLS = 400
# A schedule is sought among at least this many distances, with this many cells between neighbours.
_CANDIDATE_DISTANCES = 300
_CELLS_PER_STEP = 4
# The chance of being found sound is worked out at no more damages than this, and interpolated between them.
_TABULATED_DAMAGES = 60

# These three only share the target out between early and late life. Any values would keep it.
# A plan that uses less than this share of the target goes on until it has.
_LEAST_PLANNED_SHARE = 0.5
# After the plan, each interval uses this share of what is left of the target.
_LATER_SHARE = 0.1
# But it raises the damage by at least this factor: shorter intervals would gain little, and no depot could keep them.
_LEAST_RATIO = 1.03
# The spending function's cells over one interval, and the share of the target that is held back for their error.
_SPENDING_CELLS = 200
_QUADRATURE_MARGIN = 0.002
# An excess of probability below this is rounding.
_NEGLIGIBLE = 1e-15


@dataclass(frozen=True)
class CrackGrowth:
    """A crack that deepens by Paris's law with the S-N slope, and an inspection's lognormal chance of finding it.

    `median_mm` and `sd_log` describe the depth that is found. `geometry` has pairs of depth and Y; with none, Y is
    constant.
    """

    initial_mm: float
    final_mm: float
    slope: float
    median_mm: float
    sd_log: float
    geometry: Sequence[Sequence[float]] = ()

    @cached_property
    def _course(self) -> tuple[Floats, Floats]:
        """The growth curve: the share of the life that is used, against ln(depth)."""
        logs = np.linspace(np.log(self.initial_mm), np.log(self.final_mm), _TABULATED_DEPTHS)
        middle = (logs[1:] + logs[:-1]) / 2
        y = np.interp(np.exp(middle), *np.array(self.geometry).T) if self.geometry else 1.0
        slowness = middle * (1 - self.slope / 2) - self.slope * np.log(y)
        used = np.append(0, np.cumsum(np.exp(slowness - slowness.max())))
        return used / used[-1], logs

    def missed(self, used: Floats) -> Floats:
        """Return the chance that an inspection misses the crack when the share `used` of the life is gone.

        A share of 0 stands for no inspection.
        """
        found_from = (np.log(self.median_mm) - np.interp(used, *self._course)) / self.sd_log
        return np.where(used > 0, ndtr(found_from), 1.0)


@dataclass(frozen=True)
class Fragility:
    """The distribution of the critical damage, as standard normal scores at rising logarithms of damage."""

    log_damage: Floats
    scores: Floats

    @classmethod
    def of(cls, damage: Floats, probability: Sequence[float]) -> "Fragility":
        """Build it from failure probabilities at rising damages.

        Where a probability is too near 0 or 1 to give a score, the line of the others is extended.
        """
        scores = np.maximum.accumulate(np.minimum(ndtri(np.clip(probability, 1e-300, 1)), 40))
        usable = np.flatnonzero((np.abs(scores) < 6.2) & (np.diff(scores, prepend=-np.inf) > 0))
        if len(usable) < 2:
            return cls(np.log(damage), scores)
        logs = np.log(damage[usable])
        scores = scores[usable]
        below = (logs[0] - logs[1]) / (scores[0] - scores[1])
        above = (logs[-1] - logs[-2]) / (scores[-1] - scores[-2])
        ends = logs[0] - below * (40 + scores[0]), logs[-1] + above * (40 - scores[-1])
        return cls(np.r_[ends[0], logs, ends[1]], np.r_[-40, scores, 40])

    def score(self, damage: Floats | float) -> Floats:
        return np.asarray(np.interp(np.log(np.maximum(damage, 1e-300)), self.log_damage, self.scores))

    def damage_at(self, score: Floats | float) -> Floats:
        return np.asarray(np.exp(np.interp(score, self.scores, self.log_damage)))


@dataclass(frozen=True)
class InspectedJoint:
    """A joint's critical damage and its crack's growth, which together give the chance of an unseen failure."""

    fragility: Fragility
    growth: CrackGrowth

    def unseen(self, last: float, end: float) -> float:
        """Return the probability of failing between the damages `last` and `end`, unseen by an inspection at `last`."""
        low, high = (max(float(self.fragility.score(damage)), -_CERTAIN_SCORE - 2) for damage in (last, end))
        scores = np.linspace(low, min(high, max(_CERTAIN_SCORE, low + 2)), _CELLS + 1)
        middles = self.fragility.damage_at((scores[1:] + scores[:-1]) / 2)
        # From the upper tail where that is the smaller one, so that a late inspection keeps its digits.
        masses = -np.diff(ndtr(-scores)) if low > 0 else np.diff(ndtr(scores))
        return max(float(np.sum(masses * self.growth.missed(last / middles))), 0.0)

    def probabilities(self, damages: Sequence[float]) -> Floats:
        """Return the failure probability from new up to each of these damages, with an inspection at all before it."""
        return np.cumsum([self.unseen(last, end) for last, end in zip([0.0, *damages], damages, strict=False)])

    def sound(self, last: float) -> float:
        """Return the probability that the joint is whole at the damage `last`, and that no crack is found there."""
        return self.unseen(last, np.inf)

    def given_sound(self, last: float, end: float) -> float:
        """Return the failure probability by `end`, given that the joint was found sound at `last`."""
        sound = self.sound(last)
        return min(self.unseen(last, end) / sound, 1.0) if sound > 0 else 1.0

    def due(self, last: float, target: float) -> float:
        """Return the damage at which the probability since a sound inspection at `last` reaches the target."""
        low = float(self.fragility.score(last))
        sound = self.sound(last)
        if not sound > 0 or low > _CERTAIN_SCORE:
            return last

        def excess(score: float) -> float:
            return self.unseen(last, float(self.fragility.damage_at(score))) / sound - target

        return max(float(self.fragility.damage_at(brentq(excess, low, _CERTAIN_SCORE + 2, xtol=1e-9))), last)


@dataclass(frozen=True)
class CrackCount:
    """The cracks that inspections should have found, against those that they did.

    `as_many` and `as_few` are the chances of so many cracks or more, and of so many or fewer. Where there are
    significantly too many, `stress_factor` on all stresses would explain them.
    """

    expected: float
    as_many: float
    as_few: float
    stress_factor: float | None


def compare_crack_count(joint: InspectedJoint, damages: Sequence[float], found: int) -> CrackCount:
    """Compare the cracks `found` in a fleet with the expected number, by a Poisson test either way.

    `damages` are each frame's at its last inspection, which for a cracked frame is the one that found the crack.
    """

    def sound(log_factor: float) -> np.ndarray:
        """Return each frame's chance of being found sound, with all stresses times `exp(log_factor)`."""
        own = np.array(damages) * exp(log_factor * joint.growth.slope)
        grid = np.unique(own)
        if len(grid) > _TABULATED_DAMAGES:
            grid = np.quantile(grid, np.linspace(0, 1, _TABULATED_DAMAGES))
        return np.clip(np.interp(own, grid, [joint.sound(damage) for damage in grid]), 1e-300, 1)

    today = sound(0.0)
    # A frame is watched only until it cracks. The summed hazard allows for that, and the sum of chances would not.
    hazard = float(-np.log(today).sum())
    as_many = float(pdtrc(found - 1, hazard)) if found else 1.0
    factor = None
    if as_many < CRACK_SIGNIFICANCE:
        wanted = min(found, len(damages) - 0.5)

        def excess(log_factor: float) -> float:
            return float(np.sum(1 - sound(log_factor))) - wanted

        factor = exp(brentq(excess, 0, 6, xtol=1e-9)) if excess(0) < 0 < excess(6) else None
    return CrackCount(float(np.sum(1 - today)), as_many, float(pdtr(found, hazard)), factor)


class SchedulePlanner:
    """Searches for schedules on a grid of round distances, a three-hundredth of the service apart or less."""

    def __init__(self, joint: InspectedJoint, damage_at: Callable[[Floats], Floats], km: float, target: float) -> None:
        unit = 10.0 ** floor(log10(km / _CANDIDATE_DISTANCES))
        self.step_km = max(size * unit for size in (1, 2, 5) if size * unit <= km / _CANDIDATE_DISTANCES * (1 + 1e-9))
        self._km = np.append(np.arange(0, km - 1e-6 * self.step_km, self.step_km), km)
        self._joint = joint
        self._damage = damage_at(self._km)
        self._target = target
        # The damage at the borders and the middles of the cells, in turn.
        half_cells = np.arange(2 * _CELLS_PER_STEP * (len(self._km) - 1) + 1) / (2 * _CELLS_PER_STEP)
        fine = damage_at(np.interp(half_cells, range(len(self._km)), self._km))
        masses = np.diff(ndtr(joint.fragility.score(fine[::2])))
        middles = fine[1::2]
        cells = np.where(
            middles > self._damage[:, None], masses * joint.growth.missed(self._damage[:, None] / middles), 0
        )
        # The probability of an unseen failure from an inspection at the row's km to the column's.
        self._cost = np.pad(np.cumsum(cells, axis=1)[:, _CELLS_PER_STEP - 1 :: _CELLS_PER_STEP], ((0, 0), (1, 0)))
        self._cost[np.tril_indices(len(self._km))] = np.inf

    @property
    def least(self) -> float:
        """The failure probability with an inspection at every point of the grid."""
        return float(np.diagonal(self._cost, 1).sum())

    def _holds(self, points: Sequence[int]) -> bool:
        """Return whether inspections at these points keep the target: first roughly, and then exactly."""
        points = [0, *points, len(self._km) - 1]
        return bool(
            self._cost[points[:-1], points[1:]].sum() <= self._target * 1.001
            and self._joint.probabilities(self._damage[points[1:]].tolist())[-1] <= self._target
        )

    def fewest(self) -> list[float] | None:
        """Return the km of the safest schedule among those with the fewest inspections. None if none keeps the target.

        It is found by dynamic programming, with one more inspection in each round.
        """
        if not self.least <= self._target:
            return None
        best = self._cost[0]
        came_from: list[np.ndarray] = []
        for _ in range(MOST_INSPECTIONS + 1):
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
        """Return the longest even interval that keeps the target, and the latest multiple at which it may start."""
        if not self.least <= self._target:
            return None
        last = len(self._km) - 1
        for steps in range(last - 1, 0, -1):
            points = range(steps, last, steps)
            if self._holds(points):
                first = max(start for start in range(len(points)) if self._holds(points[start:]))
                return float(self._km[steps]), float(self._km[points[first]])
        return None


@dataclass(frozen=True)
class SpendingFunction:
    """Says when the next inspection is due, so that the whole life keeps the target whenever earlier ones were made.

    As in group sequential tests, a function B(D) rises with the damage D from 0 to the target. After a sound inspection
    at D₀, the next is due where the probability of an unseen failure since D₀ first exceeds B(D) − B(D₀). The
    intervals' probabilities then add up to at most B, whatever the routes and however early each inspection is made.

    B is `spent` at the damages `borders`. At `end` it reaches the target; `end` is infinite if B never does.
    """

    joint: InspectedJoint
    borders: Floats
    spent: Floats
    end: float

    @classmethod
    def of(
        cls, joint: InspectedJoint, inspections: Sequence[float], planned: float, target: float
    ) -> "SpendingFunction":
        """Take B as the failure probability of a reference schedule, plus a reserve for inspections out of step.

        The reference has its `inspections`, as damages, up to the damage `planned`, and goes on with what that leaves
        of the target. Half of that is first set aside as the reserve, and spread evenly up to `planned`.
        """
        budget = target * (1 - _QUADRATURE_MARGIN)
        certain = float(joint.fragility.damage_at(_CERTAIN_SCORE))

        def until(end: float) -> _ScheduleRisk:
            return _ScheduleRisk.of(joint, 0.0, np.array([*(each for each in inspections if each < end), end]))

        whole = until(certain)
        least = _first_crossing(whole.borders, whole.probability, _LEAST_PLANNED_SHARE * target)
        planned = max(planned, min(least, certain))
        plan = until(planned)
        left = max(budget - plan.probability[-1], 0.0)
        reserve = left / 2 if any(each < planned for each in inspections) else 0.0
        later = _ScheduleRisk.of(joint, planned, _later_inspections(joint, planned, left - reserve, certain))
        borders = np.append(plan.borders, later.borders[1:])
        spent = np.append(plan.evened(), plan.probability[-1] + later.evened()[1:])
        spent += reserve * np.minimum(borders / planned, 1)
        # The margin takes nothing from a plan that itself keeps the target.
        end = _first_crossing(borders, spent, max(budget, min(plan.probability[-1], target)))
        if borders[-1] < certain:
            end = min(end, float(borders[-1]))
        return cls(joint, borders, spent, end)

    def due(self, last: float) -> float:
        """Return the damage of the next inspection after a sound one at `last` (0 for none). It is at most `end`."""
        borders = np.append(last, self.borders[self.borders > last])
        spent = np.interp(borders, self.borders, self.spent)
        excess = _unseen_by_cell(self.joint, last, borders) - (spent - spent[0])
        return min(_first_crossing(borders, excess, _NEGLIGIBLE), self.end)


@dataclass(frozen=True)
class _ScheduleRisk:
    """The failure probability under a schedule of inspections, at the `borders` of cells of damage."""

    borders: Floats
    probability: Floats

    @classmethod
    def of(cls, joint: InspectedJoint, start: float, damages: Floats) -> "_ScheduleRisk":
        """Integrate from the damage `start` to the last of the inspections at `damages`."""
        lasts = np.append(start, damages[:-1])
        # Logarithmic cells cannot begin at 0, so they begin where no joint has failed yet.
        lows = np.where(lasts > 0, lasts, np.minimum(joint.fragility.damage_at(-_CERTAIN_SCORE), damages / 2))
        borders = np.append(np.geomspace(lows, damages, _SPENDING_CELLS, endpoint=False).T, damages[-1])
        borders[0] = start
        return cls(borders, _unseen_by_cell(joint, np.repeat(lasts, _SPENDING_CELLS), borders))

    def evened(self) -> Floats:
        """Return the probability, raised to a straight line between inspections where that is more.

        Most of an interval's probability falls at its end. An interval that is out of step needs it earlier.
        """
        chords = np.interp(self.borders, self.borders[::_SPENDING_CELLS], self.probability[::_SPENDING_CELLS])
        if self.borders[0] == 0:
            chords[:_SPENDING_CELLS] = 0
        return np.maximum(chords, self.probability)


def _later_inspections(joint: InspectedJoint, start: float, left: float, certain: float) -> Floats:
    """Space inspections after one at `start`, until the probability `left` is used up or the damage is `certain`."""
    damages = [start]
    while len(damages) == 1 or (left > 0 and damages[-1] < certain):
        last = damages[-1]
        borders = last * np.geomspace(1, 2, _SPENDING_CELLS + 1)
        unseen = _unseen_by_cell(joint, last, borders)
        due = _first_crossing(borders, unseen, _LATER_SHARE * left)
        damages.append(float(np.clip(due, _LEAST_RATIO * last, borders[-1])))
        left -= _unseen_by_cell(joint, last, np.geomspace(last, damages[-1], _SPENDING_CELLS + 1))[-1]
    return np.array(damages[1:])


def _unseen_by_cell(joint: InspectedJoint, lasts: Floats | float, borders: Floats) -> Floats:
    """Return the probability of an unseen failure from the first border to each, given each cell's last inspection."""
    masses = np.diff(ndtr(joint.fragility.score(borders)))
    middles = (borders[1:] + borders[:-1]) / 2
    return np.append(0, np.cumsum(masses * joint.growth.missed(lasts / middles)))


def _first_crossing(borders: Floats, values: Floats, level: float) -> float:
    """Return the damage at which `values`, which begin at or below `level`, first exceed it. Infinite if never."""
    above = np.flatnonzero(values > level)
    if not len(above):
        return inf
    cell = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(level, values[cell], borders[cell]))
