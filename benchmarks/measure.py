"""Timing, peak memory and Markdown tables."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

WELDREL = [sys.executable, "-m", "weldrel"]
# A child inherits its parent's peak memory, so commands are started from a small process in between.
_LAUNCHER = (
    "import resource, subprocess, sys; code = subprocess.run(sys.argv[1:], stdout=sys.stderr).returncode; "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(code)"
)


@dataclass(frozen=True)
class Cost:
    """`peak_mb` is that of the largest process."""

    seconds: float
    peak_mb: float


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost_of(command: Sequence[str], folder: Path, cores: int | None = None) -> Cost:
    """`cores` pins the command and its children, so that no helper thread gets a core for free."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-S", "-c", _LAUNCHER, *command],
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Cost(time.perf_counter() - start, int(done.stdout) / 1024)


def least_costs(*runs: Callable[[], Cost], rounds: int = 2) -> list[Cost]:
    """The best time of each, taken in turns."""
    taken = [[run() for run in runs] for _ in range(rounds)]
    return [min(costs, key=lambda cost: cost.seconds) for costs in zip(*taken, strict=True)]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def require_close(name: str, value: float, expected: float, tolerance: float) -> None:
    if not abs(value - expected) <= tolerance * abs(expected):
        raise RuntimeError(f"{name} gives {value!r}, not {expected!r}")
