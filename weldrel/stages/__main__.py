"""One job of the frozen plan, in the study's folder: `python -m weldrel.stages RULE THREADS [BATCH]`."""

import os
import sys
from pathlib import Path

from weldrel.base.errors import BAD_INPUT, InputError
from weldrel.base.startup import collect_rarely, keep_freed_memory, without
from weldrel.engine.folder import WORK
from weldrel.engine.messages import report_problem
from weldrel.engine.plan import Plan


def main(rule: str, threads: str, batch: str = "") -> None:
    root = Path.cwd()
    collect_rarely()
    os.environ.setdefault("WELDREL_KERNEL_CACHE", str(root / WORK / "kernels"))
    try:
        plan = Plan.load(root)
        # Each imports only what it uses: counting needs no schema, and no other job needs the compiler.
        if rule == "count":
            with without("scipy.linalg"):
                from weldrel.stages.count.work import count_batch

            keep_freed_memory()
            count_batch(root, plan, batch, int(threads))
        else:
            from weldrel.stages.pipeline import parse_config, run_step

            run_step(root, plan, parse_config(plan.config_bytes), rule, int(threads))
    except (InputError, OSError) as error:
        print(report_problem(root, error), file=sys.stderr)
        raise SystemExit(BAD_INPUT) from error


main(*sys.argv[1:])
