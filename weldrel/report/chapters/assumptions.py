"""What the statement assumes, in plain words, and the distance under each stricter assumption."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from weldrel.base.rounding import km_down, percent
from weldrel.config.routes import Case
from weldrel.config.service import Range
from weldrel.reliability.what_if import JCSS_MINER, JCSS_STRESS_COV, MEASURED_TRIP_SD_LOG
from weldrel.report.page.blocks import Block, Cell, Paragraph, SectionBlock, TableBlock, table_of, text
from weldrel.report.results import Results, estimated_corrections
from weldrel.service.trips import RISE
from weldrel.tables.assessments import FrameVerdict, JointVerdict, Sensitivity
from weldrel.tables.loads import ConditionEffect, Correction, LoadBound, Place, at_place
from weldrel.tables.segments import TripDamage, at_joint

_LINES_TO_PASTE = {
    "miner": f"miner: {{median: {JCSS_MINER.median:.3f}, sd_log: {JCSS_MINER.sd_log:.3f}}}",
    "stress": f"stress_cov: {JCSS_STRESS_COV}",
    "trips": f"trip_sd_log: {MEASURED_TRIP_SD_LOG}",
    "all": "",
}
_ASSESSMENTS_SIDE_BY_SIDE = 4
_CORRECTIONS = 8


def assumptions(results: Results) -> SectionBlock:
    """Make the section of the first pages that says what was measured on each route, and what was assumed."""
    say = results.say
    config = results.config
    routes = dict.fromkeys(leg.route for each in config.assessments.values() for leg in each.service)
    cases = results.load_cases(routes)
    blocks: list[Block] = [
        Paragraph(say("assumed.intro"), "lead"),
        table_of(say, "routes", list(cases), lambda label: _route_cells(results, label)),
    ]
    if any(not (case.conditions or case.allowances) for case in cases.values()):
        blocks.append(Paragraph(say("assumed.as_tested_note")))
    blocks += _payload_note(results, cases)
    corrections = [rows for rows in estimated_corrections(results.tables) if rows[0].route in cases]
    if corrections:
        blocks.append(Paragraph(say("assumed.corrections"), "lead"))
        blocks.append(table_of(say, Correction.TABLE, corrections, partial(_correction_cells, results), _CORRECTIONS))
    if results[Sensitivity]:
        frames = results[FrameVerdict].rows
        step = _ASSESSMENTS_SIDE_BY_SIDE
        blocks.append(Paragraph(say("assumed.stricter"), "lead"))
        blocks += [_stricter(results, frames[first : first + step]) for first in range(0, len(frames), step)]
    return SectionBlock(say("assumed.title"), blocks, "assumptions")


def _payload_note(results: Results, cases: Mapping[str, Case]) -> Iterator[Paragraph]:
    """Say where the service has no cycles of loading and unloading."""
    say = results.say
    without = [label for label, case in cases.items() if not case.payload]
    if without:
        yield Paragraph(say("assumed.no_payload", routes=say("page.and").join(without)))
    for label, case in cases.items():
        named = {joint for payload in case.payload for joint in payload.range_mpa}
        others = [joint for joint in results.config.joints if joint not in named]
        if named and others:
            yield Paragraph(say("assumed.no_payload_at", route=label, joints=results.named_joints(others)))


def _correction_cells(results: Results, rows: Sequence[Correction]) -> dict[str, Cell]:
    """Describe one cause on one route: the joints that it touches, its factors, and what would remove it."""
    say = results.say
    largest = rows[0]
    factors = dict.fromkeys(f"{row.factor:.3g}" for row in (rows[-1], largest))
    return {
        "route": text(largest.route),
        "cause": text(say(f"correction.{largest.cause}")),
        "joints": text(results.named_joints([row.joint for row in rows])),
        "damage_factor": Cell(" – ".join(factors), "number"),
        "removed_by": text(say(f"removed_by.{largest.cause}")),
    }


def _route_cells(results: Results, label: str) -> dict[str, Cell]:
    """Describe what was measured in one load case, by the joint that covers the least of it."""
    say = results.say
    loads = results[LoadBound].where(lambda row: row.route, label)
    least = min(loads, key=lambda row: (row.covered_share or 0, row.covered_km or 0))
    trips = results[TripDamage].where(at_joint, at_place(least))
    km = sum(trip.counted_km for trip in trips) or least.n * least.segment_km
    if results.config.cases[label].statistics:
        measured = say("assumed.statistics", km=km)
    else:
        measured = say("assumed.trips" if len(trips) > 1 else "assumed.trip", count=len(trips), km=km)
    # Rounded down, so that nearly all of the line never reads as all of it.
    share = least.covered_share
    return {
        "route": text(label),
        "measured": text(measured),
        "directions": text(say(f"assumed.{_directions(results, least)}")),
        "coverage": text(percent(int(100 * share + 1e-6) / 100) if share else say("assumed.unknown")),
        "conditions": text("; ".join(_conditions(results, label)) or say("assumed.as_tested")),
    }


def _directions(results: Results, load: LoadBound) -> str:
    """Choose the message that says in which directions a load case was run."""
    if results.config.cases[load.route].one_way:
        return "one_way"
    places = results[Place].part(at_place, at_place(load))
    if not places or places.take([0])[0].direction is None:
        return "unknown"
    return "both_ways" if load.next_direction is None else "one_way_run"


def _conditions(results: Results, label: str) -> Iterator[str]:
    """Describe each condition and allowance of a load case's service."""
    say = results.say
    case = results.config.cases[label]
    for name, spread in case.conditions.items():
        if isinstance(spread, Range):
            yield say("assumed.range", name=name, low=spread.low, high=spread.high)
        else:
            yield f"{name}: " + say("page.and").join(f"{value} {percent(share)}" for value, share in spread.items())
    for name, allowance in case.allowances.items():
        yield say("assumed.allowance", name=name, median=allowance.median)
    for payload in case.payload:
        yield say("assumed.payload", km=payload.every_km)
    if results[ConditionEffect].where(lambda row: (row.route, row.condition), (label, RISE)):
        yield say("assumed.latest")


def _stricter(results: Results, frames: Sequence[FrameVerdict]) -> TableBlock:
    """Make the table of each assessment's distance under each stricter assumption."""
    say = results.say
    left = {row.assumption for row in results[Sensitivity]}
    rows = [[text(say("assumed.as_stated")), *(_distance(results, frame, "") for frame in frames), Cell("")]]
    for assumption, line in _LINES_TO_PASTE.items():
        if assumption in left and (assumption != "all" or len(left) > 2):
            words = say(f"assumed.stricter_{assumption}", sd_log=results.config.reliability.trip_sd_log)
            rows.append([text(words), *(_distance(results, frame, assumption) for frame in frames), Cell(line, "code")])
    header = [Cell(say("assumed.if")), *(Cell(frame.assessment, "number") for frame in frames)]
    return TableBlock([*header, Cell(say("assumed.paste"))], rows, name=Sensitivity.TABLE)


def _distance(results: Results, frame: FrameVerdict, assumption: str) -> Cell:
    """Give the km that the frame may run on the last route under an assumption, marked if short of the plan."""
    rows = results[Sensitivity].where(lambda row: (row.assessment, row.assumption), (frame.assessment, assumption))
    stricter = {row.joint: row.allowable_km for row in rows}
    joints = results[JointVerdict].where(lambda row: row.assessment, frame.assessment)
    km = min(stricter.get(row.joint, row.safe_allowable_km) for row in joints)
    before = results.km_before_last_leg(frame.assessment)
    return Cell(km_down(max(km - before, 0)), "number short" if km < frame.km * (1 - 1e-9) else "number")
