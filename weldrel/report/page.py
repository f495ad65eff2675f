"""The report's chapters in their order, as one HTML file with no script and nothing to fetch."""

from collections.abc import Iterator, Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from weldrel.findings import Finding
from weldrel.report.axle_chapter import axle_study
from weldrel.report.blocks import TERM, TEXT, Bullets, Cell, Paragraph, Section, Table, table_of
from weldrel.report.overview import overview, place_of
from weldrel.report.psn_chapter import psn_study
from weldrel.report.results import Results
from weldrel.report.toughness_chapter import toughness_study
from weldrel.report.weld_chapters import weld_chapters

_LIMITS = ("terms", "miner", "counting", "lognormal", "guard", "service", "frame")
_SHORT_FINGERPRINT = 16


def render(results: Results, findings: Sequence[Finding], software: Mapping[str, str], fingerprint: str) -> bytes:
    say = results.say
    environment = Environment(
        loader=PackageLoader("weldrel.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    page = environment.get_template("report.html").render(
        say=say,
        title=results.config.title or say("page.untitled"),
        fingerprint=fingerprint[:_SHORT_FINGERPRINT],
        summary=overview(results, findings),
        chapters=[*_chapters(results, findings), _audit(results, software, fingerprint)],
    )
    return page.encode("utf-8", "backslashreplace")


def _chapters(results: Results, findings: Sequence[Finding]) -> Iterator[Section]:
    say, config = results.say, results.config
    yield from weld_chapters(results)
    for key, names, blocks in (
        ("psn", config.psn, psn_study),
        ("axle", config.axles, axle_study),
        ("toughness", config.toughness, toughness_study),
    ):
        if names:
            yield Section(say(f"{key}.title"), [Section(name, list(blocks(results, name))) for name in names], key)
    rows = [
        {"severity": found.severity, "place": place_of(results, found) or None}
        | {"message": say(f"finding.{found.code}", **found.details)}
        for found in findings
    ]
    table = table_of(say, "findings", rows, {"severity": TERM, "place": TEXT, "message": TEXT})
    yield Section(say("findings.title"), [table if rows else Paragraph(say("findings.none"))], "findings")
    if config.joints:
        yield Section(say("limits.title"), [Bullets([say(f"limits.{key}") for key in _LIMITS])], "limits")


def _audit(results: Results, software: Mapping[str, str], fingerprint: str) -> Section:
    say = results.say
    files = [[Cell(path), Cell(digest, "code")] for path, digest in results.inputs.items()]
    blocks = [
        Paragraph(say("audit.intro"), "lead"),
        Paragraph(f"weldrel log {fingerprint}", "code"),
        Table([Cell(say("column.file")), Cell(say("column.sha256"))], files, name="inputs"),
        Paragraph(say("audit.software", versions=", ".join(map(" ".join, software.items()))), "note"),
    ]
    return Section(say("audit.title"), blocks, "audit")
