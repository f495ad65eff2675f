"""Reading the user's picture of the frame, so that it can stand inside the report."""

import base64
import re
from pathlib import Path

from weldrel.base.errors import InputError

_MAX_BYTES = 20 * 10**6
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpeg"}
# A browser shows an SVG as a picture only if it names its namespace.
_SVG = re.compile(rb"<(\w+:)?svg\s[^>]*xmlns[^>]*")
_VIEW_BOX = re.compile(rb"""viewBox=["']\s*[^\s,]+[\s,]+[^\s,]+[\s,]+([\d.]+)[\s,]+([\d.]+)""")
_SIZE = re.compile(rb"""\s(width|height)=["'][^"']*["']""")


def as_data_url(path: Path) -> str:
    """Read a PNG, JPEG or SVG file as the data URL of an `img` element.

    In such an element an SVG can neither run a script nor fetch anything.
    """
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


def _with_a_size(tag: re.Match[bytes]) -> bytes:
    """Give an SVG's root tag its view box as a size in inches, which the page scales down.

    An SVG with no size would shrink to nothing.
    """
    box = _VIEW_BOX.search(tag[0])
    if box is None:
        return tag[0]
    name, attributes = _SIZE.sub(b"", tag[0]).split(maxsplit=1)
    return b'%s width="%sin" height="%sin" %s' % (name, box[1], box[2], attributes)
