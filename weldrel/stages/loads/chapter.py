"""The chapter on where along each line the damage is done."""

from collections.abc import Iterator

import numpy as np

from weldrel.page.axis import Axis
from weldrel.page.blocks import Figure, Figures, Paragraph, Section
from weldrel.page.chart import Chart
from weldrel.page.results import Results
from weldrel.stages.loads.figures import bound_of
from weldrel.stages.loads.tables import Place, at_place

_ROWS, _COLUMNS = 40, 100
# A place's damage over the joint's mean, from which each shade starts.
_SHADES = (0, 0.5, 1, 2, 4)


def chapters(results: Results) -> Iterator[Section]:
    say, config = results.say, results.config
    routes, joints = [label for label, case in config.cases.items() if case.statistics is None], list(config.joints)
    maps = [
        _map(results, route, joints[first : first + _ROWS])
        for route in routes
        for first in range(0, len(joints), _ROWS)
    ]
    if maps:
        yield Section(say("map.title"), [Paragraph(say("map.intro"), "lead"), Figures(maps)], "map")


def _map(results: Results, route: str, joints: list[str]) -> Figure:
    say, rows, has_posts = results.say, [], True
    for joint in joints:
        places, length = results[Place].part(at_place, (route, joint)), bound_of(results, route, joint).segment_km
        posts, damage = places.array(lambda row: row.line_km), places.array(lambda row: row.damage)
        has_posts &= bool(np.isfinite(posts).all())
        rows.append((posts, length, damage / damage.sum() * places.array(lambda row: row.share).sum()))
    rows = [(posts if has_posts else (np.arange(len(posts)) + 0.5) * km, km, ratio) for posts, km, ratio in rows]
    ends = [end for posts, km, _ in rows for end in (posts.min() - km / 2, posts.max() + km / 2)]
    axis = Axis.linear(say("map.posts" if has_posts else "figure.damage_x"), ends, margin=0)
    chart, cells = Chart.of_rows(say("map.caption", route=route), axis, joints, spacing=18), []
    for posts, km, ratio in rows:
        # On a long line, the worst place of each stretch stands for it.
        width = km * np.ceil((axis.high - axis.low) / km / _COLUMNS - 1e-9)
        columns, which = np.unique((posts - axis.low) // width, return_inverse=True)
        np.maximum.at(worst := np.zeros(len(columns)), which, ratio)
        cells.append((axis.low + (columns + 0.5) * width, width, np.searchsorted(_SHADES, worst, "right") - 1))
    for shade, least in enumerate(_SHADES):
        for row, (middles, width, shades) in enumerate(cells):
            chart.cells(
                middles[shades == shade], row, width, f"shade{shade}", f"≥ {least:g}" if least else f"< {_SHADES[1]:g}"
            )
    return chart.figure()
