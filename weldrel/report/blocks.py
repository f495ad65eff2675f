"""What a page is made of. Every text here is plain, and is escaped by the template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from weldrel.rounding import NONE
from weldrel.study.tables import Row
from weldrel.wording import Wording

MAX_ROWS = 1000


@dataclass(frozen=True)
class Cell:
    """`kind` is `text`, `number`, `code` or a verdict."""

    text: str
    kind: str = "text"


@dataclass(frozen=True)
class Table:
    header: list[Cell]
    rows: list[list[Cell]]
    note: str = ""
    name: str = ""


@dataclass(frozen=True)
class Figure:
    """`svg` and the legend's samples are markup, in which the chart has escaped every text."""

    caption: str
    svg: str
    legend: list[tuple[str, str]]
    table: Table | None = None


@dataclass(frozen=True)
class Figures:
    items: list[Figure]


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: str = ""


@dataclass(frozen=True)
class Bullets:
    items: list[str]


@dataclass(frozen=True)
class Step:
    title: str
    lines: list[str]


@dataclass(frozen=True)
class Calculation:
    title: str
    steps: list[Step]


@dataclass(frozen=True)
class Card:
    """One assessment's answer."""

    title: str
    verdict: Cell
    service: str
    answer: str
    label: str
    lines: list[str]


@dataclass(frozen=True)
class Cards:
    items: list[Card]


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Any] = field(default_factory=list)
    anchor: str = ""


# How to show a column: a function that rounds numbers, or one of these.
TEXT, TERM, VERDICT, FLAG = "text", "term", "verdict", "flag"
Style = str | Callable[[Any], str]


def verdict_cell(say: Wording, verdict: str | None) -> Cell:
    return Cell(say(f"verdict.{verdict or 'none'}"), verdict or "none")


def table_of(say: Wording, name: str, rows: Sequence[Row], styles: Mapping[str, Style], most: int = MAX_ROWS) -> Table:
    """Rows of the result table `name`. The headers are the messages `column.*`."""

    def cell(value: Any, style: Style) -> Cell:
        if callable(style):
            return Cell(NONE if value is None else style(value), "number")
        if style == VERDICT:
            return verdict_cell(say, value)
        if style == FLAG:
            return Cell(say("page.yes" if value else "page.no"))
        return Cell(NONE if value is None else say(f"term.{value}") if style == TERM else str(value))

    return Table(
        [Cell(say(f"column.{column}"), "number" if callable(style) else "text") for column, style in styles.items()],
        [[cell(row[column], style) for column, style in styles.items()] for row in rows[:most]],
        say("page.more_rows", count=len(rows) - most, table=name) if len(rows) > most else "",
        name,
    )
