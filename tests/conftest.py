import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from filelock import FileLock
from studies import Study, existing, fatigue_tests, record

from weldrel.store.archive.log import Archive

# The tests read what commands print as UTF-8. Windows would give a pipe its code page.
os.environ["PYTHONIOENCODING"] = "utf-8"


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "study")


@pytest.fixture(scope="session")
def public():
    if not os.environ.get("WELDREL_PUBLIC_DATA"):
        pytest.skip("WELDREL_PUBLIC_DATA is not set")
    return Path(os.environ["WELDREL_PUBLIC_DATA"]).absolute()


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Builds a study once for all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def once(name, build):
        with FileLock(shared / f"{name}.lock"):
            if not (shared / f"{name}.done").exists():
                shutil.rmtree(shared / name, ignore_errors=True)
                (shared / name).mkdir()
                build(shared / name)
                (shared / f"{name}.done").touch()
        return shared / name

    return once


@pytest.fixture(scope="session")
def example(built_once):
    """Shared: do not change it."""

    def build(root):
        existing(root).cli("init", ".", "--example")
        existing(root).cli("run")

    return existing(built_once("example", build))


@pytest.fixture(scope="session")
def generic_processor(built_once):
    """The environment in which numba uses no extension of the processor."""
    environment = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    return environment | {"NUMBA_CACHE_DIR": str(built_once("generic kernels", lambda folder: None))}


def _with_tests(root):
    study = Study(root)
    study.config["strengths"]["weld"] = {"tests": "data/tests.csv", "slope": 3}
    return study


@pytest.fixture
def finished(built_once, tmp_path):
    """A copy of a small study after one whole run."""

    def build(root):
        study = _with_tests(root)
        study.put("data/tests.csv", fatigue_tests())
        study.put("data/runs/day1.csv", record(1))
        study.put("data/runs/day2.csv", record(2))
        study.cli("run")

    return _with_tests(shutil.copytree(built_once("finished", build), tmp_path / "study"))


@pytest.fixture
def three_runs(finished):
    archive = Archive(finished.root)
    for number in (2, 3):
        archive.append(replace(archive.runs()[0].manifest, run=number).to_bytes())
    (finished.root / ".weldrel/archived").write_text(archive.runs()[-1].entry_hash)
    return finished
