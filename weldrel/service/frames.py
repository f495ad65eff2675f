"""The state of each frame, from the ledger and the inspection log together. Every table of frames rests on it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from weldrel.config.schema import Config
from weldrel.config.welds import Fleet
from weldrel.io.spreadsheets.inspection_log import Inspection, read_inspections
from weldrel.io.spreadsheets.ledger import Frame, read_ledger
from weldrel.reliability.life import History
from weldrel.workflow.job import Given

_DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class FrameState:
    """How far a frame has run, where, and what was found in it.

    `deciding` has, for each joint, the first inspection that found a crack, or else the last one. `ahead` is the
    frame's last inspection if that lies beyond the ledger's km. The difference is then taken as run on its present
    route.
    """

    name: str
    entry: Frame
    deciding: Mapping[str, Inspection]
    ahead: Inspection | None

    @classmethod
    def of(cls, name: str, entry: Frame, log: Sequence[Inspection], joints: Sequence[str]) -> "FrameState":
        """Combine a frame's entry in the ledger with its log. An inspection that names no joint is of all `joints`."""
        log = sorted(log, key=lambda row: row.km)
        deciding: dict[str, Inspection] = {}
        for row in log:
            inspected = [row.joint] if row.joint else joints
            for joint in inspected:
                if joint not in deciding or not deciding[joint].cracked:
                    deciding[joint] = row
        is_ahead = log and log[-1].km > sum(entry.km.values()) * (1 + 1e-12)
        return cls(name, entry, deciding, log[-1] if is_ahead else None)

    @property
    def route(self) -> str:
        return self.entry.route

    @property
    def ledger_km(self) -> float:
        return sum(self.entry.km.values())

    @property
    def km(self) -> float:
        return self.ahead.km if self.ahead else self.ledger_km

    @property
    def history(self) -> History:
        """The legs in the order of travel, which all of the frame's joints share. The last is on the present route."""
        return [*self.entry.history[:-1], (self.route, self.km - self.ledger_km)]

    @property
    def km_by_route(self) -> dict[str, float]:
        return self.entry.km | {self.route: self.entry.km.get(self.route, 0.0) + self.km - self.ledger_km}

    @property
    def cracked_joint(self) -> str | None:
        """The joint at which a crack was found first, if any. A crack ends the whole frame's service."""
        cracked = [joint for joint, row in self.deciding.items() if row.cracked]
        return min(cracked, key=lambda joint: self.deciding[joint].km, default=None)

    def years_for(self, km: float, fleet: Fleet | None) -> float | None:
        """Convert a distance to years of this frame's service. None if no yearly distance is given."""
        km_per_year = self.entry.km_per_year or (fleet.km_per_year if fleet else None)
        return km / km_per_year if km_per_year else None

    def date_after(self, km: float, fleet: Fleet | None) -> date | None:
        """Return the date on which the frame will have run `km` more. None if that is unknown or too far off.

        It counts from the date of the frame's own km, never from today: equal inputs must give equal tables.
        """
        as_of = self.entry.as_of or (fleet.as_of if fleet else None)
        if self.ahead:
            as_of = self.ahead.day
        years = self.years_for(km, fleet)
        if as_of is None or years is None or years * _DAYS_PER_YEAR >= (date.max - as_of).days:
            return None
        return as_of + timedelta(int(years * _DAYS_PER_YEAR))


def read_states(given: Given) -> list[FrameState]:
    """Read the state of each frame in the ledger. With no ledger, the log's frames run on the study's one route."""
    frames = _read_ledger(given)
    logs: dict[str, list[Inspection]] = {}
    for row in _read_log(given, frames):
        logs.setdefault(row.frame, []).append(row)
    if frames is None:
        frames = {name: Frame(next(iter(given.config.routes))) for name in logs}
    joints = inspected_joints(given.config)
    return [FrameState.of(name, entry, logs.get(name, []), joints) for name, entry in frames.items()]


def _read_ledger(given: Given) -> dict[str, Frame] | None:
    settings = given.config.fleet
    if settings is None:
        return None
    with given.input_file(settings.ledger) as path:
        frames, findings = read_ledger(path, settings.table_options("fleet"), given.config.routes)
    given.note(settings.ledger, findings)
    return frames


def _read_log(given: Given, frames: dict[str, Frame] | None) -> list[Inspection]:
    config = given.config
    settings = given.config.inspection
    if not (settings and settings.log):
        return []
    with given.input_file(settings.log) as path:
        with_cracks = [name for name, joint in config.joints.items() if joint.crack]
        rows, findings = read_inspections(
            path, settings.table_options("inspection"), frames, config.joints, with_cracks
        )
    given.note(settings.log, findings)
    return rows


def inspected_joints(config: Config) -> list[str]:
    """List the joints that have a model of their crack, if the study has inspections."""
    return [name for name, joint in config.joints.items() if joint.crack and config.inspection]


def listed(names: Sequence[str], most: int = 5) -> dict[str, int | str]:
    """Return a finding's details about some frames: their number, and the first few names."""
    shown = ", ".join(names[:most])
    return {"count": len(names), "names": f"{shown}, …" if len(names) > most else shown}
