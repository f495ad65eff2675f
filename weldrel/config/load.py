"""From the bytes of `config.yaml` to a checked `Config`, with all problems reported at once."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast, get_args

from pydantic import BaseModel, ValidationError

from weldrel.base.errors import InputError, about, suggestion
from weldrel.config.base import TableFile
from weldrel.config.document import MAX_BYTES, Document, parse_yaml
from weldrel.config.gauge_list import with_listed_joints
from weldrel.config.schema import VERSION, Config, Key
from weldrel.io.spreadsheets.settings import Setting
from weldrel.io.text.source import sniff_encoding

CONFIG = "config.yaml"
_MAX_PROBLEMS = 40


def config_bytes(root: Path) -> bytes:
    if not (root / CONFIG).is_file():
        raise InputError(f"{root} has no {CONFIG}. Start a study with `weldrel init DIR`, or name one with -C DIR.")
    with (root / CONFIG).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def document_of(content: bytes) -> Document:
    if len(content) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes.")
    try:
        text = content.decode(sniff_encoding(content))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is in no known encoding. Save the file as UTF-8.") from error
    return parse_yaml(text.lstrip("\ufeff"))


def parse_as(content: bytes, read_list: Callable[[TableFile], Sequence[Setting]], overridden: bool = False) -> Config:
    """Check a config. `read_list` gives the settings of a gauge list.

    An `overridden` config has no lines that the user knows.
    """
    with about(CONFIG):
        document = document_of(content)
        if not isinstance(document.data, dict):
            raise InputError(
                "it must hold keys such as strengths, joints and routes. `weldrel init` writes a template."
            )
        if str(version := document.data.get("version", VERSION)) not in (str(VERSION), f"{VERSION}.0"):
            raise InputError(f"it has version {version}, and this weldrel reads version {VERSION}. Upgrade weldrel.")
    # A section whose entries are all commented out is null.
    data = {key: value for key, value in document.data.items() if value is not None and not key.startswith("x-")}
    rows: dict[str, str] = {}
    try:
        if "gauge_list" in data:
            entry = Config.model_validate({"gauge_list": data["gauge_list"]}).gauge_list
            assert entry is not None
            listed = read_list(entry)
            rows = {setting["joint"]: f"{entry.file}, line {setting['line']}" for setting in listed}
            data["joints"] = with_listed_joints(data.get("joints", {}), listed, entry.file)
        config = Config.model_validate(data)
        problems = list(config.problems())
    except ValidationError as error:
        problems = list(_explained(error, data))
    if problems:
        messages = list(dict.fromkeys(_located(document, overridden, rows, *problem) for problem in problems))
        more = [f"… and {len(messages) - _MAX_PROBLEMS} more."] if len(messages) > _MAX_PROBLEMS else []
        raise InputError("\n".join(messages[:_MAX_PROBLEMS] + more))
    return config


def _located(document: Document, overridden: bool, rows: Mapping[str, str], key: Key, problem: str) -> str:
    """`rows` has the place in the gauge list of each joint that is in it."""
    line = document.line_of(key)
    place = CONFIG + (" with its overrides" if overridden else f", line {line}" if line else "")
    if key[:1] == ("joints",) and len(key) > 1 and key[1] in rows and (len(key) == 2 or key[:3] not in document.lines):
        place = rows[str(key[1])]
    dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")
    mentioned = next((row for name, row in rows.items() if f"joints.{name} needs" in problem), None)
    return ": ".join(filter(None, [mentioned or place, dotted, problem]))


def _explained(failure: ValidationError, data: Any) -> Iterator[tuple[Key, str]]:
    """Pydantic's errors in plain words, each with the key to blame."""
    alternatives: dict[Key, tuple[Any, list[str]]] = {}
    for error in failure.errors():
        key = _existing_part(error["loc"], data)
        kind = error["type"]
        if kind == "extra_forbidden":
            name = str(error["loc"][-1])
            known = _known_keys(Config, error["loc"][:-1])
            hint = suggestion(name, known) or f" The keys here are {', '.join(known)}."
            if re.fullmatch(r"\d+", name):
                hint = " Write numbers without commas: 1200000 or 1.2e6, and 0.5."
            elif re.match(r"[\u3000\xa0]", name) or re.search("[:：]", name):
                hint = " Use ordinary spaces to indent, and an ordinary colon and space after each key."
            yield key, f'unknown key "{name}".{hint}'
        elif kind == "missing":
            yield key, f'the key "{error["loc"][-1]}" is missing.'
        elif kind == "value_error":
            yield key, error["msg"].removeprefix("Value error, ")
        else:
            mapping = kind in ("model_type", "dict_type")
            wanted = (
                "a set of keys and values" if mapping else re.sub(r"^\w+ should (be )?|, unable to.*", "", error["msg"])
            )
            alternatives.setdefault(key, (error["input"], []))[1].append(wanted)
    for key, (value, wants) in alternatives.items():
        shown = "nothing" if value is None else f'"{str(value)[:60]}"'
        yield key, f"{shown} is given; expected: {' or '.join(dict.fromkeys(wants))}."


def _existing_part(location: Key, data: Any) -> Key:
    """pydantic adds the names of union members and of missing keys to a location."""
    key: Key = ()
    for part in location:
        if not ((isinstance(data, dict) and part in data) or (isinstance(data, list) and isinstance(part, int))):
            break
        key = (*key, part)
        data = data[cast(Any, part)]
    return key


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field holds, however it is wrapped."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _known_keys(section: type[BaseModel], location: Key) -> list[str]:
    naming = False
    for part in location:
        if not naming and part in section.model_fields:
            annotation = section.model_fields[str(part)].annotation
            section = section_in(annotation) or section
            naming = "dict[" in str(annotation)
        else:
            naming = False
    return [field.alias or name for name, field in section.model_fields.items()]
