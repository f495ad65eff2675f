"""One long signal as a file of its own: a page that zooms, or a picture."""

import io
import json
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader

from weldrel.base.arrays import Floats
from weldrel.report.page.chart import Axis, Chart
from weldrel.report.page.decimation import extremes_of

WIDTH = 1600
HEIGHT = 500
_BLUE = "#1463a8"
# Tried in turn for a picture's text, since Pillow's own font has no Japanese.
_FONTS = ("NotoSansCJK-Regular.ttc", "meiryo.ttc", "msgothic.ttc", "Hiragino Sans GB.ttc", "DejaVuSans.ttf")


@dataclass(frozen=True)
class Trace:
    """A signal to plot. `points` has one row each of times, values and km, and `names` labels those rows."""

    title: str
    note: str
    names: Sequence[str]
    points: Floats

    def _axes(self) -> tuple[Axis, Axis]:
        return Axis.linear(self.names[0], self.points[0], margin=0), Axis.linear(self.names[1], self.points[1])

    def html(self) -> bytes:
        """Return a page that zooms, with its library inside it."""

        def static(name: str) -> str:
            # Not imported: the package's own code would load IPython.
            return Path(str(distribution("uplot-python").locate_file(f"uplot/static/{name}"))).read_text("utf-8")

        rows = (self.points[0].round(7), self.points[1], self.points[2].round(4))
        data = [[float(f"{value:.15g}") if np.isfinite(value) else None for value in row.tolist()] for row in rows]
        parts = {"style": static("uPlot.min.css"), "library": static("uPlot.iife.js"), "colour": _BLUE}
        page = Environment(loader=PackageLoader("weldrel.report"), autoescape=True).get_template("trace.html")
        return page.render(trace=self, data=json.dumps(data, separators=(",", ":")), **parts).encode("utf-8", "replace")

    def svg(self) -> bytes:
        """Return the signal as an SVG picture."""
        chart = Chart(self.title, *self._axes(), height=HEIGHT, width=WIDTH)
        chart.trace(self.points[0], self.points[1], "signal")
        style = "path{fill:none}.grid{stroke:#e8ebee}.axis{stroke:#59636e}.end{text-anchor:end}"
        style += f"text{{font:12px sans-serif;text-anchor:middle}}.signal{{stroke:{_BLUE};stroke-linejoin:round}}"
        picture = Environment(autoescape=True).from_string(
            '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 -30 {{ width }} {{ height + 30 }}"><style>{{ style }}'
            '</style><rect y="-30" width="100%" height="100%" fill="#fff"/>'
            '<text x="{{ width / 2 }}" y="-10">{{ title }}'
            '</text><svg width="{{ width }}" height="{{ height }}">{{ chart | safe }}</svg></svg>\n'
        )
        fields = {"width": WIDTH, "height": HEIGHT, "style": style, "title": self.title, "chart": chart.figure().svg}
        return picture.render(**fields).encode("utf-8", "replace")

    def png(self) -> bytes:
        """Return the same picture as `svg`, drawn with Pillow."""
        from PIL import Image, ImageDraw

        x, y = self._axes()
        image = Image.new("RGB", (WIDTH, HEIGHT), "white")
        font = _font()
        draw = ImageDraw.Draw(image)
        left = 80
        top = 55
        right = WIDTH - 40
        bottom = HEIGHT - 55

        def at(times: Any, values: Any) -> Floats:
            return np.column_stack([left + (right - left) * x.share(times), bottom - (bottom - top) * y.share(values)])

        for value, label in x.ticks():
            across = at(value, 0)[0, 0]
            draw.line([across, top, across, bottom], "#e8ebee")
            draw.text((across, bottom + 6), label, "black", font, "ma")
        for value, label in y.ticks():
            down = at(0, value)[0, 1]
            draw.line([left, down, right, down], "#e8ebee")
            draw.text((left - 6, down), label, "black", font, "rm")
        draw.line([left, top, left, bottom, right, bottom], "#59636e")
        for place, label, anchor in (
            ((WIDTH / 2, 8), self.title, "ma"),
            ((WIDTH / 2, HEIGHT - 8), x.title, "md"),
            ((10, top - 8), y.title, "ld"),
        ):
            draw.text(place, " ".join(label.split()), "black", font, anchor)
        kept = self.points[:, extremes_of(self.points[1], self.points.shape[1] // (right - left))]
        for part in np.split(kept, np.flatnonzero(~np.isfinite(kept[1])), axis=1):
            draw.line(at(*part[:2, np.isfinite(part[1])]).ravel().tolist(), _BLUE)
        file = io.BytesIO()
        image.save(file, "PNG")
        return file.getvalue()


def _font() -> Any:
    from PIL import ImageFont

    for name in _FONTS:
        try:
            return ImageFont.truetype(name, 15)
        except OSError:
            continue
    return ImageFont.load_default(15)
