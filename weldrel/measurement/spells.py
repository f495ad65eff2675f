"""Cutting one gauge's visits into spells of steady gain, and comparing each spell with the usual one.

A run is a trip's visits in one direction. It is one spell, unless the gauge's values step within it. What the line
itself does is taken out first, as far as other runs show it.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers, sums_by
from weldrel.measurement import thresholds

# A spell that was cut from a run has at least this many visits.
_SHORTEST_SPELL = 2
_MOST_CUTS_DEEP = 6
# The least scatter of one visit's value that is assumed.
_LEAST_SD = 0.03
# The usual spell lies this high among all, since a fault only lowers a gauge and may last for most of the test.
_USUAL_QUANTILE = 0.8


@dataclass(frozen=True)
class Visits:
    """The visits of one load case, in the order of measuring."""

    trip: Integers
    direction: Integers
    """1, −1, or 0 where it is unknown."""
    place: Integers
    stretch: Integers
    """They number the places with and without their direction, and are −1 where those are unknown."""
    log_speed: Floats
    is_telling: Flags
    """False for a visit that is too short or too slow to show a gauge's gain."""


@dataclass(frozen=True)
class Comparison:
    """Each spell against the usual one. All arrays but `spell` have a value for each spell."""

    spell: Integers
    """Each visit's spell, or −1 if its trip has none."""
    fall: Floats
    second_fall: Floats
    """The fall of the second series, between the same visits."""
    error: Floats
    """The standard error of `fall`, from the scatter of single visits."""
    is_repeated: Flags
    """Other runs visited most of its places."""
    deviations: Floats
    """How far each long spell lies from their median."""

    def by_visit(self, is_accepted: Flags) -> Floats:
        """Give each visit the fall of its spell, if that is accepted."""
        return np.append(np.where(is_accepted, self.fall, 0.0), 0.0)[self.spell]

    def mean_of(self, values: Flags) -> Floats:
        """Average a value of each visit over each spell."""
        return _means(self.spell[self.spell >= 0], values[self.spell >= 0], len(self.fall))


def robust_sd(values: Floats) -> float:
    """Estimate the scatter of values about zero, so that a few outliers do not count."""
    return 1.4826 * float(np.median(np.abs(values)))


def _means(groups: Integers, values: Floats | Flags, count: int = 0) -> Floats:
    return sums_by(groups, values, count) / np.maximum(np.bincount(groups, minlength=count), 1)


def compare_spells(visits: Visits, values: Floats, second: Floats) -> Comparison:
    """Cut `values` into spells, and say how far each lies below the usual one. NaN is a visit with no value."""
    rows = np.flatnonzero(np.isfinite(values) & np.isfinite(second))
    if len(rows) < thresholds.FEWEST_COMPARED_VISITS:
        nothing = np.empty(0)
        return Comparison(np.full(len(values), -1), nothing, nothing, nothing, nothing.astype(bool), nothing)
    direction = visits.direction[rows]
    is_new_run = (np.diff(visits.trip[rows], prepend=-9) != 0) | (np.diff(direction, prepend=-9) != 0)
    run = np.cumsum(is_new_run) - 1
    raw = values[rows]
    of_the_line = _effect_of_the_line(raw, run, visits.place[rows], visits.stretch[rows])
    is_repeated = np.isfinite(of_the_line)
    own = raw - np.nan_to_num(of_the_line)
    steps = np.diff(own)[~is_new_run[1:]]
    sd = max(robust_sd(steps) / np.sqrt(2) if len(steps) else 0.0, _LEAST_SD)
    spell = _cut_into_spells(own, raw, is_new_run, is_repeated, sd)

    sizes = np.bincount(spell)
    firsts = np.flatnonzero(np.diff(spell, prepend=-1))
    levels = _without_direction(_means(spell, own), direction[firsts], sizes)
    repeated_share = _means(spell, is_repeated)
    # On new ground a spell also has the line's own effect, which does not average out over a few places.
    spread = robust_sd(raw - _means(spell, raw)[spell])
    errors = np.sqrt(sd**2 / sizes + _unknown_ground(repeated_share, sizes) * spread**2)
    is_long = sizes >= np.bincount(run).max() / 4
    is_usual = _usual_spells(levels, sizes, is_long | (np.bincount(run[firsts])[run[firsts]] > 1))

    def falls(means: Floats) -> Floats:
        return np.average(means[is_usual], weights=sizes[is_usual]) - means

    second_own = second[rows] - np.nan_to_num(
        _effect_of_the_line(second[rows], run, visits.place[rows], visits.stretch[rows])
    )
    return Comparison(
        spell=_spell_of_each_visit(visits.trip, rows, spell),
        fall=falls(levels),
        second_fall=falls(_means(spell, second_own)),
        error=np.hypot(errors, 1 / np.sqrt(np.sum(1 / errors[is_usual] ** 2))),
        is_repeated=repeated_share > 0.5,
        deviations=levels[is_long] - np.median(levels[is_long]) if is_long.sum() > 2 else np.empty(0),
    )


def _unknown_ground(repeated_share: Floats, sizes: Integers) -> Floats:
    """Return the share of the line's variance that is in each spell's mean. The longest spell stands for the line."""
    return np.asarray((1 - repeated_share) ** 2 * (1 - sizes / sizes.max()) / 2)


def _effect_of_the_line(values: Floats, run: Integers, place: Integers, stretch: Integers) -> Floats:
    """Return how far other runs lay above their own mean at each visit's place, or else in its other direction.

    A longer run weighs more, as its mean says more. The result is NaN where no other run came.
    """
    weights = np.bincount(run)[run].astype(float)
    effect = np.full(len(values), np.nan)
    for _ in range(3):
        centred = values - _means(run, values - np.nan_to_num(effect))[run]
        effect = _mean_of_the_others(place, centred, weights)
        effect = np.where(np.isnan(effect), _mean_of_the_others(stretch, centred, weights), effect)
        # Two runs that show each other's effect would swap any offset between them for ever.
        effect -= np.average(np.nan_to_num(effect), weights=weights)
    return effect


def _mean_of_the_others(groups: Integers, values: Floats, weights: Floats) -> Floats:
    numbers = groups + 1
    others = sums_by(numbers, weights)[numbers] - weights
    total = sums_by(numbers, weights * values)[numbers] - weights * values
    return np.asarray(total / np.where((groups >= 0) & (others > 0), others, np.nan))


def _cut_into_spells(own: Floats, raw: Floats, is_new_run: Flags, is_repeated: Flags, sd: float) -> Integers:
    """Number the spells, by cutting each at its clearest step for as long as that step is certain."""
    is_first = is_new_run.copy()
    for _ in range(_MOST_CUTS_DEEP):
        spell = np.cumsum(is_first) - 1
        starts = np.flatnonzero(is_first)
        sizes = np.bincount(spell)[spell]
        before = np.arange(len(own)) - starts[spell]
        # The variance of a step is that of one visit over this.
        worth = np.where(np.minimum(before, sizes - before) >= _SHORTEST_SPELL, before * (sizes - before) / sizes, 0)
        drops = _drops(own, spell, worth)
        scores = np.abs(drops) * np.sqrt(worth)
        best = np.lexsort((-scores, spell))[starts]
        drop = drops[best]
        squares = sums_by(spell, (own - _means(spell, own)[spell]) ** 2) - scores[best] ** 2
        within = np.maximum(np.sqrt(np.maximum(squares, 0) / np.maximum(sizes[best] - 2, 1)), sd)
        is_step = (scores[best] > thresholds.STEP_SDS * sd) & (np.abs(drop) > -log(thresholds.WEAK_GAIN["trips"]))
        # A step that only the other runs bring in is their fault.
        is_step &= _drops(raw, spell, worth)[best] * np.sign(drop) > np.abs(drop) / 2
        # On new ground, only a large fall that leaves all earlier values behind is no feature of the line.
        is_large = np.abs(drop) > np.maximum(-log(thresholds.WEAK_GAIN["new ground"]), 3 * within)
        # One that other runs have too is a feature after all, unless it is very large.
        is_clear = is_large & (drop > (0 if is_large.sum() == 1 else -log(thresholds.WEAK_GAIN["directions"])))
        is_step &= is_clear | (_means(spell, is_repeated) > 0.5)
        if not is_step.any():
            break
        is_first[best[is_step]] = True
    return np.cumsum(is_first) - 1


def _drops(values: Floats, spell: Integers, worth: Floats) -> Floats:
    """Return, for a cut just before each visit, its spell's mean before the cut less the mean after it."""
    centred = values - _means(spell, values)[spell]
    return np.asarray((np.cumsum(centred) - centred) / np.where(worth > 0, worth, np.inf))


def _without_direction(levels: Floats, directions: Integers, sizes: Integers) -> Floats:
    """Take out what the direction does, as when a gauge leads one way and trails the other.

    It shows in the steps at each reversal, where a fault seldom begins. A single step may be either, and counts as a
    fault only if it is a large fall.
    """
    if not directions.any():
        return _without_alternation(levels)
    spells = np.flatnonzero((directions != 0) & (sizes >= min(sizes.max(), thresholds.FEWEST_COMPARED_VISITS)))
    reverses = np.diff(directions[spells]) != 0
    steps = np.diff(levels[spells])[reverses]
    if not len(steps) or (len(steps) == 1 and steps[0] < log(thresholds.WEAK_GAIN["directions"])):
        return levels
    up_over_down = np.sort(steps * directions[spells][1:][reverses])
    # Of two middle values, the one that claims less.
    effect = min(up_over_down[(len(steps) - 1) // 2 : len(steps) // 2 + 1], key=abs)
    return np.asarray(levels - effect / 2 * directions)


def _without_alternation(levels: Floats) -> Floats:
    """With no positions, take four or more trips that go up and down in strict turn to run out and back."""
    turns = (-1.0) ** np.arange(len(levels))
    steps = np.diff(levels) * turns[1:]
    if len(steps) < 3 or steps.min() * steps.max() <= 0:
        return levels
    return np.asarray(levels - np.median(steps) / 2 * turns)


def _usual_spells(levels: Floats, sizes: Integers, may_lead: Flags) -> Flags:
    """Mark the spells that are taken as sound: those near a high one, or near the first, whose calibration is fresh."""
    order = np.flatnonzero(may_lead)[np.argsort(levels[may_lead], kind="stable")]
    high = levels[order[np.searchsorted(np.cumsum(sizes[order]), _USUAL_QUANTILE * sizes[order].sum())]]
    top = max(high, levels[np.argmax(may_lead)])
    # A gauge may have been mended only for the last of many trips.
    highest = levels[sizes >= sizes.max() / 2].max()
    if highest - top > -log(thresholds.WEAK_GAIN["new ground"]):
        top = highest
    return np.asarray(np.abs(levels - top) < -log(thresholds.WEAK_GAIN["trips"]))


def _spell_of_each_visit(trips: Integers, rows: Integers, spell: Integers) -> Integers:
    """Give a visit that has no value the spell of the one before it on its trip, or else of the one after."""
    after = np.searchsorted(rows, np.arange(len(trips)), "right")
    before = np.maximum(after - 1, 0)
    after = np.minimum(after, len(rows) - 1)
    nearest = np.where(trips[rows[before]] == trips, before, after)
    return np.where(trips[rows[nearest]] == trips, spell[nearest], -1)
