"""Findings on a trip or a route as a whole, from those on its records."""

import json
from collections.abc import Iterable, Iterator, Sequence

from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.measurement.clocks import NothingToCount
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.grouping import Group
from weldrel.measurement.record_clocks import RecordClock
from weldrel.store.plan import stresses_of

# Each file of a trip would repeat these, so they are added up.
_PER_TRIP = frozenset(
    {"time_rounded", "time_unit_assumed", "time_gap", "motion_gap", "motion_interpolated", "outside_motion", "overlap"}
    | {"duplicate_channel", "despiked", "distance_jump", "distance_jitter", "stray_fixes", "order_by_name"}
    | {"rate_in_doubt", "rate_overruled", "time_not_used", "time_is_clock", "time_dated", "time_label"}
    | {"padding_dropped", "speed_impossible"}
)
_LISTED_RECORDS = 3


def added_up(findings: Iterable[Finding]) -> list[Finding]:
    """Merge the findings that each file repeats into the first, adding up their counts and seconds."""
    kept: dict[object, Finding] = {}
    for number, finding in enumerate(findings):
        key = finding.code if finding.code in _PER_TRIP else number
        if key not in kept:
            kept[key] = finding
            continue
        details = kept[key].details
        sums = {name: details[name] + finding.details[name] for name in ("count", "seconds") if name in details}
        kept[key] = kept[key].at(details=details | sums)
    return list(kept.values())


def findings_on_route(
    counts: RecordCounts, clocks: Sequence[RecordClock | None], groups: Sequence[Group]
) -> list[Finding]:
    """Note the route's repairs, and the gauges that some of its records lack."""
    return [*_repairs(counts), *_missing_gauges(counts, clocks, groups)]


def _repairs(counts: RecordCounts) -> Iterator[Finding]:
    repairs = counts.recipe["repairs"]
    if "lowpass_hz" in repairs:
        yield Finding("filtered", {"hz": repairs["lowpass_hz"]})
    # Despiking has a finding of its own, with the number of samples.
    others = [f"{key}: {json.dumps(repairs[key])}" for key in repairs if key not in ("lowpass_hz", "despike_mpa")]
    if others:
        yield Finding("repaired", {"repairs": ", ".join(others)})


def _missing_gauges(
    counts: RecordCounts, clocks: Sequence[RecordClock | None], groups: Sequence[Group]
) -> Iterator[Finding]:
    """Report empty records, and each gauge that some records lack. One that all lack is an error."""
    with_no_gauge = []
    for task, clock in zip(counts.tasks, clocks, strict=True):
        if not clock and counts.why_absent(task, 0) == NothingToCount.REASON:
            yield Finding("record_empty", record=task["record"])
        elif not clock:
            with_no_gauge.append(task["record"])
    errors = []
    for number in stresses_of(counts.recipe):
        records = []
        for group in groups:
            if not group.original:
                # Where one logger of a trip has the signal, the others are not expected to.
                runs = [run for run in group.runs if number in run.signals] or group.runs
                records += [record for run in runs for record in run.records]
        lacking = with_no_gauge + [record.name for record in records if number not in record.clock.signals]
        used = len(with_no_gauge) + len(records) - len(lacking)
        if not used:
            errors.append(f"{counts.tasks[0]['record']}: {counts.why_absent(counts.tasks[0], number)}")
        elif lacking:
            names = ", ".join(lacking[:_LISTED_RECORDS]) + (", …" if len(lacking) > _LISTED_RECORDS else "")
            details = {"count": len(lacking), "used": used, "names": names, "records": lacking}
            yield Finding("gauge_missing", details, record=lacking[0], joint=counts.joint_of(number))
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
