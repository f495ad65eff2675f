"""Which specimens of a fatigue table are run-outs. A mark that is not known is refused, never taken for a failure."""

import re
from collections.abc import Sequence

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.io.spreadsheets.table import Table
from weldrel.io.spreadsheets.unused import refusal
from weldrel.io.spreadsheets.words import BLANKS, NO, TICKS, YES, answer, is_named, vocabulary, word
from weldrel.io.text.numbers import is_number, plain

_RUNOUT = vocabulary(
    "runout,runouts,is runout,RO,censored,is censored,right censored,suspended,survived,survivor,unbroken,unfailed,"
    "no failure,non failure,not failed,did not fail,not broken,no fracture,not fractured,no crack,DNF,"
    "未破断,非破断,破断せず,破断なし,未破壊,打切り,打ち切り,Durchläufer,Durchlaeufer,DL,kein Bruch,ohne Bruch,"
    "nicht gebrochen,未断,未断裂,未失效,越出,non rompu"
)
_FAILED = vocabulary(
    "failed,is failed,failure,fail,fracture,fractured,broken,broke,cracked,ruptured,破断,破壊,Bruch,gebrochen,Ausfall,"
    "断裂,失效,破坏,rompu"
)
# These mean something else elsewhere, as "right" does under "side", so they count only among outcomes.
_AMONG_OUTCOMES = dict.fromkeys(vocabulary("right,suspension,survival,stopped,intact"), True)
_AMONG_OUTCOMES |= dict.fromkeys(vocabulary("exact,uncensored,crack,rupture"), False)
# Under these, 1 is a failure in some conventions and a run-out in others.
_OUTCOME = vocabulary("status,result,outcome,結果,判定,Ergebnis")
_CENSORING = vocabulary("event,censor,cens,censoring,censoring indicator,censoring type,censor code,结果")
_REMARKS = vocabulary("note,notes,remark,remarks,comment,comments,備考,Bemerkung,Bemerkungen,Kommentar,备注")
_ARROWS = {"→", "->", "⇒", ">"}
_MENTION = re.compile("run.?out|未破断|durchläufer")


def _says_runout(cell: str) -> bool | None:
    """For words that need no header to be understood."""
    if word(cell) in _RUNOUT or plain(cell) in _ARROWS:
        return True
    return False if word(cell) in _FAILED else None


def _mentions_runout(cell: str) -> bool:
    return bool(_says_runout(cell) or _MENTION.search(plain(cell)))


def marked_runouts(table: Table) -> Flags | None:
    """From a run-out column, a "failed" column with the opposite sense, or any column that holds the words."""
    named = table.options.columns
    if "failed" not in named and (column := table.optional("runout", _RUNOUT)) is not None:
        return _flags(table, column, yes_is_runout=True)
    if (column := table.optional("failed", _FAILED)) is not None:
        return _flags(table, column, yes_is_runout=False)
    if (column := table.optional("status", _OUTCOME)) is not None:
        return _flags(table, column, yes_is_runout=None)
    for column in table.unused():
        cells = set(table.texts(column))
        has_words = any(_mentions_runout(cell) or _says_runout(cell) is False for cell in cells)
        if has_words or _is_failed_or_suspended(cells) or is_named(table.columns[column], _CENSORING):
            table.used.add(column)
            return _flags(table, column, yes_is_runout=None)
    return None


def _is_failed_or_suspended(cells: Sequence[str] | set[str]) -> bool:
    """The two letters of life-data software."""
    return set(map(plain, cells)) == {"f", "s"}


def _flags(table: Table, column: int, yes_is_runout: bool | None) -> Flags:
    """Whether each row of one column marks a run-out. `yes_is_runout` is what the header makes of a yes."""
    cells = table.texts(column)
    meanings = {cell: _AMONG_OUTCOMES.get(word(cell), _says_runout(cell)) for cell in set(cells)}
    if _is_failed_or_suspended(cells):
        meanings = {cell: plain(cell) == "s" for cell in meanings}
    for cell in meanings:
        if yes_is_runout is not None and answer(cell) in YES | TICKS | NO:
            meanings[cell] = (answer(cell) not in NO) == yes_is_runout
    blank = _meaning_of_blank({cell: flag for cell, flag in meanings.items() if plain(cell) not in BLANKS})
    flags = [blank if plain(cell) in BLANKS else meanings[cell] for cell in cells]
    if None in flags:
        row = flags.index(None)
        cause = f'"{cells[row][:60]}"' if cells[row] else "an empty cell"
        cure = 'Write "failure" or "runout"'
        if yes_is_runout is None:
            key = table.options.key_of("columns")
            name = table.header(column)
            cure += f', or say what yes and 1 mean, with {key}: {{runout: "{name}"}} or {{failed: "{name}"}}'
            cure += ". If the column tells something else, list it under ignore_columns"
        raise table.fault(row, column, f"{cause} does not say whether the specimen failed. {cure}")
    return np.array(flags)


def _meaning_of_blank(marks: dict[str, bool | None]) -> bool | None:
    """Where only run-outs are marked, the rest failed. A blank among explicit answers is unknown."""
    if all(marks.values()):
        return False
    return True if all(flag is False and plain(cell) in TICKS for cell, flag in marks.items()) else None


def refuse_other_marks(table: Table, cycles: Floats, runout: Flags, has_column: bool) -> None:
    """Refuses an unused column that calls a failure a run-out, or that may do so in words of its own."""
    for column in table.unused():
        cells = table.texts(column)
        for row in np.flatnonzero(~runout):
            if _says_runout(cells[row]):
                cause = f'"{cells[row]}" marks a run-out, but another column says that the specimen failed. Correct one'
                raise table.fault(int(row), column, cause)
        marked = np.array(cells) == cells[int(np.argmax(cycles))]
        if not has_column and not runout[marked].all() and _singles_out_longest(table, column, marked, cycles):
            mark = cells[int(np.argmax(cycles))]
            meaning = f'singles out the longest lives with "{mark[:60]}", as a mark for run-outs would'
            raise refusal(table, column, meaning, 'If they are run-outs, write "runout" there')


def _singles_out_longest(table: Table, column: int, marked: Flags, cycles: Floats) -> bool:
    """Whether the `marked` rows are the longest lives, and look stopped rather than like a series of their own."""
    cells = table.texts(column)
    kinds = set(map(answer, cells))
    if marked.all() or cycles[marked].min() < cycles[~marked].max():
        return False
    if len(kinds) > max(2, len(cells) // 3) or (any(map(is_number, kinds)) and not kinds <= {"0", "1", *BLANKS}):
        return False
    longest = cycles.max()
    is_stopped = longest == float(f"{longest:.2g}") or (marked.sum() > 1 and cycles[marked].min() > 0.95 * longest)
    return is_stopped or bool(kinds & BLANKS) or is_named(table.columns[column], _REMARKS)
