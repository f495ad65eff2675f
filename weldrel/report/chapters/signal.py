"""The chapters on where the damage comes from, and on the extreme stresses."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any

from weldrel.base.rounding import percent
from weldrel.base.wording import Wording
from weldrel.report.figures.signal import stress_limits
from weldrel.report.figures.spectrum import spectrum_figures
from weldrel.report.page.blocks import Cell, Figures, Paragraph, Section, numeral, table_of, text
from weldrel.report.page.results import Results
from weldrel.report.ranking import by_risk, needs_action
from weldrel.stress.spectral_peaks import FREQUENCY
from weldrel.tables.assessments import FrameVerdict, JointVerdict
from weldrel.tables.segments import ComponentDamage
from weldrel.tables.signal import Extremes, Frequency, Peak, on_route
from weldrel.tables.table import grouped

_MOST_EXPLAINED = 12
# No frame has a mode below this.
_SUSPENSION_HZ = 3.0


def chapters(results: Results) -> Iterator[Section]:
    say = results.say
    if blocks := [*_frequencies(results), *_components(results)]:
        yield Section(say("signal.sources"), blocks, "sources")
    if extremes := results[Extremes].rows:
        yield Section(say("signal.extremes"), list(_extremes(results, extremes)), "extremes")


def _explained(results: Results) -> list[tuple[str, str]]:
    """The joints that fail or govern, most urgent first, each on the longest leg of its worst assessment."""
    governing = {(row.assessment, row.governing_joint) for row in results[FrameVerdict]}
    routes: dict[str, str] = {}
    for row in by_risk(results[JointVerdict]):
        if needs_action(row) or (row.assessment, row.joint) in governing:
            legs = sorted(results.config.assessments[row.assessment].service, key=lambda leg: -(leg.km or inf))
            for label in (label for leg in legs for label in results.config.routes[leg.route].load_cases(leg.route)):
                if results[Frequency].where(on_route, (label, row.joint)):
                    routes.setdefault(row.joint, label)
    return [(label, joint) for joint, label in routes.items()]


def _frequencies(results: Results) -> Iterator[Any]:
    say = results.say
    explained = _explained(results)
    if explained:
        yield Paragraph(say("signal.sources_intro"), "lead")
    for route, joint in explained[:_MOST_EXPLAINED]:
        sentences = [_sentence(say, peak) for peak in results[Peak].where(on_route, (route, joint))]
        lead = say("signal.joint_on_route", joint=joint, route=route)
        yield Paragraph(" ".join([lead, *(sentences or [say("signal.no_peak")])]), "lead")
        yield Figures(list(spectrum_figures(results, route, joint)))
    if len(explained) > _MOST_EXPLAINED:
        yield Paragraph(say("signal.more_joints"), "note")


def _sentence(say: Wording, peak: Peak) -> str:
    fields = {"share": round(peak.damage_share, 2), "hz": peak.hz, "kmh": peak.speed_kmh}
    if peak.speed_kmh is None:
        return say("signal.peak_no_speed", **fields)
    if peak.fixed == FREQUENCY and peak.hz < _SUSPENSION_HZ:
        return say("signal.peak_suspension", **fields)
    return say(f"signal.peak_{peak.fixed}", metres=peak.speed_kmh / 3.6 / peak.hz, **fields)


def _components(results: Results) -> Iterator[Any]:
    say = results.say
    if rows := results[ComponentDamage].rows:
        yield Paragraph(say("signal.components_intro"), "lead")
        yield table_of(
            say,
            ComponentDamage.TABLE,
            rows,
            lambda row: {
                "joint": text(row.joint),
                "route": text(row.route),
                "component": text(say(f"signal.{row.component}")),
                "component_strength": text(row.strength or say("signal.assumed_shear")),
                "assessed": text(say("page.yes" if row.assessed else "page.no")),
                "damage_share": numeral(round(row.share, 3), percent),
            },
        )


def _extremes(results: Results, rows: Sequence[Extremes]) -> Iterator[Any]:
    """The table of extreme stresses, and the stress-limit diagrams where the config gives limits."""
    has_limits = any(row.limit_mpa is not None for row in rows)
    # One row for each joint: the route that comes nearest to its limit, or that has the largest range.
    worst = [
        max(own, key=lambda row: row.amplitude_mpa - (row.limit_mpa or 0))
        for own in grouped(rows, lambda row: row.joint).values()
    ]

    def cells(row: Extremes) -> dict[str, Cell]:
        shown = {"max_mpa": row.max_mpa, "min_mpa": row.min_mpa, "largest_range_mpa": row.largest_range_mpa}
        limits = {"mean_mpa": row.mean_mpa, "amplitude_mpa": row.amplitude_mpa, "limit_mpa": row.limit_mpa}
        figures = {
            key: numeral(value, lambda mpa: f"{mpa:.1f}")
            for key, value in (shown | (limits if has_limits else {})).items()
        }
        within = (
            None
            if row.limit_mpa is None
            else results.say("page.yes" if row.amplitude_mpa <= row.limit_mpa else "page.no")
        )
        return (
            {"joint": text(row.joint), "route": text(row.route)}
            | figures
            | ({"within": text(within)} if has_limits else {})
        )

    yield Paragraph(results.say("signal.limit_intro" if has_limits else "signal.extremes_intro"), "lead")
    yield table_of(results.say, Extremes.TABLE, worst, cells)
    yield Figures(list(stress_limits(results)))
