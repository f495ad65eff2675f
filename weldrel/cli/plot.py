"""`weldrel plot`: a joint's stress in time, read from the records."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.files import write_atomically
from weldrel.base.wording import Wording
from weldrel.cli.samples import Samples, Wish, WishedSignal
from weldrel.cli.text import printable
from weldrel.measurement.trip import Link
from weldrel.report.page.decimation import Decimator
from weldrel.report.page.trace import Trace

_POINTS = 300_000
_FORMS = {".html": Trace.html, ".svg": Trace.svg, ".png": Trace.png}


def plot_joint(root: Path, wish: Wish, output: Path) -> None:
    """Draw the first trip that has the wished stretch."""
    if output.suffix.lower() not in _FORMS:
        raise InputError(f"the output {output} must end in {', '.join(_FORMS)}.")
    signal = WishedSignal(root, wish)
    label = signal.label
    say = Wording(signal.config.language)
    for trip in signal.trips():
        decimator = Decimator(_POINTS)
        for record in trip.records:
            for columns in _wished(signal.samples(trip, record), record.link is not Link.GAP):
                decimator.add(*columns)
        if np.isfinite((points := decimator.points())[1]).any():
            break
    else:
        raise signal.none_found()
    km = points[2, np.isfinite(points[2])]
    title = f"{wish.joint}, {label}, {wish.record or trip.name}, km {km[0]:.2f} → {km[-1]:.2f}"
    note = say("signal.zoom") + (say("signal.thinned", samples=decimator.bucket) if decimator.bucket > 2 else "")
    names = say("signal.time" if trip.records[0].clock.interval_s else "signal.row"), say("signal.stress"), "km"
    write_atomically(output, _FORMS[output.suffix.lower()](Trace(title, note, names, points)))
    print(printable(f"{title}: {output}"))


def _wished(chunks: Iterator[Samples], inside_before: bool) -> Iterator[list[Floats]]:
    """Times, stresses and km."""
    for chunk in chunks:
        inside = chunk.is_wished
        columns = (chunk.time_s, chunk.stress_mpa, chunk.km)
        # The first sample of a stretch that follows a pause is preceded by a missing one, which breaks the line.
        starts = np.flatnonzero(inside & ~np.append(inside_before, inside[:-1]))
        at = np.cumsum(inside)[starts] - 1
        inside_before = bool(inside[-1])
        if inside.any():
            yield [np.insert(c[inside], at, np.nan if c is chunk.stress_mpa else c[starts]) for c in columns]
