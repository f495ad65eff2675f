"""A gauge is monitored and judged once, however many joints it is part of. The records are synthetic."""

import json

import numpy as np
import pytest
from studies import CURVE_CONSTANT, power_sum, record

from weldrel.measurement.gauge_monitor import GaugeMonitor
from weldrel.stress import trip_checks


def joint(**weights):
    gauges = [{"channel": channel, "weight": weight} for channel, weight in weights.items()]
    return {"gauges": gauges, "unit": "MPa", "strength": "weld"}


def spike_sizes(study):
    (spike,) = study.table("findings").query("code == 'spike'").itertuples()
    return {name: details["size"] for name, details in json.loads(spike.details)["by_joint"].items()}


def test_joints_share_their_gauges_and_keep_their_own_damage(study, monkeypatch):
    data = record(1)
    study.put("data/runs/day1.csv", data)
    weights = np.random.default_rng(0).normal(0, 1, (6, 2)).round(2).tolist()
    study.config["joints"] |= {f"sum{n}": joint(SG01=one, SG02=other) for n, (one, other) in enumerate(weights)}
    monitored, judged = [], []
    finish, faults = GaugeMonitor.finish, trip_checks.gauge_faults
    monkeypatch.setattr(GaugeMonitor, "finish", lambda self: monitored.append(self) or finish(self))
    monkeypatch.setattr(trip_checks, "gauge_faults", lambda *given: judged.append(given) or faults(*given))
    damage = study.compute("segments").table("trips").set_index("joint")["damage"] * CURVE_CONSTANT
    assert len(monitored) == len(judged) == 2
    assert damage["bracket"] == pytest.approx(power_sum(data["SG01"]))
    for n, (one, other) in enumerate(weights):
        assert damage[f"sum{n}"] == pytest.approx(power_sum(one * data["SG01"] + other * data["SG02"]))


def test_a_gauges_fault_reaches_each_joint_at_its_weight_unless_that_joint_excludes_it(study):
    data = record(1)
    data.loc[5000, "SG01"] = 400
    study.put("data/runs/day1.csv", data)
    study.config["joints"] |= {"half": joint(SG01=-0.5, SG02=1), "clean": joint(SG01=1, SG02=1)}
    study.route["exclude_km"] = [{"start_km": 1.9, "end_km": 2.1, "joint": "clean"}]
    sizes = spike_sizes(study.compute())
    assert sizes == {"bracket": pytest.approx(400, rel=0.03), "half": pytest.approx(sizes["bracket"] / 2)}
