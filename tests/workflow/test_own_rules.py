"""A user's Snakefile on top of ours, and commands that only look."""

import re
import subprocess
import sys

import pandas as pd
import pytest
from studies import REPOSITORY, output_of, record, slow

INCLUDED, MODULE = re.findall(r"```snakemake\n(.*?)```", (REPOSITORY / "docs/own-rules.md").read_text("utf-8"), re.S)
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]
STRICT = ["--config", "reliability={confidence: 0.99}"]


def snakemake(study, *arguments):
    study.save()
    return output_of(*SNAKEMAKE, "--force-use-threads", *arguments, cwd=study.root)


def shortest(study):
    return pd.read_csv(study.root / "shortest.csv", float_precision="round_trip")["safe_allowable_km"].item()


def put_snakefile(study, way):
    snakefile = INCLUDED if way == "include" else INCLUDED.replace("include: weldrel.SNAKEFILE\n", MODULE)
    study.put("Snakefile", snakefile + '\n\nonstart:\n    print("my own hook")\n')


@pytest.mark.parametrize("way", ["include", "module"])
def test_a_users_rule_never_gets_the_table_of_other_settings(finished, way):
    put_snakefile(finished, way)
    finished.put("shortest.csv", "from an earlier run")
    usual = finished.row().safe_allowable_km
    assert "my own hook" in snakemake(finished, *STRICT)
    assert shortest(finished) == finished.row().safe_allowable_km < usual / 1.5


@pytest.mark.slow
@pytest.mark.parametrize("way", ["include", "module"])
def test_a_users_rule_always_gets_a_current_table(finished, way):
    put_snakefile(finished, way)
    assert "my own hook" in snakemake(finished)
    usual = shortest(finished)
    assert usual == finished.row().safe_allowable_km
    assert "my own hook" in snakemake(finished, *STRICT)
    assert shortest(finished) == finished.row().safe_allowable_km < usual / 1.5
    finished.put("data/runs/day3.csv", record(3))
    snakemake(finished)
    assert usual != shortest(finished) == finished.row().safe_allowable_km > usual / 1.5
    assert "Nothing to be done" in snakemake(finished)
    assert len(finished.runs()) == 1


@pytest.mark.slow
def test_it_does_so_in_processes_of_their_own_and_after_results_were_removed(finished):
    finished.put("Snakefile", INCLUDED)
    snakemake(finished)
    usual = finished.row("strength_bounds").mu_bound
    finished.config["assessments"]["life"]["service"][0]["route"] = "nowhere"
    finished.cli("run", code=2)
    assert not finished.table_bytes()
    finished.config["assessments"]["life"]["service"][0]["route"] = "coast"
    finished.save()
    assert "shortest_life" in output_of(*SNAKEMAKE, "-n", cwd=finished.root)
    output_of(*SNAKEMAKE, "results/strength_bounds.parquet", *STRICT, cwd=finished.root)
    assert finished.row("strength_bounds").mu_bound < usual


@pytest.mark.slow
@pytest.mark.parametrize("spelling", ["{root}/results/", slow("./results/"), slow("../study/results/")])
def test_a_table_is_current_by_any_path(finished, spelling):
    path = spelling.format(root=finished.root.as_posix())
    finished.put("Snakefile", INCLUDED.replace('"results/', f'"{path}'))
    (finished.root / "shortest.csv").write_text("from an earlier run")
    usual = finished.row().safe_allowable_km
    finished.config["reliability"] = {"confidence": 0.99}
    snakemake(finished)
    assert shortest(finished) == finished.row().safe_allowable_km < usual / 1.5


def test_weldrel_run_never_executes_a_studys_snakefile(finished):
    for name in ("Snakefile", "workflow/Snakefile"):
        finished.put(name, 'open("executed", "w").close()')
    finished.cli("run", "--set", "title=other")
    assert not (finished.root / "executed").exists()


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        ("--set reliability.confidence=0.9 -- -nq", 0),
        ("--set reliability.confidence=0.9 -- --dry-r", 0),
        ("--set reliability.confidence=0.9 -- --list-target-rules", 0),
        ("--set reliability.confidence=0.9 -- --summary", 0),
        ("--set reliability.confidense=0.9 -- -nq", 2),
        ("--set reliability.confidence=0.9 -- --no-such-flag", 2),
    ],
)
def test_looking_changes_nothing(finished, arguments, code):
    def files():
        paths = [path for path in finished.root.rglob("*") if path.is_file() and ".snakemake" not in path.parts]
        return {path: path.read_bytes() for path in paths}

    before = files()
    assert finished.cli("run", *arguments.split(), code=code).strip()
    assert files() == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--no-hooks", *STRICT], "cannot run with --no-hooks"),
        (["--config", "titel=x"], 'unknown key "titel"'),
        (["-n", "--config", "titel=x"], 'unknown key "titel"'),
    ],
)
def test_after_an_error_no_rule_takes_the_table_that_lies_there(finished, arguments, message):
    finished.put("Snakefile", INCLUDED)
    done = subprocess.run([*SNAKEMAKE, *arguments], cwd=finished.root, capture_output=True, text=True)
    assert done.returncode == 1
    assert message in done.stdout + done.stderr
    assert not (finished.root / "shortest.csv").exists()
    assert "assessments.parquet" in finished.table_bytes()


def test_each_job_has_a_log_that_says_what_it_did(finished):
    def logs():
        return {path.name: path.read_text("utf-8") for path in (finished.root / "logs").iterdir()}

    assert {name.split("-")[0].removesuffix(".log") for name in logs()} == {
        *("sn_curves", "strengths", "count", "trips", "line", "segments", "signal", "loads"),
        *("cracks", "assess", "fleet", "inspections", "report", "archive"),
    }
    assert re.search(r"wrote results/assessments.parquet \(SHA-256 \w{64}\)", logs()["assess.log"])
    finished.put("logs/mine.log", "kept")
    finished.put("data/tests.csv", "stress_range,cycles\n100,oops\n")
    finished.put("data/runs/day3.csv", record(3))
    finished.cli("run", code=2)
    assert "stopped by bad input: data/tests.csv" in logs()["sn_curves.log"]
    assert any("counted data/runs/day3.csv" in text for text in logs().values())
    assert sum(name.startswith("trips-") for name in logs()) == 1
    assert logs()["mine.log"] == "kept"


CHECKPOINT = """
checkpoint pick:
    output:
        touch("picked"),


def table(wildcards):
    checkpoints.pick.get()
    return "results/assessments.parquet"
"""


@pytest.mark.slow
@pytest.mark.parametrize("threads", [[], ["--force-use-threads"]])
def test_a_table_that_is_asked_for_behind_a_checkpoint_is_current(finished, threads):
    usual = finished.row().safe_allowable_km
    snakefile = INCLUDED.replace('"results/assessments.parquet"', "table")
    finished.put("Snakefile", snakefile.replace("rule shortest_life", CHECKPOINT + "\n\nrule shortest_life"))
    output_of(*SNAKEMAKE, *threads, *STRICT, cwd=finished.root)
    assert shortest(finished) == finished.row().safe_allowable_km < usual / 1.5


@pytest.mark.slow
def test_a_module_follows_the_users_config_file(finished):
    usual = finished.row().safe_allowable_km
    finished.put("strict.yaml", "reliability: {confidence: 0.99}")
    finished.put("Snakefile", 'configfile: "strict.yaml"\n' + INCLUDED.replace("include: weldrel.SNAKEFILE\n", MODULE))
    snakemake(finished)
    assert shortest(finished) < usual / 1.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["day1.csv", "day3.csv"])
def test_a_record_that_a_users_rule_is_still_to_write_stops_the_run(finished, name):
    finished.put("raw.csv", record(3))
    rule = f'\n\nrule export:\n    input: "raw.csv"\n    output: "data/runs/{name}"\n'
    rule += "    run:\n        import shutil\n        shutil.copy(input[0], output[0])\n"
    finished.put("Snakefile", INCLUDED + rule)
    done = subprocess.run([*SNAKEMAKE, "all", "export"], cwd=finished.root, capture_output=True, text=True)
    assert done.returncode == 1
    assert f"has yet to write data/runs/{name}" in done.stdout + done.stderr
    usual = finished.row().safe_allowable_km
    snakemake(finished, f"data/runs/{name}")
    snakemake(finished, "all", "export")
    assert shortest(finished) == finished.row().safe_allowable_km != usual
