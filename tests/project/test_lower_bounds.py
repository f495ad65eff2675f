"""What older libraries got wrong, where no other test would show it. `make test-oldest` runs these at the bounds."""

import re
import sys

import numpy as np
import pytest
from asammdf import MDF, Signal
from studies import REPOSITORY, output_of

from weldrel.io.loggers.formats import open_record


def test_mdf_4_20_is_read_as_the_library_writes_it(tmp_path):
    times = np.arange(1000) / 100
    with MDF(version="4.20") as file:
        file.append([Signal(np.sin(times), times, name="SG01", unit="MPa")])
        file.save(tmp_path / "day.mf4")
    with open_record(tmp_path / "day.mf4") as record:
        number = [channel.name for channel in record.channels].index("SG01")
        assert next(record.chunks([number]))[0].tolist() == np.sin(times).tolist()


def test_the_slurm_plugin_has_the_flags_that_the_manual_names():
    pytest.importorskip("snakemake_executor_plugin_slurm", reason="the slurm extra is not installed")
    flags = re.findall(r"--slurm-[\w-]+", (REPOSITORY / "docs/cluster.md").read_text("utf-8"))
    assert flags
    assert set(flags) <= set(output_of(sys.executable, "-m", "snakemake", "--help").split())
