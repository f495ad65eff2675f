"""When the next inspection is due, so that a joint's whole life keeps the target whenever the earlier ones were made.

A spending function B(D), as in group sequential tests, rises with the damage D from 0 to the target. After a sound
inspection at D₀ the next is due where the probability of an unseen failure since D₀ first exceeds B(D) − B(D₀). The
intervals' probabilities then add up to at most B, whatever the routes and however early each inspection is made.
"""

from collections.abc import Sequence
from math import inf

import numpy as np
from scipy.special import ndtr

from weldrel.base.arrays import Floats
from weldrel.service.inspection import CERTAIN, Inspected

# These three only share the target out between early and late life. Any values would keep it.
# A plan that uses less than this share of the target goes on until it has.
_LEAST_PLANNED_SHARE = 0.5
# After the plan, each interval uses this share of what is left of the target.
_LATER_SHARE = 0.1
# But it raises the damage by at least this factor: shorter intervals would gain little, and no depot could keep them.
_LEAST_RATIO = 1.03
# The cells of the integral over one interval, and the share of the target that is held back for its error.
_CELLS = 200
_QUADRATURE_MARGIN = 0.002
# An excess of probability below this is rounding.
_NEGLIGIBLE = 1e-15


class _Schedule:
    """The failure probability under inspections at `damages`, cell by cell from `start` to the last of them."""

    def __init__(self, joint: Inspected, start: float, damages: Floats) -> None:
        lasts = np.append(start, damages[:-1])
        # Logarithmic cells cannot begin at 0, so they begin where no joint has failed yet.
        lows = np.where(lasts > 0, lasts, np.minimum(joint.fragility.damage_at(-CERTAIN), damages / 2))
        self.borders = np.append(np.geomspace(lows, damages, _CELLS, endpoint=False).T, damages[-1])
        self.borders[0] = start
        self.probability = _unseen(joint, np.repeat(lasts, _CELLS), self.borders)

    def evened(self) -> Floats:
        """The same at each inspection, and a straight line between two where that is more.

        Most of an interval's probability falls at its end. An interval that is out of step needs it earlier.
        """
        chords = np.interp(self.borders, self.borders[::_CELLS], self.probability[::_CELLS])
        if self.borders[0] == 0:
            chords[:_CELLS] = 0
        return np.maximum(chords, self.probability)


def _unseen(joint: Inspected, lasts: Floats | float, borders: Floats) -> Floats:
    """The probability of an unseen failure from the first border to each, given each cell's last inspection."""
    masses = np.diff(ndtr(joint.fragility.score(borders)))
    middles = (borders[1:] + borders[:-1]) / 2
    return np.append(0, np.cumsum(masses * joint.growth.missed(lasts / middles)))


def _first_crossing(borders: Floats, values: Floats, level: float) -> float:
    """The damage at which the values, which begin at or below the level, first exceed it. Infinite if they never do."""
    above = np.flatnonzero(values > level)
    if not len(above):
        return inf
    cell = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(level, values[cell], borders[cell]))


def _later_inspections(joint: Inspected, start: float, left: float, certain: float) -> Floats:
    """The damages after one at `start`, until the probability `left` is used up or the damage is `certain`."""
    damages = [start]
    while len(damages) == 1 or (left > 0 and damages[-1] < certain):
        last = damages[-1]
        borders = last * np.geomspace(1, 2, _CELLS + 1)
        unseen = _unseen(joint, last, borders)
        due = _first_crossing(borders, unseen, _LATER_SHARE * left)
        damages.append(float(np.clip(due, _LEAST_RATIO * last, borders[-1])))
        left -= _unseen(joint, last, np.geomspace(last, damages[-1], _CELLS + 1))[-1]
    return np.array(damages[1:])


class SpendingFunction:
    """B(D): the failure probability of a reference schedule, plus a reserve for inspections that fall out of step.

    The reference has its `inspections`, as damages, up to the damage `planned`, and goes on with what that leaves of
    the target. Half of that is first set aside as the reserve, and spread evenly up to `planned`. At `end`, B reaches
    the target; it is infinite if B never does.
    """

    def __init__(self, joint: Inspected, inspections: Sequence[float], planned: float, target: float) -> None:
        self._joint = joint
        budget = target * (1 - _QUADRATURE_MARGIN)
        certain = float(joint.fragility.damage_at(CERTAIN))

        def until(end: float) -> _Schedule:
            return _Schedule(joint, 0.0, np.array([*(each for each in inspections if each < end), end]))

        whole = until(certain)
        least = _first_crossing(whole.borders, whole.probability, _LEAST_PLANNED_SHARE * target)
        planned = max(planned, min(least, certain))
        plan = until(planned)
        left = max(budget - plan.probability[-1], 0.0)
        reserve = left / 2 if any(each < planned for each in inspections) else 0.0
        later = _Schedule(joint, planned, _later_inspections(joint, planned, left - reserve, certain))
        self._borders = np.append(plan.borders, later.borders[1:])
        self._spent = np.append(plan.evened(), plan.probability[-1] + later.evened()[1:])
        self._spent += reserve * np.minimum(self._borders / planned, 1)
        # The margin takes nothing from a plan that itself keeps the target.
        self.end = _first_crossing(self._borders, self._spent, max(budget, min(plan.probability[-1], target)))
        if self._borders[-1] < certain:
            self.end = min(self.end, float(self._borders[-1]))

    def due(self, last: float) -> float:
        """The damage of the next inspection after a sound one at `last`, which is 0 for none. It is at most `end`."""
        borders = np.append(last, self._borders[self._borders > last])
        spent = np.interp(borders, self._borders, self._spent)
        excess = _unseen(self._joint, last, borders) - (spent - spent[0])
        return min(_first_crossing(borders, excess, _NEGLIGIBLE), self.end)
