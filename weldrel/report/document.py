"""The report's chapters in their order, as one HTML file with no script and nothing to fetch."""

from collections.abc import Iterator, Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from weldrel.report.chapters import axles, fleet, inspections, joints, line, psn, signal, toughness, trips
from weldrel.report.findings import Cause
from weldrel.report.overview import overview
from weldrel.report.page.blocks import Bullets, Cell, Paragraph, Section, Table, table_of, term, text
from weldrel.report.page.results import Results

_LIMITS = {
    "paper": ("terms", "miner", "counting", "lognormal", "guard", "service", "frame"),
    "combined": ("terms_combined", "miner", "counting", "combined", "service", "frame"),
}
_SHORT_FINGERPRINT = 16


def render(
    results: Results, causes: Sequence[Cause], drawing_url: str | None, software: Mapping[str, str], fingerprint: str
) -> bytes:
    say = results.say
    environment = Environment(
        loader=PackageLoader("weldrel.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    page = environment.get_template("report.html").render(
        say=say,
        title=results.config.title or say("page.untitled"),
        fingerprint=fingerprint[:_SHORT_FINGERPRINT],
        summary=overview(results, causes, drawing_url),
        chapters=[*_chapters(results, causes), _audit(results, software, fingerprint)],
        appendices=list(joints.appendix(results)) if results.config.strengths else [],
    )
    return page.encode("utf-8", "backslashreplace")


def _chapters(results: Results, causes: Sequence[Cause]) -> Iterator[Section]:
    """The stages' chapters, then the findings and the limits of the method."""
    say = results.say
    config = results.config
    if config.strengths:
        yield from joints.opening(results)
        for chapter in (trips, signal, line, joints, fleet, inspections):
            yield from chapter.chapters(results)
    if config.psn:
        yield from psn.chapters(results)
    if config.axles:
        yield from axles.chapters(results)
    if config.toughness:
        yield from toughness.chapters(results)

    def cells(cause: Cause) -> dict[str, Cell]:
        return {
            "severity": term(say, cause.severity),
            "place": text(cause.place(results) or None),
            "message": text(f"{cause.sentences(say)} {cause.first.line_to_paste}".strip()),
        }

    listed = table_of(say, "findings", causes, cells) if causes else Paragraph(say("findings.none"))
    yield Section(say("findings.title"), [listed], "findings")
    if config.joints:
        yield Section(
            say("limits.title"),
            [Bullets([say(f"limits.{key}") for key in _LIMITS[config.reliability.bound]])],
            "limits",
        )


def _audit(results: Results, software: Mapping[str, str], fingerprint: str) -> Section:
    say = results.say
    files = [[Cell(path), Cell(digest, "code")] for path, digest in results.tables.inputs.items()]
    blocks = [
        Paragraph(say("audit.intro"), "lead"),
        Paragraph(f"weldrel log {fingerprint}", "code"),
        Table([Cell(say("column.file")), Cell(say("column.sha256"))], files, name="inputs"),
        Paragraph(say("audit.software", versions=", ".join(map(" ".join, software.items()))), "note"),
    ]
    return Section(say("audit.title"), blocks, "audit")
