"""Config lines for a file. What the file does not say is left as TODO, which `weldrel check` refuses."""

import json
import re
from pathlib import PurePosixPath

from weldrel.base.units import RAW, find_unit, is_stated
from weldrel.cli.encoding import can_encode, escaped, output_encoding
from weldrel.io.record import Record, folded, matching_channels, speaks_of_time, stated_unit, time_channels
from weldrel.io.spreadsheets.fatigue_tests import CYCLES
from weldrel.io.spreadsheets.stress_column import ANY_STRESS, UNSPECIFIC
from weldrel.io.spreadsheets.table import InputTable
from weldrel.io.spreadsheets.words import columns_named

_SPEED_NAMES = re.compile(r"^v$|speed|veloc|geschw|速度")
_DISTANCE_NAMES = re.compile(r"^kp$|^km$|^post$|dist|odom|キロ程|距離")
_FEW_JOINTS = 12
_MAX_JOINTS = 200


def _yaml(text: str | int | list[str]) -> str:
    if isinstance(text, list):
        return _yaml(text[0]) if len(text) == 1 else f"[{', '.join(map(_yaml, text))}]"
    if isinstance(text, int):
        return str(text)
    if not can_encode(text, output_encoding()):
        return escaped(json.dumps(text, ensure_ascii=False), output_encoding())
    is_plain = re.fullmatch(r"[^\W\d][\w./-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def lines_for_tests(table: InputTable, path: str) -> str:
    lines = ["strengths:", f"  {_yaml(PurePosixPath(path).stem)}:", f"    tests: {_yaml(path)}", "    slope: 3"]
    if not columns_named(table.columns, ANY_STRESS - UNSPECIFIC):
        header = table.columns[columns_named(table.columns, UNSPECIFIC)[0]].aliases[0]
        lines.append(f"    columns: {{TODO: {_yaml(header)}}}   # stress_range or stress_amplitude?")
    lives = table.texts(columns_named(table.columns, CYCLES)[0])
    if len(table.columns) == 2 and not any(">" in cell for cell in lives):
        lines.append("    # runout_cycles: 1e7   # if tests were stopped at this life")
    return "\n".join(lines)


class Roles:
    """Which of a record's channels seem to be time, speed, position and gauges."""

    def __init__(self, record: Record) -> None:
        self.channels = record.channels
        self.times = time_channels(record.channels)
        usable = [
            index
            for index, channel in enumerate(self.channels)
            if not (channel.problem or index in self.times or self.unit(index, "time"))
            if is_stated(channel.unit) or not speaks_of_time(channel.name.rpartition("/")[2])
        ]

        def reading(quantity: str, names: re.Pattern[str]) -> list[int]:
            named = [i for i in usable if names.search(folded(self.channels[i].name))]
            return [i for i in usable if self.unit(i, quantity) and (quantity == "speed" or i in named)] or named

        self.moving = {"speed": reading("speed", _SPEED_NAMES), "distance": reading("distance", _DISTANCE_NAMES)}
        self.stated = [i for i in usable if self.unit(i, "strain", "stress")]
        self.gauges = self.stated or [i for i in usable if not any(i in found for found in self.moving.values())]
        self.has_clock = any(channel.rate_hz or channel.stamps is not None for channel in self.channels)

    def unit(self, index: int, *quantities: str) -> str | None:
        stated = stated_unit(self.channels[index], *quantities)
        found = find_unit(stated)
        return stated if found and found.quantity in quantities else None

    def reference(self, index: int) -> str | int:
        name = self.channels[index].name
        return (
            name if matching_channels(self.channels, name) == [index] and name != f"column {index + 1}" else index + 1
        )

    def gauge_unit(self, index: int) -> tuple[str, bool]:
        """Return what to write as a gauge's unit, and whether it then needs a factor."""
        known = self.unit(index, "strain", "stress")
        if known:
            return known, False
        return (RAW, True) if is_stated(self.channels[index].unit) else ("TODO", False)

    def joint_lines(self) -> list[str]:
        lines = ["joints:"]
        for index in self.gauges[:_MAX_JOINTS]:
            unit, needs_factor = self.gauge_unit(index)
            named = self.reference(index)
            shown = f"{unit}, factor: TODO" if needs_factor else _yaml(unit)
            label = named if isinstance(named, str) else f"joint_{named}"
            lines.append(f"  {_yaml(label)}: {{channel: {_yaml(named)}, unit: {shown}, strength: TODO}}")
        if len(self.gauges) > _FEW_JOINTS:
            lines.insert(0, f"# `--gauge-list gauges.xlsx` writes all {len(self.gauges)} gauges as a table instead.")
        return lines

    def time_lines(self) -> list[str]:
        if self.has_clock:
            return []
        if self.times:
            return [f"time: {_yaml(self.reference(self.times[0]))}"]
        return ["sample_rate_hz: TODO   # or time: CHANNEL"]

    def motion_lines(self) -> list[str]:
        return [
            f"{quantity}: {{channel: {_yaml(self.reference(found[0]))}, "
            f"unit: {_yaml(self.unit(found[0], quantity) or 'TODO')}}}"
            for quantity, found in self.moving.items()
            if found
        ]


def lines_for_records(
    roles: Roles,
    files: dict[str, str | list[str]],
    motion: tuple[str, Roles | None] | None = None,
    gauge_list: str | None = None,
) -> str:
    """Write the joints and a route. `files` are the keys that name the records.

    `motion` is a motion file with its channels' roles, or with None for GPX and NMEA.
    """
    route = [*(f"{key}: {_yaml(path)}" for key, path in files.items()), *roles.time_lines()]
    if motion and not roles.motion_lines():
        keys = [*motion[1].time_lines(), *motion[1].motion_lines()] if motion[1] else []
        route += ["motion:", *(f"  {line}" for line in (f"file: {_yaml(motion[0])}", *keys))]
    else:
        route += roles.motion_lines() or ["speed_kmh: TODO   # or speed: {channel: NAME, unit: km/h}, or motion: FILE"]
    joints = [f"gauge_list: {_yaml(gauge_list)}"] if gauge_list else roles.joint_lines()
    return "\n".join([*joints, "routes:", "  my_route:", *(f"    {line}" for line in route)])
