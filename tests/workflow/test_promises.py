"""What docs/reruns.md and docs/cluster.md promise: the cost of a change, overrides, and a job's resources."""

import re
import shutil
from dataclasses import replace

import pytest
import yaml
from studies import REPOSITORY, Study, fatigue_tests, record

from benchmarks.in_process import stages
from weldrel.cli.run import run_study
from weldrel.cli.snakemake import Call
from weldrel.config.overrides import from_assignment, merged
from weldrel.store.messages import reported_problems
from weldrel.store.plan import Plan
from weldrel.workflow import resources
from weldrel.workflow.pipeline import is_current, plan_run
from weldrel.workflow.runner import run_job, script_of

COAST = ["day1.csv", "day2.csv"]
ALL = [*COAST, "valley.csv"]


def two_routes(root):
    study = Study(root)
    study.config["strengths"]["weld"] = {"tests": "data/tests.csv", "slope": 3}
    study.config["routes"]["valley"] = study.route | {"records": "data/valley.csv"}
    study.route.update(trips="data/runs/*", records="day*.csv")
    return study


@pytest.fixture
def three_trips(built_once, tmp_path):
    """A copy of a study whose three records are counted and joined. Each is a trip."""

    def build(root):
        study = two_routes(root)
        study.put("data/tests.csv", fatigue_tests())
        for seed, name in enumerate(["runs/1/day1.csv", "runs/2/day2.csv", "valley.csv"]):
            study.put(f"data/{name}", record(seed))
        study.compute("line")

    return two_routes(shutil.copytree(built_once("three trips", build), tmp_path / "study"))


def stored_trips(study):
    """Each file of a trip in the cache, with its inode. A file that is written again gets another."""
    paths = (study.root / ".weldrel/trips").glob("*/*-*")
    return {(path, path.stat().st_ino) for path in paths if b'{"trip":' in path.read_bytes()}


def cost(study):
    """Rerun. Returns the names of the records that were counted, and the number of trips that were joined."""
    study.save()
    plan = plan_run(study.root)[0]
    counted = [task["record"].rpartition("/")[2] for batch in plan.new_batches for task in plan.tasks_in(batch)]
    before = stored_trips(study)
    study.compute("line")
    return sorted(counted), len(stored_trips(study) - before)


def day1(study):
    return study.root / "data/runs/1/day1.csv"


CHANGES = {
    "record added": (lambda study: study.put("data/runs/3/day3.csv", record(7)), ["day3.csv"], 1),
    "record edited": (lambda study: study.put("data/runs/1/day1.csv", record(7)), ["day1.csv"], 1),
    "record removed": (lambda study: shutil.rmtree(day1(study).parent), [], 0),
    "record renamed": (lambda study: day1(study).rename(day1(study).with_stem("day0")), [], 1),
    "record touched": (lambda study: day1(study).touch(), [], 0),
    "confidence": (lambda study: study.config.update(reliability={"confidence": 0.9}), [], 0),
    "target": (lambda study: study.config.update(reliability={"target_failure_probability": 0.01}), [], 0),
    "segment length": (lambda study: study.config.update(reliability={"segment_km": 0.5}), [], 0),
    "planned km": (lambda study: study.config["assessments"]["life"]["service"][0].update(km=5), [], 0),
    "tests at a fixed slope": (lambda study: study.put("data/tests.csv", fatigue_tests(5)), [], 0),
    "factor": (lambda study: study.joint.update(factor=1.3), [], 3),
    "unit": (lambda study: study.joint.update(unit="GPa"), [], 3),
    "channel": (lambda study: study.joint.update(channel="SG02"), ALL, 3),
    "slope": (lambda study: study.config["strengths"]["weld"].update(slope=5), ALL, 3),
    "step_km": (lambda study: study.config.update(reliability={"step_km": 0.1}), ALL, 3),
    "a route's speed": (lambda study: study.route.update(speed={"channel": "v", "unit": "m/s"}), COAST, 2),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_costs_what_the_manual_says(three_trips, name):
    change, counted, joined = CHANGES[name]
    change(three_trips)
    assert cost(three_trips) == (counted, joined)


def test_new_tests_cost_a_new_reading_if_the_slope_is_fitted(three_trips):
    three_trips.config["strengths"]["weld"]["slope"] = "fit"
    three_trips.compute("line").put("data/tests.csv", fatigue_tests(5))
    assert cost(three_trips) == (ALL, 3)


def test_a_factor_costs_a_new_reading_if_a_repair_has_a_threshold(three_trips):
    three_trips.route["despike_mpa"] = 500
    assert cost(three_trips) == (COAST, 2)
    three_trips.joint["factor"] = 1.3
    assert cost(three_trips) == (COAST, 3)


def test_a_new_motion_file_joins_only_the_trips_that_it_serves(three_trips):
    log = record()[["t", "v"]]
    speed = three_trips.route.pop("speed")
    three_trips.route["motion"] = {"file": "motion.csv", "time": "t", "speed": speed}
    for trip in (1, 2):
        three_trips.put(f"data/runs/{trip}/motion.csv", log)
    three_trips.compute("line").put("data/runs/2/motion.csv", log.assign(v=70))
    assert cost(three_trips) == ([], 1)


def test_mappings_merge_lists_are_replaced_or_addressed_and_null_removes():
    config = b"a: {b: 1, c: 2, gone: 3}\nwhole: [1, 2]\nitems: [{km: 1}, {km: 2}]\n"
    settings = ["a.b=5", "a.gone=null", 'a."1.5 t"=7', "whole=[9]", "items[2].km=8"]
    assert yaml.safe_load(merged(config, list(map(from_assignment, settings)))) == {
        "a": {"b": 5, "c": 2, "1.5 t": 7},
        "whole": [9],
        "items": [{"km": 1}, {"km": 8}],
    }


@pytest.mark.slow
def test_files_apply_first_then_config_then_set(finished):
    finished.put("file.yaml", "title: file\nreliability: {confidence: 0.9, seed: 2, segment_km: 0.5}")
    on_disk = (finished.root / "config.yaml").read_bytes()
    config = ["--config", "reliability={confidence: 0.95, seed: 3}"]
    finished.cli("run", "--set", "reliability.confidence=0.99", "--", *config, "--configfile", "file.yaml")
    difference = finished.cli("diff")
    for setting in ("segment_km: not set → 0.5", "seed: not set → 3", "confidence: not set → 0.99"):
        assert setting in difference
    assert (finished.root / "config.yaml").read_bytes() == on_disk
    assert not is_current(finished.root)


def test_a_current_study_does_not_start_snakemake(finished, monkeypatch, capsys):
    monkeypatch.delattr(Call, "run")
    assert run_study(finished.root, Call(1, None, []), [], "", strict=False) == 0
    assert "Everything is up to date" in capsys.readouterr().out


@pytest.mark.slow
def test_without_its_cache_a_study_comes_out_the_same(finished):
    before = finished.table_bytes()
    shutil.rmtree(finished.root / ".weldrel")
    finished.cli("run", "-m", "again")
    assert finished.table_bytes() == before
    assert not (finished.root / "set-aside").exists()


def plan_of_one_record(study, name, size):
    """The plan, as if the record had that size, and the name of its batch."""
    path = f"data/runs/{name}"
    study.put(path, "never read")
    study.save()
    plan = plan_run(study.root)[0]
    return replace(plan, files={path: replace(plan.files[path], size=size)}), plan.new_batches[0]


@pytest.mark.parametrize(
    ("name", "size", "memory_mb", "threads", "minutes"),
    [
        ("small.csv", (32 << 20) - 1, 1000, 1, 10),
        ("long.csv", 32 << 20, 1000, 4, 10),
        ("longer.csv", 900_000_000, 1000, 4, 13),
        ("whole.mat", 100 << 20, 2200, 4, 10),
    ],
)
def test_a_batch_asks_by_the_size_of_its_records(study, name, size, memory_mb, threads, minutes):
    plan, batch = plan_of_one_record(study, name, size)
    assert resources.memory_mb(plan, batch) == memory_mb
    assert resources.count_threads(plan, batch, cores=None) == threads
    assert resources.minutes(plan, batch) == minutes


def test_a_later_stage_asks_by_the_size_of_the_study(study):
    plan, _ = plan_of_one_record(study, "huge.csv", 30_000 << 20)
    assert (resources.memory_mb(plan, None), resources.minutes(plan, None)) == (2030, 30)
    assert resources.archive_minutes(plan) == 20


def test_only_the_small_stages_stay_on_the_submitting_host():
    rules = {path.stem: path.read_text("utf-8") for path in REPOSITORY.glob("rules/*.smk") if path.stem != "common"}
    local = {name for name, text in rules.items() if "localrule: True" in text}
    assert local == {"sn_curves", "strengths", "psn", "axles", "toughness"}
    assert {name for name, text in rules.items() if re.search(r"mem_mb=.*\n.*runtime=", text)} == set(rules) - local


def test_a_job_that_succeeds_when_tried_again_leaves_no_error(three_trips, monkeypatch):
    def out_of_memory(job):
        raise MemoryError

    plan = Plan.load(three_trips.compute("strengths").root)
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(script_of("strengths"), "run", out_of_memory)
        run_job(three_trips.root, plan, None, stages()["strengths"])
    assert "strengths: MemoryError" in reported_problems(three_trips.root)[0]
    run_job(three_trips.root, plan, None, stages()["sn_curves"])
    assert reported_problems(three_trips.root)
    run_job(three_trips.root, plan, None, stages()["strengths"])
    assert not reported_problems(three_trips.root)
