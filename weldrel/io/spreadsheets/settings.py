"""A gauge list's cells as plain data. They are kept apart from the reader, which most jobs need not load."""

from dataclasses import dataclass
from typing import Any, Literal, TypedDict


@dataclass(frozen=True)
class Kind:
    """The kind of value that a joint's key takes, alone or as a list."""

    holds: Literal["text", "number", "channel", "flag"]
    is_list: bool = False


class Setting(TypedDict):
    """One cell of a gauge list. `key` may be nested, as `crack.final_mm` is. Each row begins with the key `joint`."""

    joint: str
    line: int
    key: str
    value: Any
