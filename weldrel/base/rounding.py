"""Numbers for people, rounded to the safe side: distances down, probabilities up."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

NONE = "–"
SMALLEST_PROBABILITY = 1e-9
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _rounded(value: float, digits: int, way: str) -> Decimal:
    """Round to this many significant digits, in one of the `decimal` module's ways."""
    # Twelve digits first, so that 0.001 computed as 0.0010000000000000002 is not rounded up.
    exact = Decimal(f"{value:.11e}")
    return exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), way) if exact else Decimal(0)


def _shown(value: Decimal, least: int = -4, most: int = 12) -> str:
    """Write a number with commas, or with an exponent if its power of ten is below `least` or reaches `most`."""
    if not value or least <= value.adjusted() < most:
        return f"{value:,f}"
    return f"{value.scaleb(-value.adjusted()).normalize()}e{value.adjusted()}"


def km_down(km: float | None) -> str:
    """Write a distance rounded down to two digits. The data behind a life never carries more."""
    return NONE if km is None else _shown(_rounded(km, 2, ROUND_FLOOR))


def probability_up(probability: float | None) -> str:
    """Write a probability rounded up to two digits."""
    if probability is None:
        return NONE
    if probability < SMALLEST_PROBABILITY:
        return "< 1e-9"
    return _shown(_rounded(probability, 2, ROUND_CEILING))


def factor_down(factor: float | None) -> str:
    """Write a safety factor rounded down to three digits."""
    return NONE if factor is None else _shown(_rounded(factor, 3, ROUND_FLOOR))


def number(value: float | None, digits: int = 4) -> str:
    """Write a figure that decides nothing, rounded to the nearest."""
    return NONE if value is None else _shown(_rounded(value, digits, ROUND_HALF_EVEN).normalize())


def exact(value: float | None) -> str:
    """Write a number that the user gave, such as a planned distance, in up to ten digits."""
    return number(value, 10)


def in_formula(value: float | None) -> str:
    """Write a number for a formula: six digits, and no commas, which would be mistaken for the formula's own."""
    return number(value, 6).replace(",", "")


def as_term(value: float) -> str:
    """Write a number for a formula, in brackets if it is negative."""
    return f"({in_formula(value)})" if value < 0 else in_formula(value)


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_SUPERSCRIPTS)}"
