"""A payload that comes and goes in service, and the damage that it adds. A test with fixed ballast never sees it."""

from dataclasses import dataclass

import numpy as np

from benchmarks.railway.choices import Choices
from benchmarks.railway.frame import Frame
from benchmarks.railway.network import Network
from benchmarks.railway.service import repeated_power_sum, service_round, settled_mean
from benchmarks.railway.streams import Floats, log_uniform, stream
from benchmarks.railway.stress import SLOPE, band_noise, summed_response


@dataclass(frozen=True)
class Payload:
    """It is loaded and unloaded once in `every_km`, at stations, and adds `range_mpa` to the judged joint's stress."""

    every_km: int
    range_mpa: int


def draw_payload(seed: int, choices: Choices) -> Payload | None:
    if not choices.payload:
        return None
    rng = stream(seed, "payload")
    return Payload(round(log_uniform(rng, 12, 80)), round(rng.uniform(40, 140)))


class PayloadService:
    """Service with a payload, at the joint with the weights `joint`. Its rounds scatter by `sd_log`, as trips do."""

    def __init__(self, network: Network, frame: Frame, joint: Floats, payload: Payload, sd_log: float) -> None:
        round_ = service_round(network)
        self._payload = payload
        self._sd_log = sd_log
        self._vibration, self._steady = summed_response(network, frame, round_, joint @ frame.mixing)
        self._round_km = network.length_km * len(network.directions)
        km = self._round_km * np.cumsum(round_.speed_kmh) / round_.speed_kmh.sum()
        self._last_stop_km = np.maximum.accumulate(np.where(round_.speed_kmh == 0, km, 0))

    def added_power_per_km(self, rng: np.random.Generator, running_power_per_km: float) -> float:
        """Return the Σ count·range³ per km that the payload adds to that of running."""
        return settled_mean(lambda: self._added_in_one_cycle(rng) / self._payload.every_km, running_power_per_km)

    def _added_in_one_cycle(self, rng: np.random.Generator) -> float:
        """Count one cycle of the payload from a random place, with its static stress and without."""
        every_km = self._payload.every_km
        start_km = rng.uniform(0, self._round_km)
        running = []
        is_laden = []
        for round_start_km in np.arange(-start_km, every_km, self._round_km):
            stop_km = round_start_km + self._last_stop_km
            inside = (stop_km >= 0) & (stop_km < every_km)
            level = rng.lognormal(-(self._sd_log**2) / 2, self._sd_log)
            stress = self._vibration * band_noise(rng, len(inside)) + self._steady
            running.append(level ** (1 / SLOPE) * stress[inside])
            is_laden.append(stop_km[inside] < every_km / 2)
        without = np.concatenate(running)
        static = self._payload.range_mpa * np.concatenate(is_laden)
        return repeated_power_sum(without + static) - repeated_power_sum(without)
