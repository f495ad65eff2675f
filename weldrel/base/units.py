"""Units as loggers and people spell them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from math import isclose

from weldrel.base.errors import InputError

# m/s²; also newtons per kgf, and so MPa per kgf/mm² and joules per kgf·m.
GRAVITY = 9.80665

# In place of a unit: the values are taken as they are after a factor, unchecked.
RAW = "raw"

# By quantity and size, the spellings of each unit. The first is the one that messages offer.
_SPELLINGS: dict[str, dict[float, str]] = {
    "stress": {
        1.0: "MPa N/mm2 Nmm-2 MN/m2",
        GRAVITY: "kgf/mm2 kg/mm2 kp/mm2",
        6.894757293168: "ksi",
        6.894757293168e-3: "psi",
        1e-6: "Pa N/m2",
        1e-3: "kPa",
        1e3: "GPa",
    },
    "strain": {
        1e-6: "microstrain microstrains με uε ue μe muE μm/m um/m uST μST ustrain μstrain μeps ueps μin/in uin/in "
        "μひずみ",
        1.0: "strain ε m/m mm/mm in/in",
        1e-3: "mm/m millistrain",
    },
    "speed": {1.0: "km/h kph kmh km/hr kmph", 3.6: "m/s mps m/sec", 1.609344: "mph mi/h"},
    "distance": {1.0: "km", 1e-3: "m", 1e-6: "mm", 1.609344: "mi mile miles"},
    "energy": {1.0: "J joule Nm N·m", GRAVITY: "kgf·m kgfm kgf-m kg-m kg·m", 1.3558179483: "ft·lbf ft-lb ft-lbf"},
    "time": {
        1.0: "s sec secs second seconds sek 秒",
        1e-3: "ms msec millisecond milliseconds ミリ秒",
        1e-6: "us μs usec μsec",
        1e-9: "ns",
        60.0: "min 分",
        3600.0: "h",
        86_400.0: "day days",
    },
}


@dataclass(frozen=True)
class PhysicalUnit:
    """A unit of a quantity. Its `size` is in MPa, strain, km/h, km, joules or seconds."""

    quantity: str
    size: float


@lru_cache(1024)
def _folded(text: str) -> str:
    return re.sub(r"[\s^()\[\]]", "", unicodedata.normalize("NFKC", text)).casefold()


_UNITS = {
    _folded(spelling): PhysicalUnit(quantity, size)
    for quantity, sizes in _SPELLINGS.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}


def find_unit(text: str | None) -> PhysicalUnit | None:
    """Look a unit up by its spelling, in any case and with or without brackets. Return None if it is unknown."""
    return _UNITS.get(_folded(text)) if text else None


def is_stated(text: str | None) -> bool:
    """Tell whether a file states a unit, rather than leaving it empty or writing a placeholder such as "-"."""
    return bool(text) and _folded(text or "") not in {"", "-", "1", "none", "n/a"}


def require_unit(text: str, *quantities: str) -> PhysicalUnit:
    """Look a unit up, and refuse it unless it is one of these quantities."""
    unit = find_unit(text)
    if unit is None or unit.quantity not in quantities:
        known = [spellings.split()[0] for quantity in quantities for spellings in _SPELLINGS[quantity].values()]
        raise InputError(f'"{text}" is not a unit of {" or ".join(quantities)}. Use one of {", ".join(known)}.')
    return unit


def agreed_unit(configured: str | None, in_file: str | None, *quantities: str) -> PhysicalUnit:
    """Return the unit on which the config and the file agree. At least one of them must name it."""
    if configured is None:
        if not is_stated(in_file):
            raise InputError("neither the file nor the config gives its unit. Add `unit:`.")
        return require_unit(in_file or "", *quantities)
    unit = require_unit(configured, *quantities)
    found = find_unit(in_file)
    if is_stated(in_file) and not (found and found.quantity == unit.quantity and isclose(found.size, unit.size)):
        raise InputError(f'the file gives its unit as "{in_file}", but the config says "{configured}". Correct one.')
    return unit
