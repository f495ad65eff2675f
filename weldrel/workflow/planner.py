"""Making the plan of a run: read the config, find the files that it names, and identify them by content."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from weldrel.base.errors import Problems, about
from weldrel.base.files import bytes_hash, data_hash
from weldrel.base.findings import Finding
from weldrel.config.axles import stretch_key
from weldrel.config.base import TableFile
from weldrel.config.gauge_list import read_settings
from weldrel.config.load import config_bytes, parse_as
from weldrel.config.overrides import Overrides, merged
from weldrel.config.schema import Config
from weldrel.io.spreadsheets.settings import Setting
from weldrel.store import software
from weldrel.store.inputs import InputFile, identify, require_unchanged
from weldrel.store.paths import find_table, locate
from weldrel.store.plan import Plan
from weldrel.workflow.recipes import recordings_of
from weldrel.workflow.tasks import files_of, members_of, tasks_of


@dataclass
class GaugeListReader:
    """Reads the gauge list for the config's parser, and remembers what it read and from which file."""

    root: Path
    file: InputFile | None = None
    settings: list[Setting] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def read(self, entry: TableFile) -> list[Setting]:
        with about("gauge_list"):
            name = find_table(self.root, entry.file)
        self.file = identify(self.root, [name], set())[name]
        with about(name):
            self.settings, self.findings = read_settings(locate(self.root, name), entry)
        return self.settings


def parse_config(content: bytes, gauge_list: Sequence[Setting] = ()) -> Config:
    """Parse a config whose gauge list has been read already, as in a plan or an archived run."""
    return parse_as(content, lambda _: gauge_list)


def config_of(plan: Plan) -> Config:
    return parse_config(plan.config_bytes, plan.gauge_list)


def named_files(config: Config) -> list[tuple[str, str]]:
    """List each table or picture that the config names, as its key and its path. Records are not among them."""
    named = [(f"strengths.{name}.tests", strength.tests) for name, strength in config.strengths.items()]
    for label, case in config.cases.items():
        named.append((f"routes.{label}.landmarks", case.landmarks.file if case.landmarks else None))
        named.append((f"routes.{label}.run_sheet", case.run_sheet.file if case.run_sheet else None))
        named.append((f"routes.{label}.damages", case.damages))
        named.append((f"routes.{label}.histograms", case.histograms))
    if config.strengths:
        named.append(("fleet", config.fleet.ledger if config.fleet else None))
        named.append(("inspection.log", config.inspection.log if config.inspection else None))
    named += [(f"psn.{name}.tests", psn.tests) for name, psn in config.psn.items()]
    for name, axle in config.axles.items():
        if axle.damage:
            named.append((f"axles.{name}.damage.line", axle.damage.line))
            for label, stretch in axle.damage.measured.items():
                named.append((f"{stretch_key(name, label)}.histogram", stretch.histogram))
    for name, material in config.toughness.items():
        named.append((f"toughness.{name}.scatter", material.scatter.tests if material.scatter else None))
        named.append((f"toughness.{name}.transition", material.transition.tests if material.transition else None))
    named.append(("gauge_list", config.gauge_list.file if config.gauge_list else None))
    named.append(("drawing", config.drawing))
    return [(key, path) for key, path in named if path]


def make_plan(root: Path, overrides: Overrides = (), note: str = "") -> tuple[Plan, Config]:
    """Read the config, find and identify every file that it names, and give each record its key. Nothing is written."""
    on_disk = config_bytes(root)
    content = merged(on_disk, overrides) if overrides else on_disk
    gauge_list = GaugeListReader(root)
    config = parse_as(content, gauge_list.read, content != on_disk)

    problems = Problems()
    tables = {}
    for key, path in named_files(config):
        with problems.about(key):
            tables[path] = find_table(root, path)
    recordings = recordings_of(config)
    found = {key: files_of(root, recording, problems) for key, recording in recordings.items()}
    problems.raise_any()

    members = {record: members_of(root, record) for each in found.values() for record in each.paths}
    raw = {path for paths in members.values() for path in paths} - set(tables.values())
    files = identify(root, raw | set(tables.values()), deferrable=raw)
    if gauge_list.file:
        require_unchanged(root, gauge_list.file)
    table_tokens = {path: files[name].token for path, name in tables.items()}

    tasks = []
    motion = {}
    trip_keys = {}
    for key, recording in recordings.items():
        own_tasks = tasks_of(recording, found[key], members, files, config, table_tokens)
        tasks += own_tasks
        motion[key] = {trip: {log: members[log] for log in logs} for trip, logs in found[key].motion.items()}
        motion_files = [path for logs in found[key].motion.values() for log in logs for path in members[log]]
        motion_tokens = [[path, files[path].token] for path in motion_files]
        sheet = recording.trip_recipe["run_sheet"]
        sheet_token = table_tokens[sheet[0]] if sheet else None
        trip_keys[key] = data_hash([recording.trip_recipe, own_tasks, motion_tokens, sheet_token])[:16]

    plan = Plan(
        config_base64=base64.b64encode(content).decode(),
        config_on_disk=bytes_hash(on_disk),
        gauge_list=gauge_list.settings,
        files=files,
        tables=tables,
        recipes={key: recording.recipe for key, recording in recordings.items()},
        trip_recipes={key: recording.trip_recipe for key, recording in recordings.items()},
        tasks=tasks,
        motion=motion,
        trip_keys=trip_keys,
        hash_only=sorted(raw) if config.archive.inputs == "hash" else [],
        software=software.versions(),
        note=note,
    )
    return plan, config
