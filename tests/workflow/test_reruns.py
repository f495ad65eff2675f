"""What a run recomputes, through the command line."""

import os
import random
import re
import shutil
import sys

import pytest
from studies import REPOSITORY, copy_of_weldrel, existing, fatigue_tests, output_of, record

from weldrel.store import inputs
from weldrel.workflow.pipeline import plan_run


def counted(study, *arguments, **options):
    return re.findall(r"counted data/runs/(\S+)", study.cli("run", *arguments, **options))


def edit_unseen(path):
    """One digit changes. The size and the modification time stay."""
    before = path.stat()
    path.write_bytes(
        re.sub(rb"(\n100\.0,72\.0,-?)(\d)", lambda m: m[1] + b"%d" % ((int(m[2]) + 5) % 10), path.read_bytes())
    )
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


def fresh_tables(study, folder, cores):
    shutil.copytree(study.root, folder, ignore=shutil.ignore_patterns("results", "archive", ".*"))
    existing(folder).cli("run", "--cores", cores)
    return existing(folder).table_bytes()


@pytest.mark.slow
def test_a_new_record_is_counted_alone_and_a_removed_one_leaves(finished):
    before = finished.table_bytes()
    path = finished.put("data/runs/day3.csv", record(3))
    assert counted(finished) == ["day3.csv"]
    difference = finished.cli("diff")
    assert "coast: 1 record added, 12.4 → 18.6 km" in difference
    assert re.search(r"life, bracket: allowable [\d,]+ → [\d,]+ km", difference)
    path.unlink()
    assert counted(finished) == []
    assert finished.table_bytes() == before


@pytest.mark.slow
def test_settings_and_new_tests_at_a_fixed_slope_read_no_record(finished):
    finished.config["reliability"] = {"confidence": 0.95, "target_failure_probability": 0.005, "segment_km": 0.5}
    finished.config["assessments"]["life"]["service"][0]["km"] = 1e5
    finished.put("data/tests.csv", fatigue_tests(each=4))
    assert counted(finished) == []
    assert (finished.row().km, finished.row("load_bounds").n, finished.row("strength_bounds").n) == (1e5, 24, 16)
    assert "reliability.confidence: not set → 0.95" in finished.cli("diff", "1", "2")


def test_content_decides_not_time(finished):
    (finished.root / "data/runs/day1.csv").touch()
    assert "up to date" in finished.cli("run")
    edit_unseen(finished.root / "data/runs/day2.csv")
    assert "out of date" in finished.cli("show", "assessments")
    assert counted(finished) == ["day2.csv"]
    assert len(finished.runs()) == 2


def test_a_note_adds_a_run_and_deleted_results_come_back_the_same(finished):
    before = {path.name: path.read_bytes() for path in (finished.root / "results").iterdir()}
    shutil.rmtree(finished.root / "results")
    assert counted(finished, "-m", "checked; $(true) {x}") == []
    assert {path.name: path.read_bytes() for path in (finished.root / "results").iterdir()} == before
    assert [run["message"] for run in finished.runs()] == ["checked; $(true) {x}", ""]


@pytest.mark.slow
def test_new_numerics_recompute_what_they_affect(finished, tmp_path):
    release = tmp_path / "release"
    options = copy_of_weldrel(release)
    life = finished.row().allowable_km_distribution_free
    with (release / "weldrel/reliability/guard.py").open("a") as source:
        source.write("Moments.mean_bound = lambda self, n, confidence: 1e-3\n")
    assert counted(finished, **options) == []
    assert finished.row().allowable_km_distribution_free < life / 10
    with (release / "weldrel/stress/rainflow.py").open("a") as source:
        source.write("MAX_SLOPE = 61\n")
    assert sorted(counted(finished, **options)) == ["day1.csv", "day2.csv"]
    assert "weldrel source" in finished.cli("diff")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_after_random_edits_the_tables_equal_those_of_a_fresh_run(finished, tmp_path, seed):
    rng, study = random.Random(seed), finished

    def any_record():
        return rng.choice(sorted((study.root / "data/runs").iterdir()))

    edits = [
        lambda: study.put("data/runs/day0.csv", record(7)),
        lambda: any_record().unlink(),
        lambda: edit_unseen(any_record()),
        lambda: any_record().rename(study.root / "data/runs/renamed.csv"),
        lambda: study.put("data/tests.csv", fatigue_tests(5)),
        lambda: study.config["strengths"]["weld"].update(slope="fit"),
        lambda: study.joint.update(factor=1.3),
        lambda: study.config["joints"].update(transom=study.joint | {"channel": "SG02"}),
        lambda: study.config.update(reliability={"confidence": 0.9, "segment_km": 0.5, "method": "monte_carlo"}),
        lambda: study.route.update(exclude_km=[[1, 1.5]]),
        lambda: study.put("results/load_bounds.parquet", b"spoilt"),
        lambda: shutil.rmtree(study.root / ".weldrel/stamps"),
    ]
    rng.shuffle(edits)
    for batch in (edits[:1], edits[1:6], edits[6:]):
        for edit in batch:
            edit()
        study.cli("run", "--cores", 1 + seed)
    assert study.table_bytes() == fresh_tables(study, tmp_path / "fresh", 2 - seed)
    study.cli("verify")


def test_a_dry_run_says_what_is_outdated_and_why(finished):
    before = finished.table_bytes()
    edit_unseen(finished.root / "data/runs/day1.csv")
    dry = finished.cli("run", "--", "-n")
    assert "count data/runs/day1.csv: no count" in dry
    assert "line: data/runs/day1.csv is edited\n" in dry
    assert finished.table_bytes() == before


def snakemake(study, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--snakefile", REPOSITORY / "Snakefile"]
    return output_of(*command, *arguments, cwd=study.root)


@pytest.mark.slow
def test_plain_snakemake_does_the_same_and_is_archived(finished):
    assert "Nothing to be done" in snakemake(finished)
    before = finished.table_bytes()
    edit_unseen(finished.root / "data/runs/day1.csv")
    snakemake(finished, "results/segments.parquet")
    assert finished.table_bytes()["segments.parquet"] != before["segments.parquet"]
    assert len(finished.runs()) == 1
    snakemake(finished)
    assert len(finished.runs()) == 2
    assert "up to date" in finished.cli("run")


@pytest.mark.slow
def test_overrides_are_honoured_and_archived_as_merged(finished, tmp_path):
    usual = finished.table_bytes()
    finished.put("strict.yaml", "reliability: {confidence: 0.95}")
    snakemake(finished, "--configfile", "strict.yaml")
    strict = finished.table_bytes()
    assert strict != usual
    assert "reliability.confidence: not set → 0.95" in finished.cli("diff")
    assert "byte for byte" in finished.cli("verify", "--rerun")
    assert "Nothing to be done" in snakemake(finished, "--config", "reliability={confidence: 0.95}")
    assert "87.5%" in finished.cli("run")
    assert finished.table_bytes() == usual
    for way in (["--set", "reliability.confidence=0.95"], ["--", "--configfile", "strict.yaml"]):
        assert "95%" in finished.cli("run", *way)
        assert finished.table_bytes() == strict
    finished.cli("run", "--set", "assessments.life.service[1].km=7", "--", "--config", "title=x")
    assert finished.row().km == 7
    assert "with its overrides: joints.bracket.facter" in finished.cli(
        "run", "--set", "joints.bracket.facter=2", code=2
    )


@pytest.mark.slow
def test_until_and_forcerun(finished):
    before = finished.table_bytes()
    forced = finished.cli("run", "--", "--forcerun", "count")
    assert re.findall(r"\[(\d+/\d+)\] counted data/runs/(\S+)", forced) == [("1/11", "day1.csv"), ("2/11", "day2.csv")]
    again = finished.cli("run", "--", "-R", "loads")
    assert set(re.findall(r"computed (\w+)", again)) == {"loads", "cracks", "assess", "fleet", "inspections", "report"}
    assert "[6/6] computed report" in again
    assert finished.table_bytes() == before
    finished.config["reliability"] = {"segment_km": 0.5}
    computed = re.findall(r"computed (\w+)", finished.cli("run", "--", "--until", "loads"))
    assert sorted(computed) == ["line", "loads", "segments", "signal"]
    assert "assessments.parquet" not in finished.table_bytes()
    assert len(finished.runs()) == 1


def test_an_unchanged_file_is_not_hashed_again(finished, monkeypatch):
    finished.cli("run")
    hashed, file_hash = [], inputs.file_hash
    monkeypatch.setattr(inputs, "file_hash", lambda path: hashed.append(path.name) or file_hash(path))
    (finished.root / "data/runs/day2.csv").touch()
    plan_run(finished.root)[0]
    assert hashed == ["day2.csv"]


@pytest.mark.slow
def test_a_large_record_is_hashed_by_its_job_and_known_again_after_a_touch(finished):
    path = finished.put("data/runs/large.csv", record(5).to_csv(index=False) + "\n" * inputs.DEFER_FROM_BYTES)
    assert plan_run(finished.root)[0].files["data/runs/large.csv"].sha256 is None
    assert counted(finished) == ["large.csv"]
    assert finished.runs()[0]["inputs"]["data/runs/large.csv"] == inputs.file_hash(path)
    path.touch()
    assert "up to date" in finished.cli("run")
