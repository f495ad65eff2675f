"""`weldrel check`: everything that can be known without counting."""

from collections.abc import Iterable
from pathlib import Path

from weldrel.base.errors import InputError, Problems
from weldrel.base.findings import Finding, new_findings
from weldrel.base.wording import Wording
from weldrel.cli.text import printable
from weldrel.config.gauge_list import naming_rows, overruled
from weldrel.config.load import config_bytes, parse_as
from weldrel.io.loggers.formats import library_errors, open_record
from weldrel.io.options import Options
from weldrel.measurement.channels import bind, recipe_for
from weldrel.store.folder import bundled
from weldrel.store.paths import locate
from weldrel.store.plan import stresses_of
from weldrel.workflow.job import Given
from weldrel.workflow.planner import GaugeListReader, named_files
from weldrel.workflow.recipes import Recording, recordings_of
from weldrel.workflow.runner import script_of
from weldrel.workflow.tasks import files_of


def check_study(root: Path) -> None:
    """Read the config, every table and the head of every record, and report all their problems at once."""
    gauge_list = GaugeListReader(root)
    config = parse_as(config_bytes(root), gauge_list.read)
    problems = Problems()
    given = Given(root, config)
    if gauge_list.file:
        findings = [*gauge_list.findings, *overruled(config, gauge_list.settings)]
        given.findings += [finding.at(record=gauge_list.file.path) for finding in findings]
    tables = set()
    for _, path in named_files(config):
        if path != config.drawing:
            with problems.about():
                tables.add(given.file_name(path))
    heads = sum(_check_heads(root, recording, problems) for recording in recordings_of(config).values())
    for script in sorted(bundled("scripts").glob("*.py")):
        # Loading a script can take a second, so only those with a check are loaded.
        if "\ndef check(" in script.read_text("utf-8"):
            script_of(script.stem).check(given, problems)
    _print(new_findings(given.findings, set()))
    try:
        problems.raise_any()
    except InputError as error:
        raise InputError(naming_rows(str(error), config, gauge_list.settings)) from error
    print(f"No problems in the config, the tables ({len(tables)}) or the heads of the records ({heads}).")


def _print(findings: Iterable[Finding]) -> None:
    for finding in findings:
        print(printable(": ".join(filter(None, (finding.severity, finding.record, finding.message(Wording()))))))


def _check_heads(root: Path, recording: Recording, problems: Problems) -> int:
    """Find each gauge and its unit in the head of every record. Returns the number of records."""
    recipe = recording.recipe
    found = files_of(root, recording, problems)
    paths = [path for paths in found.records.values() for path in paths]
    lacking: dict[int, list[str]] = {}
    for path in paths:
        with (
            problems.about(path),
            library_errors(),
            open_record(locate(root, path), Options(**recipe["format"])) as record,
        ):
            absent: dict[int, str] = {}
            try:
                bind(record, recipe_for(record, recipe)[0], stresses_of(recipe), absent)
            finally:
                for number, why in absent.items():
                    lacking.setdefault(number, []).append(f"{path}: {why}")
    for messages in lacking.values():
        if len(messages) == len(paths):
            problems.add(f"{messages[0]} No record has it, up to {paths[-1]}." if len(paths) > 1 else messages[0])
        else:
            print(printable(f"warning: {len(messages)} of {len(paths)} records lack a gauge. {messages[0]}"))
    return len(paths)
