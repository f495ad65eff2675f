"""Where a record's pieces lie along its trip. That is worked out once for all the signals on one clock."""

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.measurement.coverage import PIECES
from weldrel.measurement.motion import MAX_SILENCE_S
from weldrel.measurement.trip import Trip
from weldrel.store import trips as store
from weldrel.store.counted import RecordMotion
from weldrel.stress import stretches


class Pieces:
    """Of the trip's record number `place`, whose clock has this `motion`. All km count along the trip.

    `trip_steps` has the trip's step for each of the record's own. `outside` marks the pieces from before or after the
    time of a motion file, if there are any. `cutting` is as if nothing were excluded.
    """

    def __init__(self, trip: Trip, place: int, motion: RecordMotion, step_km: float) -> None:
        self.place = place
        self.record = trip.records[place]
        self.motion = motion
        self.borders = trip.borders(self.record, motion)
        self.lengths = self.borders[1:] - self.borders[:-1]
        self.middles = self.borders[:-1] + self.lengths / 2
        starts = self.borders[:-1:PIECES]
        self.trip_steps = ((starts + np.append(starts[1:], self.borders[-1])) / (2 * step_km)).astype(np.int64)
        self.outside = None
        if (run := trip.run) is not None:
            times = motion.times + self.record.shift_s
            outside = (times[1:] < run[0, 0] - MAX_SILENCE_S) | (times[:-1] > run[-1, 0] + MAX_SILENCE_S)
            self.outside = outside if outside.any() else None
        self.cutting = stretches.Cutting(place, motion, self.borders, self.record.clock.seed)
        self._blind = [(start, end) for start, end in trip.blind if start < self.borders[-1] and end > self.borders[0]]
        self._latest: tuple[bytes, Floats] | None = None

    def coverage(self, samples: Floats) -> Floats:
        """The columns of `store` for each piece, with those filled in that say how much of it was measured.

        `samples` are a count's. They are mostly the same for all signals.
        """
        if self._latest is None or self._latest[0] != samples.tobytes():
            columns = np.zeros((store.COLUMNS, len(self.lengths)))
            steps = np.arange(len(self.lengths)) // PIECES
            fed, missing, skipped = samples
            present = fed - missing
            lost = missing + skipped
            pieces = np.bincount(steps)
            columns[store.PRESENT], columns[store.MISSING] = (present / pieces)[steps], (lost / pieces)[steps]
            columns[store.COUNTED_KM] = self.lengths * (present / np.maximum(present + lost, 1))[steps]
            for start, end in self._blind:
                inside = (self.middles > start) & (self.middles < end)
                columns[store.BLIND_KM, inside] = self.lengths[inside]
                columns[store.COUNTED_KM, inside] = 0
            self._latest = samples.tobytes(), columns
        return self._latest[1].copy()
