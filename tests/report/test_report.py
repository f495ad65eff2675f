"""The report in a real browser, the workbook, the wording and the rounding."""

import io
import os
import re
import shutil
import unicodedata
from string import Formatter

import numpy as np
import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from pypdf import PdfReader
from studies import existing, record

from weldrel.base.rounding import km_down, probability_up
from weldrel.base.wording import messages

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
NAMES = ["<script>alert(1)</script>", "=1+1", "$x_1$"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if path is None:
        assert not os.environ.get("WELDREL_REQUIRE_BROWSER"), "Chromium is not on PATH"
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def opened(browser):
    """Opens a study's report. It may print no error, show no dialog and fetch nothing."""
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    events = []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: request.url.endswith("/report.html") or events.append(request.url))

    def open_report(study):
        page.goto((study.root / "results/report.html").as_uri())
        return page

    yield open_report
    page.close()
    assert events == []


@pytest.fixture(params=["en", "ja"])
def translated(request, example, built_once):
    def build(root):
        shutil.copytree(example.root, root, dirs_exist_ok=True)
        (root / "config.yaml").write_bytes(
            (root / "config.yaml").read_bytes().replace(b"language: en", b"language: ja")
        )
        existing(root).cli("run")

    return example if request.param == "en" else existing(built_once("japanese", build))


def test_every_figure_is_drawn_and_nothing_overflows(opened, translated):
    page = opened(translated)
    drawn = page.eval_on_selector_all("figure svg.data", "all => all.map(svg => svg.getBBox()).map(box => box.width)")
    assert len(drawn) == page.locator("figure").count() > 40
    assert min(drawn) > 0
    assert not re.search(r"\b(nan|None|inf)\b", page.inner_text("body"))
    for width in (360, 768, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 900})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_no_label_touches_another(opened, translated):
    touching = """all => all.flatMap(chart => {
        const labels = [...chart.querySelectorAll("text")].map(t => [t.textContent, t.getBoundingClientRect()]);
        return labels.flatMap(([one, a], i) => labels.slice(0, i).filter(([_, b]) =>
            a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom
        ).map(([other]) => [one, other]));
    })"""
    assert opened(translated).eval_on_selector_all("svg.chart", touching) == []


def test_a_plot_zooms_with_nothing_to_fetch(opened, example, tmp_path):
    (tmp_path / "results").mkdir()
    example.cli("plot", "bracket", "--route", "suburb", "-o", tmp_path / "results/report.html")
    page = opened(existing(tmp_path))
    whole = page.evaluate("plot.scales.x.max - plot.scales.x.min")
    page.mouse.move(400, 300)
    page.mouse.down()
    page.mouse.move(500, 300, steps=4)
    page.mouse.up()
    assert page.evaluate("plot.scales.x.max - plot.scales.x.min") < whole / 8


def test_the_numbers_are_those_of_the_tables_on_the_safe_side(opened, translated):
    page = opened(translated)
    table = translated.table("assessments").set_index(["joint", "assessment"])
    rows = page.locator("#all-joints [data-table=assessments] tbody tr").all()
    assert len(rows) == len(table)
    for row in rows + page.locator("#summary [data-table=assessments] tbody tr").all():
        _, joint, assessment, verdict, _, probability, km = row.locator("td").all_inner_texts()
        true = table.loc[joint, assessment]
        assert 0.9 < float(km.replace(",", "")) / true["safe_remaining_km"] <= 1
        shown = max(true["failure_probability_combined"], 1e-9)
        assert 1 <= float(probability.removeprefix("<")) / shown < 1.1
        said = "none" if pd.isna(true["verdict"]) else true["verdict"]
        assert messages(page.get_attribute("html", "lang"))[f"verdict.{said}"] in verdict
    for card, frame in zip(page.locator(".card").all(), translated.table("frames").itertuples(), strict=True):
        assert km_down(frame.safe_remaining_km) in card.locator(".answer").inner_text()
        assert frame.governing_joint in card.inner_text()


@pytest.mark.slow
def test_no_figure_is_cut_in_two_in_print(opened, translated):
    page = opened(translated)
    mark = """all => all.forEach((figure, i) => ["top", "bottom"].forEach(edge => {
        figure.style.position = "relative";
        const label = figure.appendChild(document.createElement("span"));
        label.textContent = `@${edge}${i}@`;
        Object.assign(label.style, {position: "absolute", left: 0, [edge]: 0, fontSize: "6px"});
    }))"""
    page.eval_on_selector_all("figure", mark)
    sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert (sheets[0].mediabox.width, sheets[0].mediabox.height) == pytest.approx((595, 842), abs=1.5)
    texts = [re.sub(r"\s", "", sheet.extract_text()) for sheet in sheets]
    tops, bottoms = ([sorted(re.findall(rf"@{edge}(\d+)@", text)) for text in texts] for edge in ("top", "bottom"))
    assert tops == bottoms
    assert sum(map(len, tops)) == page.locator("figure").count()


def test_the_first_two_sheets_stand_alone(opened, translated):
    page = opened(translated)
    say = messages(page.get_attribute("html", "lang"))
    sheets = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True, page_ranges="1-3"))).pages
    first, second, third = (unicodedata.normalize("NFKC", re.sub(r"\s", "", each.extract_text())) for each in sheets)
    assert "87.5%" in first
    assert "stress_cov" in second
    assert say["page.approved"].replace(" ", "") in second
    assert say["column.step_no_knee"].replace(" ", "") in third


@pytest.mark.parametrize("size", ['width="400" height="100"', ""])
def test_markers_lie_at_their_share_of_the_drawing(opened, study, size):
    shapes = "<script>alert(1)</script><rect width='400' height='100'/>"
    study.put("data/frame.svg", f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 400 100">{shapes}</svg>')
    study.config["drawing"] = "data/frame.svg"
    study.joint["at"] = [0.25, 0.8]
    page = opened(study.use_damages(np.geomspace(1e-6, 1e-5, 30)).compute())
    picture, marker = (page.locator(f".picture {part}").bounding_box() for part in ("img", ".marker.is-fail"))
    assert picture["width"] == pytest.approx(4 * picture["height"], rel=0.01)
    assert picture["width"] >= 300
    for axis, extent, share in (("x", "width", 0.25), ("y", "height", 0.8)):
        assert marker[axis] + marker[extent] / 2 == pytest.approx(picture[axis] + share * picture[extent], abs=1)


def test_names_stay_text(opened, study):
    study.config["joints"] = {name: study.joint for name in NAMES}
    study.config["title"] = "</title><b>"
    study.put("data/runs/a.csv", record())
    page = opened(study.compute())
    assert (page.title(), page.locator("script").count()) == ("</title><b>", 0)
    assert set(NAMES) <= set(page.locator("#summary td").all_inner_texts())
    assert all(any(name in text for text in page.locator("figure").all_inner_texts()) for name in NAMES)
    cells = openpyxl.load_workbook(study.root / "results/report.xlsx")["assessments"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]


@pytest.mark.slow
def test_many_joints_fit_two_screens_riskiest_first(opened, study):
    damages = {f"J{number}": np.random.default_rng(number).lognormal(-18 + number / 8, 0.5, 30) for number in range(30)}
    study.use_damages([]).put("data/damages.csv", pd.DataFrame(damages))
    study.config["joints"] = {name: {"strength": "weld"} for name in damages}
    page = opened(study.compute())
    assert page.locator("#summary").bounding_box()["height"] < 1900
    riskiest = study.table("assessments").nsmallest(3, "safe_allowable_km")["joint"]
    assert page.locator("#summary [data-table=assessments] td:first-child").all_inner_texts()[:3] == list(riskiest)


def test_the_workbook_holds_the_tables(example):
    sheet = pd.read_excel(example.root / "results/report.xlsx", "assessments")
    np.testing.assert_allclose(sheet["allowable_km"], example.table("assessments")["allowable_km"], rtol=1e-14)


def test_both_languages_have_the_same_messages_with_the_same_fields():
    english, japanese = (
        {key: {part[1:3] for part in Formatter().parse(text) if part[1]} for key, text in messages(language).items()}
        for language in ("en", "ja")
    )
    assert english == japanese


def test_rounding_is_to_the_safe_side():
    assert [km_down(km) for km in (2_699_999, 999.9, 0)] == ["2,600,000", "990", "0"]
    assert [probability_up(p) for p in (0.00100001, 0.001, 3.21e-7, 0.999)] == ["0.0011", "0.0010", "3.3e-7", "1.00"]
