"""What Windows does otherwise, by simulation. tests/project/test_install.py has the `&` in the install path."""

import os
import shutil
from pathlib import Path

import pytest
from studies import record

from weldrel import InputError
from weldrel.cli.run import run_study
from weldrel.cli.snakemake import Call
from weldrel.io.loggers.formats import open_record
from weldrel.store import change_time, paths
from weldrel.store.inputs import identify, remember


@pytest.mark.slow
def test_a_workbook_held_open_is_named_and_no_stale_table_stays(finished, monkeypatch):
    def refusing(path, *arguments, unlink=Path.unlink, **options):
        if path.name == "report.xlsx":
            raise PermissionError(13, "The file is being used by another process", str(path))
        return unlink(path, *arguments, **options)

    finished.joint["factor"] = 2
    finished.save()
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"report\.xlsx.*open in Excel"):
        patch.setattr(Path, "unlink", refusing)
        run_study(finished.root, Call(1, None, []), [], "", False)
    assert not {"segments.parquet", "assessments.parquet"} & set(finished.table_bytes())
    finished.put("results/~$report.xlsx", "Excel's own")
    finished.cli("run")
    assert "intact, up to run 2" in finished.cli("verify")


# cmd.exe refuses a UNC working folder, and a console does not survive having its handles replaced.
WATCH = """
import os, sys
def note(what):
    with open(os.environ["NOTES"], "a") as file:
        file.write(what + "\\n")
def watch(event, arguments):
    if event == "os.system" or (event == "subprocess.Popen" and os.path.basename(arguments[0]) in ("sh", "bash")):
        note(f"shell {arguments[:2]}")
sys.addaudithook(watch)
os.dup2 = lambda *arguments, **options: note("dup2")
note("watched")
"""


@pytest.mark.slow
def test_no_process_starts_a_shell_or_replaces_a_handle(finished, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(WATCH)
    finished.put("data/runs/day3.csv", record(3))
    watched = {"PYTHONPATH": str(tmp_path), "NOTES": str(tmp_path / "notes")}
    finished.cli("run", "--", "results/segments.parquet", env=watched)
    assert (tmp_path / "notes").read_text().splitlines() == ["watched"]


def test_a_unc_path_is_archived_and_restored_inside():
    path = paths.normalised(r"\\server\share\day1.csv")
    assert (path, paths.is_outside(path)) == ("//server/share/day1.csv", True)
    assert not paths.is_outside(paths.mirrored(path))


@pytest.mark.parametrize("keeps_change_time", [True, False], ids=["NTFS", "FAT"])
def test_an_edit_that_keeps_size_and_time_is_seen(tmp_path, monkeypatch, keeps_change_time):
    def ticks(path):
        return (116_444_736_000_000_000 + os.stat(path).st_ctime_ns // 100) * keeps_change_time

    if not (change_time.IS_WINDOWS and keeps_change_time):
        monkeypatch.setattr(change_time, "IS_WINDOWS", True)
        monkeypatch.setattr(change_time, "windows_change_ticks", ticks)
    (path := tmp_path / "day.csv").write_text("1")
    before, status = identify(tmp_path, ["day.csv"], set()), path.stat()
    remember(tmp_path, before.values())
    path.write_text("2")
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert identify(tmp_path, ["day.csv"], set())["day.csv"].token != before["day.csv"].token


def test_dewesofts_library_gets_only_ascii(public, tmp_path, monkeypatch):
    import dwdatareader

    def values(path):
        with open_record(path) as opened:
            return next(opened.chunks([0]))[0].tolist()

    names, opening = [], dwdatareader.DWFile
    monkeypatch.setattr(dwdatareader, "DWFile", lambda name: names.append(name) or opening(name))
    source = public / "loggers/dewesoft-drive.d7d"
    assert values(Path(shutil.copy(source, tmp_path / "走行 é.d7d"))) == values(source)
    assert names[0].isascii()
