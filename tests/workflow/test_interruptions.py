"""Kills, a full disk, a second run, and inputs that change under a run."""

import itertools
import os
import resource
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from studies import WELDREL, record, slow

from weldrel.store.archive.log import Archive
from weldrel.store.archive.verify import find_damage


@contextmanager
def running(study, until):
    """A run in a process group of its own, once it has printed `until`."""
    study.save()
    command = [*WELDREL, "-C", study.root, "run", "--cores", "1"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as run:
        try:
            assert any(until in line for line in run.stdout)
            yield run
        finally:
            with suppress(ProcessLookupError):
                os.killpg(run.pid, signal.SIGKILL)


def assert_whole(study):
    for path in (study.root / "results").glob("*.parquet"):
        pd.read_parquet(path)
    assert list(find_damage(study.root)) == []


@pytest.mark.slow
def test_after_each_kill_the_next_run_goes_on_by_itself(finished):
    before = finished.table_bytes()
    for folder in ("results", ".weldrel/counts"):
        shutil.rmtree(finished.root / folder)
    finished.config["title"] = "killed"
    for moment in ("counted", "computed segments", "computed loads", "computed assess"):
        shutil.rmtree(finished.root / ".weldrel/stamps", ignore_errors=True)
        with running(finished, moment):
            pass
        assert_whole(finished)
    finished.cli("run")
    assert finished.table_bytes() == before
    assert len(finished.runs()) == 2
    assert_whole(finished)


def test_a_kill_between_any_two_writes_of_the_archive_breaks_nothing(finished, tmp_path, monkeypatch):
    rename, manifest = Path.replace, replace(Archive(finished.root).runs()[0].manifest, run=2)
    for allowed in range(4):
        root, writes = shutil.copytree(finished.root, tmp_path / f"kill{allowed}"), itertools.count()

        def dying(source, target, writes=writes, allowed=allowed):
            if next(writes) == allowed:
                raise KeyboardInterrupt
            return rename(source, target)

        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", dying)
            Archive(root).append(manifest.to_bytes())
        assert list(find_damage(root)) == []
        Archive(root).prepare()
        assert list(find_damage(root)) == []
        assert len(Archive(root).runs()) == (2 if allowed else 1)


@pytest.mark.slow
@pytest.mark.parametrize("room", [slow(20_000), 250_000])
def test_a_full_disk_breaks_nothing(finished, room):
    """A limit on the size of files stands in: the first stops the report, the second the archive's copy."""
    finished.put("data/runs/day3.csv", record(3))
    output = finished.cli("run", code=2, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "disk is full" in output
    assert_whole(finished)
    assert len(finished.runs()) == 1
    finished.cli("run")
    assert len(finished.runs()) == 2
    assert not list(finished.root.rglob(".partial-*"))


@pytest.mark.slow
def test_a_second_run_is_refused_and_a_changing_input_is_noticed(finished):
    finished.put("data/runs/day3.csv", record(3))
    with running(finished, "counted") as first:
        os.killpg(first.pid, signal.SIGSTOP)
        assert "Another run is in progress" in finished.cli("run", code=2)
        finished.put("data/runs/day3.csv", record(4))
        os.killpg(first.pid, signal.SIGCONT)
        assert "day3.csv changed during the run" in first.stdout.read()
        assert first.wait() == 2
    assert len(finished.runs()) == 1
    assert not (finished.root / "results/assessments.parquet").exists()
