"""Calling Snakemake on a plan that is made already."""

import argparse
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from weldrel.base.errors import InputError
from weldrel.config.overrides import Overrides, from_assignment, from_file
from weldrel.engine.folder import WORK, bundled
from weldrel.stages.workflow import PLANNED

LOG = f"{WORK}/snakemake.log"
# With these Snakemake only prints, and its output is what the user asked for.
_LOOKING = {"-n", "-np", "-pn", "--dry-run", "--dryrun", "--lint", "--dag", "--rulegraph", "--filegraph", "--summary"}
_LOOKING |= {"-S", "--detailed-summary", "-D", "--list", "--list-rules", "-l", "--help", "-h", "--version", "-v"}


@dataclass(frozen=True)
class Call:
    cores: int
    profile: str | None
    arguments: Sequence[str]

    @property
    def only_looks(self) -> bool:
        return not _LOOKING.isdisjoint(self.arguments)

    def without_overrides(self, root: Path) -> tuple["Call", Overrides]:
        """The plan needs them before Snakemake starts. A file is looked for in the study, then from here."""
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[], type=Path)
        parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
        given, rest = parser.parse_known_args(self.arguments)
        files = [from_file(root / path if (root / path).exists() else path) for path in given.configfile]
        return replace(self, arguments=rest), [*files, *map(from_assignment, given.config)]

    def start(self, root: Path, plan_file: Path, output: IO[bytes] | None = None) -> "subprocess.Popen[bytes]":
        settings = ["--cores", str(self.cores)]
        if self.profile:
            folder = bundled("profiles/slurm") if self.profile == "slurm" else Path(self.profile).resolve()
            if not folder.is_dir():
                raise InputError(
                    f"there is no profile folder {folder}. Give slurm, or a folder with a Snakemake profile."
                )
            settings = ["--local-cores", str(self.cores), "--profile", str(folder)]
        settings += ["--workflow-profile", str(bundled("profiles/default")), "--keep-going"]
        command = [sys.executable, "-P", "-m", "snakemake", *settings, "--snakefile", str(bundled("Snakefile"))]
        environment = os.environ | {PLANNED: str(plan_file)}
        return subprocess.Popen([*command, *self.arguments], cwd=root, env=environment, stdout=output, stderr=output)
