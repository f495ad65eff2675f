"""`weldrel inspect --gauge-list`: a record's gauges as a table, for the user to complete."""

import csv
from collections.abc import Sequence
from pathlib import Path

from weldrel.base.errors import InputError
from weldrel.cli.config_lines import Roles

_HEADER = ("joint", "channel", "unit", "factor", "strength")
# A spreadsheet would run a text that begins with one of these.
_FORMULA_SIGNS = ("=", "+", "-", "@")


def write_gauge_list(root: Path, named: str, roles: Roles) -> None:
    """Write the table. It never replaces a file, which may hold a day's typing."""
    path = root / named
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"a gauge list is written as .csv or .xlsx, and {path.name} is neither.")
    if path.exists():
        raise InputError(f"{path} exists already. Name another file, or remove it.")
    if not roles.gauges:
        raise InputError("it holds no gauge to list.")
    rows = [_HEADER, *(_row(roles, index) for index in roles.gauges)]
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".csv":
        # Excel needs the byte-order mark to see UTF-8.
        with path.open("w", encoding="utf-8-sig", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    import xlsxwriter

    with xlsxwriter.Workbook(path, {"strings_to_formulas": False, "strings_to_urls": False}) as book:
        sheet = book.add_worksheet("gauges")
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(_HEADER) - 1, 20)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def _row(roles: Roles, index: int) -> Sequence[str | int]:
    channel = roles.reference(index)
    unit, needs_factor = roles.gauge_unit(index)
    name = channel
    if isinstance(channel, int) or channel.startswith(_FORMULA_SIGNS):
        name = f"joint_{index + 1}"
    if isinstance(channel, str) and (channel.startswith(_FORMULA_SIGNS) or channel[0].isdigit()):
        channel = f"'{channel}'"
    return name, channel, unit, "TODO" if needs_factor else 1, "TODO"
