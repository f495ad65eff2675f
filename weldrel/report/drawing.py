"""The user's picture of the frame, with each joint marked by its worst verdict."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.report.page.blocks import Drawing, Marker, verdict_cell
from weldrel.report.page.results import Results
from weldrel.report.ranking import by_risk
from weldrel.tables.assessments import JointVerdict, worst_verdict
from weldrel.tables.table import grouped

_MAX_BYTES = 20 * 10**6
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}
# A browser shows an SVG as a picture only if it names its namespace.
_SVG = re.compile(rb"<(\w+:)?svg\s[^>]*xmlns[^>]*")
_VIEW_BOX = re.compile(rb"""viewBox=["']\s*[^\s,]+[\s,]+[^\s,]+[\s,]+([\d.]+)[\s,]+([\d.]+)""")
_SIZE = re.compile(rb"""\s(width|height)=["'][^"']*["']""")
_IN_THE_LEGEND = 24


def _with_a_size(tag: re.Match[bytes]) -> bytes:
    """An SVG with no size would shrink to nothing. It gets its view box in inches, and the page scales that down."""
    box = _VIEW_BOX.search(tag[0])
    if box is None:
        return tag[0]
    name, attributes = _SIZE.sub(b"", tag[0]).split(maxsplit=1)
    return b'%s width="%sin" height="%sin" %s' % (name, box[1], box[2], attributes)


def as_data_url(path: Path) -> str:
    """For an `img` element, in which an SVG can neither run a script nor fetch anything."""
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"the drawing is above the limit of {_MAX_BYTES // 10**6} MB. Save it smaller.")
    data = path.read_bytes()
    kind = next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)
    if kind is None and data.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<") and _SVG.search(data):
        kind = "svg+xml"
        data = _SVG.sub(_with_a_size, data, count=1)
    if kind is None:
        raise InputError("the drawing is not a PNG, JPEG or SVG picture. Save it as one of those.")
    return f"data:image/{kind};base64,{base64.b64encode(data).decode()}"


def _markers(results: Results) -> Iterator[Marker]:
    """The riskiest joint first. A joint's number is its place in the config."""
    joints = results.config.joints
    verdicts = grouped(by_risk(results[JointVerdict]), lambda row: row.joint)
    numbers = {name: number for number, name in enumerate(joints, 1)}
    for name in dict.fromkeys([*verdicts, *joints]):
        if at := joints[name].at:
            verdict = worst_verdict([row.verdict for row in verdicts.get(name, [])])
            yield Marker(numbers[name], name, verdict_cell(results.say, verdict), at[0], at[1])


def marked_drawing(results: Results, url: str) -> Drawing:
    say = results.say
    markers = list(_markers(results))
    notes = [say("drawing.caption")]
    if len(markers) > _IN_THE_LEGEND:
        notes.append(say("drawing.legend_cut", count=_IN_THE_LEGEND))
    if unplaced := len(results.config.joints) - len(markers):
        notes.append(say("drawing.unplaced", count=unplaced))
    return Drawing(" ".join(notes), url, markers, sorted(markers[:_IN_THE_LEGEND], key=lambda each: each.number))
