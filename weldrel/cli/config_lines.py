"""Config lines for a file. What the file does not say is left as TODO, which `weldrel check` refuses."""

import json
import re
from pathlib import PurePosixPath

from weldrel.readers.fatigue_tests import CYCLES
from weldrel.readers.record import Record, folded, matching_channels, stated_unit
from weldrel.readers.stress_column import ANY_STRESS, UNSPECIFIC
from weldrel.readers.table import Table, columns_named
from weldrel.signals.units import find_unit, is_stated
from weldrel.stages.count.binding import time_columns

_SPEED_NAMES = re.compile(r"^v$|speed|veloc|geschw|速度")
_DISTANCE_NAMES = re.compile(r"^kp$|^km$|dist|odom|キロ程|距離")
_MAX_JOINTS = 200


def _yaml(text: str) -> str:
    is_plain = re.fullmatch(r"[^\W\d][\w./-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def lines_for_tests(table: Table, path: str) -> str:
    lines = ["strengths:", f"  {_yaml(PurePosixPath(path).stem)}:", f"    tests: {_yaml(path)}", "    slope: 3"]
    if not columns_named(table.columns, ANY_STRESS - UNSPECIFIC):
        header = table.columns[columns_named(table.columns, UNSPECIFIC)[0]].aliases[0]
        lines.append(f"    columns: {{TODO: {_yaml(header)}}}   # stress_range or stress_amplitude?")
    lives = table.texts(columns_named(table.columns, CYCLES)[0])
    if len(table.columns) == 2 and not any(">" in cell for cell in lives):
        lines.append("    # runout_cycles: 1e7   # if tests were stopped at this life")
    return "\n".join(lines)


def lines_for_record(record: Record, path: str) -> str:
    channels = record.channels

    def reference(index: int) -> str:
        name = channels[index].name
        return (
            _yaml(name)
            if matching_channels(channels, name) == [index] and name != f"column {index + 1}"
            else str(index + 1)
        )

    def unit(index: int, *quantities: str) -> str | None:
        stated = stated_unit(channels[index], *quantities)
        found = find_unit(stated)
        return stated if found and found.quantity in quantities else None

    def reading(quantity: str, names: re.Pattern[str]) -> list[int]:
        named = [i for i in usable if names.search(folded(channels[i].name))]
        return [i for i in usable if unit(i, quantity) and (quantity == "speed" or i in named)] or named

    times = time_columns(record)
    usable = [i for i, channel in enumerate(channels) if not channel.problem and i not in times and not unit(i, "time")]
    speeds, distances = reading("speed", _SPEED_NAMES), reading("distance", _DISTANCE_NAMES)
    gauges = [i for i in usable if unit(i, "strain", "stress")] or [i for i in usable if i not in speeds + distances]
    lines = ["joints:"]
    for index in gauges[:_MAX_JOINTS]:
        known = unit(index, "strain", "stress")
        shown = _yaml(known) if known else "raw, factor: TODO" if is_stated(channels[index].unit) else "TODO"
        label = channels[index].name if reference(index) != str(index + 1) else f"joint_{index + 1}"
        lines.append(f"  {_yaml(label)}: {{channel: {reference(index)}, unit: {shown}, strength: TODO}}")
    lines += ["routes:", "  my_route:", f"    records: {_yaml(path)}"]
    if not any(channel.rate_hz or channel.stamps is not None for channel in channels):
        lines.append(f"    time: {reference(times[0])}" if times else "    sample_rate_hz: TODO   # or time: CHANNEL")
    if speeds or distances:
        quantity, index = ("speed", speeds[0]) if speeds else ("distance", distances[0])
        lines.append(f"    {quantity}: {{channel: {reference(index)}, unit: {_yaml(unit(index, quantity) or 'TODO')}}}")
    else:
        lines.append("    speed_kmh: TODO   # or speed: {channel: NAME, unit: km/h}")
    return "\n".join(lines)
