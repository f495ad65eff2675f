"""How numba compiles the hot loops, called kernels: cached, without the GIL, and without allocating."""

import os
from collections.abc import Callable
from typing import Any

import numba
from numba import types

# Writable arrays convert to read-only ones, so each kernel is compiled once for both.
SAMPLES = types.Array(types.float64, 1, "C", readonly=True)
INDICES = types.Array(types.int64, 1, "C", readonly=True)
BYTES = types.Array(types.uint8, 1, "C", readonly=True)
VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
INTEGER = types.int64
REAL = types.float64

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Decorators for functions that only kernels call. `inlined` forces the compiler to inline one.
helper: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(no_cpython_wrapper=True, **_OPTIONS)
inlined: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(
    no_cpython_wrapper=True, forceinline=True, **_OPTIONS
)


def cached(function: Callable[..., Any], arguments: tuple[Any, ...], **options: Any) -> Callable[..., Any]:
    """Compile for these argument types, or load what an earlier process compiled."""
    try:
        return numba.njit([arguments], cache=True, **options)(function)
    except (RuntimeError, OSError):
        # Neither the installation nor the home folder is writable, as on many cluster nodes.
        fallback = os.environ.get("WELDREL_KERNEL_CACHE", "")
        numba.config.CACHE_DIR = fallback
        return numba.njit([arguments], cache=bool(fallback), **options)(function)


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator that compiles a hot loop for these argument types.

    No bounds are checked, so callers must size every array first.
    """
    return lambda function: cached(function, arguments, **_OPTIONS)
