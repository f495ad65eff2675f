"""Keeping a process quick and small: garbage collection, memory, imports, and working ahead on threads."""

import atexit
import ctypes
import gc
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

# glibc's numbers for two of `mallopt`'s parameters.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def _from_glibc(name: str) -> Callable[..., int] | None:
    """Return a function of the C library, or None on a system that lacks it."""
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def collect_rarely() -> None:
    """Make the garbage collector run rarely, and not at exit.

    Commands and jobs are mostly imports, and looking for cycles among those only costs time.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """Tell glibc to keep freed memory.

    It would otherwise hand each chunk's arrays back to the system, and pay for every page of the next chunk again.
    """
    mallopt = _from_glibc("mallopt")
    if mallopt:
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)


def give_back_memory() -> None:
    """Hand freed memory back to the system after a stage, so that the process holds only what the next one needs."""
    gc.collect(1)
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if trim := _from_glibc("malloc_trim"):
        trim(0)


class _Refusal:
    """An import hook that makes some modules look absent to the thread that made it."""

    def __init__(self, modules: tuple[str, ...]) -> None:
        self.modules = modules
        self._thread = threading.get_ident()

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in self.modules and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


@contextmanager
def without(*modules: str) -> Iterator[None]:
    """Make these modules look absent within the block.

    Some libraries import others if they can, unasked, which takes longer than most jobs do.
    """
    refusal = _Refusal(modules)
    sys.meta_path.insert(0, refusal)
    try:
        yield
    finally:
        sys.meta_path.remove(refusal)


def refuse_nothing() -> None:
    """End every `without` early, for a library that may need the modules that they keep out."""
    for finder in sys.meta_path:
        if isinstance(finder, _Refusal):
            finder.modules = ()


Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Yield `work` of each item in order, while threads work on the next few. That bounds the memory in use."""
    if threads == 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
