"""Settings laid over `config.yaml` for one run: `--set`, and Snakemake's `--configfile` and `--config`."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from weldrel.base.errors import InputError, about
from weldrel.config.document import MAX_BYTES, MAX_DEPTH, parse_yaml
from weldrel.config.load import CONFIG, document_of

Overrides = Sequence[Mapping[str, Any]]


def from_file(path: Path) -> Mapping[str, Any]:
    with about(str(path)), path.open("rb") as file:
        data = document_of(file.read(MAX_BYTES + 1)).data
        if not isinstance(data, dict):
            raise InputError("it must hold keys of the config, such as reliability.")
    return data


def from_assignment(text: str) -> Mapping[str, Any]:
    """`reliability.confidence=0.95`. A name with a dot goes in double quotes; `service[2]` is a list's second item."""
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
    """Mappings merge key by key, as in Snakemake. Null removes a key; anything else replaces what was there."""
    with about(CONFIG):
        data = original = document_of(content).data
    for override in overrides:
        data = _over(data, override)
    text = yaml.safe_dump(data, allow_unicode=True, sort_keys=False)
    return content if data == original else f"# {CONFIG}, merged with this run's overrides.\n{text}".encode()


def _as_number(value: Any) -> Any:
    """Snakemake hands over the numbers within `--config` as text."""
    with suppress(ValueError):
        if isinstance(value, str) and isinstance(number := json.loads(value), float) and repr(number) == value:
            return number
    return value


def _over(base: Any, override: Any) -> Any:
    if not isinstance(override, Mapping):
        return _as_number(override)
    if isinstance(base, list) and all(re.fullmatch(r"\[\d+\]", str(key)) for key in override):
        items = list(base)
        for key, value in override.items():
            if not 0 < (number := int(key[1:-1])) <= len(items):
                raise InputError(f"an override names item {key} of a list of {len(items)}. Items count from 1.")
            items[number - 1] = _over(items[number - 1], value)
        return items
    result = dict(base) if isinstance(base, dict) else {}
    for key, value in override.items():
        if value is None and str(key) in result:
            del result[str(key)]
        else:
            result[str(key)] = _over(result.get(str(key)), value)
    return result
