"""Frames with histories of their own. A frame fails when any of its joints does."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from weldrel.reliability.life import Life
from weldrel.reliability.route import RouteLoad


def frame_bounds(probabilities: Iterable[float]) -> tuple[float, float]:
    """Whatever the dependence between joints, the frame's failure probability lies between these."""
    joints = list(probabilities)
    return max(joints), min(1.0, sum(joints))


@dataclass(frozen=True)
class JointModel:
    name: str
    life: Life
    routes: Mapping[str, RouteLoad]


@dataclass(frozen=True)
class Outlook:
    remaining_km: float
    joint: str
    by_guard: bool


class Fleet:
    def __init__(self, joints: Sequence[JointModel]) -> None:
        self._joints = joints
        self._last_governing: dict[str, str] = {}

    def probabilities(self, history: Mapping[str, float]) -> dict[str, float]:
        """Each joint's failure probability after the km run on each route."""
        return {
            joint.name: joint.life.probability([(joint.routes[route], km) for route, km in history.items()])
            for joint in self._joints
        }

    def outlook(self, history: Mapping[str, float], route: str, probabilities: Mapping[str, float]) -> Outlook:
        """How far the frame may still run on `route`: the least over its joints, by the method and by the guard."""
        spent = [joint.name for joint in self._joints if probabilities[joint.name] >= joint.life.target]
        if spent:
            return Outlook(0.0, max(spent, key=probabilities.__getitem__), False)
        best: Outlook | None = None
        # The joint that governed the previous frame goes first; the others then need one evaluation, not a search.
        for joint in sorted(self._joints, key=lambda joint: joint.name != self._last_governing.get(route)):
            earlier, last = [(joint.routes[name], km) for name, km in history.items()], joint.routes[route]
            guard = joint.life.guard_distances(earlier, last)
            if guard and (best is None or guard.remaining_km < best.remaining_km):
                best = Outlook(guard.remaining_km, joint.name, True)
            if best is None or joint.life.probability([*earlier, (last, best.remaining_km)]) > joint.life.target:
                remaining = joint.life.distances(earlier, last).remaining_km
                if best is None or remaining < best.remaining_km:
                    best = Outlook(remaining, joint.name, False)
        assert best is not None
        self._last_governing[route] = best.joint
        return best
