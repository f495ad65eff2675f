"""How a table is declared: by the class of its rows, from which its Arrow schema and its page in the manual derive.

A column is a field `name: Annotated[type, Unit(…), Within(…), "Description."]`. Unit and tolerance are optional.
"""

from dataclasses import dataclass, fields
from datetime import date
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, ClassVar, cast, dataclass_transform, get_args, get_type_hints

# The version of the tables' format, which each file's metadata records.
FORMAT = 1
NUMBERS = "list of double"
_TYPES: dict[Any, str] = {
    str: "string",
    float: "double",
    int: "int64",
    bool: "bool",
    date: "date32",
    list[float]: NUMBERS,
}


class Unit(str):
    """Marks a column's unit among its annotations. The last annotation is its description."""


@dataclass(frozen=True)
class Within:
    """A column's tolerance: how far its values may move when another processor computes them.

    Rows in which the column `only_if` is false are not compared at all.
    """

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
class ColumnInfo:
    """What the file's metadata and the manual say of one column."""

    name: str
    type: str
    unit: str
    description: str
    within: Within


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Row:
    """The base of every table's row. A subclass is a frozen dataclass, and its docstring describes the table.

    `for_people` is false for long tables that only serve figures and later stages; the workbook omits those. `within`
    is the tolerance of each column that states none of its own.
    """

    TABLE: ClassVar[str]
    FOR_PEOPLE: ClassVar[bool]
    WITHIN: ClassVar[Within]

    def __init_subclass__(cls, table: str, for_people: bool = True, within: Within = COMPUTED) -> None:
        cls.TABLE = table
        cls.FOR_PEOPLE = for_people
        cls.WITHIN = within
        dataclass(frozen=True, kw_only=True)(cls)


def columns_of(row: type[Row]) -> tuple[ColumnInfo, ...]:
    """Describe the columns of a table, in their order."""
    return _columns(cast(Any, row))


@cache
def _columns(row: Any) -> tuple[ColumnInfo, ...]:
    hints = get_type_hints(row, include_extras=True)
    columns = []
    for field in fields(row):
        kind, *notes = get_args(hints[field.name])
        if isinstance(kind, UnionType):
            (kind,) = set(get_args(kind)) - {NoneType}
        unit = next((note for note in notes if isinstance(note, Unit)), "")
        within = next((note for note in notes if isinstance(note, Within)), row.WITHIN)
        columns.append(ColumnInfo(field.name, _TYPES[kind], str(unit), notes[-1], within))
    return tuple(columns)


# Columns that the tables of several stages share.
JointName = Annotated[str, "The joint."]
StudyName = Annotated[str, "The entry's name in the config."]
RouteName = Annotated[str, "The route, or `route/case` for a load case."]
SdLog = Annotated[float, "Their standard deviation."]
StressRange = Annotated[float, Unit("MPa"), "The stress range."]
MeanLog = Annotated[float, "Mean of the natural logarithms."]
MuBound = Annotated[float, "Confidence bound of the mean, on the unfavourable side."]
SigmaBound = Annotated[float, "Upper confidence bound of the standard deviation."]
TestLine = Annotated[int, "The line in the file of tests."]
TestCycles = Annotated[float, "The life, or the cycles at which the test was stopped."]
Runout = Annotated[bool, "True if it did not fail."]
SegmentKm = Annotated[float, Unit("km"), "The segment length."]
TripName = Annotated[str, "The trip: its folder, its first file, or its name in a table."]
