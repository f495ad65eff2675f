"""Fatigue tests as people write them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.findings import Finding
from weldrel.io.options import Options
from weldrel.io.spreadsheets.counts import MULTIPLES, cycles_per_unit, specimen_rows
from weldrel.io.spreadsheets.runouts import marked_runouts, refuse_other_marks
from weldrel.io.spreadsheets.stress_column import ANY_STRESS, STRESS_ROLES, in_mpa, read_ranges
from weldrel.io.spreadsheets.table import read_table
from weldrel.io.spreadsheets.unused import account_for_columns
from weldrel.io.spreadsheets.words import expecting, vocabulary
from weldrel.io.text.numbers import plain

CYCLES = vocabulary(
    "cycles,cycles N,N,Nf,N cycles,life,life N,fatigue life,cycles to failure,cycles to failure Nf,number of cycles,"
    "繰返し数,繰返し数N,繰り返し数,繰返し回数,繰返数,破断繰返し数,破断繰返し数Nf,破断寿命,寿命,疲労寿命,"
    "Schwingspiele,Schwingspielzahl,Schwingspielzahl N,Lastspiele,Lastspielzahl,Lastwechsel,"
    "Bruchschwingspielzahl,Zyklen,循环次数,疲劳寿命",
    MULTIPLES,
) | vocabulary("kilocycles,kcycles,megacycles,Mcycles,thousands of cycles,millions of cycles", "to failure")
_ROLES = (*STRESS_ROLES, "cycles", "runout", "failed", "count")
_RUNOUT_MARK = re.compile(r"^(?:>=?|≥|≧)\s*|\s*(?:→|->|⇒|以上|\+|\(?\b(?:ro|run-?out)\)?|\(?未破断\)?)$")


@dataclass(frozen=True)
class FatigueTests:
    """One entry for each specimen. `lines` are those of the file."""

    range_mpa: Floats
    cycles: Floats
    runout: Flags
    lines: list[int]
    findings: list[Finding]

    def rows(self) -> Iterator[tuple[int, float, float, bool]]:
        return zip(self.lines, self.range_mpa.tolist(), self.cycles.tolist(), self.runout.tolist(), strict=True)


def read_fatigue_tests(
    path: Path, options: Options, unit: str | None = None, runout_cycles: float | None = None
) -> FatigueTests:
    """Each specimen's stress range, its life, and whether it was stopped before it failed."""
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
    if runout_cycles is None and not runout.any() and cycles.max() >= 1e6:
        longest = int(np.sum(cycles == cycles.max()))
        if longest > 1 or (marked is None and cycles.max() % 1e6 == 0):
            findings.append(Finding("unmarked_runouts", {"count": longest, "cycles": float(cycles.max())}))
    if np.median(cycles) < 5000:
        findings.append(Finding("short_lives", {"cycles": float(np.median(cycles))}))
    return FatigueTests(range_mpa, cycles, runout, [table.lines[row] for row in specimens], findings)
