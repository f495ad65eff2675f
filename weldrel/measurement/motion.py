"""Where a vehicle was at each moment, from a logger of speed or position."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.measurement.fixes import distance_of

# Speed may come far more slowly than stress. Only a longer silence than this is a gap.
MAX_SILENCE_S = 5.0


def _rows(columns: int) -> Floats:
    return np.empty((0, columns))


@dataclass(frozen=True)
class Motion:
    """A vehicle's distance and position against time. Each array's first column is time in seconds, and any may be
    empty.

    `run` has the km by speed or pulses, `posts` the km by position and the post, and `fixes` latitude and longitude.
    A row of `silences` is the start and end of a time with no speed, which was bridged.
    """

    run: Floats = field(default_factory=lambda: _rows(2))
    posts: Floats = field(default_factory=lambda: _rows(3))
    fixes: Floats = field(default_factory=lambda: _rows(3))
    silences: Floats = field(default_factory=lambda: _rows(2))

    def later(self, seconds: float) -> "Motion":
        run, posts, fixes = (rows + np.eye(1, rows.shape[1]) * seconds for rows in (self.run, self.posts, self.fixes))
        return Motion(run, posts, fixes, self.silences + seconds)

    @property
    def span(self) -> tuple[float, float]:
        times = next(rows[:, 0] for rows in (self.run, self.posts, self.fixes) if len(rows))
        return float(times[0]), float(times[-1])

    def by_position(self) -> Floats:
        """Time and km, from the posts or else from the fixes."""
        return self.posts[:, :2] if len(self.posts) else distance_of(self.fixes)


def in_a_row(motions: Sequence[Motion]) -> Motion:
    """Motions in the order of time as one. What one repeats of the one before is dropped, and gaps are bridged."""
    if len(motions) == 1:
        return motions[0]
    silences = [motion.silences for motion in motions]

    def chained(parts: Sequence[Floats], has_km: bool) -> Floats:
        kept = [parts[0]]
        for rows in (part for part in parts[1:] if len(part)):
            before = kept[-1]
            if len(before) and has_km:
                gap = rows[0, 0] - before[-1, 0]
                speeds = [np.ptp(part[:, 1]) / max(np.ptp(part[:, 0]), 1e-9) for part in (before[-2:], rows[:2])]
                bridge = min(speeds) * gap if 0 < gap <= MAX_SILENCE_S else 0.0
                silences.append(np.array([[before[-1, 0], rows[0, 0]]])[: int(gap > MAX_SILENCE_S)])
                rows = rows + np.eye(1, rows.shape[1], 1) * (
                    before[-1, 1] + bridge - np.interp(before[-1, 0], *rows.T[:2])
                )
            if len(rows := rows[rows[:, 0] > before[-1, 0]] if len(before) else rows):
                kept.append(rows)
        return np.concatenate(kept)

    run = chained([motion.run for motion in motions], True)
    posts = chained([motion.posts for motion in motions], True)
    return Motion(run, posts, chained([motion.fixes for motion in motions], False), np.concatenate(silences))


def with_silences_measured(motion: Motion, least_km: float) -> Motion:
    """Where position tells how far the vehicle came while its speed was unknown, that replaces the bridge."""
    if not (len(motion.run) and len(motion.silences) and len(position := motion.by_position())):
        return motion
    run = motion.run.copy()
    unknown = []
    for span in motion.silences:
        bridged, measured = (np.ptp(np.interp(span, *rows.T)) for rows in (run, position))
        if span[0] < position[0, 0] - 2 or span[1] > position[-1, 0] + 2:
            unknown.append(span)
        elif abs(bridged - measured) > least_km:
            times = np.union1d(run[:, 0], span)
            km = np.interp(times, *run.T)
            start = np.interp(span[0], times, km)
            inside = start + measured * np.clip((times - span[0]) / np.ptp(span), 0, 1)
            run = np.column_stack([times, np.where(times <= span[0], km, inside + np.maximum(km - start - bridged, 0))])
    return replace(motion, run=run, silences=np.array(unknown).reshape(-1, 2))
