"""Speed classes, dynamic coefficients and required safety factors (Kozuka et al., Tables 1-4)."""

from dataclasses import dataclass

from weldrel.base.errors import InputError

# By system and division: the speeds in km/h above which and up to which the class holds.
_SPEEDS = {(1, "SA"): (200, 370), (1, "A"): (150, 280), (2, "SA"): (120, 160), (2, "A"): (0, 120)}
# By system and division: the lateral coefficient's constant, and its rise per km/h.
_LATERAL = {(1, "SA"): (0.030, 0.00060), (1, "A"): (0.030, 0.00085), (2, "SA"): (0.040, 0.0012), (2, "A"): (0.3, 0.0)}
# By system, division and service: the required safety factor of a fitted part, and of one that is not fitted.
_REQUIRED = {
    (1, "SA", None): (1.99, 1.97),
    (1, "A", None): (2.00, 1.95),
    (2, "SA", "express"): (2.08, 2.04),
    (2, "SA", "commuter"): (1.56, 1.52),
    (2, "A", None): (1.35, 1.26),
}
_REQUIRED_CONVENTIONAL = {"express": 1.6, "commuter": 1.2}
_CONVENTIONAL_TOP_KMH = 350


@dataclass(frozen=True)
class SpeedClass:
    """The system and division of a vehicle, which set its dynamic coefficients and required safety factors."""

    system: int
    division: str
    speed_kmh: float
    service: str | None = None

    def __post_init__(self) -> None:
        above, up_to = _SPEEDS[self.system, self.division]
        if not above < self.speed_kmh <= up_to:
            raise InputError(
                f"{self.speed_kmh:g} km/h lies outside system {self.system}, division {self.division}, which covers "
                f"speeds above {above} up to {up_to} km/h. Choose the class that holds the design speed."
            )
        if (self.system, self.division) == (2, "SA") and self.service is None:
            raise InputError("system 2, division SA needs service: express or service: commuter.")

    @property
    def vertical(self) -> float:
        """The dynamic coefficient of the vertical load."""
        return 0.4 if (self.system, self.division) == (2, "A") else 0.0027 * self.speed_kmh

    @property
    def lateral(self) -> float:
        """The dynamic coefficient of the lateral load."""
        constant, per_kmh = _LATERAL[self.system, self.division]
        return constant + per_kmh * self.speed_kmh

    @property
    def has_conventional_method(self) -> bool:
        return self.speed_kmh <= _CONVENTIONAL_TOP_KMH

    def required(self, fitted: bool) -> float:
        """Return the safety factor that the new method requires of a part that is fitted, or is not."""
        service = self.service if (self.system, self.division) == (2, "SA") else None
        if_fitted, if_not_fitted = _REQUIRED[self.system, self.division, service]
        return if_fitted if fitted else if_not_fitted

    def required_conventional(self) -> float | None:
        """Return the safety factor that the conventional method requires. System 1 leaves it to agreement: None."""
        return _REQUIRED_CONVENTIONAL[self.service] if self.system == 2 and self.service else None
