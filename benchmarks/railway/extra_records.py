"""Records that lie among a test's real ones: a false start, a check of the zeros, and filtered copies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from benchmarks.railway.choices import Choices
from benchmarks.railway.plan import Trip
from benchmarks.railway.rides import RATE_HZ
from benchmarks.railway.streams import Floats, stream

STAND_S = 60


@dataclass(frozen=True)
class OddRecord:
    """A record that begins `before_s` ahead of a trip, while the vehicle waits for it."""

    trip_name: str
    label: str
    before_s: int
    samples: int


def draw_odd_records(seed: int, choices: Choices, trips: Sequence[Trip]) -> list[OddRecord]:
    """Draw a false start and a check of the zeros. Ahead of one trip, they come in the order of their labels."""
    if not choices.odd_records:
        return []
    rng = stream(seed, "odd records")
    # The vehicle waits for at least 35 minutes, but a clock with no date starts only shortly before its trip.
    check_s = STAND_S + int(rng.integers(10, 100 if choices.clock == "undated" else 1900))
    start_s = check_s + int(rng.integers(10, 100))
    return [
        OddRecord(trips[rng.integers(len(trips))].name, "start", start_s, 1),
        OddRecord(trips[rng.integers(len(trips))].name, "zero", check_s, STAND_S * RATE_HZ),
    ]


def copy_suffix(seed: int) -> str:
    """Draw the end of a filtered copy's name, which may sort before its original or after."""
    return str(stream(seed, "copy's name").choice(["_lp", "-filtered", " smooth"]))


def filtered(seed: int, values: Floats) -> Floats:
    """Low-pass a gauge at 0.8 to 2.5 Hz, with no delay. Empty samples stay empty."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return values
    low_pass = signal.butter(4, stream(seed, "copy's filter").uniform(0.8, 2.5), fs=RATE_HZ, output="sos")
    rows = np.arange(len(values))
    smooth = signal.sosfiltfilt(low_pass, np.interp(rows, rows[is_known], values[is_known]))
    return np.where(is_known, smooth.round(3), np.nan)
