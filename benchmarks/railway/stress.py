"""The true stress at the gauges: vibration that grows with speed and roughness, on a steady load in curves.

    stress = size·(IDLE + v/v₀)·roughness·noise + size·lever·(lateral acceleration)

With mixed loads, each gauge has its own power of the speed, and its own factors for curves and for the direction.
The noise lies between 0.5 and 3 Hz, so that samples at 50 Hz miss about 1% of the damage.
"""

import numpy as np
from scipy import signal
from scipy.ndimage import uniform_filter1d

from benchmarks.railway.frame import Frame
from benchmarks.railway.network import OUTWARD, Network
from benchmarks.railway.rides import ACCELERATION, RATE_HZ, Ride
from benchmarks.railway.streams import Floats

SLOPE = 3
_IDLE = 0.02
_REFERENCE_KMH = 80.0
# The share of a gauge's vibration, as variance, that it has in common with the others.
_COMMON = 0.4
# At full braking, a brake's gauge has this steady stress and this vibration, in units of its size.
_BRAKE_STEADY = 15.0
_BRAKE_VIBRATION = 1.5
# The brake fades out below this speed, so that it is off at a stand.
_RELEASE_KMH = 5.0
_BAND = signal.butter(4, (0.5, 3), "band", fs=RATE_HZ, output="sos")
_BAND_GAIN = np.linalg.norm(signal.sosfilt(_BAND, signal.unit_impulse(60 * RATE_HZ)))


def band_noise(rng: np.random.Generator, samples: int) -> Floats:
    """Of unit variance."""
    return signal.sosfilt(_BAND, rng.standard_normal(samples)) / _BAND_GAIN


def _braking(ride: Ride) -> Floats:
    """Return the share of the full braking force at each sample. It takes a second to build up."""
    deceleration = -np.gradient(ride.speed_kmh / 3.6) * RATE_HZ
    force = uniform_filter1d(np.clip(deceleration / ACCELERATION, 0, 1), RATE_HZ)
    return force * np.minimum(ride.speed_kmh / _RELEASE_KMH, 1)


def response(network: Network, frame: Frame, ride: Ride, gauge: int) -> tuple[Floats, Floats]:
    """Return a gauge's own response at each sample: the vibration's standard deviation, and the steady stress."""
    size = frame.size_mpa[gauge]
    if gauge == frame.brake_gauge:
        braking = _braking(ride)
        return size * (_IDLE + _BRAKE_VIBRATION * braking), size * _BRAKE_STEADY * braking
    roughness = np.empty(len(ride))
    curvature = np.empty(len(ride))
    for number, track in enumerate(network.tracks):
        here = ride.track == number
        cells = track.cells(ride.km[here])
        roughness[here] = track.roughness[gauge, ride.direction[here], cells]
        curvature[here] = track.curvature_per_m[cells]
    # On the way home the curves are mirrored.
    lateral = np.where(ride.direction == OUTWARD, 1, -1) * curvature * (ride.speed_kmh / 3.6) ** 2
    shaking = roughness * (ride.speed_kmh / _REFERENCE_KMH) ** frame.speed_exponent[gauge]
    shaking *= frame.direction_factor[gauge, ride.direction] * (1 + frame.curve_gain[gauge] * np.abs(lateral))
    return size * (_IDLE + shaking), size * frame.lever[gauge] * lateral


def summed_response(network: Network, frame: Frame, ride: Ride, weights: Floats) -> tuple[Floats, Floats]:
    """Return the `response` of a weighted sum of the gauges' own responses.

    The vibration that they have in common adds up in phase, and the rest by its variance.
    """
    in_phase = np.zeros(len(ride))
    variance = np.zeros(len(ride))
    steady = np.zeros(len(ride))
    for gauge in np.flatnonzero(weights):
        own_vibration, own_steady = response(network, frame, ride, gauge)
        in_phase += weights[gauge] * own_vibration
        variance += (weights[gauge] * own_vibration) ** 2
        steady += weights[gauge] * own_steady
    return np.sqrt(_COMMON * in_phase**2 + (1 - _COMMON) * variance), steady


def stresses(rng: np.random.Generator, network: Network, frame: Frame, ride: Ride, levels: Floats) -> Floats:
    """By gauge and sample, in MPa. `levels` has each gauge's factor on damage."""
    common = band_noise(rng, len(ride))
    rows = []
    for gauge, level in enumerate(levels):
        vibration, steady = response(network, frame, ride, gauge)
        noise = np.sqrt(_COMMON) * common + np.sqrt(1 - _COMMON) * band_noise(rng, len(ride))
        rows.append(level ** (1 / SLOPE) * (vibration * noise + steady))
    return frame.mixing @ np.array(rows)
