"""A folder as one record, for loggers that write one file per channel."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from weldrel.base.errors import InputError, about
from weldrel.base.files import files_in, is_second_of_pair
from weldrel.io.loggers import formats
from weldrel.io.options import Options
from weldrel.io.record import Record, SlicedRecord

# Loggers leave notes and indexes beside their data, in these formats.
_NOT_CHANNEL_FILES = (formats.TEXT, formats.WORKBOOK, formats.PARQUET, formats.GPS, formats.LVM)


def _is_channel_file(file: Path) -> bool:
    if formats.format_of(file) in _NOT_CHANNEL_FILES:
        return False
    return not is_second_of_pair(file) and file.suffix != ".tdms_index"


class FolderRecord(SlicedRecord):
    """The channels of all the logger files in a folder."""

    format = "folder"

    def __init__(self, path: Path, options: Options) -> None:
        """Open each logger file in the folder, and gather their channels."""
        super().__init__()
        self._members: list[SlicedRecord] = []
        self._places: list[tuple[SlicedRecord, int]] = []
        self.channels = []
        stems = []
        for file in filter(_is_channel_file, files_in(path)):
            with about(file.name):
                member = formats.open_record(file, options)
            assert isinstance(member, SlicedRecord)
            self._members.append(member)
            self.findings += member.findings
            stems.append(file.stem)
        self.epoch_s = min((member.epoch_s for member in self._members if member.epoch_s is not None), default=None)
        self.has_zone = any(member.has_zone for member in self._members)
        for member, stem in zip(self._members, stems, strict=True):
            first = len(self._places)
            delay = 0.0 if member.epoch_s is None else member.epoch_s - (self.epoch_s or 0)
            for index, channel in enumerate(member.channels):
                stamps = None if channel.stamps is None else first + channel.stamps
                aliases = (*channel.aliases, f"{stem}/{channel.name}")
                group = f"{stem}/{channel.group}"
                self.channels.append(
                    replace(channel, stamps=stamps, start_s=channel.start_s + delay, aliases=aliases, group=group)
                )
                self._places.append((member, index))
        if not self._members:
            raise InputError(
                "a folder is read as one record with a logger file for each channel, and this one holds none. "
                f"If each file is a run of its own, write a pattern such as {path.name}/*.csv."
            )

    def read(self, channel: int, start: int, count: int) -> Any:
        member, index = self._places[channel]
        return member.read(index, start, count)

    def close(self) -> None:
        for member in self._members:
            member.close()


def open_record(path: Path, options: Options) -> Record:
    return FolderRecord(path, options)
