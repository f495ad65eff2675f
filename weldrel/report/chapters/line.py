"""The chapter on where along each line the damage is done."""

from collections.abc import Iterator

from weldrel.report.figures.damage_map import damage_map
from weldrel.report.figures.shades import ShadedPlaces
from weldrel.report.figures.strips import strips
from weldrel.report.page.blocks import Figure, Figures, Paragraph, Section
from weldrel.report.page.results import Results
from weldrel.tables.line import TrackPoint


def chapters(results: Results) -> Iterator[Section]:
    say = results.say
    config = results.config
    figures: list[Figure] = []
    has_map = False
    for route in (label for label, case in config.cases.items() if case.statistics is None and config.joints):
        joints = {joint: ShadedPlaces.of(results, route, joint) for joint in config.joints}
        maps = damage_map(say, route, results[TrackPoint].where(lambda row: row.route, route), list(joints.values()))
        figures += [*maps, *strips(say, route, joints)]
        has_map |= bool(maps)
    if figures:
        intro = f"{say('map.intro')} {say('map.intro_route')}" if has_map else say("map.intro")
        yield Section(say("map.title"), [Paragraph(intro, "lead"), Figures(figures)], "map")
