"""Reading `config.yaml` into a checked `Config`. All problems are reported at once, each with its line."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast, get_args

import yaml
from pydantic import BaseModel, ValidationError

from weldrel.base.errors import InputError, about, suggestion
from weldrel.config.base import TableFile
from weldrel.config.gauge_list import with_listed_joints
from weldrel.config.schema import VERSION, Config, Key
from weldrel.io.spreadsheets.settings import Setting
from weldrel.io.text.source import sniff_encoding

CONFIG = "config.yaml"
_MAX_PROBLEMS = 40

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 500_000

_Loader: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


# YAML as plain data, with the line of every key. Only whole numbers and null are typed, and the schema reads the rest.


@dataclass
class Document:
    """The config's data, and the line on which each key stands."""

    data: Any = None
    lines: dict[tuple[str | int, ...], int] = field(default_factory=dict)

    def line_of(self, key: tuple[str | int, ...]) -> int | None:
        """Return the line of a key, or of the nearest key above it that the file has."""
        for end in range(len(key), 0, -1):
            if key[:end] in self.lines:
                return self.lines[key[:end]]
        return None


def parse_yaml(text: str) -> Document:
    """Parse YAML, leaving nearly all values as text.

    YAML 1.1 would read a route called `no` as false, `010` as eight and `1:30` as ninety.
    """
    document = Document()
    try:
        depth = 0
        # Check the depth before composing, which recurses.
        for event in yaml.parse(text, _Loader):
            if isinstance(event, yaml.CollectionStartEvent):
                depth += 1
            elif isinstance(event, yaml.CollectionEndEvent):
                depth -= 1
            if depth > MAX_DEPTH:
                raise _too_deep()
        root = yaml.compose(text, _Loader)
    except yaml.YAMLError as error:
        # The scanner reads ahead, and may meet its own limit first.
        if "nesting depth" in str(getattr(error, "problem", "")):
            raise _too_deep() from error
        raise InputError(_syntax_message(error, text)) from error
    document.data = _Builder(document).build(root, (), 0) if root else None
    return document


def _too_deep() -> InputError:
    return InputError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")


def _syntax_message(error: yaml.YAMLError, text: str) -> str:
    """Word a syntax error, with the cure that the offending line suggests."""
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        return f"it is not valid YAML: {str(error).splitlines()[0]}."
    line = "".join(text.splitlines()[mark.line : mark.line + 1])
    cure = "Check the indentation, the brackets and the space after each colon."
    if re.match(r" *[\t\u3000\xa0]", line):
        cure = "Indent with ordinary spaces, not with tabs or full-width spaces."
    elif re.search(r'"[^"]*\\', line):
        cure = "Write paths with / or in 'single quotes'."
    elif re.search(r"[:\[,] *\*[.*/]", line):
        cure = "Put a pattern that begins with * in quotes."
    return f"line {mark.line + 1} is not valid YAML ({getattr(error, 'problem', '')}). {cure}"


class _Builder:
    """Turns YAML's nodes into plain data, within the limits of size and depth."""

    def __init__(self, document: Document) -> None:
        self._lines = document.lines
        self._values = 0

    def build(self, node: yaml.Node, key: tuple[str | int, ...], depth: int) -> Any:
        """Return a node's data, and note the lines of its keys."""
        self._values += 1
        if self._values > MAX_VALUES:
            raise InputError(f"its anchors expand to more than the limit of {MAX_VALUES:,} values.")
        if depth > MAX_DEPTH:
            raise _too_deep()
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, yaml.SequenceNode):
            self._lines.update({(*key, index): item.start_mark.line + 1 for index, item in enumerate(node.value)})
            return [self.build(item, (*key, index), depth + 1) for index, item in enumerate(node.value)]
        # A quoted value stays text.
        if getattr(node, "style", None):
            return node.value
        if node.value in ("", "~", "null", "Null", "NULL"):
            return None
        return int(node.value) if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", node.value) else node.value

    def _mapping(self, node: yaml.Node, key: tuple[str | int, ...], depth: int) -> dict[str, Any]:
        """Return a mapping's data, with merge keys (`<<`) applied. Refuse a key that is given twice."""
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value in node.value:
            name = name_node.value
            line = name_node.start_mark.line + 1
            if not isinstance(name, str):
                raise InputError(f"line {line}: a key must be a name. Put it in quotes if it holds brackets.")
            if name == "<<":
                sources = value.value if isinstance(value, yaml.SequenceNode) else [value]
                for source in sources:
                    inherited = self.build(source, key, depth + 1)
                    if not isinstance(inherited, dict):
                        raise InputError(f"line {line}: << merges mappings only.")
                    merged = inherited | merged
            elif name in own:
                hint = " Write numbers without commas." if name.isdigit() else " Remove one."
                raise InputError(f'line {line}: the key "{name}" is given twice (duplicate key).{hint}')
            else:
                self._lines[*key, name] = line
                own[name] = self.build(value, (*key, name), depth + 1)
        return merged | own


# From a file's bytes to a checked config


def config_bytes(root: Path) -> bytes:
    """Read a study's config file, up to just beyond the limit of its size."""
    if not (root / CONFIG).is_file():
        raise InputError(f"{root} has no {CONFIG}. Start a study with `weldrel init DIR`, or name one with -C DIR.")
    with (root / CONFIG).open("rb") as file:
        return file.read(MAX_BYTES + 1)


def document_of(content: bytes) -> Document:
    """Decode and parse a config file's bytes."""
    if len(content) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES:,} bytes.")
    try:
        text = content.decode(sniff_encoding(content))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is in no known encoding. Save the file as UTF-8.") from error
    return parse_yaml(text.lstrip("\ufeff"))


def parse_as(content: bytes, read_list: Callable[[TableFile], Sequence[Setting]], overridden: bool = False) -> Config:
    """Parse and check a config. Raise one InputError that lists all its problems.

    `read_list` reads the settings of a gauge list. If the config is `overridden`, the messages give no lines, since the
    user never saw the merged text.
    """
    with about(CONFIG):
        document = document_of(content)
        if not isinstance(document.data, dict):
            raise InputError(
                "it must hold keys such as strengths, joints and routes. `weldrel init` writes a template."
            )
        version = document.data.get("version", VERSION)
        if str(version) not in (str(VERSION), f"{VERSION}.0"):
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
    """Put the file, the line and the key before a problem.

    `rows` has the place in the gauge list of each joint that comes from there.
    """
    line = document.line_of(key)
    if overridden:
        place = f"{CONFIG} with its overrides"
    elif line:
        place = f"{CONFIG}, line {line}"
    else:
        place = CONFIG
    is_listed_joint = len(key) > 1 and key[0] == "joints" and key[1] in rows
    if is_listed_joint and (len(key) == 2 or key[:3] not in document.lines):
        place = rows[str(key[1])]
    dotted = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).removeprefix(".")
    mentioned = next((row for name, row in rows.items() if f"joints.{name} needs" in problem), None)
    return ": ".join(filter(None, [mentioned or place, dotted, problem]))


def _explained(failure: ValidationError, data: Any) -> Iterator[tuple[Key, str]]:
    """Yield pydantic's errors in plain words, each with the key to blame."""
    # A value that fits no member of a union has one error for each. By key, gather the value and what each expected.
    alternatives: dict[Key, tuple[Any, list[str]]] = {}
    for error in failure.errors():
        key = _existing_part(error["loc"], data)
        kind = error["type"]
        if kind == "extra_forbidden":
            yield key, _unknown_key(error["loc"])
        elif kind == "missing":
            yield key, f'the key "{error["loc"][-1]}" is missing.'
        elif kind == "value_error":
            yield key, error["msg"].removeprefix("Value error, ")
        else:
            if kind in ("model_type", "dict_type"):
                wanted = "a set of keys and values"
            else:
                wanted = re.sub(r"^\w+ should (be )?|, unable to.*", "", error["msg"])
            _, wants = alternatives.setdefault(key, (error["input"], []))
            wants.append(wanted)
    for key, (value, wants) in alternatives.items():
        shown = "nothing" if value is None else f'"{str(value)[:60]}"'
        yield key, f"{shown} is given; expected: {' or '.join(dict.fromkeys(wants))}."


def _unknown_key(location: Key) -> str:
    """Word the problem of an unknown key, with the likeliest cure."""
    name = str(location[-1])
    if re.fullmatch(r"\d+", name):
        hint = " Write numbers without commas: 1200000 or 1.2e6, and 0.5."
    elif re.match(r"[\u3000\xa0]", name) or re.search("[:：]", name):
        hint = " Use ordinary spaces to indent, and an ordinary colon and space after each key."
    else:
        known = _known_keys(Config, location[:-1])
        hint = suggestion(name, known) or f" The keys here are {', '.join(known)}."
    return f'unknown key "{name}".{hint}'


def _existing_part(location: Key, data: Any) -> Key:
    """Return the start of a location that exists in the data. pydantic adds union members and missing keys to it."""
    key: Key = ()
    for part in location:
        if not ((isinstance(data, dict) and part in data) or (isinstance(data, list) and isinstance(part, int))):
            break
        key = (*key, part)
        data = data[cast(Any, part)]
    return key


def section_in(annotation: Any) -> type[BaseModel] | None:
    """Return the section class within a field's annotation, however it is wrapped, or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)


def _known_keys(section: type[BaseModel], location: Key) -> list[str]:
    """List the keys of the section that stands at a location."""
    # In a mapping such as `joints`, the next part of the location is a name that the user chose, and no field.
    is_users_name = False
    for part in location:
        if not is_users_name and part in section.model_fields:
            annotation = section.model_fields[str(part)].annotation
            section = section_in(annotation) or section
            is_users_name = "dict[" in str(annotation)
        else:
            is_users_name = False
    return [field.alias or name for name, field in section.model_fields.items()]
