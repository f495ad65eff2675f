"""One job of a run: a rule's script, with what it is given and with its errors passed on to `weldrel run`."""

import os
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from weldrel.base.errors import InputError
from weldrel.base.files import write_atomically
from weldrel.base.process import give_back_memory, without
from weldrel.store.folder import WORK
from weldrel.store.plan import BatchJob, Plan
from weldrel.workflow.messages import report_crash, report_problem
from weldrel.workflow.scripts import script_of

if TYPE_CHECKING:
    from weldrel.config.schema import Config


def _name_kernel_cache(root: Path) -> None:
    os.environ.setdefault("WELDREL_KERNEL_CACHE", str(root / WORK / "kernels"))


def batch_script(root: Path, rule: str) -> ModuleType:
    _name_kernel_cache(root)
    # Numba would load SciPy's linear algebra, which no kernel uses.
    with without("scipy.linalg"):
        return script_of(rule)


def run_job(root: Path, plan: Plan, config: "Config | None", rule: str, threads: int = 1, batch: str = "") -> None:
    """With no `config`, the plan's own is parsed if the rule needs it."""
    try:
        if batch:
            batch_script(root, rule).run(BatchJob(root, plan, batch, threads))
        else:
            _name_kernel_cache(root)
            _run_stage(root, plan, config, rule, threads)
            give_back_memory()
    except (InputError, OSError) as error:
        raise InputError(report_problem(root, error)) from None
    except Exception as error:
        report_crash(root, rule, f"{type(error).__name__}: {error}")
        raise


def _run_stage(root: Path, plan: Plan, config: "Config | None", name: str, threads: int) -> None:
    # Imported here: a batch's process needs no schema.
    from weldrel.workflow.pipeline import PIPELINE, parse_config
    from weldrel.workflow.schedule import ARCHIVING

    if name not in plan.due:
        raise InputError(f"the config has nothing for the stage {name}, so it has no tables.")
    if name == ARCHIVING:
        script_of(name).run(root, plan)
    else:
        # Arrow would load pandas, unasked.
        with without("pandas"):
            from weldrel.workflow.job import Job

            Job(root, PIPELINE, name, plan, config or parse_config(plan.config_bytes, plan.gauge_list), threads).run()
    if receipt := plan.due[name]["receipt"]:
        write_atomically(root / receipt, b"", durable=False)
