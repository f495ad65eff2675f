"""Laying a trip on the line: the km of each record, and the time and kilometre post along it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.signals.coverage import PIECES
from weldrel.signals.line import Line
from weldrel.signals.track import MAX_SILENCE_S, Track, in_space, with_silences_measured
from weldrel.stages.count.store import Course
from weldrel.stages.segments.records import Records
from weldrel.stages.segments.tracks import disagreement
from weldrel.stages.segments.trips import Link, Part, Trip

_GRID_KM = 0.05
# Slower than this is a stop, whose length does not enter a segment's speed.
_CRAWL_KMH = 5.0
# A speed that is bridged for longer than this, and further, is a guess. Such km are not counted.
_BLIND_S, _BLIND_KM = 30.0, 0.1
_BORDER_KM = 0.25


@dataclass
class Journey:
    """A trip with its way along the line. `posts` and `moving_s` go with the km of `grid`; `blind` are spans of km."""

    trip: Trip
    piece_km: float
    run: Floats | None = None
    grid: Floats = field(default_factory=lambda: np.zeros(1))
    moving_s: Floats = field(default_factory=lambda: np.zeros(1))
    posts: Floats = field(default_factory=lambda: np.full(1, np.nan))
    blind: list[tuple[float, float]] = field(default_factory=list)

    def borders(self, part: Part, pieces: int, course: Course) -> Floats:
        """The trip's km at the borders of a signal's pieces."""
        if self.run is None:
            km = np.arange(pieces + 1) * self.piece_km
        else:
            km = np.interp(course.times + part.shift_s, *self.run.T) - np.interp(part.first_s, *self.run.T)
        km = np.clip(km, 0, part.km)
        if pieces + 1 == len(part.course.times):
            km[-1] = part.km
        return part.start_km + km

    def post_at(self, km: Floats) -> Floats:
        return np.interp(km, self.grid, self.posts)

    def parts_at(self, km: Floats) -> np.ndarray:
        return np.maximum(np.searchsorted([part.start_km for part in self.trip.parts], km, "right") - 1, 0)


def journey_of(records: Records, trip: Trip, track: Track | None, line: Line) -> Journey:
    journey, parts = Journey(trip, records.step_km / PIECES), trip.parts
    first_s, last_s = parts[0].first_s, parts[-1].last_s
    if track is not None:
        trip.findings += [finding.at(record=parts[0].record) for finding in disagreement(track, first_s, last_s)]
        track = with_silences_measured(track, _BLIND_KM)
    if records.by_time:
        if track is None:
            raise InputError(f"{trip.name} holds no position, so it gives no distance.")
        journey.run = np.asfortranarray(track.run if len(track.run) else track.by_position())
    for part, following in zip(parts, [*parts[1:], None], strict=True):
        runs_on = following if following and following.link is not Link.GAP else None
        if journey.run is None:
            part.km = part.course.km + (_between(records, part, runs_on) if runs_on else 0.0)
        else:
            part.km = float(
                np.ptp(np.interp([part.first_s, runs_on.first_s if runs_on else part.last_s], *journey.run.T))
            )
        if following:
            following.start_km = part.start_km + part.km

    km = np.concatenate([journey.borders(part, len(part.course.times) - 1, part.course) for part in parts])
    times = np.maximum.accumulate(np.concatenate([part.course.times + part.shift_s for part in parts]))
    journey.grid = np.append(np.arange(0, trip.km, _GRID_KM), trip.km)
    reached = np.interp(journey.grid, km, times)
    seconds = np.minimum(np.diff(reached), np.diff(journey.grid) / _CRAWL_KMH * 3600)
    journey.moving_s = np.append(0, np.cumsum(seconds)) * (1.0 if parts[0].course.interval_s else np.nan)
    journey.posts = _posts(records, journey, track, km, reached, line)
    silences = track.silences if track is not None else np.concatenate([p.course.silences + p.shift_s for p in parts])
    spans = [np.interp(span, times, km) for span in silences if np.ptp(span) > _BLIND_S]
    journey.blind = [(start, end) for start, end in spans if end - start > _BLIND_KM]
    trip.findings += _gaps(records, journey)
    return journey


def _between(records: Records, part: Part, following: Part) -> float:
    """From one record's last sample to the next one's first."""
    end, start = part.course.readings[-1], following.course.readings[0]
    if records.recipe["speed"] or records.recipe["speed_kmh"]:
        is_exact = 0 < (seconds := following.first_s - part.last_s) <= 1.75 * part.interval_s
        return float(abs(end) + abs(start)) / 7200 * (seconds if is_exact else part.interval_s)
    return float(abs(start - end)) if following.link is Link.JOINED and abs(start - end) < _BORDER_KM else 0.0


def _posts(records: Records, journey: Journey, track: Track | None, km: Floats, reached: Floats, line: Line) -> Floats:
    def at_times(rows: Floats, column: int) -> Floats:
        inside = (reached >= rows[0, 0] - MAX_SILENCE_S) & (reached <= rows[-1, 0] + MAX_SILENCE_S)
        return np.where(inside, np.interp(reached, rows[:, 0], rows[:, column]), np.nan)

    if track is None and records.recipe["distance"]:
        return np.interp(journey.grid, km, np.concatenate([part.course.readings for part in journey.trip.parts]))
    if track is not None and np.isfinite(track.posts[:, 2]).any():
        return at_times(track.posts, 2)
    if track is not None and len(track.fixes) > 1:
        return line.posts_of(
            journey.grid, in_space(np.column_stack([at_times(track.fixes, 1), at_times(track.fixes, 2)]))
        )
    return np.full(len(journey.grid), np.nan)


def _gaps(records: Records, journey: Journey) -> Iterator[Finding]:
    parts = journey.trip.parts
    for before, part in pairwise(parts):
        if part.link is Link.GAP:
            details = {"seconds": part.first_s - before.last_s, "other": before.record, "km": part.start_km}
            yield Finding("trip_gap", details, record=part.record)
        elif part.after_s is not None:
            yield Finding("overlap", {"count": 1, "km": part.start_km}, record=part.record)
    if journey.blind:
        length, km = sum(end - start for start, end in journey.blind), journey.blind[0][0]
        record = parts[int(journey.parts_at(np.array(km)))].record
        yield Finding("speed_unknown", {"length": length, "km": km}, record=record)
    if journey.run is not None:
        start, end = journey.run[[0, -1], 0]
        outside = sum(max(min(start, p.last_s) - p.first_s, 0) + max(p.last_s - max(end, p.first_s), 0) for p in parts)
        if outside > MAX_SILENCE_S:
            yield Finding("no_motion", {"seconds": outside}, record=parts[0].record)


def coverage(journeys: Sequence[Journey], length_km: float) -> Iterator[Finding]:
    """An odometer is no kilometre post: its readings are forgotten if they span more than the line."""
    posts = np.concatenate([journey.posts for journey in journeys])
    if np.isfinite(posts).any() and (span := np.nanmax(posts) - np.nanmin(posts)) > 1.1 * length_km + _BORDER_KM:
        yield Finding("posts_beyond_line", {"span": float(span), "length": length_km})
        for journey in journeys:
            journey.posts = journey.posts * np.nan
    cells = np.concatenate([journey.post_at(np.arange(0, journey.trip.km, _GRID_KM / 2)) for journey in journeys])
    known = len(np.unique(np.floor(cells[np.isfinite(cells)] / _GRID_KM))) * _GRID_KM
    unplaced = [journey.trip.km for journey in journeys if np.isnan(journey.posts).all()]
    total = sum(journey.trip.km for journey in journeys)
    if covered := min(max(known, *unplaced, 0.0), length_km, total):
        details = {
            "covered": covered,
            "length": length_km,
            "share": round(covered / length_km, 2),
            "times": total / covered,
        }
        yield Finding("line_covered_at_least" if unplaced else "line_covered", details)
