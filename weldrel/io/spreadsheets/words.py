"""The words of tables: names in a header and answers in a cell, compared without case, spaces or punctuation."""

import re
from collections.abc import Callable, Collection, Sequence

from weldrel.io.record import Channel, folded
from weldrel.io.text.numbers import plain

YES = frozenset({"1", "yes", "y", "true", "ja", "j", "wahr", "はい", "有", "あり", "是"})
NO = frozenset({"0", "no", "n", "false", "nein", "falsch", "いいえ", "無", "なし", "否"})
TICKS = frozenset({"x", "○", "〇", "✓", "✔", "*"})
BLANKS = frozenset({"", "-"})

# How many of a row's cells are names that the caller expects in a header.
HeaderScore = Callable[[Sequence[Channel]], int]


def word(name: str) -> str:
    """Return a name without case, spaces or punctuation, so that `Stress range` equals `stress_range`."""
    return re.sub(r"[\W_]+", "", folded(name))


def vocabulary(names: str, endings: str = "") -> frozenset[str]:
    """Make a set of words from comma-separated names: each alone, and followed by each of the endings."""
    tails = ["", *map(word, endings.split(","))]
    return frozenset(word(name) + tail for name in names.split(",") for tail in tails)


def answer(cell: str) -> str:
    """Normalise a cell for comparison with `YES`, `NO`, `TICKS` or `BLANKS`."""
    return re.sub(r"[.,]0*$", "", plain(cell))


def is_named(column: Channel, words: Collection[str]) -> bool:
    """Tell whether a column's name or one of its aliases is in a vocabulary."""
    return any(word(name) in words for name in (column.name, *column.aliases))


def columns_named(columns: Sequence[Channel], words: Collection[str]) -> list[int]:
    return [index for index, column in enumerate(columns) if is_named(column, words)]


def expecting(*vocabularies: Collection[str]) -> HeaderScore:
    """Return a header score that counts the vocabularies for which a row has a name."""
    return lambda columns: sum(bool(columns_named(columns, words)) for words in vocabularies)
