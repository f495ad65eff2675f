"""Calling Snakemake, in this process, on a plan that is made already."""

import argparse
import threading
from collections.abc import Sequence
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.config.overrides import Overrides, from_assignment, from_file
from weldrel.config.schema import Config
from weldrel.stages import STAGES
from weldrel.store.folder import bundled
from weldrel.store.plan import Plan
from weldrel.workflow.study import Workflow

# With these Snakemake only prints, and its output is what the user asked for.
_LOOKING = {"-n", "-np", "-pn", "--dry-run", "--dryrun", "--lint", "--dag", "--rulegraph", "--filegraph", "--summary"}
_LOOKING |= {"-S", "--detailed-summary", "-D", "--list", "--list-rules", "-l", "--help", "-h", "--version", "-v"}


@dataclass(frozen=True)
class Call:
    """What the user asked of Snakemake. `arguments` are those after `--`."""

    cores: int
    profile: str | None
    arguments: Sequence[str]

    @property
    def only_looks(self) -> bool:
        return not _LOOKING.isdisjoint(self.arguments)

    @property
    def forced(self) -> list[str]:
        """The rules that are to run although they are not due."""
        parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
        parser.add_argument("--forcerun", "-R", nargs="*", action="extend", default=[])
        parser.add_argument("--forceall", "-F", action="store_true")
        given = parser.parse_known_args(self.arguments)[0]
        return ["count", *STAGES] if given.forceall else list(given.forcerun)

    def without_overrides(self, root: Path) -> tuple["Call", Overrides]:
        """The plan needs them before Snakemake starts. A file is looked for in the study, then from here."""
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
        return [*settings, "--snakefile", str(bundled("Snakefile")), *self.arguments]

    def succeeds(self, root: Path, plan: Plan, config: Config) -> bool:
        """Run it. Snakemake says why it does not on the standard error."""
        arguments = self._command_line()
        Workflow.planned = (plan, config)
        earlier = set(threading.enumerate())
        try:
            with chdir(root):
                from snakemake.cli import main

                main(arguments)
        except SystemExit as done:
            return not done.code
        finally:
            Workflow.planned = None
            # Its scheduler leaves timers running, which would hold up the exit by a second.
            for thread in set(threading.enumerate()) - earlier:
                if isinstance(thread, threading.Timer):
                    thread.cancel()
        return True
