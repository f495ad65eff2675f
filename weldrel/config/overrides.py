"""Settings laid over `config.yaml` for one run: `--set`, and Snakemake's `--configfile` and `--config`."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from weldrel.base.errors import InputError, about
from weldrel.config.load import CONFIG, MAX_BYTES, MAX_DEPTH, document_of, parse_yaml

Overrides = Sequence[Mapping[str, Any]]


def from_file(path: Path) -> Mapping[str, Any]:
    """Read an override from a YAML file."""
    with about(str(path)), path.open("rb") as file:
        data = document_of(file.read(MAX_BYTES + 1)).data
        if not isinstance(data, dict):
            raise InputError("it must hold keys of the config, such as reliability.")
    return data


def from_assignment(text: str) -> Mapping[str, Any]:
    """Parse an override such as `reliability.confidence=0.95` into a nested mapping.

    A name with a dot in it goes in double quotes. `service[2]` is a list's second item.
    """
    match = re.fullmatch(r'((?:"[^"]*"|[^="])+)=(.*)', text, re.S)
    parts = re.findall(r'"([^"]+)"|(\[\d{1,6}\])|([^."\[]+)', match[1]) if match else []
    if not match or not 0 < len(parts) <= MAX_DEPTH:
        raise InputError(f'"{text[:100]}" is not KEY=VALUE, as in reliability.confidence=0.95.')
    with about(match[1]):
        value = parse_yaml(match[2]).data
    for part in reversed(parts):
        value = {"".join(part): value}
    return dict(value)


def merged(content: bytes, overrides: Overrides) -> bytes:
    """Return the config's bytes with the overrides applied, or the same bytes if they change nothing.

    Mappings merge key by key, as in Snakemake. Null removes a key, and anything else replaces what was there.
    """
    with about(CONFIG):
        original = document_of(content).data
    data = original
    for override in overrides:
        data = _overridden(data, override)
    text = yaml.safe_dump(data, allow_unicode=True, sort_keys=False)
    return content if data == original else f"# {CONFIG}, merged with this run's overrides.\n{text}".encode()


def _as_number(value: Any) -> Any:
    """Turn text such as "0.95" back into a float. Snakemake hands over the numbers within `--config` as text."""
    if isinstance(value, str):
        with suppress(ValueError):
            number = json.loads(value)
            if isinstance(number, float) and repr(number) == value:
                return number
    return value


def _overridden(base: Any, override: Any) -> Any:
    """Return `base` with one override applied. Keys such as `[2]` address the items of a list."""
    if not isinstance(override, Mapping):
        return _as_number(override)
    if isinstance(base, list) and all(re.fullmatch(r"\[\d+\]", str(key)) for key in override):
        items = list(base)
        for key, value in override.items():
            number = int(key[1:-1])
            if not 0 < number <= len(items):
                raise InputError(f"an override names item {key} of a list of {len(items)}. Items count from 1.")
            items[number - 1] = _overridden(items[number - 1], value)
        return items
    result = dict(base) if isinstance(base, dict) else {}
    for key, value in override.items():
        if value is None and str(key) in result:
            del result[str(key)]
        else:
            result[str(key)] = _overridden(result.get(str(key)), value)
    return result
