"""Where a vehicle was at each moment, from a logger of speed or position."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.findings import Finding
from weldrel.measurement.gps import distance_of
from weldrel.measurement.thresholds import BLIND_KM, MAX_SILENCE_S
from weldrel.store.entries import storable


@storable
@dataclass(frozen=True)
class Motion:
    """A vehicle's distance and position against time. Any of the arrays may be empty."""

    run: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of seconds and km, from a speed or from wheel pulses."""
    posts: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Rows of seconds, km and the kilometre post, from a channel of position."""
    fixes: Floats = field(default_factory=lambda: np.empty((0, 3)))
    """Rows of seconds, latitude and longitude."""
    silences: Floats = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of the start and the end of a time with no speed, which was bridged."""

    @property
    def rows(self) -> int:
        return len(self.run) + len(self.posts) + len(self.fixes)

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        times = next(rows[:, 0] for rows in (self.run, self.posts, self.fixes) if len(rows))
        return float(times[0]), float(times[-1])

    def later(self, seconds: float) -> "Motion":
        """Add these seconds to all its times."""
        run, posts, fixes = (_added(rows, 0, seconds) for rows in (self.run, self.posts, self.fixes))
        return Motion(run, posts, fixes, self.silences + seconds)

    def by_position(self) -> Floats:
        """Return rows of seconds and km, from the posts or else from the fixes."""
        return self.posts[:, :2] if len(self.posts) else distance_of(self.fixes)

    def best_run(self) -> Floats:
        """Return rows of seconds and km, from the speed if there is one."""
        return self.run if len(self.run) else self.by_position()


@storable
@dataclass(frozen=True)
class MotionLog:
    """The motion in one or more motion files, with the kind of their clock."""

    motion: Motion
    findings: list[Finding]
    is_time_of_day: bool
    is_local: bool
    """Its dates or times of day carry no zone."""
    epoch_s: float | None = None
    """The Unix time at which its clock reads 0, as long as the motion is in the file's own time."""


def km_at(run: Floats, times: Floats | Sequence[float] | float) -> Floats:
    """Interpolate rows of seconds and km."""
    return np.asarray(np.interp(times, run[:, 0], run[:, 1]))


def _added(rows: Floats, column: int, value: float) -> Floats:
    moved = rows.copy()
    moved[:, column] += value
    return moved


def joined_motions(motions: Sequence[Motion]) -> Motion:
    """Join motions that follow each other in time. What one repeats of the one before is dropped."""
    if len(motions) == 1:
        return motions[0]
    run, run_gaps = _joined_rows([motion.run for motion in motions], has_km=True)
    posts, post_gaps = _joined_rows([motion.posts for motion in motions], has_km=True)
    fixes, _ = _joined_rows([motion.fixes for motion in motions], has_km=False)
    silences = [motion.silences for motion in motions]
    return Motion(run, posts, fixes, np.concatenate([*silences, run_gaps, post_gaps]))


def _joined_rows(parts: Sequence[Floats], has_km: bool) -> tuple[Floats, Floats]:
    """Join arrays whose first column is time, so that their km run on. Also return the long gaps between them."""
    kept = [parts[0]]
    gaps = []
    for rows in parts[1:]:
        before = kept[-1]
        if len(rows) and len(before):
            end_s = before[-1, 0]
            gap_s = rows[0, 0] - end_s
            if has_km:
                bridge_km = 0.0
                if gap_s > MAX_SILENCE_S:
                    gaps.append((end_s, rows[0, 0]))
                elif gap_s > 0:
                    bridge_km = min(_km_per_s(before[-2:]), _km_per_s(rows[:2])) * gap_s
                rows = _added(rows, 1, before[-1, 1] + bridge_km - km_at(rows, end_s))
            rows = rows[rows[:, 0] > end_s]
        if len(rows):
            kept.append(rows)
    return np.concatenate(kept), np.reshape(gaps, (-1, 2))


def _km_per_s(rows: Floats) -> float:
    return float(np.ptp(rows[:, 1]) / max(np.ptp(rows[:, 0]), 1e-9))


def with_silences_measured(motion: Motion) -> Motion:
    """Replace a bridged speed by the position, wherever that tells how far the vehicle came meanwhile."""
    if not (len(motion.run) and len(motion.silences)):
        return motion
    position = motion.by_position()
    if not len(position):
        return motion
    run = motion.run
    unknown = []
    for span in motion.silences:
        bridged_km = np.ptp(km_at(run, span))
        measured_km = np.ptp(km_at(position, span))
        if span[0] < position[0, 0] - 2 or span[1] > position[-1, 0] + 2:
            unknown.append(span)
        elif abs(bridged_km - measured_km) > BLIND_KM:
            times = np.union1d(run[:, 0], span)
            km = km_at(run, times)
            start_km = np.interp(span[0], times, km)
            inside = start_km + measured_km * np.clip((times - span[0]) / np.ptp(span), 0, 1)
            after = np.maximum(km - start_km - bridged_km, 0)
            run = np.column_stack([times, np.where(times <= span[0], km, inside + after)])
    return replace(motion, run=run, silences=np.reshape(unknown, (-1, 2)))
