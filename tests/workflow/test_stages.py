"""A stage added by the contributors' guide, and the fence around every stage."""

import re

import pytest
from studies import REPOSITORY, copy_of_weldrel

from benchmarks.in_process import stages
from weldrel.config.overrides import from_assignment
from weldrel.tables.assessments import JointVerdict
from weldrel.tables.registry import TABLES
from weldrel.workflow.job import Job, Undeclared
from weldrel.workflow.pipeline import plan_run
from weldrel.workflow.results import check_results


@pytest.mark.slow
def test_a_stage_added_by_the_guide_reruns_archives_and_diffs(finished, tmp_path):
    options = copy_of_weldrel(release := tmp_path / "release")
    guide = (REPOSITORY / "CONTRIBUTING.md").read_text("utf-8")
    for path, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", guide, re.S):
        (release / path).write_text(code)
    for path, after, line in re.findall(r"^\| `(\S+)` \| `(.+?)` \| `(.+?)` \|$", guide, re.M):
        lines = (release / path).read_text("utf-8").split("\n")
        number = next(number for number, each in enumerate(lines) if each.lstrip().startswith(after))
        indent = re.match(" *", lines[number])[0]
        lines.insert(number, indent + line)
        (release / path).write_text("\n".join(lines), "utf-8")

    finished.config["mass"] = {"frame": "data/parts.csv"}
    assert "mass.frame: there is no file" in finished.cli("check", code=2, **options)
    finished.put("data/parts.csv", "kg\n100\n20\n")
    finished.cli("run", **options)
    finished.put("data/parts.csv", "kg\n100\n50\n")
    assert re.findall(r"computed (\w+)", finished.cli("run", "--", "all", **options)) == ["mass", "report"]
    assert finished.row("masses").kg == 150
    assert "masses.parquet" in finished.cli("diff", **options)
    latest = finished.runs()[0]
    assert "data/parts.csv" in latest["inputs"]
    assert "results/masses.parquet" in latest["results"]


def test_a_stage_reaches_only_what_it_declares(finished):
    job = Job(finished.root, *plan_run(finished.root), stages()["strengths"], [])
    assert job.config.reliability.confidence == 0.875
    for reach in (lambda: job.config.routes, lambda: job.config.cases, lambda: job.config.reliability.seed):
        with pytest.raises(AttributeError):
            reach()
    for reach in (
        lambda: job.tables[JointVerdict],
        lambda: job.write(JointVerdict, []),
        lambda: job.input_file("data/runs/day1.csv").__enter__(),
        lambda: job.trip_files("routes.coast"),
        job.records,
        job.identity,
    ):
        with pytest.raises(Undeclared):
            reach()


def test_each_rule_has_a_file_and_a_script_of_its_name():
    names = {"count", "trips", *stages(), "archive"}
    assert {path.stem for path in REPOSITORY.glob("scripts/*.py")} == names
    assert {path.stem for path in REPOSITORY.glob("rules/*.smk")} == names | {"common"}
    for name in names:
        rule = (REPOSITORY / f"rules/{name}.smk").read_text("utf-8")
        assert re.findall(r"^rule (\w+):", rule, re.M) == [name]
        assert re.findall(r'"scripts/(\w+)\.py"', rule) == [name]
        assert f'"logs/{name}' in rule


def test_every_table_has_one_rule_and_every_rule_has_its_results_checked():
    outputs = [path for stage in stages().values() for path in stage.outputs if path.endswith(".parquet")]
    assert sorted(outputs) == sorted(f"results/{name}.parquet" for name in TABLES)
    # A rule with no input at all would never ask the study which results are outdated.
    assert all(stage.inputs for stage in stages().values())


@pytest.mark.parametrize(
    ("setting", "first_due"),
    [
        ("reliability.confidence=0.9", {"strengths", "loads"}),
        ("reliability.target_failure_probability=0.01", {"cracks"}),
        ("reliability.segment_km=0.5", {"line"}),
        ("strengths.fillet.miner.median=0.5", {"cracks"}),
        ("joints.bracket.stress_cov=0.1", {"cracks"}),
        ("assessments.commuter.service[1].km=7", {"assess"}),
        ("fleet.km_per_year=9", {"fleet", "inspections"}),
        ("inspection.every_km=1e5", {"fleet", "inspections"}),
        ("title=other", {"report"}),
    ],
)
def test_a_setting_reruns_only_what_depends_on_it(example, setting, first_due):
    plan, config = plan_run(example.root, [from_assignment(setting)])
    outdated = set(check_results(example.root, plan, config).outdated)
    stale = {name for name, stage in stages().items() if outdated & set(stage.outputs)}
    first = {name for name in stale - {"report"} if not outdated & set(stages()[name].inputs)} or stale
    assert first <= first_due <= stale
    assert not plan.new_batches
