"""Reading fatigue tests as people write them: stress ranges, lives, and the many ways to mark a run-out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.findings import Finding
from weldrel.io import thresholds
from weldrel.io.options import Options
from weldrel.io.spreadsheets.counts import MULTIPLES, cycles_per_unit, specimen_rows
from weldrel.io.spreadsheets.stress_column import ANY_STRESS, STRESS_ROLES, in_mpa, read_ranges
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import account_for_columns, refusal
from weldrel.io.spreadsheets.words import BLANKS, NO, TICKS, YES, answer, expecting, is_named, vocabulary, word
from weldrel.io.text.numbers import is_number, plain

CYCLES = vocabulary(
    "cycles,cycles N,N,Nf,N cycles,life,life N,fatigue life,cycles to failure,cycles to failure Nf,number of cycles,"
    "繰返し数,繰返し数N,繰り返し数,繰返し回数,繰返数,破断繰返し数,破断繰返し数Nf,破断寿命,寿命,疲労寿命,"
    "Schwingspiele,Schwingspielzahl,Schwingspielzahl N,Lastspiele,Lastspielzahl,Lastwechsel,"
    "Bruchschwingspielzahl,Zyklen,循环次数,疲劳寿命",
    MULTIPLES,
) | vocabulary("kilocycles,kcycles,megacycles,Mcycles,thousands of cycles,millions of cycles", "to failure")
_ROLES = (*STRESS_ROLES, "cycles", "runout", "failed", "count")
_RUNOUT_MARK = re.compile(r"^(?:>=?|≥|≧)\s*|\s*(?:→|->|⇒|以上|\+|\(?\b(?:ro|run-?out)\)?|\(?未破断\)?)$")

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


@dataclass(frozen=True)
class FatigueTests:
    """Fatigue tests, with one entry for each specimen. `lines` are the specimens' lines in the file."""

    range_mpa: Floats
    cycles: Floats
    runout: Flags
    lines: list[int]
    findings: list[Finding]

    def rows(self) -> Iterator[tuple[int, float, float, bool]]:
        """Return each specimen's line, stress range, cycles, and whether it is a run-out."""
        return zip(self.lines, self.range_mpa.tolist(), self.cycles.tolist(), self.runout.tolist(), strict=True)


def read_fatigue_tests(
    path: Path, options: Options, unit: str | None = None, runout_cycles: float | None = None
) -> FatigueTests:
    """Read each specimen's stress range in MPa, its life, and whether it was stopped before it failed.

    A life of `runout_cycles` or more is a run-out, whatever the table says.
    """
    table = read_table(path, options, expecting(ANY_STRESS, CYCLES), _ROLES)
    range_mpa = in_mpa(read_ranges(table), unit)
    column = table.require("cycles", CYCLES)
    cells = [plain(cell) for cell in table.texts(column)]
    bare = [_RUNOUT_MARK.sub("", cell) for cell in cells]
    cycles = table.numbers(column, "positive", bare) * cycles_per_unit(table, column)
    specimens = specimen_rows(table)

    runout = np.array(cells) != np.array(bare)
    marked = marked_runouts(table)
    if marked is not None:
        runout |= marked
    if runout_cycles is not None:
        runout |= cycles >= runout_cycles
    refuse_other_marks(table, cycles, runout, has_column=marked is not None)

    findings = account_for_columns(table)
    range_mpa = range_mpa[specimens]
    cycles = cycles[specimens]
    runout = runout[specimens]
    if runout_cycles is None and not runout.any() and cycles.max() >= thresholds.RUNOUT_LIFE_CYCLES:
        longest = int(np.sum(cycles == cycles.max()))
        is_round = cycles.max() % thresholds.RUNOUT_LIFE_CYCLES == 0
        if longest > 1 or (marked is None and is_round):
            findings.append(Finding("unmarked_runouts", {"count": longest, "cycles": float(cycles.max())}))
    if np.median(cycles) < thresholds.SHORT_LIFE_CYCLES:
        findings.append(Finding("short_lives", {"cycles": float(np.median(cycles))}))
    return FatigueTests(range_mpa, cycles, runout, [table.lines[row] for row in specimens], findings)


# Finding the run-outs. A mark that is not known is refused, and never taken for a failure.


def _says_runout(cell: str) -> bool | None:
    """Return True or False for a word that means run-out or failure under any header, and None for any other."""
    if word(cell) in _RUNOUT or plain(cell) in _ARROWS:
        return True
    return False if word(cell) in _FAILED else None


def _mentions_runout(cell: str) -> bool:
    return bool(_says_runout(cell) or _MENTION.search(plain(cell)))


def marked_runouts(table: InputTable) -> Flags | None:
    """Flag the run-outs by the column that marks them, or return None if there is none.

    That is a run-out column, a "failed" column with the opposite sense, a status column, or any that holds such words.
    """
    column = None if "failed" in table.options.columns else table.optional("runout", _RUNOUT)
    if column is not None:
        return _flags(table, column, yes_is_runout=True)
    column = table.optional("failed", _FAILED)
    if column is not None:
        return _flags(table, column, yes_is_runout=False)
    column = table.optional("status", _OUTCOME)
    if column is not None:
        return _flags(table, column, yes_is_runout=None)
    for column in table.unused():
        cells = set(table.texts(column))
        has_words = any(_mentions_runout(cell) or _says_runout(cell) is False for cell in cells)
        if has_words or _is_failed_or_suspended(cells) or is_named(table.columns[column], _CENSORING):
            table.used.add(column)
            return _flags(table, column, yes_is_runout=None)
    return None


def _is_failed_or_suspended(cells: Sequence[str] | set[str]) -> bool:
    """Tell whether the cells are F and S, as life-data software writes failed and suspended."""
    return set(map(plain, cells)) == {"f", "s"}


def _flags(table: InputTable, column: int, yes_is_runout: bool | None) -> Flags:
    """Flag the rows that one column marks as run-outs.

    `yes_is_runout` says what a yes means under the column's header. It is None if the header does not tell.
    """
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
    """Tell whether a blank cell is a run-out, from what the other cells mean.

    If only run-outs are marked, the rest failed. If only failures are ticked, the rest are run-outs. Among explicit
    answers a blank is unknown, which is None.
    """
    if all(marks.values()):
        return False
    return True if all(flag is False and plain(cell) in TICKS for cell, flag in marks.items()) else None


def refuse_other_marks(table: InputTable, cycles: Floats, runout: Flags, has_column: bool) -> None:
    """Refuse an unused column that calls a failure a run-out, or that may do so in words of its own."""
    for column in table.unused():
        cells = table.texts(column)
        for row in np.flatnonzero(~runout):
            if _says_runout(cells[row]):
                cause = f'"{cells[row]}" marks a run-out, but another column says that the specimen failed. Correct one'
                raise table.fault(int(row), column, cause)
        mark = cells[int(np.argmax(cycles))]
        marked = np.array(cells) == mark
        if not has_column and not runout[marked].all() and _singles_out_longest(table, column, marked, cycles):
            meaning = f'singles out the longest lives with "{mark[:60]}", as a mark for run-outs would'
            raise refusal(table, column, meaning, 'If they are run-outs, write "runout" there')


def _singles_out_longest(table: InputTable, column: int, marked: Flags, cycles: Floats) -> bool:
    """Tell whether the `marked` rows are the longest lives, and look stopped rather than like a series of their own."""
    cells = table.texts(column)
    kinds = set(map(answer, cells))
    if marked.all() or cycles[marked].min() < cycles[~marked].max():
        return False
    # A column with many different values, or with numbers, holds no marks.
    if len(kinds) > max(2, len(cells) // 3) or (any(map(is_number, kinds)) and not kinds <= {"0", "1", *BLANKS}):
        return False
    longest = cycles.max()
    is_round = longest == float(f"{longest:.2g}")
    are_alike = marked.sum() > 1 and cycles[marked].min() > thresholds.STOPPED_LIFE_SHARE * longest
    is_stopped = is_round or are_alike
    return is_stopped or bool(kinds & BLANKS) or is_named(table.columns[column], _REMARKS)
