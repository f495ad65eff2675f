"""Which of a route's exclusions act on which signal, and how they enter the key of its count."""

from weldrel.base.files import data_hash
from weldrel.store.plan import CountTask, ExclusionRecipe, Recipe, SignalRecipe, is_by_time


def is_known_when_counting(exclusion: ExclusionRecipe, recipe: Recipe) -> bool:
    """The other exclusions need the trips or the line, which `trips` works out."""
    return exclusion["start_km"] is not None and not (exclusion["posts"] or exclusion["trip"] or is_by_time(recipe))


def is_for(exclusion: ExclusionRecipe, signal: SignalRecipe) -> bool:
    return exclusion["joint"] is None or signal["key"] == f"joints.{exclusion['joint']}"


def excluding(task: CountTask, stretches: list[list[list[float]]]) -> CountTask:
    """The task that also leaves out these stretches of each signal."""
    signals = []
    excluded = {}
    for key, more in zip(task["signals"], stretches, strict=True):
        signals.append(data_hash([key, more])[:16] if more else key)
        if together := [*task["exclude_km"].get(key, ()), *more]:
            excluded[signals[-1]] = together
    return task | {"signals": signals, "exclude_km": excluded}
