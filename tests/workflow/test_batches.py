"""Many records in one job, the progress bar and Ctrl-C."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys

import pytest
from studies import WELDREL, record

from weldrel import InputError
from weldrel.cli.progress import Progress
from weldrel.io.text import bulk
from weldrel.store.messages import ProgressReader, report_progress
from weldrel.stress import counting as work
from weldrel.workflow import batches
from weldrel.workflow.pipeline import plan_run


def due(study):
    study.save()
    plan = plan_run(study.root)[0]
    return [task["record"] for batch in plan.new_batches for task in plan.tasks_in(batch)]


@pytest.fixture
def six(study):
    for number in range(6):
        study.put(f"data/runs/{number}.csv", record(number))
    return study


def test_batching_changes_no_byte(six, monkeypatch):
    together = six.compute().table_bytes()
    shutil.rmtree(six.root / ".weldrel")
    monkeypatch.setattr(batches, "JOB_BYTES", 1)
    assert len(plan_run(six.root, cores=4)[0].batches) == 4
    monkeypatch.setattr(batches, "MAX_BYTES", 1000)
    assert six.compute().table_bytes() == together


def test_a_bad_record_costs_no_other_its_count(six):
    six.put("data/runs/2.csv", "t,v,SG01\n0,72,1\n1,72,oops\n2,72,3\n")
    with pytest.raises(InputError, match=r"2\.csv"):
        six.compute()
    assert due(six) == ["data/runs/2.csv"]


def test_a_factor_reads_nothing_and_a_new_joint_counts_its_gauge_alone(six, monkeypatch):
    before = six.total()
    six.joint.update(factor=2, unit="GPa")
    assert due(six) == []
    assert six.total() == pytest.approx(before * 2000**3)
    counted, count = [], work.RecordCounter.count
    monkeypatch.setattr(
        work.RecordCounter, "count", lambda self, wanted: counted.append(len(wanted)) or count(self, wanted)
    )
    six.config["joints"]["transom"] = six.joint | {"channel": "SG02"}
    six.compute("segments")
    assert counted == [1] * 6


def test_one_long_record_tells_how_far_it_is(study, monkeypatch):
    size = study.put("data/runs/long.csv", record(1, km=40)).stat().st_size
    monkeypatch.setattr(bulk, "BLOCK_BYTES", 1 << 18)
    monkeypatch.setattr(work, "_PROGRESS_EVERY_S", 0)
    study.compute("segments")
    read = [bytes_read for event, _, bytes_read in ProgressReader(study.root).news() if event == "reading"]
    assert len(read) > 5
    assert read == pytest.approx([min(size, (n + 1) << 18) for n in range(len(read))], rel=0.05)


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_is_for_terminals(six, monkeypatch, capsys, is_terminal):
    six.save()
    plan = plan_run(six.root)[0]
    (six.root / ".weldrel").mkdir()
    monkeypatch.setattr(sys.stdout, "isatty", lambda: is_terminal)
    for task in plan.tasks[:3]:
        report_progress(six.root, "counted", task["record"], plan.bytes_of(task))
    Progress(six.root, plan, stages=11).show()
    shown = capsys.readouterr().out
    assert "[3/17] counted data/runs/2.csv\n" in shown
    assert bool(re.search(r"\r\[#{11,12}\.{12,13}\] \d+ of \d+ MB, 0:00 left", shown)) == ("\r" in shown) == is_terminal


@pytest.mark.slow
def test_ctrl_c_keeps_what_was_counted(study):
    text = record(1, km=2).to_csv(index=False)
    for number in range(400):
        study.put(f"data/runs/{number}.csv", f"# run {number}\n{text}")
    study.save()
    ours, theirs = pty.openpty()
    command, shown = [*WELDREL, "-C", study.root, "run"], b""
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, start_new_session=True) as run:
        os.close(theirs)
        while b"counted" not in shown:
            shown += os.read(ours, 1 << 16)
        os.killpg(run.pid, signal.SIGINT)
        while b"goes on from there" not in shown:
            shown += os.read(ours, 1 << 16)
        assert run.wait() == 130
    os.close(ours)
    assert b"Traceback" not in shown
    assert 0 < len(due(study)) <= 400 - shown.count(b"] counted")
    assert "computed segments" not in shown.decode()
