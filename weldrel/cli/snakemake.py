"""Calling Snakemake in this process, so that nothing is imported or planned twice."""

import argparse
import threading
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.config.overrides import Overrides, from_assignment, from_file
from weldrel.store.folder import SNAKEFILE, bundled
from weldrel.workflow.study import Study


@dataclass(frozen=True)
class Call:
    """What the user asked of Snakemake. `arguments` are those after `--`."""

    cores: int
    profile: str | None
    arguments: Sequence[str]

    def without_overrides(self, root: Path) -> tuple["Call", Overrides]:
        """Take out `--config` and `--configfile`, to read them as strictly as `config.yaml` itself.

        A file is looked for in the study first, and then from the current folder.
        """
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[], type=Path)
        parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
        given, rest = parser.parse_known_args(self.arguments)
        files = [from_file(root / path if (root / path).exists() else path) for path in given.configfile]
        return replace(self, arguments=rest), [*files, *map(from_assignment, given.config)]

    def _command_line(self) -> list[str]:
        settings = ["--cores", str(self.cores)]
        if self.profile:
            folder = bundled("profiles/slurm") if self.profile == "slurm" else Path(self.profile).resolve()
            if not folder.is_dir():
                raise InputError(
                    f"there is no profile folder {folder}. Give slurm, or a folder with a Snakemake profile."
                )
            settings = ["--local-cores", str(self.cores), "--profile", str(folder)]
        settings += ["--workflow-profile", str(bundled("profiles/default")), "--keep-going"]
        return [*settings, "--snakefile", SNAKEFILE, *self.arguments]

    def run(self, study: Study) -> bool:
        """Run Snakemake on the study, and tell whether it succeeded. If not, it says why on the standard error."""
        arguments = self._command_line()
        from snakemake.cli import main

        from weldrel.workflow.rules import StudyRules

        StudyRules.given = study
        earlier = set(threading.enumerate())
        try:
            with chdir(study.root):
                main(arguments)
        except SystemExit as done:
            return not done.code
        finally:
            StudyRules.given = None
            # Its scheduler leaves timers running, which would hold up the exit by a second.
            for thread in set(threading.enumerate()) - earlier:
                if isinstance(thread, threading.Timer):
                    thread.cancel()
        return True
