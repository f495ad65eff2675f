"""How often the answer is safe when damage rises fourfold between reprofilings, and how often a rise is imagined.

It calls the functions that the stages `loads` and `assess` call. A test holds it to a whole study's answer.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from benchmarks.calibration import CONFIDENCE, STRENGTH, TARGET, safe_share_cell
from benchmarks.measure import print_table
from weldrel.base.arrays import Floats
from weldrel.config.routes import Case
from weldrel.reliability.bounds import Sample
from weldrel.reliability.combined import ParameterDraws
from weldrel.reliability.psf import allowable_damage, reliability_index
from weldrel.reliability.uncertainty import LoadUncertainty, StrengthUncertainty
from weldrel.service.places import MeasuredLine, VisitArrays, measured_line
from weldrel.service.trips import ServiceFit, fit_service
from weldrel.tables.line import SheetRow

STUDIES = 2000
PLACES = 12
SPECIMENS = 12
TRIP_SD_LOG = 0.25
# The damage at a share of the way between reprofilings, over that on fresh wheels.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "exponential": lambda wear: 4**wear,
    "linear": lambda wear: 1 + 3 * wear,
    "late": lambda wear: 1 + 3 * wear**3,
}
PLANS = {
    "4, evenly": np.linspace(0, 1, 4),
    "8, evenly": np.linspace(0, 1, 8),
    "12, evenly": np.linspace(0, 1, 12),
    "4, at the two ends": np.array([0.0, 0, 1, 1]),
    "7, five on fresh wheels": np.array([0, 0, 0, 0, 0, 0.5, 1]),
}
_WEARING = Case.model_validate(
    {"share": 1, "damages": "damages.csv", "run_sheet": "sheet.csv", "conditions": {"wear": {"from": 0, "to": 1}}}
)
_PLAIN = Case.model_validate({"share": 1, "damages": "damages.csv"})


def _fitted(trips: Floats, wear: Floats | None, days: Sequence[date | None]) -> tuple[MeasuredLine, ServiceFit]:
    """Fit the trips to the service. `trips` has a row of the places' damages for each trip."""
    trip, place = np.indices(trips.shape).reshape(2, -1)
    ones = np.ones(trips.size)
    first = np.ones_like(trip)
    start_km = place.astype(float)
    names = [str(number) for number in range(len(trips))]
    visits = VisitArrays(trip, first, first, start_km, start_km + 1, trips.ravel(), ones, ones)
    line = measured_line(visits, np.ones(len(trips), bool), 1.0, one_way=True)
    sheet = [
        SheetRow(route="", trip=name, line=0, condition="wear", number=value)
        for name, value in zip(names, [] if wear is None else wear, strict=False)
    ]
    return line, fit_service("", _PLAIN if wear is None else _WEARING, line, names, days, sheet, TRIP_SD_LOG)


def answer(trips: Floats, wear: Floats, tests: Floats) -> float:
    """Return the km by the combined bound, on a line that was measured whole."""
    line, service = _fitted(trips, wear, [None] * len(trips))
    per_km = line.mean_per_km * service.fit.service_factor
    sample = Sample.of(tests)
    load = LoadUncertainty.of_places(line.per_km, line.length_km, per_km, line.covered_km, CONFIDENCE)
    load = replace(load, covered=1.0, trips=service.fit.scatter(), trip_sd_log=TRIP_SD_LOG)
    draws = ParameterDraws.of(StrengthUncertainty(sample.mean_log, sample.sd_log, sample), load)
    return draws.life_km(reliability_index(TARGET), CONFIDENCE)


def over_true_life(shape: str, plan: str, studies: int = STUDIES) -> Floats:
    """Simulate studies with that plan of trips, and return each answer over the true life."""
    rng = np.random.default_rng(1)
    wear = PLANS[plan]
    shares = []
    in_service = SHAPES[shape](np.linspace(0, 1, 10_001)).mean()
    for _ in range(studies):
        places = rng.lognormal(0, 0.5, PLACES)
        levels = SHAPES[shape](wear) * rng.lognormal(-(TRIP_SD_LOG**2) / 2, TRIP_SD_LOG, len(wear))
        true_km = allowable_damage(STRENGTH, TARGET) / (places.mean() * in_service)
        tests = rng.lognormal(STRENGTH.mu, STRENGTH.sigma, SPECIMENS)
        shares.append(answer(np.outer(levels, places), wear, tests) / true_km)
    return np.array(shares)


def share_rising(trips: int, true_sd: float, rise: float = 1.0, studies: int = STUDIES) -> float:
    """Return the share of quarterly series that get `damage_rising`, if damage grows by `rise` from first to last."""
    rng = np.random.default_rng(2)
    found = 0
    days = [date(2020, 1, 1) + timedelta(91 * number) for number in range(trips)]
    for _ in range(studies):
        levels = rng.lognormal(0, true_sd, trips) * rise ** np.linspace(0, 1, trips)
        service = _fitted(np.outer(levels, rng.lognormal(0, 0.5, PLACES)), None, days)[1]
        found += any(finding.code == "damage_rising" for finding in service.findings)
    return found / studies


def main() -> None:
    print_table(
        f"Share safe, and median answer over the true life: {STUDIES:,} studies",
        ["Trips", *SHAPES],
        ([plan, *(safe_share_cell(over_true_life(shape, plan)) for shape in SHAPES)] for plan in PLANS),
    )
    series = {"level, scatter 0.25": (0.25, 1), "level, scatter 0.6": (0.6, 1), "trebling, scatter 0.25": (0.25, 3)}
    print_table(
        f"Share of {STUDIES:,} quarterly series that get damage_rising",
        ["Damage", "4 trips", "8 trips", "12 trips"],
        ([name, *(f"{share_rising(trips, *given):.1%}" for trips in (4, 8, 12))] for name, given in series.items()),
    )
