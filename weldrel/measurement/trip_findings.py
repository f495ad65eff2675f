"""Findings on a route's records as a whole, and the adding up of those that each file of a trip would repeat."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement.grouping import Group
from weldrel.measurement.record_clocks import RecordClock
from weldrel.measurement.trip import Trip
from weldrel.store.record_counts import RecordCounts

_PER_TRIP = frozenset(
    {"time_rounded", "time_unit_assumed", "time_gap", "motion_gap", "motion_interpolated", "outside_motion", "overlap"}
    | {"duplicate_channel", "despiked", "distance_jump", "distance_jitter", "stray_fixes", "order_by_name"}
    | {"rate_in_doubt", "rate_overruled", "time_not_used", "time_is_clock", "time_dated", "time_label"}
    | {"padding_dropped"}
)
_LISTED_RECORDS = 3


def joint_of(counts: RecordCounts, number: int) -> str | None:
    """None for a signal that is not a joint's, such as an axle's."""
    key = counts.recipe["signals"][number]["key"]
    return key.removeprefix("joints.") if key.startswith("joints.") else None


def added_up(findings: Iterable[Finding]) -> list[Finding]:
    kept: dict[object, Finding] = {}
    for number, finding in enumerate(findings):
        key = finding.code if finding.code in _PER_TRIP else number
        first = kept.setdefault(key, finding)
        if first is not finding:
            sums = {n: first.details[n] + finding.details[n] for n in ("count", "seconds") if n in first.details}
            kept[key] = first.at(details=first.details | sums)
    return list(kept.values())


def exclusion_line(items: Sequence[Mapping[str, object]]) -> str:
    return f"exclude_km: {json.dumps(items, ensure_ascii=False)}"


def with_cure(finding: Finding, trip: Trip, joint: str | None) -> Finding:
    """A dead gauge's finding gains the config line that leaves its records out."""
    if finding.code != "dead_channel" or joint is None:
        return finding
    records = finding.details["records"]
    items = [{"record": name, "joint": joint} for name in records]
    if 1 < len(records) == len(trip.records):
        items = [{"trip": trip.name, "joint": joint}]
    return finding.at(details=finding.details | {"config": exclusion_line(items)})


def route_findings(
    counts: RecordCounts, clocks: Sequence[RecordClock | None], groups: Sequence[Group]
) -> list[Finding]:
    return [*_repairs(counts), *_missing_gauges(counts, clocks, groups)]


def _repairs(counts: RecordCounts) -> Iterator[Finding]:
    repairs = dict(counts.recipe["repairs"])
    if hz := repairs.pop("lowpass_hz", None):
        yield Finding("filtered", {"hz": hz})
    if listed := [f"{key}: {json.dumps(value)}" for key, value in repairs.items() if key != "despike_mpa"]:
        yield Finding("repaired", {"repairs": ", ".join(listed)})


def _missing_gauges(
    counts: RecordCounts, clocks: Sequence[RecordClock | None], groups: Sequence[Group]
) -> Iterator[Finding]:
    """A gauge that some records lack is a finding, and one that all lack an error."""
    runs = [run for group in groups if not group.original for run in group.runs]
    gaugeless = [task["record"] for task, clock in zip(counts.tasks, clocks, strict=True) if not clock]
    errors = []
    for number in range(len(counts.recipe["signals"])):
        # Another logger's records are not expected to have it.
        at_once = {
            id(run) for group in groups if any(number in run.signals for run in group.runs) for run in group.runs
        }
        records = [r for run in runs if number in run.signals or id(run) not in at_once for r in run.records]
        lacking = [*gaugeless, *(record.name for record in records if number not in record.clock.signals)]
        total = len(gaugeless) + len(records)
        if len(lacking) == total:
            errors.append(f"{counts.tasks[0]['record']}: {counts.why_absent(counts.tasks[0], number)}")
        elif lacking:
            names = ", ".join(lacking[:_LISTED_RECORDS]) + (", …" if len(lacking) > _LISTED_RECORDS else "")
            details = {"count": len(lacking), "used": total - len(lacking), "names": names, "records": lacking}
            yield Finding("gauge_missing", details, record=lacking[0], joint=joint_of(counts, number))
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
