"""The example on a real Slurm of two nodes, whose daemons run unprivileged from a temporary folder on loopback."""

import os
import pwd
import shutil
import site
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from studies import REPOSITORY, existing

pytestmark = pytest.mark.cluster
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
ProctrackType=proctrack/pgid
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
MinJobAge=3600
NodeName=one NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=2 RealMemory=4000
NodeName=two NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=2 RealMemory=4000
PartitionName=main Nodes=one,two Default=YES State=UP
"""
OWNER = pwd.getpwuid(os.geteuid()) if os.geteuid() else pwd.getpwnam("nobody")
AS_OWNER = {} if os.geteuid() else {"user": OWNER.pw_uid, "group": OWNER.pw_gid, "extra_groups": []}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "Slurm did not get there in time"
        time.sleep(0.2)
    return answer


def logs(folder):
    return "\n".join(f"{path}\n{path.read_text()}" for path in sorted((folder / "study").rglob("*.log")))


class Slurm:
    def __init__(self, folder, stack):
        self.folder, self._stack = folder, stack
        path = f"{folder}/bin:{os.environ['PATH']}:/usr/sbin"
        assert shutil.which("slurmd", path=path), "Install Debian's slurm-wlm and munge"
        self.environment = {
            "PATH": path,
            "HOME": str(folder),
            "SLURM_CONF": str(folder / "slurm.conf"),
            "LANG": "C.UTF-8",
            "PYTHONPATH": str(REPOSITORY),
        }

        # Snakemake's executor removes SLURM_CONF before it calls srun.
        (folder / "bin").mkdir()
        (folder / "bin/srun").write_text(
            f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
        )
        (folder / "bin/srun").chmod(0o755)

    def start(self, *command, **options):
        """Stopped by its process id when the test ends."""
        process = subprocess.Popen(command, env=self.environment, cwd=self.folder, text=True, **AS_OWNER, **options)
        self._stack.callback(process.wait, 30)
        self._stack.callback(process.terminate)
        return process

    def ask(self, *command):
        return self.start(*command, stdout=subprocess.PIPE).communicate()[0]

    def python(self):
        """This interpreter or, where it lies in the administrator's home, a copy that the daemons' user may run."""
        if self.start("test", "-x", sys.executable).wait() == 0:
            return sys.executable
        unneeded = shutil.ignore_patterns("site-packages", "test")
        copy = shutil.copytree(sys.base_prefix, self.folder / "python", symlinks=True, ignore=unneeded)
        packages = next(copy.glob("lib/python3.*")) / "site-packages"
        packages.mkdir()
        (packages / "tested.pth").write_text(f"import site; site.addsitedir({site.getsitepackages()[0]!r})\n")
        self.environment["LD_LIBRARY_PATH"] = str(copy / "lib")
        return copy / "bin/python3"


@pytest.fixture
def slurm():
    with TemporaryDirectory(prefix="slurm-") as name, ExitStack() as stack:
        folder = Path(name)
        os.chown(folder, OWNER.pw_uid, OWNER.pw_gid)
        folder.chmod(0o755)
        cluster, host = Slurm(folder, stack), socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(
            CONFIG.format(host=host, ports=[free_port() for _ in range(3)], user=OWNER.pw_name, folder=folder)
        )
        cluster.ask("mkdir", "state", "spool-one", "spool-two")
        cluster.ask("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        cluster.start("munged", "--foreground", f"--socket={folder}/munge.socket", *files)
        wait_for((folder / "munge.socket").exists)
        cluster.start("slurmctld", "-D")
        for node in ("one", "two"):
            cluster.start("slurmd", "-D", "-N", node)
        wait_for(lambda: cluster.ask("sinfo", "-h", "-N", "-o", "%T").split() == ["idle"] * 2)
        stack.callback(cluster.ask, "scancel", "--user", OWNER.pw_name)
        yield cluster


def test_the_tables_equal_a_local_run_also_after_a_job_is_cancelled(slurm):
    weldrel = [slurm.python(), "-m", "weldrel"]
    for folder in ("study", "local"):
        slurm.ask(*weldrel, "init", folder, "--example")
    # This Slurm keeps no accounts, so jobs are followed with squeue.
    polling = [
        "--slurm-status-command=squeue",
        "--slurm-init-seconds-before-status-checks=2",
        "--seconds-between-status-checks=2",
    ]
    command = [*weldrel, "-C", "study", "run", "--profile", "slurm", "--", *polling]
    assert slurm.start(*command, "-n").wait(120) == 0
    assert not slurm.ask("squeue", "-h", "-t", "all")
    run = slurm.start(*command)
    running = wait_for(lambda: run.poll() is not None or slurm.ask("squeue", "-h", "-t", "RUNNING", "-o", "%i").split())
    assert run.poll() is None, logs(slurm.folder)
    time.sleep(1)
    slurm.ask("scancel", running[0])
    assert run.wait(600) == 0, logs(slurm.folder)
    states = slurm.ask("squeue", "-h", "-t", "all", "-o", "%T").split()
    assert states.count("CANCELLED") == 1
    assert states.count("COMPLETED") >= 12
    # The first job counts the records, and the second is its retry.
    asked = slurm.ask("squeue", "-h", "-t", "all", "--sort=i", "-o", "%m %l").splitlines()
    assert asked[:2] == ["1000M 10:00", "2000M 20:00"]
    assert "wrote results/assessments.parquet" in (slurm.folder / "study/logs/assess.log").read_text()
    assert set(slurm.ask("squeue", "-h", "-t", "COMPLETED", "-o", "%N").split()) == {"one", "two"}
    # The local run gets the same environment, since variables such as OPENBLAS_CORETYPE change the last digits.
    assert slurm.start(*weldrel, "-C", "local", "run").wait(600) == 0
    assert existing(slurm.folder / "study").table_bytes() == existing(slurm.folder / "local").table_bytes()
    assert len(existing(slurm.folder / "study").runs()) == 1
