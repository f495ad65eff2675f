"""`weldrel check`: everything that can be known without counting."""

from collections.abc import Callable, Iterator
from pathlib import Path

from weldrel.cli.text import printable
from weldrel.errors import Problems
from weldrel.findings import Finding
from weldrel.readers.axle_tables import read_amplitudes, read_line
from weldrel.readers.charpy_tests import read_charpy_tests
from weldrel.readers.formats import library_errors, open_record
from weldrel.readers.ledger import read_ledger
from weldrel.readers.options import Options
from weldrel.stages.axles import design_rows
from weldrel.stages.count.binding import bind
from weldrel.stages.route_data import read_route_table
from weldrel.stages.strengths import from_tests, read_tests
from weldrel.study.config.load import read_config
from weldrel.study.config.schema import Config
from weldrel.study.paths import locate
from weldrel.study.planner import find_inputs
from weldrel.study.recipes import recorded_sources
from weldrel.wording import Wording


def check_study(root: Path) -> None:
    problems = Problems()
    config, _ = read_config(root)
    tables, records = find_inputs(root, config, problems)
    for _, recipe in recorded_sources(config):
        for path in records[recipe["key"]]:
            with (
                problems.about(path),
                library_errors(),
                open_record(locate(root, path), Options(**recipe["format"])) as record,
            ):
                bind(record, recipe)
    for configured, read in _table_readers(config):
        if configured in tables:
            with problems.about(tables[configured]):
                for finding in read(locate(root, tables[configured])):
                    message = Wording()(f"finding.{finding.code}", **finding.details)
                    print(printable(f"{finding.severity}: {tables[configured]}: {message}"))
    for name, axle in config.axles.items():
        with problems.about(f"axles.{name}.design"):
            list(design_rows(axle.design) if axle.design else ())
    problems.raise_any()
    heads = sum(map(len, records.values()))
    print(f"No problems in the config, the tables ({len(tables)}) or the heads of the records ({heads}).")


def _table_readers(config: Config) -> Iterator[tuple[str | None, Callable[[Path], list[Finding]]]]:
    """Each is called before the next is made, so that they may close over the loops' variables."""
    # ruff: noqa: B023
    for name, strength in config.strengths.items():

        def fit(path: Path) -> list[Finding]:
            tests = read_tests(path, strength, f"strengths.{name}")
            from_tests(tests, strength, config.reliability.confidence)
            return tests.findings

        yield strength.tests, fit
    any_lines = [{"slope": 3.0, "log_c": 0.0}] * len(config.joints)
    for label, case in config.cases.items():
        yield (
            case.damages or case.histograms,
            lambda path: [found for _, found in read_route_table(path, config, label, any_lines).findings],
        )
    if fleet := config.fleet:
        yield fleet.ledger, lambda path: read_ledger(path, fleet.format.options(), config.routes)[1]
    for name, psn in config.psn.items():
        yield psn.tests, lambda path: read_tests(path, psn, f"psn.{name}").findings
    for damage in (axle.damage for axle in config.axles.values() if axle.damage):
        yield damage.line, lambda path: read_line(path, damage.format.options())[1]
        for stretch in damage.measured.values():
            yield stretch.histogram, lambda path: read_amplitudes(path, stretch.format.options())[2]
    for scatter in (material.scatter for material in config.toughness.values() if material.scatter):
        yield (
            scatter.tests,
            lambda path: read_charpy_tests(path, scatter.format.options(), scatter.unit, scatter.capacity).findings,
        )
