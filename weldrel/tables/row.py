"""A table is declared by the class of its rows. The Arrow schema and the manual's page derive from it."""

from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, cast, dataclass_transform, get_args, get_type_hints

FORMAT = 1
_TYPES: dict[Any, str] = {str: "string", float: "double", int: "int64", bool: "bool", date: "date32"}
_TYPES[list[float]] = NUMBERS = "list of double"


class Unit(str):
    """Marks a column's unit among its annotations. The last annotation is its description."""


@dataclass(frozen=True)
class Within:
    """Marks how far another processor may move a column. It is not held at all in rows where `only_if` is false."""

    relative: float
    absolute: float
    only_if: str | None = None


# Sums and roots are good to 1e-9, and a fitted slope carries its own error into them.
COMPUTED = Within(1e-6, 1e-9)
DAMAGE = Within(1e-6, 1e-24)
# A far tail magnifies every error, and the convolution has a floor of noise.
PROBABILITY = Within(1e-4, 1e-15)
# An optimum is flat, so it is found only to about the root of the rounding.
FITTED = Within(1e-4, 1e-6)


@dataclass(frozen=True)
class Column:
    """What the file's metadata and the manual say of one column."""

    name: str
    type: str
    unit: str
    description: str
    within: Within


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Row:
    """`for_people` is false for long tables that only serve figures and later stages; the workbook omits those."""

    TABLE: ClassVar[str]
    FOR_PEOPLE: ClassVar[bool]
    WITHIN: ClassVar[Within]

    def __init_subclass__(cls, table: str, for_people: bool = True, within: Within = COMPUTED) -> None:
        cls.TABLE = table
        cls.FOR_PEOPLE = for_people
        cls.WITHIN = within
        dataclass(frozen=True, kw_only=True)(cls)


def columns_of(row: type[Row]) -> tuple[Column, ...]:
    return _columns(cast(Any, row))


@cache
def _columns(row: Any) -> tuple[Column, ...]:
    hints = get_type_hints(row, include_extras=True)
    columns = []
    for field in fields(row):
        kind, *notes = get_args(hints[field.name])
        if isinstance(kind, UnionType):
            (kind,) = set(get_args(kind)) - {NoneType}
        unit = next((note for note in notes if isinstance(note, Unit)), "")
        within = next((note for note in notes if isinstance(note, Within)), row.WITHIN)
        columns.append(Column(field.name, _TYPES[kind], str(unit), notes[-1], within))
    return tuple(columns)
