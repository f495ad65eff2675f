"""`weldrel run`."""

import shutil
from contextlib import suppress
from pathlib import Path

from weldrel.archive.record import current_run
from weldrel.cli.snakemake import LOG, call_snakemake, only_looks, quietly
from weldrel.errors import BAD_INPUT, NOT_ALL_PASS, InputError
from weldrel.stages.schedule import Schedule, discard_results, discard_stale_results, lock_study
from weldrel.study.config.load import read_config
from weldrel.study.folder import CONFIG, PROBLEMS, REPORTS, WORK
from weldrel.study.inputs import remember
from weldrel.study.planner import make_plan

_MAX_PROBLEMS = 20
_FULL_BYTES = 1 << 20


def run_study(root: Path, cores: int, note: str, strict: bool, profile: str | None, arguments: list[str]) -> int:
    if only_looks(arguments):
        return 0 if call_snakemake(Schedule(root, make_plan(root, note)), cores, profile, arguments) else BAD_INPUT
    if not (root / CONFIG).is_file():
        read_config(root)
    lock = lock_study(root)
    try:
        plan = make_plan(root, note)
        if note or arguments or current_run(root, plan) is None:
            shutil.rmtree(root / PROBLEMS, ignore_errors=True)
            schedule = Schedule(root, plan, lock)
            with quietly(schedule):
                succeeded = call_snakemake(schedule, cores, profile, arguments)
            if not succeeded:
                raise _failure(root)
            plan = plan.with_hashes(root)
        else:
            print("Everything is up to date.")
        remember(root, plan.files.values())
    except (InputError, OSError):
        _discard_what_no_longer_holds(root)
        raise
    run = current_run(root, plan)
    if run is None:
        print("The targets are up to date. This was not a whole run, so nothing was archived.")
        return NOT_ALL_PASS if strict else 0
    # Imported here, so that no job waits for pyarrow to load.
    from weldrel.cli.verdicts import print_verdicts

    all_pass = print_verdicts(root, plan.config, run.manifest)
    print(
        f"\nReport: {root / REPORTS[0]}\nRun {run.id}. Head of the archive's chain, to keep elsewhere: {run.entry_hash}"
    )
    return NOT_ALL_PASS if strict and not all_pass else 0


def _discard_what_no_longer_holds(root: Path) -> None:
    """After a failure, earlier results must not pass for current ones."""
    with suppress(OSError):
        try:
            discard_stale_results(root, make_plan(root))
        except (InputError, OSError):
            discard_results(root)


def _failure(root: Path) -> InputError:
    problems = sorted({path.read_text("utf-8", "replace") for path in (root / PROBLEMS).glob("*.txt")})
    if problems:
        more = [f"… and {len(problems) - _MAX_PROBLEMS} more."] if len(problems) > _MAX_PROBLEMS else []
        return InputError("\n".join(problems[:_MAX_PROBLEMS] + more))
    lines = [line for line in (root / LOG).read_text("utf-8", "replace").splitlines() if line.strip()]
    if shutil.disk_usage(root).free < _FULL_BYTES or any("No space left" in line for line in lines):
        return InputError("The disk is full: free some space and run again. The archive is intact.")
    crashes = [log.read_text("utf-8", "replace").strip() for log in sorted((root / WORK / "logs").glob("*.log"))]
    causes = [text.splitlines()[-1] for text in crashes if "Traceback" in text]
    causes = causes or [
        " ".join(lines[i : i + 2]) for i, line in enumerate(lines) if "error" in line.lower() or "Exception" in line
    ]
    return InputError(
        f"The run stopped: {' '.join((causes or lines or ['no cause was given'])[0].split())[:500]}\n"
        f"The details are in {root / LOG}. Finished work is kept; `weldrel run` goes on from there."
    )
