"""The segment lengths that are tried on a route."""

from dataclasses import dataclass

MIN_SEGMENTS = 3
# The segment lengths worth trying. Otani et al. found 1 km long enough and 0.5 km too short, on one line.
PREFERRED_KM = 1.0
CANDIDATE_KM = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)


@dataclass(frozen=True)
class Lengths:
    """A route's segment lengths in km. `first` is the configured one, or for `auto` the one to try first."""

    first: float
    automatic: bool
    candidates: list[float]

    @classmethod
    def of(cls, configured: float | str, step_km: float) -> "Lengths":
        """List the lengths for a configured `segment_km`. Only whole multiples of the step are candidates."""
        if isinstance(configured, str):
            first = PREFERRED_KM if steps_in(PREFERRED_KM, step_km) else step_km
        else:
            first = configured
        candidates = {km for km in CANDIDATE_KM if steps_in(km, step_km)}
        return cls(first, configured == "auto", sorted({first, *candidates}))


def steps_in(segment_km: float, step_km: float) -> int | None:
    """Return the number of steps in a segment, or None if that is not a whole number."""
    steps = round(segment_km / step_km)
    return steps if steps and abs(steps * step_km - segment_km) < 1e-9 * segment_km else None
