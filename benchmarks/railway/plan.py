"""The test plan: which trips are run, and how much of the network they cover."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.railway.choices import Choices
from benchmarks.railway.network import BRANCH, CELL_KM, HOMEWARD, OUTWARD, TRUNK, Network
from benchmarks.railway.rides import Point, Run, Stand, journey
from benchmarks.railway.streams import stream

_LAPS = 3
_PACE_SD = 0.02
_LONG_STAND_S = (20 * 60, 60 * 60)


@dataclass(frozen=True)
class Trip:
    """One spell of measuring. Its `name` keys its random numbers; its `round` gives its conditions and its season."""

    name: str
    round: int
    moves: tuple[Run | Stand, ...]

    @property
    def runs(self) -> list[Run]:
        return [move for move in self.moves if isinstance(move, Run)]

    @property
    def start(self) -> Point:
        return self.runs[0].track, self.runs[0].from_km

    @property
    def end(self) -> Point:
        return self.runs[-1].track, self.runs[-1].to_km

    @property
    def km(self) -> float:
        return sum(abs(run.to_km - run.from_km) for run in self.runs)


class _Planner:
    """Lays out each kind of trip as lists of runs, keeping to the directions and the part of the line in the plan."""

    def __init__(self, seed: int, choices: Choices, network: Network) -> None:
        self._choices = choices
        self._network = network
        self._favoured = OUTWARD if network.is_loop else int(stream(seed, "favoured direction").integers(2))
        stations = network.tracks[TRUNK].stations_km
        self._stations = stations[: len(stations) // 2 + 1] if choices.part_of_line else stations

    def _one_way(self, start: Point, end: Point, direction: int, pace: float = 1.0) -> list[Run]:
        return journey(self._network, *((start, end) if direction == OUTWARD else (end, start)), pace)

    def _shuttle(self, start: Point, end: Point, pace: float = 1.0) -> list[list[Run]]:
        """There and back, as far as the plan measures both."""
        if self._network.is_loop or self._choices.directions == "one":
            return [self._one_way(start, end, self._favoured, pace)]
        there, back = (self._one_way(start, end, direction, pace) for direction in (OUTWARD, HOMEWARD))
        return [there + back] if self._choices.out_and_back else [there, back]

    def round(self) -> list[list[Run]]:
        trips = self._shuttle((TRUNK, 0.0), (TRUNK, self._stations[-1]))
        if self._network.is_loop:
            has_laps = self._choices.out_and_back and not self._choices.part_of_line
            return [trips[0] * _LAPS] if has_laps else trips * 2
        if self._network.junction_km and not self._choices.part_of_line:
            trips += self._shuttle((TRUNK, 0.0), (BRANCH, self._network.tracks[BRANCH].length_km))
        return trips

    def unequal(self, rng: np.random.Generator) -> list[list[Run]]:
        return [self._one_way((TRUNK, 0.0), (TRUNK, self._stations[-1]), self._favoured)] * int(rng.integers(3, 6))

    def short_workings(self, rng: np.random.Generator) -> list[list[Run]]:
        trips = []
        for _ in range(rng.integers(1, 4)):
            sections = rng.integers(1, len(self._stations) - 1)
            first = rng.integers(len(self._stations) - sections)
            trips += self._shuttle((TRUNK, self._stations[first]), (TRUNK, self._stations[first + sections]))
        return trips

    def repeats(self, rng: np.random.Generator) -> list[list[Run]]:
        from_km, to_km = self._network.gentle_km if self._choices.repeats == "gentle" else self._network.harsh_km
        return self._shuttle((TRUNK, from_km), (TRUNK, to_km)) * int(rng.integers(4, 9))

    def depot_moves(self, rng: np.random.Generator) -> list[list[Run]]:
        depot_km = round(rng.uniform(1.2, 3), 2)
        return self._shuttle((TRUNK, 0.0), (TRUNK, depot_km), rng.uniform(0.25, 0.45)) * int(rng.integers(2, 7))


def draw_plan(seed: int, choices: Choices, network: Network) -> list[Trip]:
    """In the order in which they are run. Further kinds of trip leave the rounds' own trips as they are."""
    planner = _Planner(seed, choices, network)
    trips = [
        Trip(f"round {round_}.{number}", round_, tuple(runs))
        for round_ in range(choices.rounds)
        for number, runs in enumerate(planner.round())
    ]
    if choices.long_stand or choices.speed_fault:
        rng = stream(seed, "long stand")
        chosen = rng.integers(len(trips))
        trips[chosen] = _with_long_stand(rng, network, trips[chosen])
    further = {
        "unequal": (choices.directions == "unequal", planner.unequal),
        "short": (choices.short_workings, planner.short_workings),
        "repeat": (choices.repeats, planner.repeats),
        "depot": (choices.depot_moves, planner.depot_moves),
    }
    for kind, (is_chosen, lay_out) in further.items():
        if is_chosen:
            rng = stream(seed, "plan", kind)
            for number, runs in enumerate(lay_out(rng)):
                trip = Trip(f"{kind} {number}", int(rng.integers(choices.rounds)), tuple(runs))
                trips.insert(rng.integers(len(trips) + 1), trip)
    if choices.night_limit:
        trips = _under_night_limit(stream(seed, "night"), network, trips, choices.rounds)
    return [_with_its_driver(seed, trip) for trip in sorted(trips, key=lambda trip: trip.round)]


def _with_long_stand(rng: np.random.Generator, network: Network, trip: Trip) -> Trip:
    """At a station of its first run, or at that run's end."""
    run = trip.runs[0]
    low, high = sorted((run.from_km, run.to_km))
    km = float(rng.choice([run.to_km, *(km for km in network.tracks[run.track].stations_km if low < km < high)]))
    moves: list[Run | Stand] = [replace(run, to_km=km), Stand(int(rng.integers(*_LONG_STAND_S)))]
    if km != run.to_km:
        moves.append(replace(run, from_km=km))
    return replace(trip, moves=(*moves, *trip.moves[1:]))


def _under_night_limit(rng: np.random.Generator, network: Network, trips: list[Trip], rounds: int) -> list[Trip]:
    """Hold all rounds but one to between 45 and 75% of the line speed."""
    by_day = rng.integers(rounds)
    top_kmh = rng.uniform(0.45, 0.75) * network.tracks[TRUNK].limit_kmh.max()
    limited = []
    for trip in trips:
        moves = [replace(move, top_kmh=top_kmh) if isinstance(move, Run) else move for move in trip.moves]
        limited.append(trip if trip.round == by_day else replace(trip, moves=tuple(moves)))
    return limited


def _with_its_driver(seed: int, trip: Trip) -> Trip:
    pace = stream(seed, "pace", trip.name).lognormal(0, _PACE_SD)
    moves = (replace(move, pace=move.pace * pace) if isinstance(move, Run) else move for move in trip.moves)
    return replace(trip, moves=tuple(moves))


def covered_shares(network: Network, trips: Sequence[Trip]) -> tuple[float, float]:
    """The share of the track that was run in any direction, and the share of the service's places that were run."""
    seen = [np.zeros((len(network.directions), len(track.heading)), bool) for track in network.tracks]
    for trip in trips:
        for run in trip.runs:
            low, high = sorted(round(km / CELL_KM) for km in (run.from_km, run.to_km))
            seen[run.track][run.direction, low:high] = True
    places = np.hstack(seen)
    return float(places.any(axis=0).mean()), float(places.mean())
