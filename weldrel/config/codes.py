"""Detail classes of design codes: the stress range in MPa at two million cycles, on a line of slope 3."""

from weldrel.base.errors import InputError

SLOPE = 3.0
CYCLES = 2e6
# In shear the line is flatter, and there are two classes: for fillet welds, and for full penetration.
SHEAR_SLOPE = 5.0
SHEAR_CLASSES = (80, 100)

_WELDED = (36, 40, 45, 50, 56, 63, 71, 80, 90, 100, 112, 125)
# By code and class, the stress range in MPa.
_CLASSES: dict[str, dict[str, int]] = {
    "IIW": {str(stress): stress for stress in _WELDED},
    "EN 1993-1-9": {str(stress): stress for stress in (*_WELDED, 140, 160)},
    "JSSC": {"A": 190, "B": 155, "C": 125, "D": 100, "E": 80, "F": 65, "G": 50, "H": 40},
}

# The share of specimens that are taken to outlive a code's curve. A lower share puts the median lower, which is safe.
DEFAULT_SURVIVAL = 0.95


def class_range(code: str, detail_class: str) -> float:
    """Return a detail class's stress range in MPa at two million cycles."""
    name = detail_class.upper().removeprefix("FAT").strip()
    if name not in _CLASSES[code]:
        raise InputError(f'{code} has no class "{detail_class}". Its classes are {", ".join(_CLASSES[code])}.')
    return float(_CLASSES[code][name])
