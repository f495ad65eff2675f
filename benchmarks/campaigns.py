"""Random campaigns of the virtual railway, from files to verdict, against their true lives.

WELDREL_BENCH_CAMPAIGNS sets their number, and WELDREL_BENCH_SEED the first seed. Seeds below 1300 were looked at while
the methods were made, so the default starts there. To look into one:

    python -c "from benchmarks.railway import *; import pathlib; draw_campaign(17).write(pathlib.Path('study'))"
"""

import json
import os
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import pyarrow.parquet as pq

from benchmarks.in_process import compute
from benchmarks.measure import print_table
from benchmarks.railway import JOINT, Campaign, Variation, draw_campaign
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.store.folder import findings_path, table_path

# A pass beyond this many true lives needs a warning that names its cause.
FAR_BEYOND = 1.3
_PROCESSES = 2


@dataclass(frozen=True)
class Outcome:
    """What weldrel made of one campaign. Where it gave no answer, `refusal` says why."""

    seed: int
    bound: str
    difficulties: tuple[str, ...]
    is_sound: bool
    is_covered: bool
    specimen_luck: float
    trip_luck: float
    refusal: str | None = None
    ratio: float | None = None  # the answer over the true life
    passes_beyond: bool = False  # the judged joint passes a plan of one true life
    within: str | None = None  # the frame's verdict on 0.3 true lives
    warnings: tuple[str, ...] = ()
    cause_named: bool = False

    @property
    def passes_far_beyond_unwarned(self) -> bool:
        return self.passes_beyond and (self.ratio or 0) > FAR_BEYOND and not self.cause_named

    @property
    def is_false_alarm(self) -> bool:
        return self.is_sound and (self.refusal is not None or self.within == "inconclusive")


def assess_study(root: Path) -> list[Finding]:
    """Runs the stages up to `assess` in this process, without Snakemake, and gives their findings."""
    findings = []
    for stage in compute(root, until="assess"):
        findings += [Finding(**each) for each in json.loads((root / findings_path(stage)).read_bytes())]
    return findings


def judge(campaign: Campaign, folder: Path, variation: Variation | None = None) -> Outcome:
    """Writes the campaign into `folder`, and assesses it there."""
    campaign.write(folder, variation)
    known = {
        "seed": campaign.seed,
        "bound": campaign.choices.bound,
        "difficulties": tuple(difficulty.name for difficulty in campaign.difficulties),
        "is_sound": campaign.is_sound,
        "is_covered": campaign.is_covered,
        "specimen_luck": campaign.strength.luck,
        "trip_luck": campaign.trip_luck,
    }
    try:
        findings = assess_study(folder)
    except InputError as error:
        return Outcome(**known, refusal=" ".join(str(error).split()))
    rows = pq.read_table(folder / table_path("assessments")).to_pylist()
    (beyond,) = (row for row in rows if (row["assessment"], row["joint"]) == ("beyond", JOINT))
    within = {row["verdict"] for row in rows if row["assessment"] == "within"}
    warnings = {each.code for each in findings if each.severity == "warning" and each.joint in (None, JOINT)}
    return Outcome(
        **known,
        ratio=beyond["safe_allowable_km"] / campaign.life_km,
        passes_beyond=beyond["verdict"] == "pass",
        within=next(verdict for verdict in ("inconclusive", "fail", "pass") if verdict in within),
        warnings=tuple(sorted(warnings)),
        cause_named=any(warnings.intersection(codes) for codes in campaign.causes.values()),
    )


def outcome_of(seed: int) -> Outcome:
    """A crash is listed as a refusal, so that the other campaigns' outcomes are not lost."""
    campaign = draw_campaign(seed)
    with TemporaryDirectory() as scratch:
        try:
            return judge(campaign, Path(scratch))
        except Exception as error:
            return Outcome(seed, campaign.choices.bound, ("crashed",), True, campaign.is_covered, 1, 1, repr(error))


def _share(outcomes: Sequence[Outcome], holds: Callable[[Outcome], bool]) -> str:
    count = sum(map(holds, outcomes))
    return f"{count} of {len(outcomes)} ({count / len(outcomes):.1%})" if outcomes else ""


def _figures(name: str, outcomes: Sequence[Outcome]) -> list[str]:
    """A refusal is no answer, so it cannot improve the share that pass beyond the true life."""
    answered = [each for each in outcomes if each.is_covered and each.refusal is None]
    sound = [each for each in outcomes if each.is_sound]
    sound_ratios = [each.ratio for each in answered if each.is_sound]
    return [
        name,
        str(len(outcomes)),
        _share(answered, lambda each: each.passes_beyond),
        f"{median(each.ratio for each in answered):.2f}" if answered else "",
        str(sum(each.passes_far_beyond_unwarned for each in answered)),
        _share(sound, lambda each: each.is_false_alarm),
        _share(sound, lambda each: each.within == "fail"),
        f"{median(sound_ratios):.2f}" if sound_ratios else "",
    ]


def _offender(outcome: Outcome) -> list[str]:
    return [
        str(outcome.seed),
        outcome.bound if outcome.is_covered else f"{outcome.bound}, not covered",
        *(f"{number:.2f}" for number in (outcome.ratio, outcome.specimen_luck, outcome.trip_luck)),
        "; ".join(outcome.difficulties),
        ", ".join(outcome.warnings),
    ]


def print_outcomes(outcomes: Sequence[Outcome]) -> None:
    header = ["Campaigns", "Covered: pass beyond the true life", "Covered: median answer"]
    header += [f"Covered: beyond {FAR_BEYOND}, unwarned", "Sound: inconclusive or refused", "Sound: fail at 0.3"]
    header += ["Sound: median answer"]
    bounds = {bound: [each for each in outcomes if each.bound == bound] for bound in ("combined", "paper")}
    rows = [_figures(name, some) for name, some in (bounds | {"all": outcomes}).items()]
    print_table(f"Synthetic campaigns, seeds {outcomes[0].seed} to {outcomes[-1].seed}", ["Bound", *header], rows)

    names = sorted({name for each in outcomes for name in each.difficulties})
    rows = [_figures(name, [each for each in outcomes if name in each.difficulties]) for name in names]
    print_table("By difficulty, under either bound", ["Difficulty", *header], rows)

    header = ["Seed", "Bound", "Answer", "Luck of the specimens", "Luck of the trips", "Difficulties", "Warnings"]
    rows = [_offender(each) for each in outcomes if each.passes_far_beyond_unwarned]
    print_table(f"Passes beyond {FAR_BEYOND} true lives, with no warning that names a cause", header, rows)
    rows = [_offender(each) for each in outcomes if each.is_false_alarm and each.refusal is None]
    print_table("Inconclusive with sound data", header, rows)
    refused = [each for each in outcomes if each.refusal is not None]
    rows = [[str(each.seed), "sound" if each.is_sound else "faulty", each.refusal[:200]] for each in refused]
    print_table("Refused", ["Seed", "Data", "Message"], rows)

    sound = [each for each in outcomes if each.is_sound and each.refusal is None]
    counts = Counter(code for each in sound for code in each.warnings)
    rows = [[code, str(count)] for code, count in counts.most_common()]
    print_table(f"Warnings in the {len(sound)} answers from sound data", ["Code", "Campaigns"], rows)
    seeds = [str(each.seed) for each in outcomes if each.is_covered and each.passes_beyond]
    print(f"\nSeeds that pass beyond the true life on a covered line: {', '.join(seeds) or 'none'}")


def main() -> None:
    first = int(os.environ.get("WELDREL_BENCH_SEED", "1300"))
    seeds = range(first, first + int(os.environ.get("WELDREL_BENCH_CAMPAIGNS", "300")))
    with ProcessPoolExecutor(_PROCESSES, get_context("spawn")) as pool:
        print_outcomes(list(pool.map(outcome_of, seeds)))
