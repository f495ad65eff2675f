"""What the gauges make of the stress: a zero, amplifier noise, a calibration, and a first gauge that loses gain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from benchmarks.railway.choices import Choices
from benchmarks.railway.conditions import Loading
from benchmarks.railway.plan import Trip
from benchmarks.railway.rides import RATE_HZ, Ride
from benchmarks.railway.streams import Floats, stream

CHANNELS = ("SG1", "SG2", "SG3", "SG4", "SG5", "SG6")
_AMPLIFIER_NOISE_MPA = 0.02
# A shunt is switched in when every logger runs, and out before the vehicle leaves. It is 500 to 2,000 microstrain.
_SHUNT_FROM_S = (10.5, 12)
_SHUNT_LASTS_S = (2, 6)
_SHUNT_MPA = (103, 412)


@dataclass(frozen=True)
class GaugeFault:
    """The first gauge shows `gain` times the stress, and noise. `onsets` has, by trip, the share run before that."""

    gain: float
    noise_mpa: float
    onsets: dict[str, float]


def draw_gauge_fault(seed: int, choices: Choices, trips: Sequence[Trip], loading: Loading) -> GaugeFault | None:
    if not (choices.gauge_fault or choices.gain_lost):
        return None
    rng = stream(seed, "gauge fault")
    if choices.gain_lost == "between routes":
        onsets = {trip.name: 0.0 for trip in trips}
    elif choices.gain_lost == "between cases":
        onsets = {trip.name: 0.0 for trip in trips if loading.by_round[trip.round] == loading.by_round[-1]}
    else:
        onsets = _onsets(rng, trips, lasts=choices.fault_lasts or choices.gain_lost == "in a sum")
    if choices.gauge_fault == "loose":
        return GaugeFault(rng.uniform(0, 0.03), rng.uniform(0.03, 0.3), onsets)
    return GaugeFault(rng.uniform(0.3, 0.65), 0.0, onsets)


def _onsets(rng: np.random.Generator, trips: Sequence[Trip], lasts: bool) -> dict[str, float]:
    rounds = [number for number, trip in enumerate(trips) if trip.name.startswith("round")]
    # A lasting fault spares the first of the rounds' trips. If that is the only one, the fault begins within it.
    if lasts and len(rounds) > 1:
        first = rng.choice(rounds[1:])
        onsets = {trips[first].name: 0.0}
    else:
        first = rng.choice(rounds)
        onsets = {trips[first].name: rng.uniform(0.15, 0.7)}
    if lasts:
        onsets |= {trip.name: 0.0 for trip in trips[first + 1 :]}
    return onsets


def shunt_step(seed: int, trip: Trip, samples: int) -> Floats:
    """Draw the calibration that every gauge shows at a trip's start, in MPa. The amplifier's filter rounds it."""
    amplifier = stream(seed, "shunt")
    height_mpa = amplifier.choice([-1, 1]) * amplifier.uniform(*_SHUNT_MPA)
    rng = stream(seed, "shunt", trip.name)
    first = round(RATE_HZ * rng.uniform(*_SHUNT_FROM_S))
    step = np.zeros(samples)
    step[first : first + round(RATE_HZ * rng.uniform(*_SHUNT_LASTS_S))] = height_mpa
    return gaussian_filter1d(step, amplifier.uniform(0.5, 4))


def read_gauges(seed: int, fault: GaugeFault | None, trip: Trip, ride: Ride, stresses: Floats) -> dict[str, Floats]:
    """In MPa, by channel."""
    rng = stream(seed, "amplifier", trip.name)
    shown = stresses + rng.normal(0, _AMPLIFIER_NOISE_MPA, stresses.shape)
    if fault and trip.name in fault.onsets:
        run = np.cumsum(ride.speed_kmh)
        first = np.searchsorted(run, fault.onsets[trip.name] * run[-1])
        shown[0, first:] += (fault.gain - 1) * stresses[0, first:] + rng.normal(0, fault.noise_mpa, len(ride) - first)
    zeros = stream(seed, "zeros").uniform(-5, 5, len(CHANNELS))
    return {CHANNELS[gauge]: (values + zeros[gauge]).round(3) for gauge, values in enumerate(shown)}
