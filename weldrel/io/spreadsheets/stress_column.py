"""Reading a table's stress as a range, whether it gives a range, an amplitude, or a maximum with its ratio.

Which of them a column holds is never guessed.
"""

from dataclasses import dataclass

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError, about
from weldrel.base.units import agreed_unit, find_unit, is_stated
from weldrel.io.spreadsheets.table import InputTable
from weldrel.io.spreadsheets.words import columns_named, vocabulary, word


def _with_symbols(names: str, symbols: str) -> frozenset[str]:
    """Make a vocabulary of each name alone, and followed by a symbol as in `Stress range Δσ`, or by a unit."""
    alone = [word(name) for name in names.split(",")]
    endings = ["", *(word(symbol) for symbol in symbols.split(","))]
    return frozenset(name + ending + unit for name in alone for ending in endings for unit in ("", "mpa", "ksi"))


RANGE = _with_symbols(
    "stress range,range,nominal stress range,Δσ,ΔS,delta sigma,delta S,Sr,σr,応力範囲,公称応力範囲,応力全振幅,全振幅,"
    "Schwingbreite,Spannungsschwingbreite,Spannungsspanne,应力范围",
    "S,σ,Δσ,ΔS,Sr,σr",
)
AMPLITUDE = _with_symbols(
    "stress amplitude,amplitude,Sa,σa,sigma a,応力振幅,振幅,片振幅,Spannungsamplitude,Ausschlagspannung", "S,σ,Sa,σa"
)
MAXIMUM = _with_symbols(
    "max stress,maximum stress,stress max,Smax,σmax,sigma max,最大応力,Oberspannung", "Smax,σmax,σo"
)
MINIMUM = _with_symbols(
    "min stress,minimum stress,stress min,Smin,σmin,sigma min,最小応力,Unterspannung", "Smin,σmin,σu"
)
RATIO = vocabulary("R,ratio,stress ratio,stress ratio R,R ratio,load ratio,応力比,応力比R,Spannungsverhältnis")
UNSPECIFIC = _with_symbols("stress,S,σ,sigma,load,stress level,nominal stress,応力,Spannung,Last", "S,σ")
ANY_STRESS = RANGE | AMPLITUDE | MAXIMUM | UNSPECIFIC
_KINDS = {"stress_range": RANGE, "stress_amplitude": AMPLITUDE, "stress_max": MAXIMUM}
STRESS_ROLES = (*_KINDS, "stress_ratio", "stress_min")


@dataclass(frozen=True)
class Ranges:
    """Stress ranges as the table has them, and the unit that it states."""

    values: Floats
    unit: str | None


def read_ranges(table: InputTable, least: str = "positive") -> Ranges:
    """Read the table's stress ranges, in its own unit. `least` is as for `Table.numbers`."""
    kind, column = _stress_column(table)
    values = table.numbers(column, "any" if kind == "stress_max" else least)
    unit = table.unit(column, "stress")
    if kind != "stress_max":
        return Ranges(values * (2 if kind == "stress_amplitude" else 1), unit)

    ratio = table.optional("stress_ratio", RATIO) if "stress_min" not in table.options.columns else None
    minimum = table.optional("stress_min", MINIMUM) if ratio is None else None
    if ratio is not None:
        values = values * (1 - table.numbers(ratio))
    elif minimum is not None:
        other = table.unit(minimum, "stress")
        if other and find_unit(other) != find_unit(unit or "MPa"):
            raise InputError("the maximum and the minimum stress are in different units. Give both in one.")
        values = values - table.numbers(minimum)
    else:
        raise InputError("a maximum stress gives no range without its ratio. Add a column named R.")
    if np.any(values <= 0):
        raise table.fault(
            int(np.argmax(values <= 0)), column, "with its ratio or minimum, this gives no positive range"
        )
    return Ranges(values, unit)


def _stress_column(table: InputTable) -> tuple[str, int]:
    """Find the stress column. Return its role, such as `stress_amplitude`, and its index."""
    configured = [kind for kind in _KINDS if kind in table.options.columns]
    for kind in configured or _KINDS:
        column = table.optional(kind, _KINDS[kind])
        if column is not None:
            return kind, column
    vague = columns_named(table.columns, UNSPECIFIC)
    header = table.header(vague[0]) if vague else "NAME"
    cause = f'the column "{header}" could be a range or an amplitude' if vague else "no column is named stress_range"
    cure = f'{table.options.key_of("columns")}: {{stress_range: "{header}"}} or {{stress_amplitude: "{header}"}}'
    raise InputError(f"{cause}, and the mistake would be a factor of 8 in life. Say which: {cure}.")


def in_mpa(ranges: Ranges, configured_unit: str | None) -> Floats:
    """Convert the ranges to MPa. They are in MPa already unless the table or the config says otherwise."""
    with about("the stress column"):
        unit = agreed_unit(configured_unit or (None if is_stated(ranges.unit) else "MPa"), ranges.unit, "stress")
    return ranges.values * unit.size
