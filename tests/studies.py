"""Tiny synthetic studies, run through the command line or, where that adds nothing, in this process."""

import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import rainflow
from scipy.signal import lfilter

from benchmarks.in_process import compute
from weldrel.cli import main

REPOSITORY = Path(__file__).parents[1]
WELDREL = [sys.executable, "-m", "weldrel"]
# These commands take less time than starting Python does, so `Study.cli` calls them in this process.
IN_THIS_PROCESS = {"log", "diff", "show", "explain", "verify", "restore", "export", "mirror", "check", "inspect"}
STRENGTH = {
    "curve": {"slope": 3, "stress_range": 100, "cycles": 2e6},
    "statistics": {"n": 12, "mean": 1, "sd_log": 0.41},
}
CURVE_CONSTANT = 2e12


def output_of(*command, **options):
    """Of a command that must succeed."""
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def slow(*values):
    """Mark one case of a parametrized test as slow."""
    return pytest.param(*values, marks=pytest.mark.slow)


def call_main(words):
    """Call the command line's entry point, and give what `subprocess.run` would."""
    stdout, stderr = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    with (
        patch.multiple(sys, argv=["weldrel", *words], stdout=stdout, stderr=stderr),
        patch("weldrel.cli.collect_rarely"),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return subprocess.CompletedProcess(words, ended.value.code, stdout.buffer.getvalue(), stderr.buffer.getvalue())


def key_of(name, folder):
    """A new key, and the folder's allowed-signers file, which now lists it."""
    if not shutil.which("ssh-keygen"):
        pytest.skip("ssh-keygen is not on PATH")
    output_of("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", folder / name)
    with (folder / "allowed_signers").open("a") as file:
        file.write(f"{name} {(folder / f'{name}.pub').read_text()}")
    return folder / name, folder / "allowed_signers"


def flip(path, at):
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


def power_sum(signal, slope=3):
    """By the `rainflow` package, which loses the one half cycle of a signal of two samples."""
    values = [float(value) for value in signal]
    return sum(count * size**slope for size, _, count, _, _ in rainflow.extract_cycles(values + values[-1:]))


def record(seed=0, km=6.2, rate_hz=50):
    """At 72 km/h, so that a kilometre is 50 seconds. The gauges are in MPa."""
    rng, rows = np.random.default_rng(seed), round(km * 50 * rate_hz)
    envelope = np.interp(np.arange(rows), np.linspace(0, rows, 2 + int(3 * km)), rng.lognormal(0, 0.2, 2 + int(3 * km)))
    gauges = {
        name: np.round(envelope * lfilter([0.6], [1, -1.7, 0.85], rng.standard_normal(rows)), 2)
        for name in ("SG01", "SG02")
    }
    return pd.DataFrame({"t": np.round(np.arange(rows) / rate_hz, 6), "v": 72.0} | gauges)


def fatigue_tests(seed=0, each=3):
    stress = np.repeat([160, 130, 100, 80], each)
    cycles = 2e6 * (100 / stress) ** 3 * np.random.default_rng(seed).lognormal(0, 0.35, len(stress))
    return pd.DataFrame({"stress_range": stress, "cycles": np.round(cycles, -3).astype(int)})


class Study:
    def __init__(self, root):
        self.root = Path(root)
        self.config = {
            "strengths": {"weld": STRENGTH},
            "joints": {"bracket": {"channel": "SG01", "unit": "MPa", "strength": "weld"}},
            "routes": {"coast": {"records": "data/runs/*", "time": "t", "speed": {"channel": "v", "unit": "km/h"}}},
            "assessments": {"life": {"service": [{"route": "coast", "km": 3e5}]}},
        }
        self.config = json.loads(json.dumps(self.config))

    @property
    def route(self):
        return self.config["routes"]["coast"]

    @property
    def joint(self):
        return self.config["joints"]["bracket"]

    def put(self, name, content):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False, lineterminator="\n")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def save(self):
        if self.config is not None:
            self.put("config.yaml", json.dumps(self.config, indent=1, ensure_ascii=False))

    def cli(self, *arguments, code=0, env=None, **options):
        """Run a command that must end with that exit code, and return its output."""
        self.save()
        words = ["-C", str(self.root), *map(str, arguments)]
        if arguments[0] in IN_THIS_PROCESS and "--rerun" not in words and env is None and not options:
            done = call_main(words)
        else:
            environment = os.environ | (env or {})
            done = subprocess.run([*WELDREL, *words], capture_output=True, timeout=300, env=environment, **options)
        output = (done.stdout + done.stderr).decode(errors="replace").replace("\r\n", "\n")
        assert done.returncode == code, output
        assert "Traceback" not in output
        return output

    def compute(self, until="report"):
        """The stages in order, without Snakemake and without the archive."""
        self.save()
        compute(self.root, until)
        return self

    def table(self, name):
        return pd.read_parquet(self.root / "results" / f"{name}.parquet")

    def row(self, name="assessments"):
        (row,) = self.table(name).itertuples()
        return row

    def findings(self):
        return {row.code: row for row in self.table("findings").itertuples()}

    def table_bytes(self):
        return {path.name: path.read_bytes() for path in (self.root / "results").glob("*.parquet")}

    def runs(self):
        return json.loads(self.cli("log", "--json"))

    def total(self):
        """`Σ count·range³` of the study's one joint."""
        return self.compute("segments").table("segments")["damage"].sum() * CURVE_CONSTANT

    def use_damages(self, damages):
        self.put("data/damages.csv", pd.DataFrame({"bracket": damages}))
        self.config["routes"]["coast"] = {"damages": "data/damages.csv"}
        return self


def copy_of_weldrel(folder):
    """The options that make `Study.cli` run a copy, which a test may edit."""
    for name in ("weldrel", "rules", "scripts", "profiles"):
        shutil.copytree(REPOSITORY / name, folder / name)
    shutil.copy(REPOSITORY / "Snakefile", folder)
    return {"cwd": folder, "env": {"PYTHONPATH": str(folder)}}


def existing(root):
    """A study whose config.yaml is left as it is."""
    study = Study(root)
    study.config = None
    return study
