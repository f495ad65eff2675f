"""The key `gauge_list`: joints from a table, which are merged into `joints` before the config is checked."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.config.base import Section, TableFile
from weldrel.config.schema import Config
from weldrel.config.welds import Joint
from weldrel.io.spreadsheets.settings import Kind, Setting

_KINDS: dict[frozenset[Any], Literal["text", "number", "channel", "flag"]] = {
    frozenset({str}): "text",
    frozenset({float}): "number",
    frozenset({int}): "number",
    frozenset({int, str}): "channel",
    frozenset({bool}): "flag",
}


def _alternatives(annotation: Any) -> frozenset[Any]:
    """Return the types that a key takes, without their constraints and without None."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return _alternatives(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return frozenset(each for member in get_args(annotation) for each in _alternatives(member)) - {NoneType}
    return frozenset(map(type, get_args(annotation)) if origin is Literal else {annotation})


def simple_keys(section: type[Section] = Joint) -> Iterator[tuple[str, Kind]]:
    """Yield each key that one cell can hold, with its kind. Keys of inner sections count, as `crack.final_mm`."""
    for name, field in section.model_fields.items():
        types = _alternatives(field.annotation)
        first = next(iter(types))
        if types in _KINDS:
            yield name, Kind(_KINDS[types])
        elif get_origin(first) is list:
            items = _alternatives(get_args(first)[0])
            if items in _KINDS:
                yield name, Kind(_KINDS[items], is_list=True)
        elif isinstance(first, type) and issubclass(first, Section):
            for key, kind in simple_keys(first):
                yield f"{name}.{key}", kind


def read_settings(path: Path, entry: TableFile) -> tuple[list[Setting], list[Finding]]:
    """Read a gauge list's cells as settings of its joints."""
    # Imported here, so that a study with no list does not load numpy for its plan.
    from weldrel.io.spreadsheets.gauge_list import read_gauge_list

    kinds = dict(simple_keys())
    return read_gauge_list(path, entry.table_options("gauge_list"), kinds, frozenset(Joint.model_fields) - set(kinds))


def with_listed_joints(joints: Any, listed: Sequence[Setting], file: str) -> Any:
    """Merge the config's `joints` over those of the list, key by key. The list's joints come first."""
    if not isinstance(joints, dict):
        return joints
    merged: dict[str, Any] = {}
    for setting in listed:
        joint = merged.setdefault(setting["joint"], {})
        *sections, key = setting["key"].split(".")
        if key != "joint":
            section = joint
            for name in sections:
                section = section.setdefault(name, {})
            section[key] = setting["value"]
        own = joints.get(setting["joint"])
        # Two channels mean two joints of one name, and one of them would go unassessed.
        if setting["key"] == "channel" and isinstance(own, dict) and own.get(key, joint[key]) != joint[key]:
            raise InputError(
                f'{file}, line {setting["line"]}: the joint "{setting["joint"]}" is under joints too, '
                "with another channel. Rename one."
            )
    return _laid_over(merged, joints)


def _laid_over(below: Any, above: Any) -> Any:
    """Merge two mappings at every depth. Where both have a value, that of `above` holds."""
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    return below | {key: _laid_over(below.get(key), value) for key, value in above.items()}


def overruled(config: Config, listed: Sequence[Setting]) -> Iterator[Finding]:
    """Yield a warning for each cell of the list to which `joints` gives another value."""
    for setting in listed:
        if setting["key"] == "joint":
            continue
        used: Any = config.joints[setting["joint"]]
        for key in setting["key"].split("."):
            used = getattr(used, key, None)
        comparable = list(used) if isinstance(used, tuple) else used
        if comparable != setting["value"]:
            details = {"line": setting["line"], "key": setting["key"], "listed": setting["value"], "used": used}
            yield Finding("listed_overruled", details, joint=setting["joint"])


def naming_rows(message: str, config: Config, listed: Sequence[Setting]) -> str:
    """Add the list's line to each key such as `joints.bracket.unit` in a message, if the list gave that joint."""
    if not (config.gauge_list and listed):
        return message
    file = config.gauge_list.file
    lines = {setting["joint"]: setting["line"] for setting in listed}
    names = "|".join(map(re.escape, sorted(config.joints, key=len, reverse=True)))

    def with_row(found: re.Match[str]) -> str:
        return f"{found[0]} in {file}, line {lines[found[1]]}" if found[1] in lines else found[0]

    return re.sub(rf"\bjoints\.({names})(?:\.[a-z_]+)*(?!\w)", with_row, message)
