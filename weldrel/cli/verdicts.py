"""What `weldrel run` prints at the end."""

from weldrel.base.rounding import NONE, exact, factor_down, km_down, percent, probability_up
from weldrel.base.wording import Wording
from weldrel.cli.fleet import print_fleet
from weldrel.cli.text import print_columns, printable
from weldrel.config.schema import Config
from weldrel.report.ranking import losses_matter, remedy
from weldrel.tables.assessments import JointVerdict, shown_probability
from weldrel.tables.axles import RoundTrip, SectionCheck
from weldrel.tables.report import FindingRow
from weldrel.tables.service import InspectionPlan
from weldrel.tables.table import Tables, grouped

_SHOWN_WARNINGS = 8


def _may_run(row: JointVerdict) -> str:
    km = f"{km_down(row.safe_remaining_km)} km"
    return km if row.limited_by == "combined" else f"{km} (by the {row.limited_by})"


def print_verdicts(config: Config, tables: Tables) -> bool:
    """True if every verdict is `pass`, no life is used up, and no inspection is overdue."""
    assessments = tables[JointVerdict].rows
    settings = config.reliability
    if assessments:
        print(
            f"\nTarget: failure probability below {exact(settings.target_failure_probability)}, "
            f"at confidence {percent(settings.confidence)}."
        )
    for name, joints in grouped(assessments, lambda row: row.assessment).items():
        legs = config.assessments[name].service
        service = ", then ".join(
            f"{'how far' if leg.km is None else f'{exact(leg.km)} km'} on {leg.route}" for leg in legs
        )
        print(printable(f"{name}: {service}{'?' if legs[-1].km is None else ''}").join(("\n", "")))
        print_columns(
            ["joint", "verdict", "failure probability", "method", f"may run on {legs[-1].route}"],
            [
                [
                    row.joint,
                    row.verdict or NONE,
                    probability_up(shown_probability(row)) if row.km else NONE,
                    "combined" if row.bound == "combined" else row.method,
                    _may_run(row),
                ]
                for row in joints
            ],
            indent="  ",
        )
        for row in joints:
            if row.reason_code not in ("within", "exceeds", "open"):
                print("  " + printable(f"{row.joint}: {row.reason}"))
            elif row.unproven:
                print("  " + printable(f"{row.joint}: {Wording()('overview.even_that')}"))
            elif losses_matter(row, row.safe_allowable_km):
                print(
                    "  "
                    + printable(Wording()("overview.with_losses", joint=row.joint, km=row.allowable_km_with_losses))
                )
        for plan in tables[InspectionPlan]:
            if plan.assessment == name and plan.outcome != "not_needed":
                print("  " + printable(f"{plan.joint}: {remedy(Wording(), plan)}"))
    fleet_is_fit = print_fleet(tables)
    axles = [
        [row.axle, f"{row.section} ({row.method})", row.verdict or NONE, factor_down(row.safety_factor)]
        for row in tables[SectionCheck]
    ]
    axles += [
        [row.axle, "against the proven vehicle", row.verdict or NONE, factor_down(row.ratio)]
        for row in tables[RoundTrip]
    ]
    if axles:
        print()
        print_columns(["axle", "check", "verdict", "factor"], axles)
    warnings = [row for row in tables[FindingRow] if row.severity == "warning"]
    if warnings:
        print(f"\nWarnings ({len(warnings)}; `weldrel show findings` lists all findings):")
    for found in warnings[:_SHOWN_WARNINGS]:
        place = ", ".join(filter(None, (found.record or found.route, found.joints or found.joint)))
        print("  " + printable(f"{place}: {found.message}" if place else found.message))
    verdicts = [*(row.verdict for row in assessments), *(row[2] for row in axles)]
    spent = any(row.reason_code in ("spent", "open_cracks") for row in assessments)
    return fleet_is_fit and not spent and all(verdict in ("pass", None, NONE) for verdict in verdicts)
