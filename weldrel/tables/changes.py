"""What differs between the same things in two runs."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from weldrel.base.rounding import factor_down

Key = TypeVar("Key")
Value = TypeVar("Value")


def changes(old: Mapping[Key, Value], new: Mapping[Key, Value]) -> Iterator[tuple[Key, Value | None, Value | None]]:
    return ((key, old.get(key), new.get(key)) for key in {**old, **new} if old.get(key) != new.get(key))


def kind_of_change(old: object, new: object) -> str:
    return "added" if old is None else "removed" if new is None else "changed"


def changed_figures(
    label: str,
    old: Iterable[Value],
    new: Iterable[Value],
    pick: Callable[[Value], tuple[str, float | None, str | None]],
) -> Iterator[str]:
    """A line for each row whose figure or verdict moved. `pick` gives a row's name, figure and verdict."""
    runs = [{name: (figure, verdict) for name, figure, verdict in map(pick, rows)} for rows in (old, new)]
    for name, *states in changes(runs[0], runs[1]):
        before, after = (factor_down(state[0]) if state else "none" for state in states)
        verdicts = [state[1] or "no verdict" for state in states if state]
        yield f"{name}: {label} {before} → {after}" + (", " + " → ".join(verdicts)) * (len(set(verdicts)) > 1)
