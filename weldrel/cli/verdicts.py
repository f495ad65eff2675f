"""What `weldrel run` prints at the end."""

from pathlib import Path

from weldrel.archive.manifest import Manifest
from weldrel.cli.text import print_columns, printable
from weldrel.rounding import NONE, exact, factor_down, km_down, percent, probability_up
from weldrel.study.config.schema import Config
from weldrel.study.folder import table_path
from weldrel.study.tables import Row, grouped, read_result

_SHOWN_WARNINGS = 8


def print_verdicts(root: Path, config: Config, manifest: Manifest) -> bool:
    """True if every verdict is `pass`, and no life is used up."""

    def rows(name: str) -> list[Row]:
        return list(read_result(root, name).to_pylist()) if table_path(name) in manifest.results else []

    assessments, settings = rows("assessments"), config.reliability
    if assessments:
        print(
            f"\nTarget: failure probability below {exact(settings.target_failure_probability)}, "
            f"at confidence {percent(settings.confidence)}."
        )
    for name, joints in grouped(assessments, "assessment").items():
        legs = config.assessments[name].service
        service = ", then ".join(
            f"{'how far' if leg.km is None else f'{exact(leg.km)} km'} on {leg.route}" for leg in legs
        )
        print(printable(f"{name}: {service}{'?' if legs[-1].km is None else ''}").join(("\n", "")))
        print_columns(
            ["joint", "verdict", "failure probability", "method", f"may run on {legs[-1].route}"],
            [
                [
                    row["joint"],
                    row["verdict"] or NONE,
                    probability_up(row["failure_probability"]) if row["km"] else NONE,
                    row["method"],
                    f"{km_down(row['safe_remaining_km'])} km (by the {row['limited_by']})",
                ]
                for row in joints
            ],
            indent="  ",
        )
        for row in joints:
            if row["reason_code"] not in ("within", "exceeds", "open"):
                print("  " + printable(f"{row['joint']}: {row['reason']}"))
    frames = [row for row in rows("fleet") if row["current"]]
    if frames:
        first = frames[0]
        print(
            "\n"
            + printable(
                f"Fleet of {len(frames)}: {first['frame']} is due first, "
                f"in {km_down(first['remaining_km'])} km on {first['route']}."
            )
        )
    axles = [
        [row["axle"], f"{row['section']} ({row['method']})", row["verdict"] or NONE, factor_down(row["safety_factor"])]
        for row in rows("axle_design")
    ]
    axles += [
        [row["axle"], "against the proven vehicle", row["verdict"] or NONE, factor_down(row["ratio"])]
        for row in rows("axle_damage")
    ]
    if axles:
        print()
        print_columns(["axle", "check", "verdict", "factor"], axles)
    warnings = [row for row in rows("findings") if row["severity"] == "warning"]
    if warnings:
        print(f"\nWarnings ({len(warnings)}; `weldrel show findings` lists all findings):")
    for row in warnings[:_SHOWN_WARNINGS]:
        place = ", ".join(filter(None, (row["record"] or row["route"], row["joint"])))
        print("  " + printable(f"{place}: {row['message']}" if place else row["message"]))
    verdicts = [row["verdict"] for row in assessments + frames] + [row[2] for row in axles]
    spent = any(row["reason_code"] == "spent" for row in assessments)
    return not spent and all(verdict in ("pass", None, NONE) for verdict in verdicts)
