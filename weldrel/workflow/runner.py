"""Running one job: loading its script, writing its log, and passing on its errors."""

import os
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import TYPE_CHECKING

from weldrel.base.errors import InputError
from weldrel.base.process import give_back_memory, without
from weldrel.store.folder import BATCHES, JOINED, WORK, bundled
from weldrel.store.lock import now
from weldrel.store.messages import report_crash, report_problem, withdraw_problem
from weldrel.store.plan import BatchJob, Plan

if TYPE_CHECKING:
    from weldrel.config.schema import Config


@dataclass(frozen=True)
class JobSpec:
    """What a rule says about one of its jobs."""

    rule: str
    inputs: list[str]
    outputs: list[str]
    settings: list[str]
    log: str
    threads: int = 1

    @property
    def batch(self) -> str:
        """The name of its batch, for a job of `count` or `trips`. For any other job it is empty."""
        marker = PurePosixPath(self.outputs[0])
        return marker.name if str(marker.parent) in (BATCHES, JOINED) else ""


@cache
def script_of(rule: str) -> ModuleType:
    """Load `scripts/RULE.py`. It has a function `run`, and may have `check`."""
    spec = spec_from_file_location(f"weldrel_script_{rule}", bundled(f"scripts/{rule}.py"))
    assert spec and spec.loader
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def load_batch_script(root: Path, rule: str) -> ModuleType:
    """Load the script of `count` or `trips`, which loads the compiled kernels."""
    _name_kernel_cache(root)
    # Numba would load SciPy's linear algebra, which no kernel uses.
    with without("scipy.linalg"):
        return script_of(rule)


def _name_kernel_cache(root: Path) -> None:
    os.environ.setdefault("WELDREL_KERNEL_CACHE", str(root / WORK / "kernels"))


def run_job(root: Path, plan: Plan, config: "Config | None", spec: JobSpec) -> None:
    """Run one job and write its log. Errors are also passed on to `weldrel run`.

    With no `config`, the plan's own is parsed if the job needs it.
    """
    withdraw_problem(root, spec.log)
    with _logging(root, spec) as lines:
        try:
            if spec.batch:
                load_batch_script(root, spec.rule).run(BatchJob(root, plan, spec.batch, spec.threads, lines))
            elif spec.rule == "archive":
                script_of(spec.rule).run(root, plan, config or _config_of(plan), lines)
            else:
                _run_stage(root, plan, config or _config_of(plan), spec, lines)
        except (InputError, OSError) as error:
            raise InputError(report_problem(root, error, spec.log)) from None
        except Exception as error:
            report_crash(root, spec.rule, f"{type(error).__name__}: {error}", spec.log)
            raise


def _config_of(plan: Plan) -> "Config":
    # Imported here, because a worker that only counts has no need of the config's schema.
    from weldrel.workflow.planner import config_of

    return config_of(plan)


def _run_stage(root: Path, plan: Plan, config: "Config", spec: JobSpec, lines: list[str]) -> None:
    _name_kernel_cache(root)
    # Arrow would load pandas, unasked.
    with without("pandas"):
        # Imported here, because a worker that only counts has no need of the tables.
        from weldrel.workflow.job import Job

        job = Job(root, plan, config, spec, lines)
        script_of(spec.rule).run(job)
        job.save()
    give_back_memory()


@contextmanager
def _logging(root: Path, spec: JobSpec) -> Iterator[list[str]]:
    """Give a list for the lines of the job's log. It is written at the start, and again however the job ends."""
    lines = [f"{spec.rule}: started {now()}"]
    started = time.monotonic()

    def write() -> None:
        # A full disk is reported by whatever else fails to be written.
        with suppress(OSError):
            (root / spec.log).parent.mkdir(parents=True, exist_ok=True)
            (root / spec.log).write_text("\n".join(lines) + "\n", "utf-8", "backslashreplace")

    write()
    try:
        yield lines
        lines.append(f"finished in {time.monotonic() - started:.2f} s")
    except InputError as error:
        lines.append(f"stopped by bad input: {error}")
        raise
    except Exception:
        lines.append(traceback.format_exc())
        raise
    finally:
        write()
