import csv
import io
import json
import subprocess
import sys
import warnings

import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from studies import IN_THIS_PROCESS, REPOSITORY, WELDREL, existing, fatigue_tests, output_of, record

import weldrel
from weldrel.example import write_example

# The columns at the heart of a study.
PROMISED = {
    "segments": "route record joint segment start_km end_km damage used",
    "lognormality": "route joint segment_km n shapiro_p anderson_statistic plot_correlation autocorrelation chosen",
    "load_bounds": "route joint segment_km n mean_log sd_log mu_bound sigma_bound",
    "strength_bounds": "strength slope log_c n mean_log sd_log mu_bound sigma_bound",
    "assessments": "assessment joint method km failure_probability standard_error failure_probability_check psf margin "
    "remaining_km allowable_km allowable_km_distribution_free required_stress_factor verdict",
    "curves": "assessment joint km failure_probability",
    "findings": "severity code route record joint message",
}


def test_the_example_shows_every_outcome(example):
    rows = example.table("assessments").query("assessment == 'as_designed'")
    outcomes = set(zip(rows["method"], rows["verdict"], strict=True))
    assert outcomes == {("psf", "pass"), ("monte_carlo", "pass"), ("psf", "fail")}
    output = example.cli("run", "--strict", code=3)
    assert all(word in output for word in (*rows["joint"], "report.html", "how far on valley"))
    for name, columns in PROMISED.items():
        schema = pq.read_schema(example.root / f"results/{name}.parquet")
        assert set(columns.split()) <= set(schema.names)
        assert all(field.metadata[b"description"] for field in schema)


def test_the_examples_data_is_what_the_simulator_makes(tmp_path):
    write_example(tmp_path)
    for path in tmp_path.rglob("*.*"):
        kept = REPOSITORY / "data" / path.relative_to(tmp_path)
        if path.suffix == ".parquet":
            pd.testing.assert_frame_equal(pd.read_parquet(path), pd.read_parquet(kept), check_exact=False, atol=1)
        else:
            assert path.read_bytes() == kept.read_bytes()
    assert sum(path.stat().st_size for path in (REPOSITORY / "data").rglob("*.*")) < 6e6


def test_show_and_the_api_give_the_tables_with_every_digit(example):
    shown = list(csv.DictReader(io.StringIO(example.cli("show", "assessments", "--csv"))))
    with warnings.catch_warnings(action="error"):
        table = weldrel.read_table(example.root, "assessments")
    assert [float(row["allowable_km"]) for row in shown] == list(table["allowable_km"])
    assert 'Did you mean "segments"' in example.cli("show", "segment", code=2)


def test_the_api_warns_of_stale_results(finished):
    finished.put("data/runs/day3.csv", record(3))
    with pytest.warns(UserWarning, match="out of date"):
        weldrel.read_table(finished.root, "segments")


def test_explain_leads_from_the_verdict_to_the_hashes(example):
    output, inputs = example.cli("explain", "as_designed", "side beam"), example.runs()[0]["inputs"]
    assert all(
        inputs[path] in output for path in ("config.yaml", "data/fatigue/fillet.csv", "data/runs/coast/day1.parquet")
    )
    assert inputs["data/runs/valley/day1.parquet"] not in output
    assert 'Did you mean "bracket"' in example.cli("explain", "as_designed", "braket", code=2)


def test_psf(tmp_path):
    with (REPOSITORY / "tests/reference/partial_safety_factors.csv").open() as file:
        row = list(csv.DictReader(file))[100]
    settings = [
        "--cov",
        row["cov"],
        "--n",
        row["n"],
        "--confidence",
        row["confidence"],
        "--target",
        row["target_failure_probability"],
    ]
    assert float(existing(tmp_path).cli("psf", *settings)) == pytest.approx(float(row["psf_strength"]), abs=0.005)
    for settings in (
        ["--cov", "0.3", "--n", "1"],
        ["--cov", "-1", "--n", "9"],
        ["--cov", "99", "--n", "2", "--confidence", "0.999"],
    ):
        existing(tmp_path).cli("psf", *settings, code=2)


def test_init_never_overwrites_and_its_template_says_what_is_missing(tmp_path):
    existing(tmp_path).cli("init", "new")
    assert "never overwritten" in existing(tmp_path).cli("init", "new", "--example", code=2)
    assert "nothing to assess" in existing(tmp_path / "new").cli("run", code=2)


def test_the_lines_that_inspect_prints_make_a_study(study):
    study.put("data/走行 1.csv", record().set_axis(["Time [s]", "Speed [km/h]", "SG 1 [µε]", "SG 2 [µε]"], axis=1))
    study.put("data/tests.csv", fatigue_tests())
    summaries = [json.loads(study.cli("inspect", f"data/{name}.csv", "--json")) for name in ("走行 1", "tests")]
    assert [summaries[0]["channels"][2][key] for key in ("name", "unit", "rate_hz", "samples")] == [
        "SG 1",
        "µε",
        50,
        15_500,
    ]
    study.config = yaml.safe_load("\n".join(summary["config"] for summary in summaries).replace("TODO", "tests"))
    assert "No problems" in study.cli("check")
    assert study.compute().table("load_bounds")["n"].tolist() == [6, 6]


def test_check_reports_all_problems_at_once(finished):
    finished.joint["channel"] = "SG1"
    finished.put("data/tests.csv", "stress_range,cycles\n100,-1\n")
    finished.config["routes"]["valley"] = {"damages": "data/valley.csv"}
    output = finished.cli("check", code=2)
    assert all(cause in output for cause in ('Did you mean "SG01"', "day2.csv", "negative", "no file data/valley.csv"))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda study: (study.root / "data/tests.csv").unlink(), "there is no file data/tests.csv"),
        (lambda study: study.joint.update(channel="SG1"), 'data/runs/day1.csv: there is no channel "SG1"'),
        (lambda study: study.joint.update(facter=2), 'Did you mean "factor"'),
        (lambda study: study.put("data/tests.csv", fatigue_tests().assign(cycles=-5)), "-5 is negative"),
        (lambda study: study.route.update(segment_km=5), "at least three segments"),
        (lambda study: study.use_damages([0, 0, 0]), "no damage at all"),
    ],
)
def test_bad_input_ends_with_2_and_leaves_no_verdict(finished, spoil, cause):
    spoil(finished)
    output = finished.cli("run", code=2)
    assert cause in output
    assert "snakemake" not in output.lower()
    assert not list((finished.root / "results").glob("[ar][se][sp]*"))


def test_any_name_and_a_japanese_console(study):
    names = ["側ばり {x}/[1]", "a", "A", "=1+1", "Straße"]
    study.config["joints"] = {name: study.joint for name in names}
    study.config["routes"] = {"本線 {a}/b": study.route | {"records": "data/走行 [1] {x}/*.csv"}}
    study.config["assessments"] = {"$(true)": {"service": [{"route": "本線 {a}/b", "km": 1}]}}
    study.put("data/走行 [1] {x}/it's $1.CSV", record())
    study.cli("run", "--strict", env={"PYTHONIOENCODING": "cp932"})
    assert list(study.table("assessments")["joint"]) == names
    assert ",'=1+1," in study.cli("show", "assessments", "--csv")


@pytest.mark.parametrize(
    ("module", "heavy"), [("cli.commands", "numpy"), ("workflow.pipeline", "numba"), ("stress.counting", "pandas")]
)
def test_imports_stay_light(module, heavy):
    code = f"import sys, weldrel.{module}; print(sorted({{'{heavy}', 'scipy.stats'}} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
def test_each_reading_command_works_in_a_process_of_its_own(finished, tmp_path):
    """Other tests call these in their own process, which would hide an import that a command forgets."""
    expected = {
        ("log",): "1-",
        ("diff", 1, 1): "no change",
        ("show", "assessments"): "bracket",
        ("explain", "life", "bracket"): "data/runs/day1.csv",
        ("verify",): "intact",
        ("restore", 1, tmp_path / "restored"): "restored",
        ("export", 1, tmp_path / "bag"): "bag",
        ("mirror", tmp_path / "mirror"): "mirror",
        ("check",): "",
        ("inspect", "data/runs/day1.csv"): "SG01",
    }
    assert {arguments[0] for arguments in expected} == IN_THIS_PROCESS
    for arguments, text in expected.items():
        assert text in output_of(*WELDREL, "-C", finished.root, *map(str, arguments))
