"""A stage added by the contributors' guide, and the fence around every stage."""

import re

import pytest
from studies import REPOSITORY, copy_of_weldrel

from weldrel.config.overrides import from_assignment
from weldrel.stages import STAGES
from weldrel.tables.assessments import JointVerdict
from weldrel.workflow.job import Job, Undeclared
from weldrel.workflow.pipeline import PIPELINE, plan_run


def test_a_stage_added_by_the_guide_reruns_archives_and_diffs(finished, tmp_path):
    options = copy_of_weldrel(release := tmp_path / "release")
    (release / "weldrel/stages/mass").mkdir()
    guide = (REPOSITORY / "CONTRIBUTING.md").read_text("utf-8")
    for path, code in re.findall(r"```\w+\n# (\S+)\n(.*?)```", guide, re.S):
        (release / path).write_text(code)
    snakefile = release / "Snakefile"
    snakefile.write_text(snakefile.read_text().replace("# Results", 'include: "rules/mass.smk"'))
    registry = release / "weldrel/stages/__init__.py"
    registry.write_text(registry.read_text().replace('"report"', '"mass", "report"'))

    finished.config["mass"] = {"frame": {"table": "data/parts.csv"}}
    assert "mass.frame.table: there is no file" in finished.cli("check", code=2, **options)
    finished.put("data/parts.csv", "kg\n100\n20\n")
    finished.cli("run", **options)
    finished.put("data/parts.csv", "kg\n100\n50\n")
    assert re.findall(r"computed (\w+)", finished.cli("run", "--", "all", **options)) == ["mass", "report"]
    assert "frame: kg 120 → 150" in finished.cli("diff", **options)
    latest = finished.runs()[0]
    assert "data/parts.csv" in latest["inputs"]
    assert "results/masses.parquet" in latest["results"]


def test_a_stage_reaches_only_what_it_declares(finished):
    job = Job(finished.root, PIPELINE, "strengths", *plan_run(finished.root))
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
    names = {"count", "trips", *STAGES, "archive"}
    assert {path.stem for path in REPOSITORY.glob("scripts/*.py")} == names
    assert {path.stem for path in REPOSITORY.glob("rules/*.smk")} == names | {"common"}
    for name in names:
        rule = (REPOSITORY / f"rules/{name}.smk").read_text("utf-8")
        assert re.findall(r"^rule (\w+):", rule, re.M) == [name]
        assert re.findall(r'"scripts/(\w+)\.py"', rule) == [name]


@pytest.mark.parametrize("stage", PIPELINE.stages, ids=STAGES)
def test_a_rule_names_the_tables_that_its_stage_declares(stage):
    takes, gives = (REPOSITORY / f"rules/{stage.name}.smk").read_text("utf-8").split("    output:")
    assert re.findall(r'"results/(\w+)\.parquet"', takes) == [kind.TABLE for kind in stage.reads]
    assert re.findall(r'"(results/[\w.]+)"', gives) == stage.outputs
    assert f'receipts_before("{stage.name}")' in takes
    assert f'receipt("{stage.name}")' in gives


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
    plan = plan_run(example.root, [from_assignment(setting)])[0]
    due = {name for name in plan.stage_keys if plan.due[name]["why"]}
    assert {name for name in due if not due & {stage.name for stage in PIPELINE.before(PIPELINE[name])}} <= first_due
    assert first_due <= due
    assert not any(batch["due"] for batch in plan.batches.values())
