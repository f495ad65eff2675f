"""Axles: the design check, the curve model and the equivalent stress."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import integrate, stats
from studies import REPOSITORY

from weldrel import InputError
from weldrel.companions.axles.classes import SpeedClass
from weldrel.companions.axles.curves import fit_curve_model
from weldrel.companions.axles.equivalent import of_normal
from weldrel.config.axles import SLOPES


def by_quadrature(mean, sd, slope):
    return integrate.quad(lambda x: x**slope * stats.norm.pdf(x, mean, sd), 0, mean + 15 * sd, points=[mean])[0] ** (
        1 / slope
    )


@pytest.fixture
def design(study):
    study.config = {
        "axles": {
            "a": {
                "design": yaml.safe_load((REPOSITORY / "config.yaml").read_bytes())["axles"]["trailer axle"]["design"]
            }
        }
    }
    return study.config["axles"]["a"]["design"]


def damage(study, measured, **settings):
    study.config = {
        "axles": {
            "a": {
                "damage": {"steel": "SFA640", "part": "fitted", "static_stress_mpa": 23, "measured": measured}
                | settings
            }
        }
    }
    return study.compute().row("axle_damage")


@pytest.mark.parametrize(
    ("speed", "vertical", "lateral", "required", "conventional"),
    [
        (SpeedClass(1, "SA", 300), 0.81, 0.21, (1.99, 1.97), None),
        (SpeedClass(1, "A", 200), 0.54, 0.20, (2.00, 1.95), None),
        (SpeedClass(2, "SA", 130, "express"), 0.351, 0.196, (2.08, 2.04), 1.6),
        (SpeedClass(2, "SA", 160, "commuter"), 0.432, 0.232, (1.56, 1.52), 1.2),
        (SpeedClass(2, "A", 120, "commuter"), 0.4, 0.3, (1.35, 1.26), 1.2),
    ],
)
def test_the_papers_tables_1_to_3(speed, vertical, lateral, required, conventional):
    assert (speed.vertical, speed.lateral) == pytest.approx((vertical, lateral))
    assert (speed.required(True), speed.required(False), speed.required_conventional()) == (*required, conventional)


def test_the_papers_table_4():
    assert [SLOPES[steel, part] for steel in ("SFA640", "S38C-QA") for part in ("fitted", "non_fitted")] == [5, 9, 6, 9]


@pytest.mark.parametrize("arguments", [(2, "A", 121), (2, "SA", 120, "express"), (1, "SA", 371), (1, "A", 150)])
def test_a_speed_outside_its_class_is_refused(arguments):
    with pytest.raises(InputError, match="lies outside"):
        SpeedClass(*arguments)


def test_the_case_worked_by_hand_in_the_manual(study, design):
    table = study.compute().table("axle_design").set_index(["section", "method"])
    columns = ["bending_moment_knm", "torque_knm", "bending_mpa", "torsion_mpa", "safety_factor"]
    assert list(table.loc[("wheel seat", "new"), columns]) == pytest.approx(
        [35.29, 6.45, 61.64, 5.633, 1.609], rel=5e-4
    )
    assert table.loc[("wheel seat", "conventional"), "torque_knm"] == pytest.approx(6.45 * 1.4)
    # At the middle the lateral force's moments cancel, but for half of that at the rail.
    middle = np.hypot(70 * 0.26 + 30 * 0.43 / 2, 15 * 0.26)
    assert table.loc[("middle", "new"), "bending_moment_knm"] == pytest.approx(middle)


@pytest.mark.parametrize("bore_mm", [0, 60])
def test_the_smallest_diameter_just_passes(study, design, bore_mm):
    seat = design["sections"]["wheel seat"]
    seat["bore_mm"] = bore_mm
    smallest = study.compute().table("axle_design")["smallest_diameter_mm"][0]
    for change, verdict in ((0.01, "pass"), (-0.01, "fail")):
        seat["diameter_mm"] = smallest + change
        assert study.compute().table("axle_design")["verdict"][0] == verdict


@pytest.mark.parametrize(("mean", "sd", "slope"), [(30, 3, 5), (23, 2.3, 6), (5, 8, 9)])
def test_the_equivalent_stress_of_a_normal_spectrum(mean, sd, slope):
    assert of_normal(mean, sd, slope).equivalent == pytest.approx(by_quadrature(mean, sd, slope), rel=1e-8)


def test_the_curve_model_recovers_known_constants():
    radius, acceleration = np.array([250.0, 400, 600, 900, 1500, 400]), np.array([0.05, 0.03, 0.06, 0.01, 0.02, -0.01])
    model = fit_curve_model(radius, acceleration, 2.5 * acceleration + 40 * radius**-0.8 + 1, 9 * radius**-0.9 + 0.08)
    assert tuple(vars(model).values()) == pytest.approx((2.5, 40, -0.8, 9, 0.9, 0.08), rel=1e-6)
    with pytest.raises(InputError, match="does not converge"):
        fit_curve_model(radius, acceleration, 1 + radius / 1000, radius / 1e4)
    with pytest.raises(InputError, match="too few"):
        fit_curve_model(radius[:3], acceleration[:3], radius[:3], radius[:3])


def test_a_line_is_assessed_by_the_fitted_model(study):
    def stretch(radius, speed):
        excess = (speed / 3.6) ** 2 / 9.80665 / radius - 80 / 1067
        return {"mean_mpa": 23 * (2.5 * excess + 40 * radius**-0.8 + 1), "sd_mpa": 23 * (9 * radius**-0.9 + 0.08)}

    curves = ((300, 70), (450, 85), (600, 70), (900, 110), (1500, 90))
    measured = {
        f"R{r}": stretch(r, v) | {"km": 1, "curve": {"radius_m": r, "cant_mm": 80, "speed_kmh": v}} for r, v in curves
    }
    study.put("line.csv", "km,radius_m,cant_mm,speed_kmh\n2,500,80,75\n8,straight,0,120\n")
    out = 0.2 * by_quadrature(*stretch(500, 75).values(), 5) ** 5 + 0.8 * by_quadrature(23, 23 * 0.08, 5) ** 5
    expected = ((out + by_quadrature(23, 2.3, 5) ** 5) / 2) ** 0.2
    assert damage(study, measured, line="line.csv", gauge_mm=1067).equivalent_mpa == pytest.approx(expected, rel=1e-5)
    assert "axle_extrapolated" not in study.findings()
    study.put("line.csv", "km,radius_m,cant_mm,speed_kmh\n2,250,80,60\n8,straight,0,120\n")
    damage(study, measured, line="line.csv", gauge_mm=1067)
    assert "axle_extrapolated" in study.findings()


def test_the_round_trip_a_new_diameter_and_the_papers_ratio(study):
    measured = {f"axle {axle}": {"axle": axle, "km": 5, "mean_mpa": 33.24, "sd_mpa": 0} for axle in (1, 4)}
    row = damage(study, measured, reference_mpa=[30, 35.5])
    assert (row.ratio, row.verdict) == (pytest.approx(35.5 / 33.24), "pass")
    row = damage(study, measured, reference_mpa=35.5, diameter_mm=180, new_diameter_mm=170)
    assert (row.equivalent_mpa, row.verdict) == (pytest.approx(33.24 * (18 / 17) ** 3), "fail")


def test_a_record_and_its_histogram_agree_whatever_the_noise(study):
    turns = np.arange(40_000) / 40
    noise = 0.2 * np.random.default_rng(1).standard_normal(len(turns))
    study.put(
        "axle.csv", pd.DataFrame({"bending [MPa]": np.where(turns < 250, 40, 25) * np.sin(2 * np.pi * turns) + noise})
    )
    study.put("counts.csv", "stress_amplitude,count\n40,250\n25,750\n")
    recording = {"records": "axle.csv", "channel": "bending", "sample_rate_hz": 400, "speed_kmh": 36 * np.pi * 0.86}
    expected = (((0.25 * 40**5 + 0.75 * 25**5) + by_quadrature(23, 2.3, 5) ** 5) / 2) ** 0.2
    assert damage(study, {"a": {"histogram": "counts.csv", "km": 2.7}}).equivalent_mpa == pytest.approx(expected)
    assert damage(study, {"a": recording}, wheel_diameter_mm=860).equivalent_mpa == pytest.approx(expected, rel=0.005)
