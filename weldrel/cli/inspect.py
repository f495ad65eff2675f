"""`weldrel inspect`: what a file holds, and config lines for it."""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, about
from weldrel.base.rounding import NONE, number
from weldrel.cli.config_lines import Roles, lines_for_records, lines_for_tests
from weldrel.cli.first_gauge_list import write_gauge_list
from weldrel.cli.text import print_columns
from weldrel.config.base import Recorded
from weldrel.io.loggers.formats import PARQUET, TEXT, WORKBOOK, format_of, library_errors, open_record
from weldrel.io.loggers.text import TextRecord
from weldrel.io.options import Options
from weldrel.io.record import Record, time_channels
from weldrel.io.spreadsheets.fatigue_tests import CYCLES
from weldrel.io.spreadsheets.stress_column import ANY_STRESS
from weldrel.io.spreadsheets.table import InputTable, read_table
from weldrel.io.spreadsheets.words import expecting
from weldrel.measurement.clocks import time_base, timing_of
from weldrel.workflow.recipes import motion_of

_MAX_TESTS_BYTES = 1_000_000
# A text file has to be parsed to learn its length. Beyond this size the head must do.
_MAX_MEASURED_BYTES = 200_000_000


def inspect_file(
    root: Path, file: Path, as_json: bool, sheet: str | int | None = None, gauge_list: str | None = None
) -> None:
    """Describe a file, a folder or a pattern. With `gauge_list`, the gauges go into that file and not the config."""
    is_pattern = bool(re.search(r"[*?\[]", str(file))) and not file.exists()
    path = root / file if is_pattern or (root / file).exists() else file.absolute()
    inside = path.absolute().is_relative_to(root)
    named = Path(os.path.relpath(path, root)).as_posix() if inside else path.as_posix()
    with about(str(file)), library_errors():
        if (is_pattern and not path.exists()) or (path.is_dir() and not _is_one_record(path)):
            # Imported here, since it loads the compiled kernels.
            from weldrel.cli.inspect_trips import print_trips, summary_of_trips

            summary = summary_of_trips(root, named, gauge_list)
            printer = print_trips
        else:
            options = Options(sheet=sheet)
            tests = None if gauge_list else _as_fatigue_tests(path, options)
            summary = _of_tests(tests, named) if tests else _of_record(root, path, named, options, gauge_list)
            summary["config"] += f"\n    format: {{sheet: {json.dumps(sheet, ensure_ascii=False)}}}" if sheet else ""
            printer = _print_channels
    if as_json:
        print(json.dumps(summary, indent=1))
    else:
        printer(summary)
        print(f"\n# For config.yaml. Complete what is marked TODO.\n{summary['config']}")


def _is_one_record(folder: Path) -> bool:
    """Tell whether a folder is one record with a file for each channel. Then no channel name comes twice."""
    with suppress(InputError), open_record(folder) as record:
        names = [channel.name for index, channel in enumerate(record.channels) if channel.stamps != index]
        return len(set(names)) == len(names)
    return False


def _print_channels(summary: dict[str, Any]) -> None:
    for key, value in summary.items():
        if key not in ("channels", "config") and value is not None:
            print(f"{key}: {json.dumps(value) if key in ('delimiter', 'decimal') else value}")
    rows = [
        [
            str(channel["number"]),
            channel["name"],
            channel["unit"] or NONE,
            number(channel.get("rate_hz"), 6),
            number(channel.get("samples"), 15),
            channel.get("problem") or "",
        ]
        for channel in summary["channels"]
    ]
    print()
    print_columns(["number", "channel", "unit", "rate (Hz)", "samples", ""], rows)


def _as_fatigue_tests(path: Path, options: Options) -> InputTable | None:
    score = expecting(ANY_STRESS, CYCLES)
    if format_of(path) in (TEXT, WORKBOOK, PARQUET) and path.stat().st_size < _MAX_TESTS_BYTES:
        with suppress(InputError):
            table = read_table(path, options, score)
            return table if score(table.columns) == 2 else None
    return None


def _of_tests(table: InputTable, named: str) -> dict[str, Any]:
    columns = [
        {"number": index, "name": column.name, "unit": column.unit, "samples": len(table.rows)}
        for index, column in enumerate(table.columns, 1)
    ]
    return {
        "file": named,
        "format": "fatigue tests",
        "rows": len(table.rows),
        "channels": columns,
        "config": lines_for_tests(table, named),
    }


def _of_record(root: Path, path: Path, named: str, options: Options, gauge_list: str | None) -> dict[str, Any]:
    """Describe a record's format and channels, and write config lines for it."""
    with open_record(path, options) as record:
        rows = _length(record, path)
        rates = _rates(record)
        channels = [
            {
                "number": index,
                "name": channel.name,
                "unit": channel.unit,
                "rate_hz": rates[index - 1],
                "samples": channel.samples or (None if channel.problem else rows),
                "problem": channel.problem,
            }
            for index, channel in enumerate(record.channels, 1)
        ]
        summary = {"file": named, "format": record.format} | record.details
        roles = Roles(record)
    if gauge_list:
        write_gauge_list(root, gauge_list, roles)
    return summary | {"channels": channels, "config": lines_for_records(roles, {"records": named}, None, gauge_list)}


def _length(record: Record, path: Path) -> int | None:
    """Count the rows of a text record, which does not state them."""
    if isinstance(record, TextRecord) and path.stat().st_size < _MAX_MEASURED_BYTES:
        for column in (time_channels(record.channels) or range(len(record.channels)))[:3]:
            with suppress(InputError):
                return sum(len(chunk[0]) for chunk in record.chunks([column]))
    return None


def _rates(record: Record) -> list[float | None]:
    """Find each channel's sample rate, as a run that names no time would."""
    recipe = motion_of("routes", Recorded())
    found: dict[object, float | None] = {}
    rates = []
    for channel in record.channels:
        clock = channel.clock, channel.group
        if clock not in found and not channel.problem:
            found[clock] = None
            with suppress(InputError):
                hz = timing_of(record, time_base(record, channel, recipe), "routes", of_stress=False).rate_hz
                found[clock] = hz and float(f"{hz:.9g}")
        rates.append(channel.rate_hz or (None if channel.problem else found[clock]))
    return rates
