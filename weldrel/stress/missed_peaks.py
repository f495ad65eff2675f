"""The damage that is lost because samples seldom fall on a peak."""

from collections.abc import Sequence

from weldrel.base.findings import Finding
from weldrel.stress.bands import RESTORED
from weldrel.stress.sample import SampledStretch
from weldrel.tables.segments import STATED_LOSS

# From here on the loss is a warning. It is that of a mode with eight samples to a cycle.
_WARNED_LOSS = 0.07


def loss_of(sample: Sequence[SampledStretch]) -> float:
    """`1 − counted damage / damage of the band-limited signal`."""
    restored = sum(each.weight * float(each.ratios[RESTORED]) for each in sample)
    return max(1 - sum(each.weight for each in sample) / restored, 0.0) if restored else 0.0


def upsampled_by(sample: Sequence[SampledStretch]) -> float | None:
    """The ratio by which records were upsampled, if those hold at least half of a loss that is worth stating."""

    def lost(each: SampledStretch) -> float:
        return each.weight * (float(each.ratios[RESTORED]) - 1)

    upsampled = [each for each in sample if each.analysis.upsampled_by > 1]
    if not upsampled or loss_of(sample) < STATED_LOSS or 2 * sum(map(lost, upsampled)) < sum(map(lost, sample)):
        return None
    return max(upsampled, key=lost).analysis.upsampled_by


def missed_peaks_findings(sample: Sequence[SampledStretch]) -> list[Finding]:
    if (loss := loss_of(sample)) < STATED_LOSS:
        return []
    code = "peaks_missed" if loss >= _WARNED_LOSS else "few_peaks_missed"
    if ratio := upsampled_by(sample):
        return [Finding(code, {"loss": round(loss, 2), "wording": "upsampled", "ratio": ratio})]
    return [Finding(code, {"loss": round(loss, 2), "config": "restore_peaks: true"})]
