"""One synthetic running test: its files, its true life, and what is hard about it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from benchmarks.railway import dropouts
from benchmarks.railway.choices import Choices, Variation
from benchmarks.railway.conditions import chance_levels, draw_conditions
from benchmarks.railway.config import DATA, SECOND_DATA, config_of
from benchmarks.railway.difficulties import difficulties_of
from benchmarks.railway.files import DataWriter
from benchmarks.railway.frame import JOINT, Frame, draw_frame, draw_joints, on_another_route, plain_frame
from benchmarks.railway.gauges import CHANNELS, draw_gauge_fault, read_gauges, shunt_step
from benchmarks.railway.network import draw_network
from benchmarks.railway.odds import draw_choices
from benchmarks.railway.payload import PayloadService, draw_payload
from benchmarks.railway.plan import Trip, covered_shares, draw_plan
from benchmarks.railway.rides import Ride
from benchmarks.railway.service import balanced, service_power_per_km, service_round
from benchmarks.railway.streams import Floats, stream
from benchmarks.railway.strength import draw_strength
from benchmarks.railway.stress import stresses
from benchmarks.railway.timetable import draw_calendar

_MONTH_S = 30 * 86_400


class Campaign:
    """The running test that a seed and a set of choices give.

    With one seed, campaigns that differ only in their plan, instruments or faults share their railway, and the true
    stresses of the trips that they have in common. The true life is that of the first joint, `JOINT`.
    """

    def __init__(self, seed: int, choices: Choices) -> None:
        self.seed = seed
        self.choices = choices
        self.network = draw_network(seed, choices)
        self.joints = draw_joints(seed, choices)
        self.strength = draw_strength(seed, choices)
        self.calendar = draw_calendar(seed)
        self.conditions = draw_conditions(seed, choices)
        self.trips = draw_plan(seed, choices, self.network)
        self.gauge_fault = draw_gauge_fault(seed, choices, self.trips, self.conditions.loading)
        self.payload = draw_payload(seed, choices)
        self.difficulties = difficulties_of(choices)
        # Of the track, in any direction; and of the service's places, which have a direction.
        self.track_share, self.covered_share = covered_shares(self.network, self.trips)

    @cached_property
    def frame(self) -> Frame:
        frame = draw_frame(self.seed, self.choices)
        if self.choices.mixed_loads or self.choices.brake_gauge:
            return balanced(self.seed, self.network, frame, plain_frame(self.seed, self.choices.gauges))
        return frame

    @cached_property
    def second_route(self) -> "Campaign | None":
        """One sound round of another line, a month earlier, with the same frame and the same kind of files."""
        if not self.choices.second_route:
            return None
        rng = stream(self.seed, "second route")
        shared = ("gauges", "mixed_loads", "trip_sd_log", "position", "clock", "file_format", "folders")
        choices = Choices(length_km=10, rounds=1, **{name: getattr(self.choices, name) for name in shared})
        other = Campaign(int(rng.integers(2**31)), choices)
        other.frame = on_another_route(rng, self.frame)
        other.calendar = replace(self.calendar, start_s=self.calendar.start_s - _MONTH_S)
        return other

    @property
    def is_sound(self) -> bool:
        """No fault of a gauge, a clock or the speed, and the trips span the service's conditions."""
        return not any(difficulty.fault for difficulty in self.difficulties)

    @property
    def is_covered(self) -> bool:
        """Every place of the service was run: the whole line, and both directions unless it is one-way."""
        return self.covered_share == 1

    @property
    def causes(self) -> dict[str, tuple[str, ...]]:
        """The codes of the findings that would name each difficulty, for those that have any."""
        return {difficulty.name: difficulty.codes for difficulty in self.difficulties if difficulty.codes}

    @property
    def km(self) -> float:
        """The true distance of all trips on the judged route."""
        return sum(trip.km for trip in self.trips)

    @cached_property
    def power_per_km(self) -> float:
        """The service's expected Σ count·range³ per km, to about 1%."""
        joint = self.joints[JOINT]
        running = service_power_per_km(self.seed, self.network, self.frame, joint, self.conditions.loading)
        running *= self.conditions.service_factor
        if not self.payload:
            return running
        service = PayloadService(self.network, self.frame, joint, self.payload, self.choices.trip_sd_log)
        return running + service.added_power_per_km(stream(self.seed, "payload service"), running)

    @property
    def life_km(self) -> float:
        """The distance in service at which the failure probability reaches the target. It holds no margin."""
        return self.strength.allowed_power / self.power_per_km

    @property
    def trip_luck(self) -> float:
        """The factor by which chance made the trips gentler than their expectation, which no analysis can see."""
        levels = [chance_levels(self.seed, self.choices, trip.name)[0] for trip in self.trips]
        return float(1 / np.average(levels, weights=[trip.km for trip in self.trips]))

    def stresses(self, trip: Trip, ride: Ride) -> Floats:
        """A trip's true stresses in MPa, by gauge and sample."""
        levels = chance_levels(self.seed, self.choices, trip.name) * self.conditions.round_factors[trip.round]
        loading = self.conditions.loading
        levels *= loading.factors[loading.by_round[trip.round]] ** (self.frame.load_exponent - 1)
        return stresses(stream(self.seed, "stress", trip.name), self.network, self.frame, ride, levels)

    def readings(self, trip: Trip, ride: Ride) -> dict[str, Floats]:
        """Return what the loggers get of a trip's stresses, in MPa by channel."""
        choices = self.choices
        first = CHANNELS[0]
        signals = self.stresses(trip, ride)
        if choices.shunt:
            signals += shunt_step(self.seed, trip, len(ride))
        gauges = read_gauges(self.seed, self.gauge_fault, trip, ride, signals)
        if choices.over_range:
            gauges[first][np.abs(signals[0]) > self._range_mpa] = np.nan
        if choices.lost_packets:
            gauges[first] = dropouts.with_lost_packets(self.seed, choices, trip.name, gauges[first])
        if choices.missing_samples:
            gauges = dropouts.with_missing_samples(self.seed, trip.name, gauges)
        if trip.round == self.conditions.harsh_round:
            gauges = dropouts.with_first_gauge_gone(choices, gauges)
        return gauges

    @cached_property
    def _range_mpa(self) -> float:
        """The range of the first gauge's amplifier, where that is too small."""
        typical = self.stresses(Trip("typical", 0, ()), service_round(self.network))
        return dropouts.draw_range_mpa(self.seed, typical[0])

    def config(self) -> dict[str, Any]:
        return config_of(self)

    def write(self, folder: Path, variation: Variation | None = None) -> None:
        """The whole study, into a folder that holds no other."""
        if (folder / DATA).exists():
            raise FileExistsError(f"{folder} already holds a study")
        variation = variation or Variation()
        DataWriter(self, folder, DATA, variation).write()
        if self.second_route:
            DataWriter(self.second_route, folder, SECOND_DATA, variation).write()
        (folder / "config.yaml").write_text(yaml.safe_dump(self.config(), sort_keys=False), "utf-8")


def draw_campaign(seed: int, **forced: Any) -> Campaign:
    """A campaign with a random combination of features, in which the `forced` choices hold."""
    return Campaign(seed, draw_choices(seed, **forced))
