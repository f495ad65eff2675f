"""The blocks that a page is made of. Every text in them is plain, and is escaped by the template."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from weldrel.base.rounding import NONE, number
from weldrel.base.wording import Wording

MAX_ROWS = 1000
Item = TypeVar("Item")


@dataclass(frozen=True)
class Cell:
    """One cell of a table. `kind` is its class in the style sheet: `text`, `number`, `code` or a verdict."""

    text: str
    kind: str = "text"


@dataclass(frozen=True)
class TableBlock:
    """A table. `name` is that of the result table that its rows come from, and `note` stands below it."""

    header: list[Cell]
    rows: list[list[Cell]]
    note: str = ""
    name: str = ""


@dataclass(frozen=True)
class Figure:
    """A chart. `svg` and the legend's samples are markup, in which the chart has already escaped every text."""

    caption: str
    svg: str
    legend: list[tuple[str, str]]
    table: TableBlock | None = None


@dataclass(frozen=True)
class Figures:
    """Figures that are laid out in pairs."""

    items: list[Figure]


@dataclass(frozen=True)
class Paragraph:
    """A paragraph. `kind` is its class in the style sheet."""

    text: str
    kind: str = ""


@dataclass(frozen=True)
class Advice:
    """Sentences that may end in a line to paste into the config."""

    text: str
    line_to_paste: str = ""


@dataclass(frozen=True)
class Bullets:
    """A bulleted list."""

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
    """A joint's mark on a drawing. `x` and `y` are shares of the drawing's width and height."""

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
class SectionBlock:
    """A heading with its blocks, which may be sections too."""

    title: str
    blocks: Sequence["Block"]
    anchor: str = ""


# `templates/report.html` has a branch for each of these.
Block = SectionBlock | Paragraph | Bullets | TableBlock | Figures | Cards | Drawing | Calculation | SignatureLines


def text(value: object) -> Cell:
    """Make a cell of text, with a dash for None."""
    return Cell(NONE if value is None else str(value))


def numeral(value: Item | None, style: Callable[[Item], str]) -> Cell:
    """Make a cell of a number that `style` formats, with a dash for None."""
    return Cell(NONE if value is None else style(value), "number")


def digits(count: int) -> Callable[[float], str]:
    """Return the style of a number with that many significant digits."""
    return lambda value: number(value, count)


def decimals(places: int) -> Callable[[float], str]:
    """Return the style of a number with that many decimal places."""
    return lambda value: f"{value:.{places}f}"


def yes_or_no(say: Wording, value: bool) -> Cell:
    return text(say("page.yes" if value else "page.no"))


def term(say: Wording, keyword: str | None) -> Cell:
    """Make a cell of a keyword from a result table, worded by its message `term.*`."""
    return text(keyword and say(f"term.{keyword}"))


def verdict_cell(say: Wording, verdict: str | None) -> Cell:
    return Cell(say(f"verdict.{verdict or 'none'}"), verdict or "none")


def table_of(
    say: Wording, name: str, rows: Sequence[Item], cells: Callable[[Item], Mapping[str, Cell]], most: int = MAX_ROWS
) -> TableBlock:
    """Make a table from at most `most` rows of the result table `name`.

    `cells` gives one row's cells by their columns. A column's header is the message `column.*` of its key.
    """
    shown = [cells(row) for row in rows[:most]]
    header = []
    for key, cell in shown[0].items():
        header.append(Cell(say(f"column.{key}"), "number" if cell.kind == "number" else "text"))
    note = say("page.more_rows", count=len(rows) - most, table=name) if len(rows) > most else ""
    return TableBlock(header, [list(row.values()) for row in shown], note, name)
