"""When a file last changed in any way. Unlike the modification time, a program that edits it does not set this back."""

import os
import sys

IS_WINDOWS = sys.platform == "win32"
_TICKS_BEFORE_1970 = 116_444_736_000_000_000


def change_time_ns(path: str, status: os.stat_result) -> int | None:
    """None where the file system keeps none. On Windows `st_ctime` is the time of creation."""
    if not IS_WINDOWS:
        return status.st_ctime_ns
    ticks = windows_change_ticks(path)
    return 100 * (ticks - _TICKS_BEFORE_1970) if ticks > _TICKS_BEFORE_1970 else None


def windows_change_ticks(path: str) -> int:
    """`ChangeTime` of `FILE_BASIC_INFO`. 0 on FAT."""
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        times = (ctypes.c_int64 * 5)()
        with open(path, "rb", buffering=0) as file:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno()))
            if ctypes.windll.kernel32.GetFileInformationByHandleEx(handle, 0, times, ctypes.sizeof(times)):
                return int(times[3])
    return 0
