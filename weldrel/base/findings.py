"""Things worth knowing about the data that do not stop a run. The messages word them, under `finding`."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from weldrel.base.files import data_hash
from weldrel.base.wording import Wording, messages

# With these the data can only understate damage, so that a pass proves nothing.
UNDERSTATING = frozenset(
    {"clipping", "overflow", "dead_channel", "time_unit_assumed", "distance_jitter", "implausibly_low_stress"}
    | {"distance_overstated", "rate_too_slow", "rate_in_doubt", "implausible_density"}
    | {"clock_in_doubt", "quiet_while_moving", "gauge_only_noise", "gauge_lost", "condition_not_covered"}
    | {"measured_before_rise"}
)
_INFORMATIVE = frozenset(
    {"despiked", "filtered", "excluded_km", "rows_ignored", "time_rounded", "fitted_slope", "code_curve", "short_flat"}
    | {"autocorrelation", "damage_concentrated", "stress_below_tests", "motion_interpolated", "excluded_posts"}
    | {"excluded_whole", "overlap", "order_by_name", "cut_through", "line_covered", "line_covered_at_least"}
    | {"combined_longer", "time_dated", "padding_dropped", "columns_ignored", "fixes_untimed"}
    | {"repaired", "burst_repaired", "hum_repaired", "zero_step_repaired", "fewer_cracks"}
    | {"stray_fixes", "distance_at_stand", "not_lognormal", "left_out_worse", "incomplete_segments", "few_peaks_missed"}
    | {"stretch_missed"}
)


@dataclass(frozen=True)
class Finding:
    """`details` fill the message that `code` names.

    `line_km`, `landmark` and `config` among them add a sentence, and `wording` picks another message of that code.
    """

    code: str
    details: dict[str, Any] = field(default_factory=dict)
    route: str | None = None
    record: str | None = None
    joint: str | None = None

    @property
    def severity(self) -> str:
        return "info" if self.code in _INFORMATIVE else "warning"

    def at(self, **place: Any) -> "Finding":
        return replace(self, **place)

    @property
    def _key(self) -> str:
        return "_".join(filter(None, (self.code, self.details.get("wording"))))

    @property
    def line_to_paste(self) -> str:
        """The line of the config that deals with it, if one does."""
        if "config" in self.details:
            return str(self.details["config"])
        return Wording()(f"paste.{self._key}", **self.details) if f"paste.{self._key}" in messages("en") else ""

    def sentences(self, say: Wording) -> str:
        """All of the message but its line to paste."""
        details = self.details
        sentences = [say(f"finding.{self._key}", **details)]
        if "line_km" in details:
            place = ", ".join(filter(None, (f"km {details['line_km']:.1f}", details["landmark"])))
            sentences.append(say("page.on_line", place=place))
        if "config" in details:
            sentences.append(say("page.cure"))
        elif self.line_to_paste:
            sentences.append(say(f"before_paste.{self._key}"))
        return " ".join(sentences)

    def message(self, say: Wording) -> str:
        return " ".join(filter(None, (self.sentences(say), self.line_to_paste)))


def new_findings(findings: Iterable[Finding], seen: set[str]) -> list[Finding]:
    """Those that are not in `seen`, which gains them. Whoever reads a file carries its findings."""
    found = {data_hash(vars(each)): each for each in findings}
    new = [finding for key, finding in found.items() if key not in seen]
    seen.update(found)
    return new
