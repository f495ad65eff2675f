"""The report's chapters in their order, as one HTML file with no script and nothing to fetch."""

from collections.abc import Iterator, Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from weldrel.report.chapters import axles, fleet, joints, line, psn, signal, toughness, working
from weldrel.report.chapters.summary import summary
from weldrel.report.findings import Cause
from weldrel.report.page.blocks import Block, Bullets, Cell, Paragraph, SectionBlock, TableBlock, table_of, term, text
from weldrel.report.results import Results

# The messages `limits.*` that apply under each bound.
_LIMITS = {
    "paper": ("terms", "miner", "counting", "lognormal", "guard", "service", "frame"),
    "combined": ("terms_combined", "miner", "counting", "combined", "service", "frame"),
}
_SHORT_FINGERPRINT = 16


def render(
    results: Results, causes: Sequence[Cause], drawing_url: str | None, software: Mapping[str, str], fingerprint: str
) -> bytes:
    """Return the whole report as HTML."""
    say = results.say
    environment = Environment(
        loader=PackageLoader("weldrel.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    page = environment.get_template("report.html").render(
        say=say,
        title=results.config.title or say("page.untitled"),
        fingerprint=fingerprint[:_SHORT_FINGERPRINT],
        summary=summary(results, causes, drawing_url),
        chapters=[*_chapters(results, causes), _audit(results, software, fingerprint)],
        appendices=list(working.appendix(results)) if results.config.strengths else [],
    )
    return page.encode("utf-8", "backslashreplace")


def _chapters(results: Results, causes: Sequence[Cause]) -> Iterator[SectionBlock]:
    """Yield the chapters that this study has, in their order."""
    config = results.config
    if config.strengths:
        yield from joints.steps_chapter(results)
        yield from line.trips_chapter(results)
        yield from signal.chapters(results)
        yield from line.damage_chapter(results)
        yield from joints.chapters(results)
        yield from fleet.fleet_chapter(results)
        yield from fleet.inspections_chapter(results)
    if config.psn:
        yield psn.chapter(results)
    if config.axles:
        yield axles.chapter(results)
    if config.toughness:
        yield toughness.chapter(results)
    yield _findings(results, causes)
    if config.joints:
        limits = [results.say(f"limits.{key}") for key in _LIMITS[config.reliability.bound]]
        yield SectionBlock(results.say("limits.title"), [Bullets(limits)], "limits")


def _findings(results: Results, causes: Sequence[Cause]) -> SectionBlock:
    """Make the chapter that lists every finding."""
    say = results.say

    def cells(cause: Cause) -> dict[str, Cell]:
        return {
            "severity": term(say, cause.severity),
            "place": text(cause.place(results) or None),
            "message": text(f"{cause.sentences(say)} {cause.first.line_to_paste}".strip()),
        }

    listed = table_of(say, "findings", causes, cells) if causes else Paragraph(say("findings.none"))
    return SectionBlock(say("findings.title"), [listed], "findings")


def _audit(results: Results, software: Mapping[str, str], fingerprint: str) -> SectionBlock:
    """Make the chapter with the fingerprint, each input's hash and the software's versions."""
    say = results.say
    files = [[Cell(path), Cell(digest, "code")] for path, digest in results.tables.inputs.items()]
    blocks: list[Block] = [
        Paragraph(say("audit.intro"), "lead"),
        Paragraph(f"weldrel log {fingerprint}", "code"),
        TableBlock([Cell(say("column.file")), Cell(say("column.sha256"))], files, name="inputs"),
        Paragraph(say("audit.software", versions=", ".join(map(" ".join, software.items()))), "note"),
    ]
    return SectionBlock(say("audit.title"), blocks, "audit")
