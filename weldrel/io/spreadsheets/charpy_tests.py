"""Reading Charpy tests: impact energies by temperature."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Flags, Floats
from weldrel.base.errors import InputError, about
from weldrel.base.findings import Finding
from weldrel.base.units import agreed_unit, is_stated
from weldrel.io.options import Options
from weldrel.io.spreadsheets.counts import specimen_rows
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.unused import RiskyColumn, account_for_columns, affirms, varies
from weldrel.io.spreadsheets.words import expecting, vocabulary, word
from weldrel.io.text.numbers import plain

_ABSOLUTE_ZERO_C = -273.15
# By the unit's spelling: degrees Celsius in one of its degrees, and its reading at 0 °C.
_SCALES = {
    spelling: scale
    for spellings, scale in (
        ("C,deg C,oC,degrees C,Celsius,degrees Celsius,Grad C,度", (1.0, 0.0)),
        ("F,deg F,oF,degrees F,Fahrenheit,degrees Fahrenheit", (5 / 9, 32.0)),
        ("K,Kelvin", (1.0, -_ABSOLUTE_ZERO_C)),
    )
    for spelling in vocabulary(spellings)
}
_TEMPERATURE = vocabulary(
    "temperature,T,temp,test temperature,testing temperature,test temp,温度,試験温度,试验温度,"
    "Temperatur,Prüftemperatur",
    ",".join(f"{unit},in {unit}" for unit in _SCALES),
)
_ENERGY = vocabulary(
    "energy,vE,KV,KV2,KV8,CVN,CVN energy,impact energy,absorbed energy,energy absorbed,Charpy energy,"
    "Charpy impact energy,吸収エネルギー,Kerbschlagarbeit,冲击功,冲击吸收功,冲击吸收能量",
    "J,joule,joules,ft-lb,ft-lbs,ft-lbf,kgf m",
)
_SIZE = vocabulary("size,specimen size,subsize,width,specimen width,specimen thickness,notch,notch type,試験片寸法")
_UNBROKEN = vocabulary("unbroken,not broken,did not break,censored,stopped hammer,未破断")
_RISKY_COLUMNS = (
    RiskyColumn(
        varies(_SIZE), "shows specimens of several kinds, whose energies differ", "Choose one kind with `where:`"
    ),
    RiskyColumn(affirms(_UNBROKEN), "may mark energies beyond the machine", "Write those as >300"),
)


@dataclass(frozen=True)
class CharpyTests:
    """Charpy tests, with one entry for each specimen. A `censored` energy is a lower limit."""

    temperature_c: Floats
    energy_j: Floats
    censored: Flags
    findings: list[Finding]


def read_charpy_tests(path: Path, options: Options, unit: str | None, capacity: float | None) -> CharpyTests:
    """Read Charpy tests, in °C and J.

    An energy is censored if it is written like `>300`, or reaches the machine's `capacity`, which is in the table's
    unit.
    """
    table = read_table(path, options, expecting(_TEMPERATURE, _ENERGY), ("temperature", "energy", "count"))
    temperature = table.require("temperature", _TEMPERATURE)
    energy = table.require("energy", _ENERGY)
    with about("the energy column"):
        size = agreed_unit(unit, table.unit(energy, "energy") or _bracketed_unit(table, energy), "energy").size
    cells = [plain(cell) for cell in table.texts(energy)]
    bare = [re.sub(r"^(>=?|≥|≧)\s*", "", cell) for cell in cells]
    values = table.numbers(energy, "zero", bare)
    censored = (np.array(cells) != np.array(bare)) | (values >= (capacity or np.inf))
    celsius = _celsius(table, temperature)
    rows = specimen_rows(table)
    stem = word(table.columns[energy].name).rstrip("0123456789")
    further = RiskyColumn(
        lambda header, _: re.fullmatch(rf"{stem}\d+", word(header.name)) is not None,
        "seems to hold the energies of further specimens",
        "Give each specimen a row of its own",
    )
    findings = account_for_columns(table, further, *_RISKY_COLUMNS)
    return CharpyTests(celsius[rows], values[rows] * size, censored[rows], findings)


def _bracketed_unit(table: InputTable, column: int) -> str | None:
    """Return a unit such as J/cm² from the end of a header, so that an energy per area does not pass for an energy."""
    found = re.search(r"\(([^()]*/[^()]*)\)$", plain(table.columns[column].name))
    return found[1] if found else None


def _celsius(table: InputTable, column: int) -> Floats:
    """Read a column of temperatures in °C. A header that names no unit is in °C already."""
    header = table.columns[column]
    name = word(header.name)
    ending = word(re.split(r"[\W_]+", plain(header.name).rstrip(" )"))[-1])
    if name in _TEMPERATURE:
        ending = next((unit for unit in _SCALES if name.endswith(unit) and name[: -len(unit)] in _TEMPERATURE), "")
    if header.unit and is_stated(header.unit):
        scale = _SCALES.get(word(header.unit))
    else:
        scale = _SCALES.get(ending, _SCALES["c"])
    if scale is None:
        raise InputError(f'the temperature is in "{header.unit}". Give it in °C, °F or K.')
    degree, reading_at_zero = scale
    celsius = np.round((table.numbers(column) - reading_at_zero) * degree, 12)
    if celsius.min() < _ABSOLUTE_ZERO_C:
        raise table.fault(int(np.argmin(celsius)), column, "this lies below absolute zero. Is the unit right?")
    return celsius if scale != _SCALES["c"] else table.numbers(column)
