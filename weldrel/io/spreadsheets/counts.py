"""Columns that count: cycles, which headers often give in thousands, and the specimens that a row stands for."""

import re

import numpy as np

from weldrel.base.arrays import Integers
from weldrel.base.errors import InputError
from weldrel.io.spreadsheets.table import InputTable
from weldrel.io.spreadsheets.unused import REPEATS
from weldrel.io.text.numbers import parse_number, plain

MAX_SPECIMENS = 1_000_000
# Endings of a header that `multiple_of` understands.
MULTIPLES = (
    "k,kilo,kc,kcycles,kilocycles,in kilocycles,Mcycles,megacycles,thousands,in thousands,millions,in millions,mio,"
    "in mio,tsd,万回,千回,万次,1000,x1000,103,x103,104,x104,105,x105,106,x106,1e3,x1e3,1e6,x1e6"
)
_CYCLES = r"(?:cyc(?:les?)?|zyklen|lw|c)\b"
_WORDS = {
    rf"kilo(?!m)|thousand|tausend|\btsd\b|\bk ?{_CYCLES}|. k$|千[回次]": 1e3,
    "万[回次]": 1e4,
    rf"mega|million|\bmio\b|\bm ?{_CYCLES}|百万": 1e6,
}
_POWER = re.compile(r"(?<![\d.])(?:10 ?(?:\^|\*\*) ?|1(?:\.0*)?e)([+-]?\d+)|(?<![\d.])1((?:[ ,.']?000)+)(?!\d)")


def multiple_of(header: str) -> float:
    """Return the multiple that a header states: 1000 for `kilocycles`, `N/1000` or `count [10³]`, and 1 for none."""
    text = plain(header)
    if power := _POWER.search(text):
        return 10.0 ** (int(power[1]) if power[1] else power[2].count("0"))
    spaced = " ".join(re.sub(r"[\W_]", " ", text).split())
    return max((size for pattern, size in _WORDS.items() if re.search(pattern, spaced)), default=1.0)


def cycles_per_unit(table: InputTable, column: int) -> float:
    """Return the cycles in one unit of a column. Refuse a header that names anything else, such as hours."""
    header = table.columns[column]
    multiple = multiple_of(f"{header.name} {header.unit or ''}")
    bracketed = re.search(r"\(([^()]*)\)$", plain(header.name))
    unit = plain(header.unit or (bracketed[1] if bracketed else ""))
    rest = re.sub(r"^[x×*]\s*|\s*(cycles?|回|次|zyklen|lw|ssp|nf?|counts?|-)$", "", unit)
    if rest and multiple == 1:
        multiple = parse_number(rest, ".") or 0.0
    # "N × 10⁻³" is written for thousands as well as for thousandths.
    is_other = re.search(r"^(?:log|lg|ln)(?:10)?(?:\b|_|n)|reversal|^2 ?nf?\b|cumul|累積|hours", plain(header.name))
    if is_other or not 1 <= multiple < np.inf:
        raise InputError(f'the column "{table.header(column)}" is in a unit that is not known. Give it in cycles.')
    return multiple


def specimen_rows(table: InputTable) -> Integers:
    """Return the row of each specimen. A row is repeated as often as a column `count` says."""
    rows = np.arange(len(table.rows))
    column = table.optional("count", REPEATS)
    if column is None:
        return rows
    counts = table.numbers(column, "positive")
    broken = counts % 1 != 0
    if broken.any():
        raise table.fault(int(np.argmax(broken)), column, "a number of specimens must be whole")
    name = table.header(column)
    ignore = f'{table.options.key_of("ignore_columns")}: ["{name}"]'
    if "count" not in table.options.columns and len(rows) > 2 and np.all(np.diff(counts) == 1):
        raise InputError(
            f'the column "{name}" rises by one a row. If it numbers the rows, set {ignore}; if it counts specimens, '
            f'set {table.options.key_of("columns")}: {{count: "{name}"}}.'
        )
    if counts.sum() > max(MAX_SPECIMENS, len(rows)):
        raise InputError(
            f'the column "{name}" adds up to more than the limit of {MAX_SPECIMENS:,} specimens. '
            f"If it counts something else, set {ignore}."
        )
    return np.repeat(rows, counts.astype(np.int64))
