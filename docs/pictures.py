"""Draws the manual's pictures from the example. It needs Graphviz, and Chromium for the report's first screen."""

import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from html import escape
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from playwright.sync_api import sync_playwright

from weldrel import read_table
from weldrel.report.chapters.joint_figures import levels_by_condition, levels_by_date
from weldrel.report.page.blocks import Figure
from weldrel.report.page.chart import WIDTH
from weldrel.report.results import Results
from weldrel.store.archive.log import Archive
from weldrel.store.archive.tables import tables_of
from weldrel.store.folder import PACKAGE
from weldrel.workflow.pipeline import parse_config

DOCS = Path(__file__).parent
_NAMESPACE = 'xmlns="http://www.w3.org/2000/svg" font-family="sans-serif"'
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


def weldrel(study: Path, *arguments: str) -> str:
    command = [sys.executable, "-m", "weldrel", "-C", str(study), *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def latest_results(study: Path) -> Results:
    """Load the study's latest run, as the report sees it."""
    archive = Archive(study)
    config = parse_config((study / "config.yaml").read_bytes())
    return Results(config, tables_of(archive, archive.find("latest")))


def save(name: str, picture: str) -> None:
    (DOCS / f"pictures/{name}.svg").write_text(picture, "utf-8", newline="\n")


def rule_graph(study: Path) -> str:
    """Draw Snakemake's graph of rules, without the edges that others imply."""
    graph = re.sub(r'color = "[^"]*"', 'color = "#33658a"', weldrel(study, "run", "--", "--rulegraph"))
    for command in (["tred"], ["dot", "-Tsvg", "-Grankdir=LR", "-Granksep=0.25", "-Gnodesep=0.15"]):
        graph = subprocess.run(command, input=graph, check=True, capture_output=True, encoding="utf-8").stdout
    return re.sub(r"<!--.*?-->\n", "", graph, flags=re.S)


def side_by_side(figures: Sequence[Figure]) -> str:
    """Join figures of the report into one picture, with the report's styles."""
    sheet = (PACKAGE / "report/templates/report.css").read_text("utf-8").splitlines()
    styles = "".join(rule for rule in sheet if re.match(r":root|\.chart \.|\.chart text|path|.*\{ (stroke|fill)", rule))
    parts = []
    bottom = 0
    for number, figure in enumerate(figures):
        left = number * (WIDTH + 20)
        height = int(re.findall(r'viewBox="0 0 \d+ (\d+)"', figure.svg)[0])
        parts.append(f'<text x="{left + 4}" y="16" font-size="13" font-weight="bold">{escape(figure.caption)}</text>')
        parts.append(figure.svg.replace("<svg ", f'<svg x="{left}" y="24" width="{WIDTH}" height="{height}" ', 1))
        for row, (sample, label) in enumerate(figure.legend):
            top = height + 28 + 16 * row
            parts.append(sample.replace("<svg ", f'<svg x="{left + 60}" y="{top}" width="28" height="12" ', 1))
            parts.append(f'<text x="{left + 94}" y="{top + 10}" font-size="12">{escape(label)}</text>')
        bottom = max(bottom, height + 32 + 16 * len(figure.legend))
    return _picture(len(figures) * (WIDTH + 20), bottom, [f"<style>{styles}</style>", *parts])


def _picture(width: int, height: int, parts: Sequence[str]) -> str:
    head = f'<svg {_NAMESPACE} width="{width}" height="{height}"><rect width="100%" height="100%" fill="#fff"/>'
    return "\n".join([head, *parts, "</svg>\n"])


def nesting(study: Path) -> str:
    """Draw the example's second trip on the suburb, which runs toward lower posts, against the line's places."""
    records, trips, segments = (read_table(study, name) for name in ("records", "trips", "segments"))
    trip = trips[trips["route"] == "suburb"].drop_duplicates("trip").iloc[1]
    records = records[(records["trip"] == trip.trip) & (records["role"] == "gauges")]
    segments = segments[(segments["trip"] == trip.trip) & (segments["joint"] == trip.joint)]
    posts = np.arange(np.ceil(trip.from_km) + 1)

    def on_line(km: Sequence[float]) -> np.ndarray:
        return trip.from_km - np.append(km, trip.km)

    rows = {
        "trip": ("one spell of measuring, here from right to left", on_line([0])),
        "records": ("the logger's files", on_line(records["start_km"])),
        "steps": ("50 m each: what is stored", on_line(np.arange(0, trip.km, 0.05))),
        "segments": ("1 km each, from the trip's start: the paper's unit", on_line(segments["start_km"])),
        "visits": ("the same steps, added up by place", np.minimum(posts, trip.from_km)),
        "places": ("the mean of all trips' visits, in one direction", np.minimum(posts, trip.from_km)),
    }

    def drawn() -> Iterator[str]:
        for row, (name, (meaning, borders)) in enumerate(rows.items()):
            top = 22 + 44 * row
            fill = "#f3d39a" if name == "places" else "#cfe0f0"
            yield f'<text x="6" y="{top + 14}" font-size="13" font-weight="bold">{name}</text>'
            yield f'<text x="90" y="{top - 5}" font-size="12" fill="#59636e">{meaning}</text>'
            boxes = "".join(f"M{a:.1f} {top}H{b:.1f}v18H{a:.1f}z" for a, b in pairwise(90 + 56 * borders))
            yield f'<path d="{boxes}" fill="{fill}" stroke="#33658a" stroke-width="0.7"/>'
        yield '<text x="6" y="278" font-size="13" font-weight="bold">km post</text>'
        for post in posts[:-1]:
            yield f'<text x="{90 + 56 * post:.0f}" y="278" font-size="12" text-anchor="middle">{post:.0f}</text>'

    return _picture(800, 288, list(drawn()))


def first_screen(study: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET).new_page()
        page.set_viewport_size({"width": 1040, "height": 960})
        page.goto((study / "results/report.html").as_uri())
        page.screenshot(path=picture)


def main() -> None:
    (DOCS / "pictures").mkdir(exist_ok=True)
    with TemporaryDirectory() as folder:
        study = Path(folder)
        weldrel(study, "init", ".", "--example")
        save("rules", rule_graph(study))
        weldrel(study, "run")
        results = latest_results(study)
        save("nesting", nesting(study))
        place = ("suburb", "side beam")
        save("trend", side_by_side([*levels_by_date(results, *place), *levels_by_condition(results, *place)]))
        first_screen(study, DOCS / "report.png")


if __name__ == "__main__":
    main()
