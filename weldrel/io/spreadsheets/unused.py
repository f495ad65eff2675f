"""Accounting for the columns that a table's reader did not use.

Each is listed in a note, or refused if it may change what a row means.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.record import Channel
from weldrel.io.spreadsheets.table import InputTable
from weldrel.io.spreadsheets.words import BLANKS, NO, TICKS, YES, answer, is_named, vocabulary, word
from weldrel.io.text.cells import is_unit
from weldrel.io.text.numbers import is_number

REPEATS = vocabulary(
    "count,counts,qty,quantity,multiplicity,replicates,replications,repeats,repetitions,specimen count,"
    "number of specimens,no of specimens,num specimens,n specimens,number of tests,no of tests,number of units,"
    "本数,個数,件数,試験片数,試験本数,試験体数,Anzahl,Probenanzahl,Anzahl Proben,Stück,Stückzahl,数量,试样数,个数"
)
_MAYBE_REPEATS = vocabulary(
    "n,num,number,cnt,specimens,samples,tests,pieces,pcs,times,weight,weights,wt,case weight,occurrences,"
    "number in state,度数,数,重み,Gewicht"
)
_FREQUENCY = vocabulary("freq,frequency,頻度,Häufigkeit")
_FACTOR = vocabulary("factor,scale,scale factor,multiplier,correction,correction factor,係数,倍率,Faktor")
_KEEP = vocabulary("valid,validity,use,used,include,included,active,enabled,有効,使用,採用,gültig,有效")
_DROP = vocabulary("invalid,exclude,excluded,ignore,ignored,omit,skip,outlier,rejected,無効,除外,ungültig,无效")
_VOID = _DROP | vocabulary("void,not valid,discard,discarded,do not use,Ausreißer")


@dataclass(frozen=True)
class RiskyColumn:
    """A kind of column that would change what a row means, so that it must not be ignored.

    `applies` recognises it from its header and cells. `meaning` and `cure` go into the error.
    """

    applies: Callable[[Channel, Sequence[str]], bool]
    meaning: str
    cure: str


def varies(words: Collection[str]) -> Callable[[Channel, Sequence[str]], bool]:
    """Return a test for a column that has one of these names, and whose cells are not all alike."""
    return lambda header, cells: is_named(header, words) and len({word(cell) for cell in cells if cell}) > 1


def affirms(words: Collection[str]) -> Callable[[Channel, Sequence[str]], bool]:
    """Return a test for a column that has one of these names, and holds anything but no, 0 and blanks."""
    return lambda header, cells: is_named(header, words) and not set(map(answer, cells)) <= NO | BLANKS


def _repeats_rows(header: Channel, cells: Sequence[str]) -> bool:
    """Tell whether a column may say how many times each row counts."""
    values = [answer(cell) for cell in cells if cell]
    if set(values) <= {"1"} or not all(map(is_number, values)):
        return False
    if is_named(header, REPEATS):
        return True
    # A serial number never recurs, and a machine's frequency in Hz is seldom 1.
    if header.unit or len(set(values)) == len(values):
        return False
    return is_named(header, _MAYBE_REPEATS) or (is_named(header, _FREQUENCY) and "1" in values)


def _scales_rows(header: Channel, cells: Sequence[str]) -> bool:
    return is_named(header, _FACTOR) and not set(map(answer, cells)) <= {"1", *BLANKS}


def _gives_units(header: Channel, cells: Sequence[str]) -> bool:
    """Tell whether a column gives units. In a fleet's tables a "unit" is a train, so the cells decide."""
    is_unit_column = word(header.name).endswith(("unit", "units", "単位", "einheit", "单位"))
    return is_unit_column and any(is_unit(cell) for cell in cells if cell not in ("-", "cycles", "回"))


def _voids_rows(header: Channel, cells: Sequence[str]) -> bool:
    """Tell whether a column marks some rows as not to be used."""
    answers = set(map(answer, cells))
    if is_named(header, _KEEP) and (answers & (NO | {"×"}) or (answers & BLANKS and answers & (YES | TICKS))):
        return True
    return affirms(_DROP)(header, cells) or any(word(cell) in _VOID for cell in set(cells))


_IN_EVERY_TABLE = (
    RiskyColumn(
        _repeats_rows, "may say how often a row counts", "Name it under `columns:`, or write each row that often"
    ),
    RiskyColumn(_scales_rows, "may scale the values of a row", "Multiply it in"),
    RiskyColumn(_gives_units, "gives units row by row", "Give each column one unit, in its header"),
    RiskyColumn(
        _voids_rows, "may mark rows as not to be used", "Remove those rows, or choose the others with `where:`"
    ),
)


def account_for_columns(table: InputTable, *risky: RiskyColumn) -> list[Finding]:
    """Check the unused columns, and return the table's findings with a note that lists those columns.

    This is the last step of every reader. `risky` are the kinds of column that this table must not have, beyond those
    that no table may.
    """
    unused = table.unused()
    for column in unused:
        header = table.columns[column]
        cells = table.texts(column)
        for kind in (*risky, *_IN_EVERY_TABLE):
            if kind.applies(header, cells):
                raise refusal(table, column, kind.meaning, kind.cure)
    ignored = [column for column in sorted({*unused, *table.ignored}) if any(table.texts(column))]
    if not ignored:
        return list(table.findings)
    names = ", ".join(f'"{table.header(column)}"' for column in ignored)
    return [*table.findings, Finding("columns_ignored", {"columns": names})]


def refusal(table: InputTable, column: int, meaning: str, cure: str) -> InputError:
    """Make the error for an unused column that may matter."""
    name = table.header(column)
    return InputError(
        f'the column "{name}" {meaning}. {cure}. '
        f'If it means something else, set {table.options.key_of("ignore_columns")}: ["{name}"].'
    )
