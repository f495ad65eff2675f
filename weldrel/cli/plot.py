"""`weldrel plot`: a joint's stress in time, read from the records."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.files import write_atomically
from weldrel.base.wording import Wording
from weldrel.cli.samples import Samples, SelectedSignal, Selection
from weldrel.cli.text import printable
from weldrel.measurement.trip import Link
from weldrel.report.page.decimation import Decimator
from weldrel.report.page.trace import Trace

_POINTS = 300_000
_FORMS = {".html": Trace.html, ".svg": Trace.svg, ".png": Trace.png}


def plot_joint(root: Path, selection: Selection, output: Path) -> None:
    """Draw the first trip that has the selected stretch."""
    if output.suffix.lower() not in _FORMS:
        raise InputError(f"the output {output} must end in {', '.join(_FORMS)}.")
    signal = SelectedSignal(root, selection)
    label = signal.label
    say = Wording(signal.config.language)
    for trip in signal.trips():
        decimator = Decimator(_POINTS)
        for record in trip.records:
            for columns in _selected(signal.samples(trip, record), record.link is not Link.GAP):
                decimator.add(*columns)
        points = decimator.points()
        if np.isfinite(points[1]).any():
            break
    else:
        raise signal.none_found()
    km = points[2, np.isfinite(points[2])]
    title = f"{selection.joint}, {label}, {selection.record or trip.name}, km {km[0]:.2f} → {km[-1]:.2f}"
    note = say("signal.zoom") + (say("signal.thinned", samples=decimator.bucket) if decimator.bucket > 2 else "")
    names = say("signal.time" if trip.is_timed else "signal.row"), say("signal.stress"), "km"
    write_atomically(output, _FORMS[output.suffix.lower()](Trace(title, note, names, points)))
    print(printable(f"{title}: {output}"))


def _selected(chunks: Iterator[Samples], inside_before: bool) -> Iterator[list[Floats]]:
    """Yield the times, stresses and km of the selected samples."""
    for chunk in chunks:
        inside = chunk.is_selected
        columns = (chunk.time_s, chunk.stress_mpa, chunk.km)
        # The first sample of a stretch that follows a pause is preceded by a missing one, which breaks the line.
        starts = np.flatnonzero(inside & ~np.append(inside_before, inside[:-1]))
        at = np.cumsum(inside)[starts] - 1
        inside_before = bool(inside[-1])
        if inside.any():
            yield [np.insert(c[inside], at, np.nan if c is chunk.stress_mpa else c[starts]) for c in columns]
