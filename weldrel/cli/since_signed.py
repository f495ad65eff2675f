"""The first thing that `weldrel run` says, if the new run allows less than the last one that was signed."""

from collections.abc import Iterator

from weldrel.base.errors import InputError
from weldrel.base.rounding import km_down, number
from weldrel.cli.text import printable
from weldrel.store.archive.log import Archive, Run
from weldrel.store.archive.signatures import signatures_of, stored_signatures
from weldrel.store.archive.tables import tables_of
from weldrel.tables.assessments import FrameVerdict

# A distance that is shorter by less than this share differs only by rounding.
_ROUNDING = 1e-4


def print_loss_since_signed(archive: Archive, run: Run) -> None:
    """Warn if `run` allows less than the last signed run did."""
    if not stored_signatures(archive):
        return
    try:
        lines = list(_losses(archive, run))
    except (InputError, OSError):
        lines = ["The last signed run could not be read, so this one was not compared with it. Try `weldrel verify`."]
    if lines:
        print("\n" + "\n".join(map(printable, lines)))


def _losses(archive: Archive, run: Run) -> Iterator[str]:
    """Yield a line for each assessment that has lost distance, or its pass, since the last signed run."""
    runs = archive.runs()
    signatures = signatures_of(archive, runs)
    signed = next((each for each in reversed(runs) if signatures[each.id]), run)
    if signed.id == run.id:
        return
    before = {row.assessment: row for row in tables_of(archive, signed)[FrameVerdict]}
    day = signatures[signed.id][-1].says["time"][:10]
    for now in tables_of(archive, run)[FrameVerdict]:
        then = before.get(now.assessment)
        if then is None:
            continue
        if now.safe_allowable_km < then.safe_allowable_km * (1 - _ROUNDING):
            new = km_down(now.safe_allowable_km)
            old = km_down(then.safe_allowable_km)
            if new == old:
                new = number(now.safe_allowable_km, 5)
                old = number(then.safe_allowable_km, 5)
            yield (
                f"LESS THAN WAS SIGNED: {now.assessment} now allows {new} km from new, at {now.governing_joint}. "
                f"Run {signed.id}, signed on {day}, allowed {old} km."
            )
        elif then.verdict == "pass" and now.verdict == "inconclusive":
            yield f"NO LONGER PROVEN: {now.assessment} passed in run {signed.id}, signed on {day}."
