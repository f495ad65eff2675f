"""Making a short process cheap."""

import atexit
import gc


def collect_rarely() -> None:
    """Commands and jobs are mostly imports. Looking for cycles among those, also at exit, only costs time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
