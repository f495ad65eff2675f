"""No command destroys what may be the only copy of a file."""

import os
import shutil
from dataclasses import replace

import pytest
from studies import existing, flip

from weldrel import InputError
from weldrel.cli.audit import mirror_archive
from weldrel.cli.init import start_study
from weldrel.cli.verify import verify_study
from weldrel.store.archive.log import Archive
from weldrel.store.archive.restore import export, restore
from weldrel.store.archive.set_aside import set_aside_results

REPORT, WORKBOOK, TABLE = "results/report.html", "results/report.xlsx", "results/assessments.parquet"


def contents(root, folder):
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in root.glob(f"{folder}/**/*.*")}


def set_aside(root):
    """For each folder that was made, its files by their paths in the study."""
    return [
        {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
        for folder in sorted(root.glob("set-aside/*"))
    ]


def repaired(root, copy):
    return verify_study(root, repair_from=copy)


@pytest.fixture
def copy(finished, tmp_path):
    mirror_archive(finished.root, tmp_path / "copy")
    return tmp_path / "copy"


@pytest.fixture
def failing(finished, copy, built_once, tmp_path):
    """The study after a second run, which fails the joint. The mirror has only the first, which passed it."""

    def build(root):
        shutil.copytree(finished.root, root, dirs_exist_ok=True)
        existing(root).cli("run", "--set", "assessments.life.service[1].km=1e12")

    study = existing(shutil.copytree(built_once("failing", build), tmp_path / "failing"))
    assert (finished.row().verdict, study.row().verdict) == ("pass", "fail")
    return study


@pytest.mark.parametrize(
    "lost",
    [
        ["archive", ".weldrel"],
        ["archive"],
        ["archive", ".weldrel", REPORT],
        ["archive", ".weldrel", REPORT, WORKBOOK],
    ],
    ids=" ".join,
)
def test_an_old_pass_never_replaces_todays_fail(failing, copy, lost, capsys):
    root = failing.root
    for name in lost:
        shutil.rmtree(root / name) if (root / name).is_dir() else (root / name).unlink()
    today = contents(root, "results")
    assert repaired(root, copy) == 1
    said = capsys.readouterr().out
    assert "The copy is older than the results" in said
    assert "intact" not in said
    assert contents(root, "results") == today
    assert len(Archive(root).runs()) == 1


def test_a_mirror_that_is_behind_says_so_even_if_it_mends_all(failing, copy, capsys):
    today = contents(failing.root, "results")
    flip(failing.root / TABLE, 50)
    assert repaired(failing.root, copy) == 0
    assert "The copy is older than the results: it ends with run 1-" in capsys.readouterr().out
    assert contents(failing.root, "results") == today


def test_mirror_says_when_the_archive_lacks_the_results(failing, finished, copy, capsys):
    assert "lacks" not in capsys.readouterr().out
    shutil.copytree(failing.root / "results", finished.root / "results", dirs_exist_ok=True)
    mirror_archive(finished.root, copy)
    assert "the copy lacks it" in capsys.readouterr().out


def test_a_repair_sets_aside_every_file_that_it_replaces(finished, copy, capsys):
    root, whole = finished.root, contents(finished.root, "results")
    stored = next(root.glob("archive/objects/*/*")).relative_to(root).as_posix()
    names = [REPORT, WORKBOOK, TABLE, stored, "archive/runs/000001.json", "archive/HEAD", "archive/FORMAT"]
    for name in names:
        flip(root / name, 20)
    finished.put("archive/journal.json", "what is left of a run")
    damaged = {name: (root / name).read_bytes() for name in [*names, "archive/journal.json"]}
    assert repaired(root, copy) == 0
    assert set_aside(root) == [damaged]
    said = capsys.readouterr().out
    assert f"Set aside: 8 files, in {next(root.glob('set-aside/*'))}" in said
    assert "older" not in said
    assert contents(root, "results") == whole


def test_a_damaged_fingerprint_is_not_taken_for_another_run(finished, copy):
    whole = (finished.root / REPORT).read_bytes()
    flip(finished.root / REPORT, whole.index(Archive(finished.root).runs()[0].manifest.fingerprint.encode()))
    shutil.rmtree(finished.root / ".weldrel")
    assert repaired(finished.root, copy) == 0
    assert (finished.root / REPORT).read_bytes() == whole


def test_a_run_that_is_only_in_the_journal_outlives_the_repair_of_the_log(finished, copy):
    archive = Archive(finished.root)
    finished.put("archive/journal.json", replace(archive.runs()[0].manifest, run=2, message="killed").to_bytes())
    flip(archive.folder / "log.jsonl", 30)
    assert repaired(finished.root, copy) == 0
    assert archive.runs()[-1].manifest.message == "killed"


def test_nothing_is_replaced_if_it_cannot_be_set_aside(finished, copy):
    finished.put(WORKBOOK, "my notes")
    finished.put("set-aside", "a file in the way")
    with pytest.raises(OSError, match="set-aside"):
        repaired(finished.root, copy)
    assert (finished.root / WORKBOOK).read_text() == "my notes"


def test_mirror_sets_aside_what_it_replaces_in_the_copy(finished, copy, capsys):
    stored = next(copy.glob("archive/objects/*/*"))
    whole = stored.read_bytes()
    stored.write_bytes(b"other bytes")
    mirror_archive(finished.root, copy)
    assert stored.read_bytes() == whole
    assert set_aside(copy) == [{stored.relative_to(copy).as_posix(): b"other bytes"}]
    assert str(copy / "set-aside") in capsys.readouterr().out


def test_mirror_keeps_out_of_another_folder_named_archive(finished, tmp_path):
    share = existing(tmp_path / "share")
    theirs = {share.put("archive/journal.json", "{}"), share.put("archive/drawings.zip", "")}
    with pytest.raises(InputError, match=r"holds other things, such as drawings\.zip"):
        mirror_archive(finished.root, share.root)
    assert set(share.root.glob("*/*")) == theirs


def with_inputs(study, names):
    """A second run that has these inputs too, each with bytes of its own."""
    archive = Archive(study.root)
    first = archive.runs()[0].manifest
    added = {name: archive.objects.put_bytes(name.encode()) for name in names}
    archive.append(replace(first, run=2, inputs=first.inputs | added).to_bytes())
    return archive.runs()[-1]


def test_restore_never_lets_one_input_overwrite_another(finished, tmp_path):
    # Both pairs are two files on Linux. Only Windows takes the second for one.
    names = ["data/A.csv", "data/a.csv"] if os.name == "nt" else ["../a.csv", "restored-inputs/_up/a.csv"]
    with pytest.raises(InputError, match="two files that would both be"):
        restore(finished.root, with_inputs(finished, names), tmp_path / "restored")
    assert not (tmp_path / "restored").exists()


def test_export_never_overwrites_an_input_with_its_own_files(finished, tmp_path):
    with pytest.raises(InputError, match="the bag needs that name"):
        export(finished.root, with_inputs(finished, ["audit/README.txt"]), tmp_path / "bag")


def test_init_writes_nothing_if_one_of_the_examples_files_is_there(study):
    own = study.put("data/fleet.csv", "my ledger")
    with pytest.raises(InputError, match=r"fleet\.csv already exists"):
        start_study(study.root, example=True)
    assert contents(study.root, ".") == {"data/fleet.csv": own.read_bytes()} == {"data/fleet.csv": b"my ledger"}


def test_results_that_the_archive_holds_are_not_set_aside(finished):
    assert set_aside_results(finished.root, [*contents(finished.root, "results"), "results/none.parquet"]) is None
    assert set_aside(finished.root) == []


@pytest.mark.parametrize("name", [WORKBOOK, TABLE])
def test_an_edited_result_is_set_aside_once(finished, name):
    root, results = finished.root, list(contents(finished.root, "results"))
    finished.put(name, "edited")
    assert name in set_aside_results(root, results)
    assert set_aside_results(root, results) is None
    finished.put(name, "EDITED")
    assert set_aside_results(root, results)
    assert set_aside(root) == [{name: b"edited"}, {name: b"EDITED"}]


@pytest.mark.parametrize("lost", [["archive"], ["archive", ".weldrel"], ["archive/objects"], ["archive/runs"]], ids=str)
def test_a_run_that_the_archive_lacks_is_set_aside_whole(finished, lost):
    root, whole = finished.root, contents(finished.root, "results")
    for name in lost:
        shutil.rmtree(root / name)
    assert str(root / "set-aside") in set_aside_results(root, [REPORT])
    assert set_aside(root) == [whole]
    assert contents(root, "results") == whole


def test_a_result_whose_archived_copy_is_damaged_is_set_aside(finished):
    archive = Archive(finished.root)
    flip(archive.objects.path(archive.runs()[0].manifest.results[WORKBOOK]), 0)
    set_aside_results(finished.root, [WORKBOOK, TABLE])
    assert set_aside(finished.root) == [{WORKBOOK: (finished.root / WORKBOOK).read_bytes()}]


def test_the_tables_of_an_unfinished_run_are_not_set_aside(finished):
    before = finished.table_bytes()
    finished.joint["factor"] = 2
    assert finished.compute("loads").table_bytes()["segments.parquet"] != before["segments.parquet"]
    assert set_aside_results(finished.root, contents(finished.root, "results")) is None


def test_a_run_sets_aside_an_edited_workbook_and_says_where(finished):
    finished.put(WORKBOOK, "my notes")
    assert f"Set aside: {WORKBOOK}, in {finished.root / 'set-aside'}" in finished.cli("run")
    assert set_aside(finished.root) == [{WORKBOOK: b"my notes"}]


def test_a_run_that_fails_keeps_the_results_of_a_lost_archive(finished):
    whole = contents(finished.root, "results")
    shutil.rmtree(finished.root / "archive")
    finished.joint["facter"] = 2
    assert "Set aside" in finished.cli("run", code=2)
    assert (contents(finished.root, "results"), set_aside(finished.root)) == ({}, [whole])
