"""Reading the named places along a line."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from weldrel.base.arrays import Floats
from weldrel.base.errors import InputError
from weldrel.base.findings import Finding
from weldrel.io.options import Options
from weldrel.io.spreadsheets.table import read_table
from weldrel.io.spreadsheets.unused import account_for_columns
from weldrel.io.spreadsheets.words import expecting, vocabulary

_KM = vocabulary("km,post,kp,line_km,chainage,kilometre post,キロ程,Streckenkilometer,里程")
_NAME = vocabulary("name,landmark,place,名称,名前,地点,Ort")


@dataclass(frozen=True)
class Landmarks:
    """The names of places along a line, sorted by their kilometre posts."""

    km: Floats
    names: list[str]

    def nearest(self, posts: Floats, within_km: float) -> np.ndarray:
        """Return the name of the landmark nearest to each post, or None if there is none within `within_km`."""
        after = np.clip(np.searchsorted(self.km, posts), 0, len(self.km) - 1)
        before = np.maximum(after - 1, 0)
        chosen = np.where(np.abs(self.km[before] - posts) <= np.abs(self.km[after] - posts), before, after)
        is_near = np.abs(self.km[chosen] - posts) <= within_km
        return np.array([*self.names, None], object)[np.where(is_near, chosen, -1)]


def read_landmarks(path: Path, options: Options) -> tuple[Landmarks, list[Finding]]:
    """Read a table with the columns `km` and `name`."""
    table = read_table(path, options, expecting(_KM, _NAME), ("km", "name"))
    column = table.require("km", _KM)
    names = table.labels(table.require("name", _NAME))
    if not names:
        raise InputError("it lists no landmark.")
    km = table.posts(column)
    order = np.argsort(km, kind="stable")
    return Landmarks(km[order], [names[number] for number in order]), account_for_columns(table)
