"""What a page is made of. Every text here is plain, and is escaped by the template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from weldrel.base.rounding import NONE
from weldrel.base.wording import Wording

MAX_ROWS = 1000
Item = TypeVar("Item")


@dataclass(frozen=True)
class Cell:
    """`kind` is `text`, `number`, `code` or a verdict."""

    text: str
    kind: str = "text"


@dataclass(frozen=True)
class Table:
    """Rows of cells. `name` is that of the result table that they come from."""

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
    """Figures that are laid out in pairs."""

    items: list[Figure]


@dataclass(frozen=True)
class Paragraph:
    """Text. `kind` is its class in the style sheet."""

    text: str
    kind: str = ""


@dataclass(frozen=True)
class Advice:
    """Sentences that may end in a line to paste into the config."""

    text: str
    line_to_paste: str = ""


@dataclass(frozen=True)
class Bullets:
    """A list."""

    items: Sequence[str | Advice]


@dataclass(frozen=True)
class Step:
    """One step of a calculation: formulas with their numbers."""

    title: str
    lines: list[str]


@dataclass(frozen=True)
class Calculation:
    """The steps that lead to one verdict."""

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
    """The answers, side by side."""

    items: list[Card]


@dataclass(frozen=True)
class Marker:
    """A joint on a drawing, at these shares of its width and height."""

    number: int
    name: str
    verdict: Cell
    x: float
    y: float


@dataclass(frozen=True)
class Drawing:
    """A picture as a data URL, with its markers and those of them that the legend names."""

    caption: str
    url: str
    markers: list[Marker]
    legend: list[Marker]


@dataclass(frozen=True)
class SignatureLines:
    """A line to sign on for each role."""

    roles: list[str]


@dataclass(frozen=True)
class Section:
    """A heading with its blocks, which may be sections too."""

    title: str
    blocks: list[Any] = field(default_factory=list)
    anchor: str = ""


def text(value: object) -> Cell:
    return Cell(NONE if value is None else str(value))


def numeral(value: Item | None, style: Callable[[Item], str]) -> Cell:
    return Cell(NONE if value is None else style(value), "number")


def term(say: Wording, keyword: str | None) -> Cell:
    return text(keyword and say(f"term.{keyword}"))


def verdict_cell(say: Wording, verdict: str | None) -> Cell:
    return Cell(say(f"verdict.{verdict or 'none'}"), verdict or "none")


def table_of(
    say: Wording, name: str, rows: Sequence[Item], cells: Callable[[Item], Mapping[str, Cell]], most: int = MAX_ROWS
) -> Table:
    """Rows of the result table `name`. `cells` gives a row's cells under their headers, the messages `column.*`."""
    shown = [cells(row) for row in rows[:most]]
    return Table(
        [Cell(say(f"column.{key}"), "number" if cell.kind == "number" else "text") for key, cell in shown[0].items()],
        [list(row.values()) for row in shown],
        say("page.more_rows", count=len(rows) - most, table=name) if len(rows) > most else "",
        name,
    )
