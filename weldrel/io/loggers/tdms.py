"""NI TDMS, through npTDMS: streamed, with the file's own scaling."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.scaling import get_scaling

from weldrel.base.findings import Finding
from weldrel.io.loggers.tdms_runs import Slicer
from weldrel.io.options import Options
from weldrel.io.record import CLOCK, Channel, Record, SlicedRecord, seconds_in

_SECOND = np.timedelta64(1, "s")


def _is_unscalable(*levels: Mapping[str, Any]) -> bool:
    """The library answers a type of scale that it does not know with the raw values."""
    for properties in levels:
        declared = any(key.endswith("]_Scale_Type") for key in properties) and properties.get("NI_Number_Of_Scales", 1)
        if declared and properties.get("NI_Scaling_Status") != "scaled":
            return get_scaling(properties, {}, {}) is None
    return False


def _start_of(source: Any) -> Any:
    start = source[0] if source.dtype.kind == "M" and len(source) else source.properties.get("wf_start_time")
    # LabVIEW writes its epoch, 1904, where there is no start time.
    return start if isinstance(start, np.datetime64) and start > np.datetime64("1905") else None


class TdmsRecord(SlicedRecord):
    """The channels of all groups of a TDMS file."""

    format = "tdms"
    has_zone = True

    def __init__(self, path: Path) -> None:
        super().__init__()
        # Given a path, npTDMS would trust a .tdms_index beside it, which the archive does not hold.
        self._stream = path.open("rb")
        self._file = TdmsFile.open(self._stream)
        self._sources = [channel for group in self._file.groups() for channel in group.channels()]
        self._slicers: dict[int, Slicer] = {}
        starts = [_start_of(source) for source in self._sources]
        self._origin = min((start for start in starts if start is not None), default=None)
        if self._origin is not None:
            self.epoch_s = float((self._origin - np.datetime64("1970")) / _SECOND)
        self.channels = [self._channel(source, start) for source, start in zip(self._sources, starts, strict=True)]
        if self._file.file_status.incomplete_final_segment:
            self.findings.append(Finding("unfinished_file"))

    def _channel(self, source: Any, start: Any) -> Channel:
        properties = source.properties
        kind = source.dtype.kind
        group = source.group_name
        unit = CLOCK if kind == "M" else properties.get("unit_string") or properties.get("NI_UnitDescription")
        problem = None if kind in "iufM" else "it does not hold numbers"
        if _is_unscalable(properties, self._file[group].properties, self._file.properties):
            problem = "its type of scale is one that npTDMS cannot apply. Save it scaled"
        channel = Channel(
            source.name, unit, len(source), aliases=(f"{group}/{source.name}",), problem=problem, group=group
        )
        if kind == "M":
            return replace(channel, epoch_s=self.epoch_s)
        size = seconds_in(properties.get("wf_xunit_string") or "s") or 0.0
        interval = properties.get("wf_increment", 0.0) * size
        delay = 0.0 if start is None else float((start - self._origin) / _SECOND)
        start_s = delay + properties.get("wf_start_offset", 0.0) * size
        return replace(channel, rate_hz=1 / interval if interval > 0 else None, start_s=start_s)

    def read(self, channel: int, start: int, count: int) -> Any:
        if channel not in self._slicers:
            self._slicers[channel] = Slicer(self._sources[channel], self._stream)
        values = self._slicers[channel].read(start, count)
        if self._sources[channel].dtype.kind != "M":
            return values
        return (values - (np.datetime64("1904") if self._origin is None else self._origin)) / _SECOND

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def open_record(path: Path, options: Options) -> Record:
    return TdmsRecord(path)
