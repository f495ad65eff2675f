"""Damage and coverage in even steps along a trip, and segments cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray

from weldrel.base.arrays import Floats
from weldrel.fatigue.damage import sum_steps
from weldrel.signals.coverage import is_complete

REASONS = (None, "zero", "incomplete", "excluded", "partial", "duplicate", "no_speed", "no gauge")
USED, ZERO, INCOMPLETE, EXCLUDED, PARTIAL, DUPLICATE, NO_SPEED, NO_GAUGE = range(len(REASONS))
# Columns of a step: its damage, its samples present and missing, and the km that are counted, excluded, of unknown
# speed and without the gauge.
DAMAGE, PRESENT, MISSING, COUNTED_KM, EXCLUDED_KM, BLIND_KM, ABSENT_KM, COLUMNS = range(8)
_HELD_PIECES = 1 << 17


class Steps:
    """Pieces go to the step that holds their middle. They are gathered first, since small files have few each."""

    def __init__(self, km: float, step_km: float, damage_per_power: float = 1.0) -> None:
        self.km, self.step_km, self._damage_per_power = km, step_km, damage_per_power
        self._values = np.zeros((max(1, ceil(km / step_km - 1e-9)), COLUMNS))
        self._waiting: list[tuple[Floats, Floats]] = []
        self._pieces = 0

    @classmethod
    def of_table(cls, damage: Floats, step_km: float) -> "Steps":
        steps = cls(len(damage) * step_km, step_km)
        steps._values[:, DAMAGE], steps._values[:, PRESENT], steps._values[:, COUNTED_KM] = damage, 1, step_km
        return steps

    def add(self, middles: Floats, columns: Floats) -> None:
        self._waiting.append((middles, columns))
        self._pieces += len(middles)
        if self._pieces > _HELD_PIECES:
            self._sort_in()

    def _sort_in(self) -> None:
        if self._waiting:
            middles, columns = (np.concatenate(parts, axis=-1) for parts in zip(*self._waiting, strict=True))
            places = np.minimum((middles / self.step_km).astype(np.int64), len(self._values) - 1)
            first, last = places.min(), places.max()
            for column, values in enumerate(columns):
                self._values[first : last + 1, column] += np.bincount(places - first, values)
        self._waiting, self._pieces = [], 0

    def cut(self, length_km: float, is_duplicate: bool = False) -> "Cut":
        self._sort_in()
        sums = sum_steps(self._values, round(length_km / self.step_km)).T
        start_km = np.round(np.arange(sums.shape[1]) * length_km, 9)
        end_km = np.maximum(np.minimum(np.round(start_km + length_km, 9), self.km), start_km)
        reason = np.where(sums[DAMAGE] > 0, USED, ZERO).astype(np.int8)
        reason[~is_complete(sums[PRESENT], sums[MISSING]) | (sums[ABSENT_KM] > 0.01 * length_km)] = INCOMPLETE
        reason[sums[BLIND_KM] > 0.01 * length_km] = NO_SPEED
        reason[sums[EXCLUDED_KM] > 0] = EXCLUDED
        reason[end_km - start_km < length_km * (1 - 1e-6)] = PARTIAL
        reason[(sums[ABSENT_KM] > 0) & (sums[PRESENT] + sums[MISSING] + sums[EXCLUDED_KM] == 0)] = NO_GAUGE
        reason[:] = DUPLICATE if is_duplicate else reason
        # A piece that straddles a border is in one segment only, so the share of it that was counted is what matters.
        counted = np.where(reason <= ZERO, end_km - start_km, np.minimum(sums[COUNTED_KM], end_km - start_km))
        return Cut(start_km, end_km, sums[DAMAGE] * self._damage_per_power, counted, reason)


@dataclass(frozen=True)
class Cut:
    start_km: Floats
    end_km: Floats
    damage: Floats
    counted_km: Floats
    reason: NDArray[np.int8]


def used_damage(cuts: Sequence[Cut]) -> Floats:
    return np.concatenate([cut.damage[cut.reason == USED] for cut in cuts])
