"""What `weldrel run` prints of the frames in service."""

from collections.abc import Iterator, Sequence

from weldrel.base.rounding import km_down
from weldrel.base.wording import Wording
from weldrel.cli.text import printable
from weldrel.service.frames import listed
from weldrel.tables.service import FleetFrame, FrameInspection, unproven_elsewhere
from weldrel.tables.table import Tables


def print_fleet(tables: Tables) -> bool:
    """Print the state of the fleet. Return True if every frame passes, and none waits for an inspection."""
    frames = [row for row in tables[FleetFrame] if row.current]
    depot = tables[FrameInspection].rows
    if not frames:
        return True
    stopped = {
        "cracked": [row.frame for row in frames if row.cracked],
        "no distance left without inspections": [row.frame for row in frames if not (row.cracked or row.remaining_km)],
        "no distance left with inspections": [row.frame for row in depot if row.status == "spent"],
        "inspection overdue": [row.frame for row in depot if row.status == "overdue"],
        "inconclusive": [row.frame for row in frames if row.verdict == "inconclusive" and row.remaining_km],
    }
    lines = [_counted(label, names) for label, names in stopped.items() if names]
    lines += _first_due(frames)
    unproven = [row.frame for row in frames if row.unproven]
    if unproven:
        lines.append(_counted("Distance unproven (see the findings)", unproven))
    elsewhere = unproven_elsewhere(tables[FleetFrame].rows)
    if elsewhere:
        lines.append(Wording()("fleet.unproven_routes", routes=", ".join(elsewhere)))
    due = next((row for row in depot if row.status in ("sound", "not_inspected")), None)
    if due:
        mark = " (unproven)" if due.doubtful else ""
        lines.append(f"Next inspection: {due.frame} at {due.joint}, in {km_down(due.remaining_km or 0)} km{mark}.")
    print("\n" + printable(f"Fleet of {len(frames)}: {lines[0]}"))
    for line in lines[1:]:
        print("  " + printable(line))
    return not any(stopped.values())


def _counted(label: str, frames: Sequence[str]) -> str:
    details = listed(list(dict.fromkeys(frames)))
    return f"{label}: {details['count']} ({details['names']})."


def _first_due(frames: Sequence[FleetFrame]) -> Iterator[str]:
    """Name the first frame to run out of distance among those that have some left."""
    running = [row for row in frames if row.remaining_km]
    if not running:
        return
    first = running[0]
    order = "first" if first is frames[0] else "next"
    mark = " (unproven)" if first.unproven else ""
    yield f"{first.frame} is due {order}, in {km_down(first.remaining_km)} km on {first.route}{mark}."
