"""Frames with histories of their own. A frame fails when any of its joints does."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf

from weldrel.reliability.life import Distances, Life
from weldrel.reliability.route import History, RouteLoad, Service


def frame_bounds(probabilities: Iterable[float]) -> tuple[float, float]:
    """Whatever the dependence between joints, the frame's failure probability lies between these."""
    joints = list(probabilities)
    return max(joints), min(1.0, sum(joints))


@dataclass(frozen=True)
class JointModel:
    """One way to bound one joint. `limit` is its name in `limited_by`."""

    name: str
    life: Life
    routes: Mapping[str, RouteLoad]
    limit: str = "method"

    def service(self, history: History) -> Service:
        return [(self.routes[route], km) for route, km in history]

    def probability(self, history: History) -> float:
        return self.life.probability(self.service(history))

    def holds(self, history: History) -> bool:
        """Whether the whole history stays within the target, by the method and by the guard."""
        guard = self.guard([*history, (history[-1][0], 0.0)])
        return self.probability(history) <= self.life.target and not (guard and guard.remaining_km == 0)

    def distances(self, history: History) -> Distances:
        """The last leg's km are not used, here and in `guard`."""
        return self.life.distances(self.service(history[:-1]), self.routes[history[-1][0]])

    def guard(self, history: History) -> Distances | None:
        return self.life.guard_distances(self.service(history[:-1]), self.routes[history[-1][0]])

    @property
    def guard_limit(self) -> str:
        return "guard" if self.limit == "method" else self.limit

    def safe(self, history: History) -> tuple[Distances, str]:
        own = self.distances(history)
        guard = self.guard(history)
        return (guard, self.guard_limit) if guard and guard.allowable_km < own.allowable_km else (own, self.limit)

    def damage_factors(self, history: History) -> tuple[float, float | None]:
        """On all damage, to put the history on the target: by the method, and by the guard."""
        service = self.service(history)
        guarded = sum(route.guard_per_km * km for route, km in service)
        return self.life.damage_factor(service), self.life.allowable_damage / guarded if self.guard(history) else None


@dataclass(frozen=True)
class Outlook:
    """How far a frame may still run, and the joint and the bound that set it."""

    remaining_km: float
    joint: str
    limited_by: str


class Fleet:
    """Finds the governing joint of frame after frame, with few evaluations of the models."""

    def __init__(self, models: Sequence[JointModel]) -> None:
        self._models = models
        self._last_governing: dict[str, JointModel] = {}

    def outlook(self, history: History, route: str, probabilities: Sequence[float]) -> Outlook:
        """How far the frame may still run on `route`: the least over the models, given their probabilities."""
        worst, probability = max(zip(self._models, probabilities, strict=True), key=lambda pair: pair[1])
        if probability >= worst.life.target:
            return Outlook(0.0, worst.name, worst.limit)
        best = Outlook(inf, "", "")
        onward = [*history, (route, 0.0)]
        first = self._last_governing.get(route)
        # The model that governed the previous frame goes first; the others then need one evaluation, not a search.
        for model in sorted(self._models, key=lambda model: model is not first):
            before = best
            guard = model.guard(onward)
            if guard and guard.remaining_km < best.remaining_km:
                best = Outlook(guard.remaining_km, model.name, model.guard_limit)
            is_open = best.remaining_km == inf
            if is_open or model.probability([*history, (route, best.remaining_km)]) > model.life.target:
                remaining = model.distances(onward).remaining_km
                best = Outlook(remaining, model.name, model.limit) if remaining < best.remaining_km else best
            if best is not before:
                self._last_governing[route] = model
        return best
