"""`weldrel inspect` on a folder or a pattern: which files form which trips, found as a run would find them."""

import glob
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from weldrel.base.errors import InputError, about
from weldrel.base.files import files_in, is_litter
from weldrel.cli.config_lines import Roles, lines_for_records
from weldrel.cli.first_gauge_list import write_gauge_list
from weldrel.cli.text import print_columns, printable
from weldrel.io.loggers import gps
from weldrel.io.loggers.formats import open_record
from weldrel.io.record import Record
from weldrel.measurement.counts import RecordCounts
from weldrel.measurement.grouping import groups_of, trips_of
from weldrel.measurement.record_clocks import clocks_of
from weldrel.measurement.trip import Link, Trip
from weldrel.store.counts import Counts
from weldrel.store.folder import CONFIG
from weldrel.store.paths import find_records
from weldrel.store.plan import BatchJob
from weldrel.stress.counting import count_record
from weldrel.workflow.pipeline import plan_run

_LINKS = {Link.GAP: "after a gap", Link.RESTART: "its clock restarts"}
_USUAL_KMH = 72
_FEWEST_ROWS = 16


def summary_of_trips(root: Path, named: str, gauge_list: str | None = None) -> dict[str, Any]:
    """Group a folder's records into trips as a run would, from their heads alone."""
    matches = find_records(root, named)
    if matches == [named] and not files_in(root / named):
        matches = find_records(root, named := f"{glob.escape(named)}/*")
    folders = [match for match in matches if (root / match).is_dir() and not is_litter(PurePosixPath(match).name)]
    files = [f"{folder}/{file.name}" for folder in folders for file in files_in(root / folder)] or matches
    gauges, motion, others = _sorted(root, files)
    if not gauges:
        raise InputError("it holds no record of gauges." + "".join(f"\n{path}: {why}" for path, why in others.items()))
    roles = next(iter(gauges.values()))
    pattern = _pattern(list(gauges), files)
    keys: dict[str, str | list[str]] = {"trips": named, "records": pattern} if len(folders) > 1 else {}
    inside = "" if keys else f"{glob.escape(str(PurePosixPath(next(iter(gauges))).parent))}/"
    keys = keys or {"records": inside + pattern if folders else named}
    # Where the pattern would take in a file that is no record, the records are listed.
    if any(PurePosixPath(file).match(str(keys["records"])) for file in others):
        listed = {glob.escape(PurePosixPath(file).name if "trips" in keys else file) for file in gauges}
        keys["records"] = sorted(listed)
    moving = (inside + _pattern(list(motion), files), next(iter(motion.values()))) if motion else None
    if gauge_list:
        write_gauge_list(root, gauge_list, roles)
    return {
        "files": len(gauges),
        "trips": [_described(root, trip) for trip in _trips(root, list(gauges), roles, "trips" in keys)]
        if _is_timed(roles)
        else [],
        "motion": list(motion),
        "not_records": others,
        "config": lines_for_records(roles, keys, moving, gauge_list),
    }


def _sorted(root: Path, files: Sequence[str]) -> tuple[dict[str, Roles], dict[str, Roles | None], dict[str, str]]:
    """Sort files into records of gauges, records of motion alone, and the rest with the reason for each."""
    gauges = {}
    motion: dict[str, Roles | None] = {}
    others = {}
    for file in files:
        try:
            with open_record(root / file) as record:
                roles = Roles(record)
                is_short = _is_short(record)
        except InputError as error:
            others[file] = str(error)
            continue
        if record.format in gps.FORMATS or (roles.motion_lines() and not roles.gauges):
            motion[file] = None if record.format in gps.FORMATS else roles
        elif roles.gauges and not is_short:
            gauges[file] = roles
        else:
            others[file] = "it has too few rows for a record." if roles.gauges else "it holds no gauge."
    # Notes and settings beside the records have no clock, or no unit of stress where the records have one.
    for mark, lack in ((_is_timed, "it has no time"), (_has_stresses, "it has no channel of strain or stress")):
        if any(map(mark, gauges.values())):
            others |= {file: f"unlike the records, {lack}." for file, roles in gauges.items() if not mark(roles)}
            gauges = {file: roles for file, roles in gauges.items() if mark(roles)}
    usual = Counter(PurePosixPath(file).suffix.lower() for file in gauges).most_common(1)
    strays = [file for file in gauges if PurePosixPath(file).suffix.lower() != usual[0][0]]
    others |= dict.fromkeys(strays, "it is of another kind than the records.")
    return {file: roles for file, roles in gauges.items() if file not in strays}, motion, others


def _is_short(record: Record) -> bool:
    usable = [index for index, channel in enumerate(record.channels) if not channel.problem]
    if all(record.channels[index].samples is not None for index in usable):
        return all((record.channels[index].samples or 0) < _FEWEST_ROWS for index in usable)
    # A column of text tells nothing, so the next is tried.
    for index in usable:
        with suppress(InputError):
            return len(record.first_values(index, _FEWEST_ROWS)) < _FEWEST_ROWS
    return True


def _is_timed(roles: Roles) -> bool:
    return roles.has_clock or bool(roles.times)


def _has_stresses(roles: Roles) -> bool:
    return bool(roles.stated)


def _pattern(files: Sequence[str], among: Sequence[str]) -> str:
    """Find a pattern that matches the names of these files, and as few as possible of the others."""
    names = sorted({PurePosixPath(file).name for file in files})
    if len(names) == 1:
        return names[0]
    suffix = PurePosixPath(names[0]).suffix
    is_alone = sum(file.endswith(suffix) for file in among) == len(files)
    stem = "".join(
        pair[0] for pair in takewhile(lambda pair: pair[0] == pair[1], zip(names[0], names[-1], strict=False))
    )
    return f"{'' if is_alone else glob.escape(stem.rstrip('0123456789'))}*{suffix}"


def _trips(root: Path, files: Sequence[str], roles: Roles, by_folder: bool) -> Iterator[Trip]:
    """Find the trips by counting one gauge in a study that is thrown away."""
    route: dict[str, Any] = {} if roles.has_clock else {"time": roles.reference(roles.times[0])}
    speed = next((index for index in roles.moving["speed"] if roles.unit(index, "speed")), None)
    route |= {"speed_kmh": _USUAL_KMH} if speed is None else {"speed": roles.reference(speed)}
    config = {
        "strengths": {"any": {"detail": {"code": "IIW", "class": 71, "sd_log": 0.5}}},
        "joints": {"any": {"channel": roles.reference(roles.gauges[0]), "unit": "raw", "strength": "any"}},
        "routes": {"any": route | {"records": [(root / file).as_posix() for file in files]}},
        "archive": {"inputs": "hash"},
    }
    with TemporaryDirectory() as folder:
        (scratch := Path(folder)).joinpath(CONFIG).write_text(json.dumps(config))
        plan = plan_run(scratch)[0]
        counts = Counts(scratch)
        for task in plan.tasks:
            task["trip"] = str(PurePosixPath(task["record"]).parent) if by_folder else ""
            count_record(BatchJob(scratch, plan, "", 1), counts, task)
        with about("its trips"):
            stored = RecordCounts(BatchJob(scratch, plan, "", 1), "routes.any")
            for group in groups_of(stored, clocks_of(stored)):
                yield from trips_of(stored, group)


def _described(root: Path, trip: Trip) -> dict[str, Any]:
    def named(path: str) -> str:
        return path.removeprefix(f"{root.as_posix()}/")

    remarks = [
        f"{PurePosixPath(record.name).name}: {_LINKS[record.link]}"
        for record in trip.records[1:]
        if record.link in _LINKS
    ]
    remarks += [f"{PurePosixPath(record.name).name}: overlaps" for record in trip.records if record.after_s is not None]
    return {
        "trip": named(trip.name),
        "records": [named(record.name) for record in trip.records],
        "seconds": round(trip.records[-1].last_s - trip.records[0].first_s, 3),
        "remarks": [*remarks, "a copy, which is not used"] if trip.is_duplicate else remarks,
    }


def print_trips(summary: dict[str, Any]) -> None:
    rows = [
        [
            trip["trip"],
            str(len(trip["records"])),
            " … ".join(dict.fromkeys(PurePosixPath(trip["records"][end]).name for end in (0, -1))),
            f"{trip['seconds'] / 60:.1f}",
            "; ".join([*trip["remarks"][:3], "…"] if len(trip["remarks"]) > 3 else trip["remarks"]),
        ]
        for trip in summary["trips"]
    ]
    if rows:
        print_columns(["trip", "files", "in order", "minutes", ""], rows)
    else:
        print(f"Records: {summary['files']}. They have no clock, so only their folders and names can tell the trips.")
    for path, why in summary["not_records"].items():
        print(printable(f"Left out: {path}: {why}"))
