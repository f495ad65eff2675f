"""What a gauge list says of a joint, as plain data. Apart from the reader, which most jobs need not load."""

from dataclasses import dataclass
from typing import Any, Literal, TypedDict


@dataclass(frozen=True)
class Kind:
    """What a key takes: one such value, or a list of them."""

    holds: Literal["text", "number", "channel", "flag"]
    is_list: bool = False


class Setting(TypedDict):
    """One cell. `key` may be nested, as `crack.final_mm` is. Each row begins with the key `joint`."""

    joint: str
    line: int
    key: str
    value: Any
