"""The results that `weldrel run` prints at the end."""

from collections.abc import Iterator, Sequence

from weldrel.base.rounding import NONE, exact, factor_down, km_down, percent, probability_up
from weldrel.base.wording import Wording
from weldrel.cli.fleet import print_fleet
from weldrel.cli.text import print_columns, printable
from weldrel.config.schema import Config
from weldrel.report.results import estimated_corrections, remedy
from weldrel.tables.assessments import JointVerdict, shown_probability
from weldrel.tables.axles import RoundTrip, SectionCheck
from weldrel.tables.report import FindingRow
from weldrel.tables.service import InspectionPlan
from weldrel.tables.table import Tables, grouped

_SHOWN_WARNINGS = 8


def print_verdicts(config: Config, tables: Tables) -> bool:
    """Print the verdicts and the warnings.

    Return True if every verdict is `pass`, no life is used up, and no inspection is overdue.
    """
    joints_are_fit = _print_joints(config, tables)
    _print_corrections(tables)
    fleet_is_fit = print_fleet(tables)
    axles_are_fit = _print_axles(tables)
    _print_warnings(tables)
    return joints_are_fit and fleet_is_fit and axles_are_fit


def _print_joints(config: Config, tables: Tables) -> bool:
    """Print a table of joints for each assessment. Return True if none of them needs attention."""
    rows = tables[JointVerdict].rows
    if rows:
        target = exact(config.reliability.target_failure_probability)
        confidence = percent(config.reliability.confidence)
        print(f"\nTarget: failure probability below {target}, at confidence {confidence}.")
    for name, joints in grouped(rows, lambda row: row.assessment).items():
        legs = config.assessments[name].service
        parts = [f"how far on {leg.route}?" if leg.km is None else f"{exact(leg.km)} km on {leg.route}" for leg in legs]
        print("\n" + printable(f"{name}: {', then '.join(parts)}"))
        header = ["joint", "verdict", "failure probability", "method", f"may run on {legs[-1].route}"]
        print_columns(header, [_joint_cells(row) for row in joints], indent="  ")
        for remark in _remarks(joints, tables[InspectionPlan].where(lambda plan: plan.assessment, name)):
            print("  " + printable(remark))
    return all(row.verdict in ("pass", None) and row.reason_code not in ("spent", "open_cracks") for row in rows)


def _print_corrections(tables: Tables) -> None:
    """Print the largest estimated factor of each cause on each route."""
    say = Wording()
    causes = estimated_corrections(tables)
    if causes:
        print("\nCorrections of the damage, which these distances include (`weldrel show corrections`):")
    for largest, *_ in causes[:_SHOWN_WARNINGS]:
        cause = say(f"correction.{largest.cause}")
        print("  " + printable(f"{largest.route}: {cause}, up to x {largest.factor:.3g} at {largest.joint}"))


def _joint_cells(row: JointVerdict) -> list[str]:
    may_run = f"{km_down(row.safe_remaining_km)} km"
    if row.limited_by != "combined":
        may_run += f" (by the {row.limited_by})"
    return [
        row.joint,
        row.verdict or NONE,
        probability_up(shown_probability(row)) if row.km else NONE,
        "combined" if row.bound == "combined" else row.method,
        may_run,
    ]


def _remarks(joints: Sequence[JointVerdict], plans: Sequence[InspectionPlan]) -> Iterator[str]:
    """Say what the table of joints does not show: why a distance is in doubt, and what inspections can do."""
    say = Wording()
    for row in joints:
        if row.reason_code not in ("within", "exceeds", "open"):
            yield f"{row.joint}: {row.reason}"
        elif row.unproven:
            yield f"{row.joint}: {say('overview.unproven')}"
    for plan in plans:
        if plan.outcome != "not_needed":
            yield f"{plan.joint}: {remedy(say, plan)}"


def _print_axles(tables: Tables) -> bool:
    """Print each axle's checks. Return True if none of them fails or is inconclusive."""
    lines = []
    for section in tables[SectionCheck]:
        check = f"{section.section} ({section.method})"
        lines.append([section.axle, check, section.verdict or NONE, factor_down(section.safety_factor)])
    for trip in tables[RoundTrip]:
        lines.append([trip.axle, "against the proven vehicle", trip.verdict or NONE, factor_down(trip.ratio)])
    if lines:
        print()
        print_columns(["axle", "check", "verdict", "factor"], lines)
    return all(verdict in ("pass", NONE) for _, _, verdict, _ in lines)


def _print_warnings(tables: Tables) -> None:
    warnings = [row for row in tables[FindingRow] if row.severity == "warning"]
    if warnings:
        print(f"\nWarnings ({len(warnings)}; `weldrel show findings` lists all findings):")
    for found in warnings[:_SHOWN_WARNINGS]:
        place = ", ".join(filter(None, (found.record or found.route, found.joints or found.joint)))
        print("  " + printable(f"{place}: {found.message}" if place else found.message))
