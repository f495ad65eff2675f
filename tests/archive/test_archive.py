"""The archive's format, and verifying, restoring and exporting its runs."""

import hashlib
import json
import shutil
import sys

import bagit
import numpy
import pandas as pd
import pytest
from studies import REPOSITORY, existing, flip, key_of, output_of, record

from weldrel.store.archive.verify import find_damage


def sha256(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def test_the_format_can_be_checked_with_sha256_alone(finished):
    (run,), folder = finished.runs(), finished.root / "archive"
    assert set(run["inputs"]) == {"config.yaml", "data/tests.csv", "data/runs/day1.csv", "data/runs/day2.csv"}
    assert {"weldrel", "numpy", "snakemake"} <= set(run["software"])
    for path, digest in (run["inputs"] | run["results"]).items():
        stored = folder / "objects" / digest[:2] / digest
        assert sha256(finished.root / path) == sha256(stored) == digest
    assert json.loads((folder / "log.jsonl").read_bytes())["manifest"] == sha256(folder / "runs/000001.json")
    head = sha256(folder / "log.jsonl")
    assert head in finished.cli("log")
    assert head in finished.cli("run")
    assert run["fingerprint"] in (finished.root / "results/report.html").read_text("utf-8")
    assert run["id"] in finished.cli("log", run["fingerprint"][:16])


def test_verify_names_a_flipped_byte_anywhere(three_runs):
    root = three_runs.root
    assert "intact" in three_runs.cli("verify")
    for path in [*(path for path in (root / "archive").rglob("*") if path.is_file()), *(root / "results").iterdir()]:
        size = path.stat().st_size
        for at in range(size) if path.name in ("log.jsonl", "HEAD") else (0, size // 2, size - 1):
            flip(path, at)
            assert any(path.name in line for line in find_damage(root)), (path, at)
            flip(path, at)
    flip(root / "results/assessments.parquet", 100)
    assert "results/assessments.parquet" in three_runs.cli("verify", code=1)


def test_verify_names_a_missing_object(finished):
    digest = finished.runs()[0]["inputs"]["data/runs/day1.csv"]
    (finished.root / "archive/objects" / digest[:2] / digest).unlink()
    assert "missing (data/runs/day1.csv" in finished.cli("verify", code=1)


@pytest.mark.parametrize("number", [2, 3])
def test_verify_names_a_removed_run(three_runs, number):
    folder, head = three_runs.root / "archive", three_runs.runs()[0]["head"]
    lines = (folder / "log.jsonl").read_bytes().splitlines(keepends=True)
    del lines[number - 1]
    (folder / "log.jsonl").write_bytes(b"".join(lines))
    (folder / f"runs/{number:06d}.json").unlink()
    assert "removed" in three_runs.cli("verify", code=1)
    (folder / "HEAD").write_text(f"2 {hashlib.sha256(lines[-1]).hexdigest()}\n")
    assert "removed" in three_runs.cli("verify", code=1)
    shutil.rmtree(three_runs.root / ".weldrel")
    assert "not in the chain" in three_runs.cli("verify", "--head", head, code=1)


def test_an_old_run_is_restored_after_its_inputs_were_overwritten(finished, tmp_path):
    before = finished.table_bytes()
    finished.put("data/runs/day1.csv", record(9))
    finished.cli("restore", 1, tmp_path / "old")
    assert "never overwritten" in finished.cli("restore", 1, tmp_path / "old", code=2)
    shutil.rmtree(tmp_path / "old/results")
    existing(tmp_path / "old").cli("run")
    assert existing(tmp_path / "old").table_bytes() == before


@pytest.mark.slow
def test_records_elsewhere_kept_by_hash_and_restored_inside(finished, tmp_path):
    outside = shutil.move(finished.root / "data/runs", tmp_path / "logger")
    finished.put("data/tests.csv", (finished.root / "data/tests.csv").read_bytes() + b"\n")
    record(8).to_csv(outside / "day8.csv", index=False)
    finished.route["records"], finished.config["archive"] = "../logger/*.csv", {"inputs": "hash"}
    finished.cli("run")
    stored = {path.name for path in (finished.root / "archive/objects").glob("*/*")}
    assert sha256(finished.root / "data/tests.csv") in stored
    assert sha256(outside / "day8.csv") not in stored
    assert "byte for byte" in finished.cli("verify", "--rerun")
    (outside / "day8.csv").unlink()
    assert "day8.csv (SHA-256" in finished.cli("restore", "latest", tmp_path / "new/study")
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["study"]
    assert (tmp_path / "new/study/restored-inputs/_up/logger/day1.csv").is_file()


def test_export_is_a_valid_bag(finished, tmp_path):
    finished.cli("export", "latest", tmp_path / "bag")
    bag = bagit.Bag(str(tmp_path / "bag"))
    bag.validate()
    listed = (tmp_path / "bag/manifest-sha256.txt").read_bytes().decode()
    for name in ("data/config.yaml", "data/results/report.html", "data/audit/manifest.json"):
        assert f"{sha256(tmp_path / 'bag' / name)}  {name}\n" in listed


@pytest.mark.slow
def test_an_archive_of_format_1_opens_whole_and_can_be_signed_and_added_to(tmp_path):
    study = existing(shutil.copytree(REPOSITORY / "tests/fixtures/format-1", tmp_path / "study"))
    assert [run["message"] for run in study.runs()] == ["second record", "first record"]
    assert "1 record added" in study.cli("diff")
    assert "data/runs/day2.csv" in study.cli("explain", "life", "bracket")
    study.cli("restore", 2, tmp_path / "restored")
    assert "bracket" in existing(tmp_path / "restored").cli("show", "assessments")
    assert pd.read_parquet(tmp_path / "restored/results/segments.parquet")["used"].sum() == 8
    rerun = study.cli("verify", "--rerun")
    assert "That is no damage" in rerun
    # The peaks between the samples were not in that release's answer.
    assert "distances that move" in rerun
    assert "→ fail" not in rerun
    key, signers = key_of("checker", tmp_path)
    study.cli("sign", 2, "--key", key)
    assert "signed by checker" in study.cli("verify", "--signers", signers)
    before = study.runs()
    study.cli("restore", 2, tmp_path / "again")
    shutil.copytree(tmp_path / "again", study.root, dirs_exist_ok=True)
    study.cli("run")
    assert study.runs()[1:] == before
    assert "No signature covers the runs after run 2" in study.cli("verify", "--signers", signers)


@pytest.mark.slow
def test_the_archive_holds_its_software_once_and_that_computes_the_same(finished, tmp_path):
    finished.cli("run", "-m", "again")
    second, first = finished.runs()
    assert first["software"] == second["software"]
    assert "pip install -c weldrel-software/installed.txt" in finished.cli("restore", 1, tmp_path / "old")
    held = tmp_path / "old/weldrel-software"
    assert f"numpy=={numpy.__version__}\n" in (held / "installed.txt").read_text()
    output_of(sys.executable, "-m", "zipfile", "-e", next(held.glob("*.whl")), tmp_path / "site")
    shutil.rmtree(tmp_path / "old/results")
    old, options = existing(tmp_path / "old"), {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    assert (tmp_path / "site/weldrel/bundled/rules/count.smk").is_file()
    # The compiled kernels go along, which only saves time.
    for cached in (REPOSITORY / "weldrel").rglob("*.nb?"):
        (target := tmp_path / "site" / cached.relative_to(REPOSITORY)).parent.mkdir(exist_ok=True)
        shutil.copy(cached, target)
    for source in (tmp_path / "site").glob("weldrel/**/*.py"):
        if "bundled" not in source.parts:
            shutil.copystat(REPOSITORY / source.relative_to(tmp_path / "site"), source)
    old.cli("run", **options)
    assert old.table_bytes() == finished.table_bytes()
    assert old.runs()[0]["software"] == first["software"]


@pytest.mark.parametrize("command", ["log", "verify", "run"])
def test_a_newer_format_is_refused_by_name(finished, command):
    finished.put("archive/FORMAT", "weldrel archive format 2\n")
    assert "has format 2" in finished.cli(command, code=2)
