"""The part of the config that one stage may see. Every other key is removed, so no result can depend on it.

A rule lists its `settings` as paths, such as `reliability.confidence`. In a path, `*` stands for every name, as in
`joints.*.strength`. A path that starts with `!` takes a key away again, as in `["joints", "!joints.*.at"]`.
"""

from collections.abc import Collection, Iterator
from typing import Any, TypeVar

from pydantic_core import to_jsonable_python

from weldrel.config.base import Section

Value = TypeVar("Value")


def only(value: Value, settings: Collection[str]) -> Value:
    """Return a copy of a section that holds only these settings."""
    kept = [path for path in settings if not path.startswith("!")]
    removed = [path.removeprefix("!") for path in settings if path.startswith("!")]
    return _view(value, kept, removed)


def _view(value: Any, kept: list[str] | None, removed: list[str]) -> Any:
    """Copy a section, or sections by name. `kept` is None where every key is kept that is not `removed`."""
    if kept is None and not removed:
        return value
    if isinstance(value, dict):
        kept_inside = None if kept is None else _below("*", kept)
        return {name: _view(entry, kept_inside, _below("*", removed)) for name, entry in value.items()}
    if not isinstance(value, Section):
        return value
    fields = {}
    for key, held in vars(value).items():
        if key in removed:
            continue
        if kept is None or key in kept:
            fields[key] = _view(held, None, _below(key, removed))
        elif _below(key, kept):
            fields[key] = _view(held, _below(key, kept), _below(key, removed))
    view = value.model_copy()
    vars(view).clear()
    vars(view).update(fields)
    return view


def _below(key: str, paths: list[str]) -> list[str]:
    return [path.removeprefix(f"{key}.") for path in paths if path.startswith(f"{key}.")]


def as_plain_data(view: Any) -> Any:
    """Turn a view into dicts, lists and plain values, which can be hashed."""
    if isinstance(view, Section):
        return as_plain_data(vars(view) | (view.model_extra or {}))
    if isinstance(view, dict):
        return {key: as_plain_data(value) for key, value in view.items()}
    if isinstance(view, list):
        return [as_plain_data(value) for value in view]
    return to_jsonable_python(view)


def texts_in(data: Any) -> Iterator[str]:
    """Yield every text among plain data's values, however deep it lies."""
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict):
        yield from texts_in(list(data.values()))
    elif isinstance(data, list):
        for item in data:
            yield from texts_in(item)
