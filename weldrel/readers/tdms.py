"""NI TDMS, through npTDMS: streamed, with the file's own scaling."""

from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from weldrel.base.findings import Finding
from weldrel.readers.options import Options
from weldrel.readers.record import CLOCK, Channel, Record, SlicedRecord


class TdmsRecord(SlicedRecord):
    format = "tdms"

    def __init__(self, path: Path) -> None:
        super().__init__()
        # Given a path, npTDMS would trust a .tdms_index beside it, which the archive does not hold.
        self._stream = path.open("rb")
        self._file = TdmsFile.open(self._stream)
        self._sources = [channel for group in self._file.groups() for channel in group.channels()]
        starts = [source.properties.get("wf_start_time") for source in self._sources]
        # LabVIEW writes its epoch, 1904, where there is no start time.
        starts = [
            start if isinstance(start, np.datetime64) and start > np.datetime64("1905") else None for start in starts
        ]
        origin = min((start for start in starts if start is not None), default=None)
        self.channels = []
        for source, start in zip(self._sources, starts, strict=True):
            properties, kind = source.properties, source.dtype.kind
            delay = 0.0 if start is None or origin is None else float((start - origin) / np.timedelta64(1, "s"))
            channel = Channel(
                source.name,
                CLOCK if kind == "M" else properties.get("unit_string") or properties.get("NI_UnitDescription"),
                len(source),
                1 / properties["wf_increment"] if properties.get("wf_increment") else None,
                delay + properties.get("wf_start_offset", 0.0),
                aliases=(f"{source.group_name}/{source.name}",),
                problem=None if kind in "iufM" else "it does not hold numbers",
            )
            self.channels.append(channel)
        if self._file.file_status.incomplete_final_segment:
            self.findings.append(Finding("unfinished_file"))

    def read(self, channel: int, start: int, count: int) -> Any:
        values = self._sources[channel].read_data(start, count)
        return (values - self._sources[channel][0]) / np.timedelta64(1, "s") if values.dtype.kind == "M" else values

    def close(self) -> None:
        self._file.close()
        self._stream.close()


def open_record(path: Path, options: Options) -> Record:
    return TdmsRecord(path)
