"""A campaign's data as its test engineer would hand it over: records, motion logs, a run sheet and specimens."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.railway.choices import Variation
from benchmarks.railway.clocks import log_clock, logger_clock
from benchmarks.railway.config import DAY_LOGS, RUN_SHEET, SPECIMENS, TRIPS
from benchmarks.railway.dropouts import without_pauses
from benchmarks.railway.extra_records import STAND_S, OddRecord, copy_suffix, draw_odd_records, filtered
from benchmarks.railway.formats import write_gpx, write_table
from benchmarks.railway.gauges import CHANNELS
from benchmarks.railway.plan import Trip
from benchmarks.railway.rides import RATE_HZ, Ride, joined
from benchmarks.railway.sensors import Sensors
from benchmarks.railway.streams import Floats, stream
from benchmarks.railway.strength import SPECIMEN_RANGES_MPA
from benchmarks.railway.timetable import Working, draw_timetable

if TYPE_CHECKING:
    from benchmarks.railway.campaign import Campaign

# A trip's motion log runs this much longer than its records, at each end.
_LOG_MARGIN_S = 45
# Each logger is started and stopped up to this much late and early, while the vehicle stands.
_SWITCHING_S = 10
_MOST_CUTS = 4


class DataWriter:
    """Writes one route's data into the folder `data` of the study in `folder`."""

    def __init__(self, campaign: "Campaign", folder: Path, data: str, variation: Variation) -> None:
        self._campaign = campaign
        self._folder = folder
        self._data = data
        self._variation = variation
        self._seed = campaign.seed
        self._choices = campaign.choices
        self._sensors = Sensors(campaign.seed, campaign.choices, campaign.network, variation)
        self._odd_records = draw_odd_records(campaign.seed, campaign.choices, campaign.trips)

    def write(self) -> None:
        """Write every trip in the timetable's order, and then the tables."""
        campaign = self._campaign
        choices = self._choices
        listed = list(campaign.trips)
        if self._variation.order:
            listed = [listed[at] for at in stream(self._variation.order, "order").permutation(len(listed))]
        # A trend or a lasting fault ties trips to their dates, so that only their numbers can change.
        run = campaign.trips if choices.trend or choices.fault_lasts or choices.gain_lost else listed
        sheets: dict[str, list[dict[str, Any]]] = {}
        for day in draw_timetable(self._seed, campaign.network, campaign.calendar, campaign.conditions, run):
            if choices.has_day_log:
                date = campaign.calendar.local_date(day.workings[0].start_s)
                self._write_log(f"{self._data}/{DAY_LOGS}/{date}", date, day.motion, day.start_s, 0)
            for working in day.workings:
                name = self._write_trip(working, f"trip-{listed.index(working.trip) + 1:02}")
                sheets.setdefault(self._data_of(working.trip), []).append(self._run_sheet_row(working, name))
        if choices.has_run_sheet:
            for data, rows in sheets.items():
                rows.sort(key=lambda row: row["trip"])
                write_table(self._folder / data / RUN_SHEET, {key: [row[key] for row in rows] for key in rows[0]})
        if (cycles := campaign.strength.specimen_cycles) is not None:
            write_table(self._folder / SPECIMENS, {"stress_range": SPECIMEN_RANGES_MPA, "cycles": cycles.astype(int)})

    def _data_of(self, trip: Trip) -> str:
        """Return the folder of a trip's load case, or else the route's."""
        if self._choices.load_cases:
            return f"{self._data}/{self._campaign.conditions.loading.by_round[trip.round]}"
        return self._data

    def _write_trip(self, working: Working, label: str) -> str:
        """Write a trip's files, and return its name for the run sheet: its folder, or its first file."""
        trip = working.trip
        choices = self._choices
        stem = f"{self._data_of(trip)}/{TRIPS}/{label}{'/' if choices.has_folders else '-'}"
        odd_records = [odd for odd in self._odd_records if odd.trip_name == trip.name]
        if choices.motion_log and not choices.has_day_log:
            lead_s = _LOG_MARGIN_S + max((odd.before_s for odd in odd_records), default=0)
            seconds = working.ride[::RATE_HZ]
            longer = joined([seconds.standing(0, lead_s), seconds, seconds.standing(-1, _LOG_MARGIN_S)])
            self._write_log(f"{stem}motion", trip.name, longer, working.start_s, -lead_s)
        channels = self._read(trip, working.ride)
        # Either logger may be the one whose files come first by name.
        letters = stream(self._seed, "letters").permutation(list("ab"[: choices.loggers]))
        for logger, letter in enumerate(letters):
            self._write_records(working, logger, f"{stem}logger-{letter}", self._of_logger(logger, channels))
        for odd in odd_records:
            self._write_odd_record(working, f"{stem}logger-{letters[0]}0-{odd.label}", odd)
        return label if choices.has_folders else f"{label}-logger-a1.{choices.file_format}"

    def _read(self, trip: Trip, ride: Ride) -> dict[str, Floats]:
        """Read the gauges, and the motion unless that has a log of its own."""
        motion = {} if self._choices.motion_log else self._sensors.read(trip.name, ride, RATE_HZ)
        return motion | self._campaign.readings(trip, ride)

    def _of_logger(self, logger: int, channels: dict[str, Floats]) -> dict[str, Floats]:
        """Leave out the other logger's gauges."""
        own = CHANNELS[logger :: self._choices.loggers]
        return {name: values for name, values in channels.items() if name in own or name not in CHANNELS}

    def _write_records(self, working: Working, logger: int, stem: str, channels: dict[str, Floats]) -> None:
        """Write one logger's files of one trip. Its clock runs on from file to file."""
        versions = {"": channels}
        if self._choices.filtered_copies:
            smooth = {name: filtered(self._seed, values) for name, values in channels.items() if name in CHANNELS}
            versions[copy_suffix(self._seed)] = channels | smooth
        for number, rows in enumerate(self._rows_by_file(working, logger), 1):
            for suffix, version in versions.items():
                self._write_record(f"{stem}{number}{suffix}", logger, working.start_s, rows / RATE_HZ, version, rows)

    def _rows_by_file(self, working: Working, logger: int) -> list[NDArray[np.intp]]:
        name = working.trip.name
        rng = stream(self._seed, "files", name, logger)
        late, early = rng.integers(_SWITCHING_S * RATE_HZ, size=2)
        end = len(working.ride) - early
        borders = [late, end]
        if self._choices.files_cut:
            borders = sorted({*borders, *rng.integers(late, end, size=rng.integers(1, _MOST_CUTS + 1))})
        files = [np.arange(first, last) for first, last in pairwise(borders)]
        if self._choices.pauses:
            return [without_pauses(self._seed, f"{name} {logger} {rows[0]}", rows) for rows in files]
        return files

    def _write_odd_record(self, working: Working, stem: str, odd: OddRecord) -> None:
        trip = replace(working.trip, name=f"{odd.label} before {working.trip.name}")
        channels = self._of_logger(0, self._read(trip, working.ride.standing(0, STAND_S * RATE_HZ)))
        rows = np.arange(odd.samples)
        self._write_record(stem, 0, working.start_s, rows / RATE_HZ - odd.before_s, channels, rows)

    def _write_record(
        self, stem: str, logger: int, start_s: int, seconds: Floats, channels: dict[str, Floats], rows: NDArray[np.intp]
    ) -> None:
        """Write the `rows` of the channels, which were sampled `seconds` after `start_s`."""
        clock = logger_clock(self._seed, self._choices, self._campaign.calendar, logger)
        columns = {"time": clock.stamps(start_s, seconds)} | {name: values[rows] for name, values in channels.items()}
        write_table(self._folder / f"{stem}.{self._choices.file_format}", columns)

    def _write_log(self, stem: str, name: str, seconds: Ride, start_s: int, first_s: int) -> None:
        """A motion log with a row a second, which begins `first_s` after `start_s`."""
        channels = self._sensors.read(name, seconds, 1)
        if self._choices.has_gpx:
            write_gpx(self._folder / f"{stem}.gpx", start_s + first_s, channels)
        else:
            stamps = log_clock(self._choices).stamps(start_s, first_s + np.arange(len(seconds), dtype=float))
            write_table(self._folder / f"{stem}.csv", {"time": stamps} | channels)

    def _run_sheet_row(self, working: Working, name: str) -> dict[str, Any]:
        trip = working.trip
        conditions = self._campaign.conditions
        row: dict[str, Any] = {"trip": name}
        if self._choices.clock == "undated":
            row["date"] = self._campaign.calendar.local_date(working.start_s)
        if self._choices.position == "run sheet":
            row["from_km"] = round(float(self._sensors.posts(*trip.start)), 2)
            row["to_km"] = round(float(self._sensors.posts(*trip.end)), 2)
        if self._choices.load:
            row["load"] = conditions.loading.by_round[trip.round]
        if self._choices.wear:
            row["wheel_km"] = int(conditions.wheel_km[trip.round])
        return row
