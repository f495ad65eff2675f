"""Noting where the largest swings and the disturbances lie, in signals that share a clock.

It works in frames of a fixed number of rows, so that what it notes does not depend on how the record was read.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from weldrel.base.arrays import Column, Flags, Floats, Integers
from weldrel.base.history import History
from weldrel.measurement.steps import PIECES, excluded_steps
from weldrel.stress import blocks_kernel as blocks
from weldrel.stress import events
from weldrel.stress.blocks_kernel import BLOCK
from weldrel.stress.disturbances import CONTEXT, HUM_ROWS, Disturbance, bridge, hum_in, judge
from weldrel.stress.events import BurstResidues
from weldrel.stress.rainflow import count
from weldrel.stress.repairs import Filter, notch
from weldrel.stress.signal_counter import Signal

_FRAME = 1 << 16
_FRAME_BLOCKS = _FRAME // BLOCK
_MARGIN = 4096
_MOST_JUDGED = 64
_MOST_KEPT = 50
_FLAT_BLOCKS = 8


class EventFinder:
    """Finds the events of several signals. For each chunk, call `add`, then `sum_up` for each signal, then `search`.

    `time_of` gives the time of a row, from the history if the record has stamps.
    """

    def __init__(
        self,
        signals: Mapping[str, Signal],
        step_km: float,
        rate_hz: float | None,
        time_of: Callable[[History[int], int], float],
    ) -> None:
        """Size the windows for the sample rate, and begin with no samples and no events."""
        self._signals = signals
        self._keys = list(signals)
        self._step_km = step_km
        self._rate_hz = rate_hz
        self._time_of = time_of
        self._rows_before, self._shown_rows = events.rows_shown(rate_hz)
        self._hum_rows = min(max(1 << int(np.log2(2 * (rate_hz or 1) + 1)), HUM_ROWS), _FRAME // 2)
        self._history = History[int]()
        self._start = 0
        # From three blocks before the frame.
        self._sums = np.empty((len(signals), len(blocks.EMPTY), 0))
        self._latest = np.full((len(signals), 2), np.nan)
        self._cuts = np.empty(0, np.int64)
        self._pieces_before = 0
        # Rows of `events`. A place among the largest swings that is still free has a negative size.
        self._largest = np.full((len(signals), events.KEPT_LARGEST, events.COLUMNS), -1.0)
        self._others: dict[str, dict[int, list[list[float]]]] = {key: {} for key in signals}
        self.burst_residues = {key: BurstResidues() for key in signals}

    def add(self, chunk: Mapping[int, Column], cuts: Integers, rows: int) -> None:
        """Keep a chunk, and make room for its sums."""
        self._cuts = np.append(self._cuts, cuts + self._history.rows)
        self._history.add(chunk, rows)
        lacking = (self._history.rows - self._start) // BLOCK + 8 - self._sums.shape[2]
        if lacking > 0:
            self._sums = np.concatenate([self._sums, np.tile(blocks.EMPTY, (len(self._keys), 1, lacking))], axis=2)

    def sum_up(self, number: int, samples: Floats) -> None:
        """Sum up one signal's latest chunk in blocks. Several threads may do this at once."""
        row = self._history.rows - len(samples) - self._start + 3 * BLOCK
        blocks.sum_up(samples, row, self._latest[number], self._sums[number])

    def search(self) -> None:
        while self._history.rows >= self._start + _FRAME + _MARGIN:
            self._look()

    def finish(self) -> dict[str, Floats]:
        """Search the rest, and return each signal's events."""
        while self._start < self._history.rows:
            self._look()
        found = {}
        for key, largest in zip(self._keys, self._largest, strict=True):
            found[key] = largest[largest[:, events.SIZE] >= 0]
            found[key][:, events.SIZE] *= abs(self._signals[key].scale)
            others = [row for rows in self._others[key].values() for row in rows]
            if others:
                found[key] = np.concatenate([found[key], others])
        return found

    def _samples(self, key: str, start: int, end: int) -> Floats:
        """Return rows of a signal, in the unit in which its counter gets them."""
        signal = self._signals[key]
        return signal.combined([self._history.get(channel, start, end) for channel in signal.channels])

    def _look(self) -> None:
        """Search one frame for every kind of event, and move on to the next."""
        size = min(_FRAME_BLOCKS, -(-(self._history.rows - self._start) // BLOCK))
        allowed = self._allowed(size)
        marks = np.empty(size)
        with np.errstate(invalid="ignore"):
            for key, sums, own, largest in zip(self._keys, self._sums, allowed, self._largest, strict=True):
                if blocks.find_suspects(sums, marks):
                    self._disturbances(key, marks * own)
                level, holed, flat = blocks.find_reach(sums, own, marks)
                self._swings(key, sums, marks, level, largest)
                if holed:
                    self._first(key, events.HOLE, np.isnan(sums[blocks.HOLE, 3 : size + 3]) & own)
                if flat >= _FLAT_BLOCKS and size > _FLAT_BLOCKS:
                    self._flat(key, ((sums[blocks.HIGH] - sums[blocks.LOW])[3 : size + 3] == 0) & own)
            self._hum(allowed)
        is_new = self._largest[:, :, events.ROW] >= self._start
        if is_new.any():
            new = self._largest[is_new]
            self._largest[is_new] = self._placed(
                events.LARGEST, new[:, events.ROW].astype(np.int64), new[:, events.SIZE]
            )
        self._start += _FRAME
        if self._start < self._history.rows:
            kept = self._sums.shape[2] - _FRAME_BLOCKS
            self._sums[:, :, :kept] = self._sums[:, :, _FRAME_BLOCKS:].copy()
            self._sums[:, :, kept:] = blocks.EMPTY
            self._history.forget(self._start - _MARGIN)
            passed = int(np.searchsorted(self._cuts, self._start - _MARGIN))
            self._cuts = self._cuts[passed:]
            self._pieces_before += passed

    def _pieces(self, rows: Integers) -> Integers:
        return self._pieces_before + np.searchsorted(self._cuts, rows, "right")

    def _allowed(self, size: int) -> Flags:
        """Mark, for each signal, the blocks of this frame that touch no excluded stretch."""
        allowed = np.ones((len(self._keys), size), bool)
        for number, signal in enumerate(self._signals.values()):
            if signal.exclude_km:
                steps = self._pieces(self._start + BLOCK * np.arange(size + 1)) // PIECES
                excluded = excluded_steps(signal.exclude_km, steps[0], steps[-1] - steps[0] + 1, self._step_km)
                allowed[number] = ~(excluded[steps[:-1] - steps[0]] | excluded[steps[1:] - steps[0]])
        return allowed

    def _placed(self, kind: int, rows: Integers, sizes: Floats | float) -> Floats:
        """Make the rows of events, with their pieces and times."""
        placed = np.zeros((len(rows), events.COLUMNS))
        starts = np.maximum(rows - self._rows_before, 0)
        lasts = np.minimum(starts + self._shown_rows, self._history.rows) - 1
        placed[:, events.KIND] = kind
        placed[:, events.ROW] = rows
        placed[:, events.SIZE] = sizes
        placed[:, [events.PIECE, events.FIRST_PIECE, events.LAST_PIECE]] = self._pieces(
            np.array([rows, starts, lasts])
        ).T
        placed[:, events.TIME] = [self._time_of(self._history, row) for row in rows.tolist()]
        return placed

    def _note(self, key: str, kind: int, row: int, size: float, gain: float = 0, hz: float = 0) -> None:
        """Keep an event. Only the largest few of a kind stay, and they take over the others' gain."""
        size *= self._signals[key].scale
        (event,) = self._placed(kind, np.array([row]), size if kind == events.JUMP else abs(size)).tolist()
        event[events.FREQUENCY] = hz
        event[events.GAIN] = gain
        kept = self._others[key].setdefault(kind, [])
        kept.append(event)
        kept.sort(key=lambda each: -abs(each[events.SIZE]))
        if len(kept) > _MOST_KEPT:
            kept[0][events.GAIN] += kept.pop()[events.GAIN]

    def _swings(self, key: str, sums: Floats, reach: Floats, level: float, largest: Floats) -> None:
        """Look sample by sample at the blocks that reach furthest, if they could be among the `largest`."""
        apart = self._shown_rows // BLOCK + 1
        worth_a_look = np.empty(events.KEPT_LARGEST)
        found = blocks.find_swings(sums, reach, apart, largest[-1, events.SIZE], worth_a_look)
        for block in worth_a_look[:found].tolist():
            row = self._start + int(block) * BLOCK
            first = max(row - self._rows_before, 0)
            samples = self._samples(key, first, row + BLOCK + self._shown_rows)
            blocks.keep_swing(samples, first, row, level, self._rows_before, self._shown_rows, largest)

    def _disturbances(self, key: str, bends: Floats) -> None:
        """Judge the sharpest bends of this frame, and note those that are disturbances."""
        suspects = np.flatnonzero(bends)
        sharpest = suspects[np.argsort(-bends[suspects], kind="stable")[:_MOST_JUDGED]]
        first = max(self._start - CONTEXT, 0)
        found = []
        for row in sorted((self._start + sharpest * BLOCK).tolist()):
            near = max(row - CONTEXT, 0)
            each = judge(self._samples(key, near, row + BLOCK + CONTEXT), row - near)
            if each:
                found.append(Disturbance(each.kind, each.before + near - first, each.after + near - first, each.size))
        for kind in sorted({each.kind for each in found}):
            own = [each for each in found if each.kind == kind]
            samples = self._samples(key, first, self._start + _FRAME + CONTEXT)
            gain = 0.0 if kind == events.JUMP else self._weigh(key, samples, self._start - first, own)
            weights = np.abs([each.size for each in own])
            weights = (weights / weights.max()) ** self._signals[key].slope
            for each, share in zip(own, weights / weights.sum(), strict=True):
                self._note(key, kind, first + (each.before + each.after + 1) // 2, each.size, gain * share)

    def _weigh(self, key: str, samples: Floats, start: int, found: Sequence[Disturbance]) -> float:
        """Return the power that these disturbances add to the frame that begins at row `start` of `samples`."""
        repaired = samples.copy()
        for each in found:
            bridge(repaired, each)
        # The rows at its borders may hold the end of a burst that is another frame's.
        rows = slice(min(start + BLOCK, found[0].before), max(start + _FRAME - BLOCK, found[-1].after + 1))
        kept = np.isfinite(samples[rows])
        samples = samples[rows][kept]
        repaired = repaired[rows][kept]
        # The sound signal around the frame closes a burst's cycle.
        around = repaired.min(), repaired.max()
        residues = self.burst_residues[key] if found[0].kind in (events.BURST, events.JOLT) else None
        return self._gain(key, np.r_[around, samples, around], np.r_[around, repaired, around], residues)

    def _gain(self, key: str, samples: Floats, repaired: Floats, residues: BurstResidues | None = None) -> float:
        """Return the power of finite samples beyond that of their repaired form. Both residues go to `residues`."""
        signal = self._signals[key]
        with_it, without = (count(signal.scale * values, signal.slope) for values in (samples, repaired))
        if residues is not None:
            residues.add(with_it.residue, without.residue, signal.slope)
        return max(with_it.power_sum - without.power_sum, 0.0)

    def _first(self, key: str, kind: int, marked: Flags) -> None:
        """Note the first marked block, if it is the first event of its kind."""
        if marked.any() and kind not in self._others[key]:
            row = self._start + int(marked.argmax()) * BLOCK
            samples = self._samples(key, row, row + BLOCK)
            self._note(key, kind, row + int(np.isfinite(samples).argmin()), 0.0)

    def _flat(self, key: str, flat: Flags) -> None:
        runs = np.lib.stride_tricks.sliding_window_view(flat, _FLAT_BLOCKS).all(axis=1)
        # At a stop a quiet gauge may well be flat.
        pieces = self._pieces(self._start + BLOCK * np.arange(len(flat) + 1))
        self._first(key, events.FLAT, runs & (pieces[_FLAT_BLOCKS:] > pieces[:-_FLAT_BLOCKS]))

    def _hum(self, allowed: Flags) -> None:
        """Look for hum in one window of the frame, and weigh it on the whole frame."""
        rows = min(_FRAME, self._history.rows - self._start)
        if not self._rate_hz or rows < HUM_ROWS // 2:
            return
        start = self._start + max(rows - self._hum_rows, 0) // 2
        windows = np.array([self._samples(key, start, start + min(rows, self._hum_rows)) for key in self._keys])
        for key, hz, usable in zip(self._keys, hum_in(windows, self._rate_hz).tolist(), allowed, strict=True):
            if hz:
                samples = self._samples(key, self._start, self._start + rows)
                samples = samples[np.isfinite(samples) & np.repeat(usable, BLOCK)[:rows]]
                if len(samples) >= HUM_ROWS // 2:
                    repaired = Filter(notch([hz], self._rate_hz))(samples)
                    size = float(np.sqrt(8) * (samples - repaired).std())
                    gain = self._gain(key, samples, repaired)
                    self._note(key, events.HUM, start + windows.shape[1] // 2, size, gain, hz)
