"""The service's true damage per km, from runs of its own that the `rainflow` package counts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import rainflow

from benchmarks.railway.conditions import Loading
from benchmarks.railway.frame import Frame
from benchmarks.railway.network import Network
from benchmarks.railway.rides import Ride, Run, ride
from benchmarks.railway.streams import Floats, stream
from benchmarks.railway.stress import SLOPE, band_noise, response, summed_response

# Service is simulated until the mean has this relative standard error, within these numbers of draws.
_STANDARD_ERROR = 0.01
_LEAST_DRAWS = 8
_MOST_DRAWS = 100


def power_sum(stress: Floats) -> float:
    """Σ count·range³. Only the turning points go to the counter, which is slow."""
    changing = stress[np.append(True, np.diff(stress) != 0)]
    rises = np.diff(changing) > 0
    turns = changing[np.concatenate([[True], rises[1:] != rises[:-1], [True]])]
    return sum(count * size**SLOPE for size, _, count, _, _ in rainflow.extract_cycles(turns.tolist()))


def repeated_power_sum(stress: Floats) -> float:
    """Count a history that repeats without end. From its highest peak to that peak again, every cycle closes."""
    peak = stress.argmax()
    return power_sum(np.append(stress[peak:], stress[: peak + 1]))


def settled_mean(draw: Callable[[], float], beside: float = 0.0) -> float:
    """Average draws until their standard error is 1% of their mean plus `beside`."""
    values = [draw() for _ in range(_LEAST_DRAWS)]
    while len(values) < _MOST_DRAWS:
        standard_error = np.std(values, ddof=1) / np.sqrt(len(values))
        if standard_error < _STANDARD_ERROR * (np.mean(values) + beside):
            break
        values.append(draw())
    return float(np.mean(values))


def service_round(network: Network) -> Ride:
    """Run every place of the service once."""
    runs = []
    for number, track in enumerate(network.tracks):
        runs.append(Run(number, 0.0, track.length_km))
        if not network.is_loop:
            runs.append(Run(number, track.length_km, 0.0))
    return ride(network, runs)


def service_power_per_km(seed: int, network: Network, frame: Frame, joint: Floats, loading: Loading) -> float:
    """Return a joint's expected Σ count·range³ per km, without the factors that all gauges have in common.

    Those are the conditions' `service_factor`. A load that acts on the gauges unequally changes a sum of them.
    """
    damage_shares: dict[tuple[float, ...], float] = {}
    for load, share in loading.shares.items():
        factor = loading.factors[load]
        weights = tuple(joint @ frame.mixing * factor ** ((frame.load_exponent - 1) / SLOPE))
        # Loads that leave the same weights share one simulation.
        damage_shares[weights] = damage_shares.get(weights, 0) + share * factor / loading.mean_factor
    rng = stream(seed, "service", 0)
    power = sum(share * _round_power(rng, network, frame, np.array(each)) for each, share in damage_shares.items())
    return power / (network.length_km * len(network.directions))


def _round_power(rng: np.random.Generator, network: Network, frame: Frame, weights: Floats) -> float:
    vibration, steady = summed_response(network, frame, service_round(network), weights)
    return settled_mean(lambda: repeated_power_sum(vibration * band_noise(rng, len(vibration)) + steady))


def balanced(seed: int, network: Network, frame: Frame, plain: Frame) -> Frame:
    """Resize the gauges to do about the damage of a `plain` frame's, so that the judged joint stays the worst."""
    round_ = service_round(network)
    noise = band_noise(stream(seed, "balance"), len(round_))

    def equivalent_range(of: Frame, gauge: int) -> float:
        vibration, steady = response(network, of, round_, gauge)
        return repeated_power_sum(vibration * noise + steady) ** (1 / SLOPE)

    wanted = equivalent_range(plain, 0) * plain.size_mpa / plain.size_mpa[0]
    found = [equivalent_range(frame, gauge) for gauge in range(len(wanted))]
    return replace(frame, size_mpa=frame.size_mpa * wanted / found)
