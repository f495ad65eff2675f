"""The chapters on welded joints: the evidence for each, and the fleet."""

from collections.abc import Iterator
from typing import Any

from weldrel.report.blocks import TERM, TEXT, VERDICT, Calculation, Figures, Paragraph, Section, Style, table_of
from weldrel.report.calculation import calculation
from weldrel.report.chart import Chart, bar_axis
from weldrel.report.life_figures import convergence_plot, planning_plot, probability_curve, sn_plot
from weldrel.report.load_figures import damage_along_line, probability_plot, stress_spectrum
from weldrel.report.overview import SHOWN_JOINTS, joints_table
from weldrel.report.results import Results
from weldrel.rounding import exact, factor_down, km_down, number, probability_up

_FRAMES_DRAWN = 15


def weld_chapters(results: Results) -> Iterator[Section]:
    say, rows = results.say, results.by_risk(results.rows("assessments"))
    if len(rows) > SHOWN_JOINTS:
        yield Section(say("overview.all_joints"), [joints_table(results, rows)], "all-joints")
    if joints := dict.fromkeys([*(row["joint"] for row in rows), *results.config.joints]):
        yield Section(
            say("joint.title"), [Section(joint, list(_evidence(results, joint))) for joint in joints], "joints"
        )
    if results.rows("fleet"):
        yield _fleet(results)


def _evidence(results: Results, joint: str) -> Iterator[Any]:
    say, rows = results.say, results.where("assessments", joint=joint)
    if rows:
        styles: dict[str, Style] = {"assessment": TEXT, "verdict": VERDICT, "method": TERM}
        styles |= {"allowable_km": km_down, "allowable_km_distribution_free": km_down}
        shown = [row | {"required_stress_factor": results.stress_factor(row)} for row in rows]
        yield table_of(say, "assessments", shown, styles | {"required_stress_factor": factor_down})
    for row in rows:
        yield Paragraph(f"{row['assessment']}: {results.reason(row)}")
        if row["allowable_km_lower_slope"] is not None:
            yield Paragraph(say("joint.lower_slope", assessment=row["assessment"], km=row["allowable_km_lower_slope"]))
    if miner := [row | {"miner_km": row["allowable_km"]} for row in results.where("miner", joint=joint)]:
        yield Paragraph(say("joint.miner"), "note lead")
        styles = {"assessment": TEXT, "km": exact, "miner_sum": lambda value: number(value, 3)}
        yield table_of(say, "miner", miner, styles | {"allowable_sum": exact, "miner_km": km_down})
    measured = [label for label, case in results.config.cases.items() if case.statistics is None]
    for label in results.config.cases:
        if label not in measured:
            yield Paragraph(say("joint.statistics", route=label), "note")
    yield Figures([damage_along_line(results, label, joint) for label in measured])
    yield Figures([probability_plot(results, label, joint) for label in measured])
    figures = [*stress_spectrum(results, joint), sn_plot(results, joint)]
    figures += [figure for row in rows for figure in (probability_curve(results, row), planning_plot(results, row))]
    yield Figures(figures + [figure for row in rows for figure in convergence_plot(results, row)])
    for row in rows:
        yield Calculation(say("joint.calculation", **row), calculation(results, row["assessment"], joint))


def _fleet(results: Results) -> Section:
    say = results.say
    rows = [row | {"run_km": row["km"], "joint": row["limiting_joint"]} for row in results.where("fleet", current=True)]
    bars = [(row["frame"], row["remaining_km"], km_down(row["remaining_km"])) for row in rows[:_FRAMES_DRAWN]]
    chart = Chart.of_bars(say("figure.fleet"), bar_axis(say("figure.fleet_x"), [km for _, km, _ in bars]), bars)
    styles: dict[str, Style] = {"rank": str, "frame": TEXT, "run_km": exact, "failure_probability": probability_up}
    styles |= {"verdict": VERDICT, "route": TEXT, "remaining_km": km_down, "joint": TEXT, "due_date": str}
    blocks = [Paragraph(say("fleet.intro"), "lead"), Figures([chart.figure()]), table_of(say, "fleet", rows, styles)]
    return Section(say("fleet.title"), blocks, "fleet")
