"""Fatigue reliability of welded railway bogie frames.

The names here are the public API; everything else in the package is private. They load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from weldrel.api import assess, count, load_bounds, read_table, remaining_km, strength_bounds
    from weldrel.base.errors import InputError
    from weldrel.reliability.bounds import Sample
    from weldrel.reliability.lognormal import Leg, Lognormal
    from weldrel.store.folder import SNAKEFILE

__all__ = [
    "SNAKEFILE",
    "InputError",
    "Leg",
    "Lognormal",
    "Sample",
    "assess",
    "count",
    "load_bounds",
    "read_table",
    "remaining_km",
    "strength_bounds",
]

_HOMES = {
    "SNAKEFILE": "store.folder",
    "InputError": "base.errors",
    "Leg": "reliability.lognormal",
    "Lognormal": "reliability.lognormal",
    "Sample": "reliability.bounds",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'weldrel' has no attribute {name!r}")
    return getattr(import_module(f"weldrel.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
