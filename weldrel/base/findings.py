"""Things worth knowing about the data that do not stop a run. Their wording is in `messages/`."""

from dataclasses import dataclass, field, replace
from typing import Any

# With these the data can only understate damage, so that a pass proves nothing.
UNDERSTATING = frozenset(
    {"clipping", "overflow", "dead_channel", "time_unit_assumed", "distance_jitter", "implausibly_low_stress"}
)
_INFORMATIVE = frozenset(
    {"despiked", "filtered", "excluded_km", "rows_ignored", "time_rounded", "fitted_slope", "code_curve", "short_flat"}
    | {"autocorrelation", "damage_concentrated", "stress_below_tests", "motion_interpolated"}
)


@dataclass(frozen=True)
class Finding:
    """`details` fill the message that `code` names."""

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
