"""Reading rainflow histograms per segment, as on-board counters keep them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats, Integers
from weldrel.base.errors import InputError, suggestion
from weldrel.base.findings import Finding
from weldrel.io.options import Options
from weldrel.io.record import folded
from weldrel.io.spreadsheets.counts import MULTIPLES, multiple_of
from weldrel.io.spreadsheets.damages import JOINT, ROUTES, check_lengths, joint_column, naming_joints, trips_in
from weldrel.io.spreadsheets.stress_column import ANY_STRESS, STRESS_ROLES, Ranges, read_ranges
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, affirms, varies
from weldrel.io.spreadsheets.words import expecting, is_named, vocabulary, word

_SEGMENT = vocabulary("segment,km,section,区間,Abschnitt")
COUNT = vocabulary("count,counts,cycles,n,頻度,回数,Anzahl,Häufigkeit", MULTIPLES) | vocabulary("kilocycles,kcycles")
_HALVES = vocabulary("half,half cycle,half cycles,halves,residue,residual,半サイクル,Halbzyklen")
HALF_CYCLES = RiskyColumn(
    lambda header, cells: affirms(_HALVES)(header, cells) or any(word(cell) in _HALVES for cell in set(cells)),
    "may hold or mark half cycles",
    "Put them into the counts, as 0.5 each",
)
_GAUGES = RiskyColumn(
    varies(vocabulary("gauge,channel,sensor,weld,測点,Messstelle")),
    "shows several gauges, whose counts would be added up",
    "Name it as `joint` under `columns:`, or choose one with `where:`",
)


@dataclass(frozen=True)
class Histogram:
    """One joint's histogram. Each row has a segment, a class's range and its cycles.

    Segments are numbered from 0 as they first appear, and `segments` is their number.
    """

    segment: Integers
    ranges: Ranges
    cycles: Floats
    segments: int


def read_counts(table: InputTable, column: int) -> Floats:
    """Read a column of cycles, which a header such as `count [1e3]` multiplies. Refuse cumulative counts."""
    header = table.columns[column]
    multiple = multiple_of(header.unit or "")
    if is_named(header, COUNT):
        multiple = multiple_of(f"{header.name} {header.unit or ''}")
    if multiple < 1 or re.search("^cum(?:ul|[_ .])|累積|summenh", folded(header.name)):
        raise InputError(f'the column "{table.header(column)}" must hold the cycles of each class. Convert it.')
    return table.numbers(column, "zero") * multiple


def read_histograms(
    path: Path, options: Options, joints: Sequence[str], segment_km: float
) -> tuple[dict[str, Histogram], list[str] | None, list[Finding]]:
    """Read each joint's histogram, and each segment's trip if the table has a column `trip`.

    The table has the columns `segment` and `stress_range`, and then either `joint` and `count`, or a column of counts
    for each joint. Each trip has segments of its own.
    """
    known = expecting(_SEGMENT, ANY_STRESS, JOINT, COUNT)
    roles = (*STRESS_ROLES, "segment", "trip", "joint", "count")
    table = read_table(path, options, lambda names: known(names) + naming_joints(joints)(names), (*roles, *joints))
    named_trips = trips_in(table, joints)
    places = table.labels(table.require("segment", _SEGMENT))
    labels = list(zip(named_trips or [""] * len(places), places, strict=True))
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    segment = np.array([numbers[label] for label in labels])
    trips = named_trips and [trip for trip, _ in numbers]
    ranges = read_ranges(table, least="zero")
    histograms = {
        joint: Histogram(segment[rows], Ranges(ranges.values[rows], ranges.unit), cycles[rows], len(numbers))
        for joint, rows, cycles in _rows_and_counts(table, joints)
    }
    check_lengths(table, segment_km)
    return histograms, trips, account_for_columns(table, HALF_CYCLES, ROUTES, _GAUGES)


def _rows_and_counts(table: InputTable, joints: Sequence[str]) -> Iterator[tuple[str, Flags, Floats]]:
    """Yield each joint, the flags of the rows that belong to it, and the counts on all rows."""
    by_joint = table.optional("joint", JOINT)
    if by_joint is None and (len(joints) > 1 or table.optional("count", COUNT) is None):
        for joint in joints:
            yield joint, np.ones(len(table.rows), bool), read_counts(table, joint_column(table, joint))
        return
    cycles = read_counts(table, table.require("count", COUNT))
    owners = [joints[0]] * len(cycles) if by_joint is None else table.labels(by_joint)
    keys = np.array([folded(owner) for owner in owners])
    for joint in joints:
        rows = keys == folded(joint)
        if not rows.any():
            raise InputError(f'no row belongs to the joint "{joint}".{suggestion(joint, set(owners))}')
        yield joint, rows, cycles
