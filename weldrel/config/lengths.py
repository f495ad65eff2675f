"""The segment lengths that are tried on a route."""

from dataclasses import dataclass

MIN_SEGMENTS = 3


@dataclass(frozen=True)
class Lengths:
    """`first` is the configured length, or where that is `auto`, the one to try first."""

    first: float
    automatic: bool
    candidates: list[float]

    @classmethod
    def of(cls, configured: float | str, step_km: float) -> "Lengths":
        if isinstance(configured, str):
            first = PREFERRED_KM if steps_in(PREFERRED_KM, step_km) else step_km
        else:
            first = configured
        return cls(first, configured == "auto", sorted({first, *(km for km in CANDIDATE_KM if steps_in(km, step_km))}))


# The segment lengths worth trying. Otani et al. found 1 km long enough and 0.5 km too short, on one line.

PREFERRED_KM = 1.0
CANDIDATE_KM = (0.25, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0)


def steps_in(segment_km: float, step_km: float) -> int | None:
    steps = round(segment_km / step_km)
    return steps if steps and abs(steps * step_km - segment_km) < 1e-9 * segment_km else None
