"""Making a short process cheap."""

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

_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3


def collect_rarely() -> None:
    """Commands and jobs are mostly imports. Looking for cycles among those, also at exit, only costs time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def keep_freed_memory() -> None:
    """glibc would hand each chunk's arrays back to the system, and pay for every page of the next chunk again."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_MMAP_THRESHOLD, 32 << 20)
        mallopt(_TRIM_THRESHOLD, 128 << 20)


def give_back_memory() -> None:
    """After a stage, so that the process of a large study holds only what the stage at work needs."""
    gc.collect(1)
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class _Refusal:
    """Makes some modules look absent to the thread that made it."""

    def __init__(self, modules: tuple[str, ...]) -> None:
        self.modules = modules
        self._thread = threading.get_ident()

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name in self.modules and threading.get_ident() == self._thread:
            raise ModuleNotFoundError(name)


@contextmanager
def without(*modules: str) -> Iterator[None]:
    """Some libraries import others if they can, unasked, which takes longer than most jobs do."""
    sys.meta_path.insert(0, refusal := _Refusal(modules))
    try:
        yield
    finally:
        sys.meta_path.remove(refusal)


def refuse_nothing() -> None:
    """Ends every `without` early, for a library that may need what they keep out."""
    for finder in sys.meta_path:
        if isinstance(finder, _Refusal):
            finder.modules = ()


# Working a few items ahead on threads, in order and with bounded memory.

Item = TypeVar("Item")
Result = TypeVar("Result")


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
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
