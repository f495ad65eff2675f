"""Monte Carlo beside plain sampling, and whole studies: a large fleet and a large report."""

from collections.abc import Iterator
from functools import partial
from math import log
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measure import WELDREL, cost_of, print_table, require_close, seconds_of
from benchmarks.studies import fresh_run, write_config
from weldrel.reliability.life import Life, RouteLoad, assess
from weldrel.reliability.lognormal import Lognormal
from weldrel.reliability.plain_sampling import plain_monte_carlo

_STRENGTH = Lognormal(-0.23, 0.55)
_TARGET = 0.001
_ERROR = 0.01


def _on_target(sigma: float, segments: float) -> list[tuple[Lognormal, float]]:
    """Return an exposure of that scatter and length whose failure probability is the target."""
    service = [(RouteLoad.known(Lognormal(-15, sigma), 1), segments)]
    factor = Life(_STRENGTH, _TARGET, closed_form=False).damage_factor(service)
    return [(Lognormal(-15 + log(factor), sigma), segments)]


def _assessment_seconds(sigma: float, segments: float) -> float:
    """Time one Monte Carlo assessment with its convolution check, from a cold start."""
    exposure = _on_target(sigma, segments)

    def work() -> None:
        result = assess(exposure, Life(_STRENGTH, _TARGET), "monte_carlo", 1, _ERROR)
        require_close("Monte Carlo", result.failure_probability, _TARGET, 4 * _ERROR)

    return min(seconds_of(work) for _ in range(3))


def _sampling_rows() -> Iterator[list[str]]:
    for sigma in (1.5, 2.5, 3.724):
        times = {segments: _assessment_seconds(sigma, segments) for segments in (1, 1e3, 1e5, 1e8)}
        exposure = _on_target(sigma, 1e5)
        sample = partial(plain_monte_carlo, exposure, _STRENGTH, 1, 1e-9, max_draws=2 * 10**8)
        per_trial = seconds_of(sample) / sample()[-1].trials
        # A short run misses the rare large trials, and would flatter its own error. E[Φ²] is the chance that the
        # damage exceeds the larger of two strengths, which is close to lognormal.
        larger = Lognormal(_STRENGTH.mu + _STRENGTH.sigma * 0.5642, _STRENGTH.sigma * 0.8256)
        variance = max(Life(larger, _TARGET).convolution.probability(exposure) - _TARGET**2, 0.0)
        plain = per_trial * max(100, variance / (_ERROR * _TARGET) ** 2)
        yield [
            f"{sigma}",
            *(f"{1000 * time:.0f} ms" for time in times.values()),
            f"{plain:,.1f} s",
            f"{plain / times[1e5]:,.0f}",
        ]


def _large_study(folder: Path, joints: int, frames: int) -> Path:
    """Write a study of five routes of 100 km, in which a third of the joints need Monte Carlo."""
    rng = np.random.default_rng(1)
    names = [f"J{i}" for i in range(joints)]
    routes = [f"R{i}" for i in range(5)]
    sigmas = rng.uniform(0.4, 1.9, joints)
    folder.mkdir()
    for route in routes:
        logs = -17.5 - sigmas**2 / 2 + rng.normal(0, 0.4, joints) + sigmas * rng.standard_normal((100, joints))
        pd.DataFrame(np.exp(logs), columns=names).to_csv(folder / f"{route}.csv", index=False)
    rows = [(f"F{frame}", route, rng.integers(1e4, 1e5)) for frame in range(frames) for route in routes]
    pd.DataFrame(rows, columns=["frame", "route", "km"]).to_csv(folder / "fleet.csv", index=False)
    write_config(
        folder,
        joints={name: {"strength": "weld"} for name in names},
        routes={route: {"damages": f"{route}.csv"} for route in routes},
        assessments={f"on {route}": {"service": [{"route": route, "km": 3e6}]} for route in routes},
        fleet="fleet.csv" if frames else None,
        reliability={"bound": "combined"},
    )
    return folder


def _study_rows(scratch: Path) -> Iterator[list[str]]:
    yield ["`weldrel --help`", f"{min(cost_of([*WELDREL, '--help'], scratch).seconds for _ in range(5)):.2f} s"]
    fleet = fresh_run(_large_study(scratch / "fleet", 20, 1000), 2, ())
    yield ["1,000 frames, 20 joints, 5 routes", f"{fleet.seconds:.0f} s"]
    wide = fresh_run(_large_study(scratch / "wide", 100, 0), 2, ())
    size = (scratch / "wide/results/report.html").stat().st_size
    yield ["100 joints, 5 routes, 5 assessments", f"{wide.seconds:.0f} s, report {size / 1e6:.1f} MB"]


def main() -> None:
    header = ["σL", "k = 1", "k = 1e3", "k = 1e5", "k = 1e8", "Plain sampling, k = 1e5 (projected)", "Ratio"]
    print_table("One assessment to 1% at p = 0.001", header, _sampling_rows())
    with TemporaryDirectory() as scratch:
        print_table("Whole runs on two cores", ["Study", "Measured"], _study_rows(Path(scratch)))
