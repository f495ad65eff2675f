"""weldrel as it is installed, away from the checkout. The dependencies are those of this environment."""

import os
import sys
import sysconfig

import pytest
from hatchling.builders.wheel import WheelBuilder
from studies import REPOSITORY, existing, output_of


@pytest.mark.slow
def test_a_wheel_runs_the_example_from_a_read_only_place_with_an_awkward_name(tmp_path, example):
    home = tmp_path / "台車 の 評価 R&D"
    output_of(sys.executable, "-m", "venv", "--without-pip", home / "env")
    packages = next((home / "env").glob("Lib/site-packages" if os.name == "nt" else "lib/*/site-packages"))
    output_of(
        sys.executable,
        "-m",
        "zipfile",
        "-e",
        next(WheelBuilder(str(REPOSITORY)).build(directory=str(tmp_path))),
        packages,
    )
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    # Files in place of the cache folders stop even an administrator from writing there.
    for source in (packages / "weldrel").rglob("__init__.py"):
        (source.parent / "__pycache__").touch()
    (home / "cache").touch()
    options = {
        "cwd": home,
        "env": os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": str(home / "cache")},
    }
    # Studies that ran in this process have named a cache of their own.
    for name in ("PYTHONPATH", "WELDREL_KERNEL_CACHE"):
        options["env"].pop(name, None)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/numba").touch()
    weldrel = [home / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python"), "-m", "weldrel"]
    output_of(*weldrel, "init", "例 1", "--example", **options)
    assert "as_designed" in output_of(*weldrel, "-C", "例 1", "run", **options)
    # No variable moves the user's cache on Windows, so the kernels go there.
    assert os.name == "nt" or list((home / "例 1/.weldrel/kernels").rglob("*.nbi"))
    assert existing(home / "例 1").table_bytes() == example.table_bytes()
