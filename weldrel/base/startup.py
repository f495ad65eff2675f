"""Making a short process cheap."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def collect_rarely() -> None:
    """Commands and jobs are mostly imports. Looking for cycles among those, also at exit, only costs time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def without(*modules: str) -> Iterator[None]:
    """Some libraries import others if they can, unasked, which takes longer than most jobs do."""

    class Refusal:
        def find_spec(self, name: str, path: object = None, target: object = None) -> None:
            if name in modules:
                raise ModuleNotFoundError(name)

    sys.meta_path.insert(0, refusal := Refusal())
    try:
        yield
    finally:
        sys.meta_path.remove(refusal)
